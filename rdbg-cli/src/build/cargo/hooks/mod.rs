//! Adds to a dependency's source what recording needs of it, and moves none of its lines.

mod crossbeam_utils;
mod hashers;
mod lock_api;
mod mio;
mod outline;
mod patch;
mod smol;
mod tokio;
mod tracing_core;

use std::hash::Hash;

pub use self::tokio::{tokio, tokio_util};
use crate::build::embedded::FACADES;

const HOOKS: &str = "rdbg_runtime::ecosystem::hooks";

/// Gives the new text of a source file, or nothing if that is not as expected.
pub type Edit = fn(&str) -> Option<String>;

/// A crate's files that change, by their paths under `src`.
pub type Hooks = &'static [(&'static str, Edit)];

/// Gives the new text of any source file of a crate, from its path under `src` and its old text.
pub type Rewrite = Box<dyn FnMut(&str, String) -> String>;

pub const AHASH: Hooks = &[("random_state.rs", hashers::ahash)];

pub const ASYNC_EXECUTOR: Hooks = &[("lib.rs", smol::async_executor)];

pub const ASYNC_IO: Hooks = &[("driver.rs", smol::async_io)];

pub const CROSSBEAM_UTILS: Hooks = &[
    ("atomic/atomic_cell.rs", crossbeam_utils::atomic_cell),
    ("thread.rs", crossbeam_utils::thread),
];

pub const FOLDHASH: Hooks = &[("seed.rs", hashers::foldhash)];

pub const LOCK_API: Hooks = &[
    ("mutex.rs", lock_api::add),
    ("remutex.rs", lock_api::add),
    ("rwlock.rs", lock_api::add),
    ("condvar.rs", lock_api::add),
];

pub const MIO: Hooks = &[("io_source.rs", mio::io_source)];

pub const PARKING_LOT_CORE: Hooks =
    &[("thread_parker/linux.rs", |_| embedded("parking_lot_core/parker.rs").map(String::from))];

pub const POLLING: Hooks = &[("epoll.rs", smol::polling), ("lib.rs", smol::polling_flag)];

pub const RUSTIX: Hooks = &[("x86_64.rs", smol::rustix), ("aarch64.rs", smol::rustix)];

pub const TRACING_CORE: Hooks = &[("dispatcher.rs", tracing_core::dispatcher)];

/// All that decides what the edits make.
pub fn recipe() -> impl Hash {
    let files = [
        include_str!("mod.rs"),
        include_str!("mio.rs"),
        include_str!("outline.rs"),
        include_str!("patch.rs"),
        include_str!("crossbeam_utils.rs"),
        include_str!("hashers.rs"),
        include_str!("lock_api.rs"),
        include_str!("smol.rs"),
        include_str!("tracing_core.rs"),
    ];
    (files, tokio::recipe())
}

/// A file of the facade's folder.
fn embedded(path: &str) -> Option<&'static str> {
    FACADES.get_file(path)?.contents_utf8()
}

/// `line`, and if it starts a public function, the attribute that gives its events the place of
/// its caller. Going by lines also reaches those in macros.
fn track_caller(line: &str) -> String {
    let starts = ["pub fn ", "pub const fn ", "pub unsafe fn ", "unsafe fn atomic_"];
    let is_start = starts.iter().any(|start| line.trim_start().starts_with(start));
    format!("{}{line}", if is_start { "#[track_caller] " } else { "" })
}
