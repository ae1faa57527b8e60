//! `ahash` and `foldhash` seed their hashers with addresses, which a hunt cannot vary and a replay
//! cannot repeat. They get numbers from the run's seed instead.

const HOOK: &str = "rdbg_runtime::ecosystem::hashers::seed_instead_of";

pub fn ahash(source: &str) -> Option<String> {
    let constants = ["&PI as *const _ as usize", "&PI_U64X4 as *const _ as usize"];
    replace_addresses(source, "self as *const _ as usize", &constants)
}

pub fn foldhash(source: &str) -> Option<String> {
    let for_the_process =
        ["stack_ptr as usize", "func_ptr as usize", "static_ptr as usize", "box_ptr as usize"];
    replace_addresses(source, "core::ptr::addr_of!(per_hasher_seed)", &for_the_process)
}

/// Passes addresses through the hook: the one that each hasher gets, which must be there, and any
/// of the `others`.
fn replace_addresses(source: &str, for_each_hasher: &str, others: &[&str]) -> Option<String> {
    let replace = |source: String, address: &&str| {
        source.replace(address, &format!("{HOOK}({address} as usize)"))
    };
    let addresses = others.iter().chain([&for_each_hasher]);
    source.contains(for_each_hasher).then(|| addresses.fold(source.to_owned(), replace))
}
