//! The programs in `bugs`, as one executable. The argument names one.

macro_rules! programs {
    ($($name:ident)*) => {
        $(mod $name {
            include!(concat!("bugs/", stringify!($name), ".rs"));

            pub fn start_program() {
                let _ = main();
            }
        })*

        fn main() {
            match &*std::env::args().nth(1).unwrap() {
                $(stringify!($name) => $name::start_program(),)*
                other => panic!("no program {other}"),
            }
        }
    };
}

programs! {
    account_list_bug account_list_fixed
    frame_relay_bug frame_relay_fixed
    index_group_bug index_group_fixed
    session_cache_bug session_cache_fixed
    tenant_prefetch_bug tenant_prefetch_fixed
    upload_drain_bug upload_drain_fixed
    workflow_run_bug workflow_run_fixed
}
