//! The moments in the life of the process at which the recorder acts.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::output::streams::STDOUT;
use super::thread::{self, harness};
use super::{At, Operation};
use crate::format::{Kind, Note, Observation, Value};
use crate::log::{assumptions, settings, store};
use crate::memory::{races, weak};
use crate::os;

/// Whether a thread of a scheduled run has come to its exit.
static IS_EXITING: AtomicBool = AtomicBool::new(false);

/// Like [`std::process::exit`], but under the scheduler any thread can win the race to exit.
///
/// std lets the first thread that comes here go on, and stops any other for good. That would decide
/// the race before the scheduler has heard of either.
pub fn exit(status: i32) -> ! {
    if !settings::is_scheduled() {
        std::process::exit(status)
    }
    // As in std, the process exits whether or not its output can be written.
    if !STDOUT.is_held_by_another() {
        let _ = io::stdout().flush();
    }
    if IS_EXITING.load(Relaxed) {
        // Some C libraries have a guard of their own, which the first thread holds by now.
        exiting(status & 0xff, || ());
        os::end_process(status)
    }
    os::exit_unguarded(status)
}

/// A thread is about to end the process. `rearm` has this called for the next such thread too.
pub(crate) fn exiting(status: i32, rearm: fn()) {
    static HAS_EXITED: AtomicBool = AtomicBool::new(false);
    let Some(settings) = settings::get().filter(|_| !HAS_EXITED.load(Relaxed)) else { return };
    if settings.is_scheduled {
        IS_EXITING.store(true, Relaxed);
        rearm();
    }
    if harness::is(os::Tid::current()) {
        thread::retire();
        harness::await_exit();
    } else if os::Tid::current().is_main() {
        assumptions::note_deferred();
    }
    thread::with(|recorder| {
        if let Some(recorder) = recorder {
            recorder.local(Operation::new(Kind::Exit, At::Nowhere), &Value::Int(status.into()));
        }
    });
    thread::retire();
    HAS_EXITED.store(true, Relaxed);
    store::note(&Note::Exited(status));
}

/// This thread has raised or caused `signal`, and is in its handler.
pub(super) fn faulting(signal: i32) {
    if let Some(thread) = thread::key().filter(|_| settings::get().is_some()) {
        store::observe_in_handler(&Observation::Raised(thread, signal));
    }
}

/// This is the child of a `fork`.
pub(crate) fn forked() {
    settings::leave_to_parent();
    weak::give_up();
    races::switch_off();
    thread::retire();
}
