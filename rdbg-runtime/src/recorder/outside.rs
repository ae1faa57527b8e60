//! The program's calls that make a run depend on something that rdbg does not model.

use std::os::unix::ffi::OsStrExt;

use super::thread;
use crate::format::Assumption;
use crate::log::assumptions::{self, Contact};
use crate::log::settings;
use crate::os::Tid;

/// Notes an `assumption` of a call into the C library, and tells whether that call was not the
/// recorder's own.
fn note_call(assumption: Assumption, detail: &str) -> bool {
    let Some(settings) = settings::get().filter(|it| it.is_scheduled && !thread::is_busy()) else {
        return false;
    };
    // Noting allocates, and an allocator may itself open a file or draw random numbers.
    thread::while_busy(|is_recorded| {
        let may_be_harness = settings.under_harness && !is_recorded && Tid::current().is_main();
        match may_be_harness {
            true => assumptions::defer(assumption, detail),
            false => assumptions::note(assumption, detail),
        }
    });
    true
}

/// The program draws `what` at random.
pub(crate) fn draws(what: &str) {
    note_call(Assumption::Randomness, what);
}

/// The program does `action`, which reaches outside the process.
pub(crate) fn reaches(action: &str, contact: Contact) {
    if note_call(Assumption::Outside, action) {
        assumptions::count_outside_call(contact);
        super::fences::unseen_lock();
    }
}

/// The program uses the file at `path`, which has no events.
pub(crate) fn uses_file(path: &[u8]) {
    // std reads these to count the processors, which a run repeats.
    let describes_machine = path.starts_with(b"/proc/") || path.starts_with(b"/sys/");
    let is_recording = settings::get().is_some_and(|it| it.path.as_os_str().as_bytes() == path);
    match path {
        b"/dev/urandom" | b"/dev/random" => draws("random numbers"),
        // It decides no verdict, but it grows, so a loop that watches it is no livelock.
        _ if is_recording => assumptions::count_outside_call(Contact::Brief),
        _ if describes_machine || path == b"/dev/null" => {}
        _ => reaches("uses a file that it did not make", Contact::Brief),
    }
}

/// The program uses rdbg's stand-in for the crate with this `name`.
#[inline]
pub fn uses_stand_in(name: &str) {
    if settings::is_scheduled() {
        note_call(Assumption::StandIn, name);
    }
}
