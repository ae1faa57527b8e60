//! [`std::thread`], recorded.

mod handle;
mod result;
mod scoped;
mod spawn;

use std::num::NonZero;
use std::sync::Arc;
use std::thread as real;
use std::time::Duration;

pub use ::std::thread::*;

pub use handle::{JoinHandle, Thread};
pub use scoped::{Scope, ScopedJoinHandle, scope};
pub use spawn::{Builder, spawn};

use crate::format::Input;
use crate::os;
use crate::recorder::thread::life::Life;
use crate::recorder::thread::{self as recorded, Recorder};
use crate::recorder::{self, At, Wait};

/// Runs `action` on this thread's recorder, if it has one.
#[inline]
fn with_recorder<R>(action: impl FnOnce(&mut Recorder) -> R) -> Option<R> {
    recorder::is_on().then(|| recorded::with(|recorder| recorder.map(action)))?
}

fn current_life() -> Option<Arc<Life>> {
    with_recorder(|recorder| recorded::carriers::parker(&recorder.life))
}

/// [`std::thread::current`].
#[must_use]
pub fn current() -> Thread {
    Thread { real: real::current(), life: current_life() }
}

/// [`std::thread::park`], recorded.
#[track_caller]
pub fn park() {
    let at = At::caller();
    match current_life() {
        Some(life) => {
            recorded::with_spurious_wake(Wait::Forever, at, |it, _| life.park(it, at));
        }
        None => real::park(),
    }
}

/// [`std::thread::park_timeout`], recorded.
#[track_caller]
pub fn park_timeout(dur: Duration) {
    let at = At::caller();
    match current_life() {
        Some(life) => {
            recorded::with_spurious_wake(Wait::For(dur), at, |it, _| life.park(it, at));
        }
        None => real::park_timeout(dur),
    }
}

/// [`std::thread::sleep`], recorded. Under the scheduler it takes no real time.
#[track_caller]
pub fn sleep(dur: Duration) {
    match recorder::is_on() {
        true => _ = recorder::inputs::sleep(dur, At::caller(), || os::sleep(dur)),
        false => real::sleep(dur),
    }
}

/// [`std::thread::yield_now`]. It is no event, but tells the scheduler that this thread waits.
pub fn yield_now() {
    if with_recorder(|recorder| recorder.give_way()) != Some(true) {
        real::yield_now();
    }
}

/// [`std::thread::available_parallelism`], which a replay repeats on any machine.
pub fn available_parallelism() -> std::io::Result<NonZero<usize>> {
    let real = real::available_parallelism()?;
    let repeated = recorder::inputs::read(Input::Processors, real.get() as u64);
    Ok(NonZero::new(repeated as usize).unwrap_or(real))
}

/// See std's `sleep_ms`.
#[track_caller]
#[deprecated(note = "replaced by `std::thread::sleep`")]
pub fn sleep_ms(ms: u32) {
    sleep(Duration::from_millis(ms.into()));
}

/// See std's `park_timeout_ms`.
#[track_caller]
#[deprecated(note = "replaced by `std::thread::park_timeout`")]
pub fn park_timeout_ms(ms: u32) {
    park_timeout(Duration::from_millis(ms.into()));
}
