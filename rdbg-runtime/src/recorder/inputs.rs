//! What a thread learns from outside the program: the time, and the number of processors.
//!
//! A reading is no event. A free run writes it down, and a scheduled one is given it back.

use super::{process, thread};
use crate::format::Input;
use crate::os::Task;

/// This thread's reading of `input`, which is `real` on the machine.
pub(crate) fn read(input: Input, real: u64) -> u64 {
    // Any C library may ask for the time, so this adopts only the thread that runs the user's code.
    let is_ours = process::settings().is_some_and(|settings| {
        thread::key().is_some() || Task::current().is_main() != settings.under_harness
    });
    if !is_ours {
        return real;
    }
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return real };
        let value = recorder.seat.as_ref().and_then(|seat| seat.read(input)).unwrap_or(real);
        recorder.log.input(input, value);
        value
    })
}
