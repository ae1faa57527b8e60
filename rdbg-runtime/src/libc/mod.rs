//! Where the program meets the recorder through the C library: the constructor that runs before
//! `main`, and the functions that stand in for the library's own.

/// Defines functions that stand in for the C library's. Each body may rely on its arguments being
/// what that function requires, and on nothing else that is unsafe.
#[cfg(not(target_feature = "crt-static"))]
macro_rules! stand_in {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {$(
        /// # Safety
        /// As for the C library's function.
        #[unsafe(no_mangle)]
        pub(super) unsafe extern "C" fn $name($($argument: $type),*) -> $result {
            // SAFETY: the body only passes the caller's arguments on, or uses them as the library would.
            unsafe { $body }
        }
    )*};
}

// A static executable has no other C library to pass calls on to, so it lacks most stand-ins.
mod affinity;
mod clock;
#[cfg(not(target_feature = "crt-static"))]
mod descriptors;
#[cfg(not(target_feature = "crt-static"))]
mod exposure;
#[cfg(not(target_feature = "crt-static"))]
mod files;
// Only `rdbg` links a program so that these two are called. Clippy gets to see them all the same.
#[cfg(any(rdbg_facade, clippy))]
mod heap;
#[cfg(any(rdbg_races, clippy))]
mod instrumentation;
#[cfg(not(target_feature = "crt-static"))]
mod outside;
#[cfg(not(target_feature = "crt-static"))]
mod polling;
mod random;
#[cfg(not(target_feature = "crt-static"))]
mod raw;
#[cfg(not(target_feature = "crt-static"))]
mod sockets;
mod startup;
#[cfg(not(target_feature = "crt-static"))]
mod transfer;
mod write;

#[cfg(not(target_feature = "crt-static"))]
pub use raw::system_call;

#[cfg(not(target_feature = "crt-static"))]
pub(crate) use {exposure::has_handler, polling::just_registered};

#[cfg(target_feature = "crt-static")]
pub(crate) fn has_handler() -> bool {
    crate::os::handles_signals()
}

#[cfg(target_feature = "crt-static")]
pub(crate) fn just_registered() -> Option<crate::primitives::io::Endpoint> {
    None
}

/// A static executable models no system call.
#[cfg(target_feature = "crt-static")]
pub fn system_call(_: usize, _: &[usize]) -> Option<isize> {
    None
}
