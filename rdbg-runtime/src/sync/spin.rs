//! The hint that a thread is spinning.

use crate::log::settings;
use crate::recorder::thread;

/// [`std::hint::spin_loop`]. It is no event, but tells the scheduler that this loop only waits.
#[inline]
pub fn spin_loop() {
    if settings::is_scheduled() {
        thread::with(|recorder| recorder.map(|recorder| recorder.pause()));
    }
    std::hint::spin_loop();
}
