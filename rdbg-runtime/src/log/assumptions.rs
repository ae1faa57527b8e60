//! Notes what a scheduled run depends on that rdbg does not model, so that a verdict can say so.
//! A free run gives no verdict, and notes nothing.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use super::store;
use crate::format::{Assumption, Observation};
use crate::os::hold;

/// How long something outside can act on the program after a call that reaches it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contact {
    /// Only during the call, as with a file.
    Brief,
    /// From then on, as with a socket or a child process.
    Lasting,
}

static OUTSIDE_CALLS: AtomicU64 = AtomicU64::new(0);
static HAS_PEER: AtomicBool = AtomicBool::new(false);
static HAS_MADE_PATH: AtomicBool = AtomicBool::new(false);
/// What has been noted.
static NOTED: Mutex<Vec<(Assumption, String)>> = Mutex::new(Vec::new());
/// What the main thread of a test did before it was known to be no harness.
static DEFERRED: Mutex<Vec<(Assumption, String)>> = Mutex::new(Vec::new());

/// Notes `assumption` once, or once for each `detail` where that tells assumptions apart.
pub(crate) fn note(assumption: Assumption, detail: &str) {
    if is_new(&NOTED, assumption, detail) {
        store::observe(&Observation::Assumed(assumption, detail.into()));
    }
}

fn is_new(list: &Mutex<Vec<(Assumption, String)>>, assumption: Assumption, detail: &str) -> bool {
    let mut list = hold(list);
    let is_known = list.iter().any(|(known, known_detail)| {
        *known == assumption && (assumption == Assumption::Outside || known_detail == detail)
    });
    list.extend((!is_known).then(|| (assumption, detail.to_owned())));
    !is_known
}

/// Keeps `assumption` for [`note_deferred`].
pub(crate) fn defer(assumption: Assumption, detail: &str) {
    is_new(&DEFERRED, assumption, detail);
}

/// The main thread has turned out to run the program's own code.
pub(crate) fn note_deferred() {
    for (assumption, detail) in std::mem::take(&mut *hold(&DEFERRED)) {
        note(assumption, &detail);
    }
}

/// Counts a call that has made this `contact` with the outside.
pub(crate) fn count_outside_call(contact: Contact) {
    OUTSIDE_CALLS.fetch_add(1, Relaxed);
    HAS_PEER.fetch_or(contact == Contact::Lasting, Relaxed);
}

/// How many calls have reached outside the process.
pub(crate) fn outside_calls() -> u64 {
    OUTSIDE_CALLS.load(Relaxed)
}

/// Whether something outside may act on the program at any time.
pub(crate) fn has_peer() -> bool {
    HAS_PEER.load(Relaxed)
}

/// The program makes a file, a folder or a named socket, which outlives the process.
pub(crate) fn note_new_path() {
    HAS_MADE_PATH.store(true, Relaxed);
}

/// Whether ending the process now might leave something in the way of the next run.
pub(crate) fn has_made_path() -> bool {
    HAS_MADE_PATH.load(Relaxed)
}
