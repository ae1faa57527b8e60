//! `tokio`: its tasks become threads of the history, and its primitives single events.
//!
//! The runtime's `tasks` module says how. Here its own atomics, locks and threads are made std's
//! again, and calls to that module are added. Half of that would record what cannot be replayed, so
//! a version that lacks any of the places is compiled as it is.

mod channels;
mod locks;
mod runtime;
mod steps;
mod tasks;
mod util;

use std::hash::Hash;
use std::path::Path;

use super::Rewrite;
use super::patch::Patch;

/// The folders in which nothing is recorded but by a hook, and what stands for `std::sync` there.
const UNRECORDED: [(&str, &str); 8] = [
    ("loom/", "sync"),
    ("process/", "sync"),
    ("runtime/", "sync"),
    ("signal/", "sync"),
    ("sync/", "sync_but_arc"),
    ("task/", "sync"),
    ("time/", "sync"),
    ("util/", "sync"),
];

/// The hooks for the tokio whose files are in `source`, or else why they do not fit.
pub fn tokio(source: &Path) -> Result<Rewrite, String> {
    let mut patch = Patch::new(source);
    for hooks in [tasks::add, runtime::add, locks::add, channels::add] {
        hooks(&mut patch);
    }
    let mut edited = patch.apply()?;
    Ok(Box::new(move |path, original| {
        let text = edited.remove(path).unwrap_or(original);
        match UNRECORDED.iter().find(|it| path.starts_with(it.0)) {
            Some((_, sync)) => text
                .replace("std::sync::", &format!("rdbg_runtime::tasks::unrecorded::{sync}::"))
                .replace("std::hint::", "rdbg_runtime::tasks::unrecorded::hint::"),
            None => text,
        }
    }))
}

/// The same for a `tokio-util` that is built on such a tokio.
pub fn tokio_util(source: &Path) -> Result<Rewrite, String> {
    let mut patch = Patch::new(source);
    util::add(&mut patch);
    let mut edited = patch.apply()?;
    Ok(Box::new(move |path, original| edited.remove(path).unwrap_or(original)))
}

/// All that decides what these hooks are.
pub fn recipe() -> impl Hash {
    [
        include_str!("mod.rs"),
        include_str!("channels.rs"),
        include_str!("locks.rs"),
        include_str!("runtime.rs"),
        include_str!("steps.rs"),
        include_str!("tasks.rs"),
        include_str!("util.rs"),
    ]
}
