//! How this process is being recorded, which is settled before `main`.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::format::Launch;
use crate::format::plan::Circumstances;

pub(crate) struct Settings {
    pub path: PathBuf,
    pub limit: u64,
    pub all_values: bool,
    /// Whether every event gets its call stack.
    pub has_stacks: bool,
    pub under_harness: bool,
    /// The folders that a source file's path may start from, the likeliest first.
    pub source_roots: Vec<PathBuf>,
    /// Less the inputs, which are the scheduler's.
    pub circumstances: Circumstances,
    pub launch: Launch,
    pub is_scheduled: bool,
}

static SETTINGS: OnceLock<Settings> = OnceLock::new();
static ON: AtomicBool = AtomicBool::new(false);
static FORKED: AtomicBool = AtomicBool::new(false);

/// Whether the recorded types go through the recorder. Settled before `main`, and kept even if
/// the recording stops: a lock must be released in the way in which it was taken.
#[inline]
pub(crate) fn is_on() -> bool {
    ON.load(Relaxed)
}

/// Whether the scheduler is in charge of this process.
#[inline]
pub(crate) fn is_scheduled() -> bool {
    get().is_some_and(|settings| settings.is_scheduled)
}

/// The settings, unless this process records nothing.
#[inline]
pub(crate) fn get() -> Option<&'static Settings> {
    SETTINGS.get().filter(|_| is_on() && !FORKED.load(Relaxed))
}

/// Starts to record with these `settings`.
pub(crate) fn install(settings: Settings) {
    super::store::prepare(SETTINGS.get_or_init(|| settings));
    ON.store(true, Relaxed);
}

/// Runs `action` as if the recording had begun. The process must have one thread.
pub(crate) fn while_on(action: impl FnOnce()) {
    ON.store(true, Relaxed);
    action();
    ON.store(false, Relaxed);
}

/// This is the child of a `fork`, which shares our mapping and must leave it alone.
pub(crate) fn leave_to_parent() {
    FORKED.store(true, Relaxed);
}
