//! When a search, and each of its runs, must end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Why a run or a search stops early, as reports and recordings have it.
pub(super) const OUT_OF_TIME: &str = "it ran out of time";
pub(super) const INTERRUPTED: &str = "it was interrupted";

/// A time to stop at, if there is one, and a switch that stops at once. Clones share the switch.
#[derive(Clone, Default)]
pub struct Deadline {
    at: Option<Instant>,
    is_cancelled: Arc<AtomicBool>,
}

impl Deadline {
    /// The deadline that is this far from now, or none.
    pub fn after(time: Option<Duration>) -> Deadline {
        Deadline { at: time.map(|time| Instant::now() + time), is_cancelled: Arc::default() }
    }

    /// A deadline that is later by `time`, and is cancelled together with this one.
    #[must_use]
    pub fn extended(&self, time: Duration) -> Deadline {
        Deadline { at: self.at.map(|at| at + time), ..self.clone() }
    }

    /// A deadline that is at most `time` from now, and is cancelled together with this one.
    #[must_use]
    pub fn capped(&self, time: Duration) -> Deadline {
        Deadline { at: self.at.into_iter().chain([Instant::now() + time]).min(), ..self.clone() }
    }

    /// Stops whatever has this deadline.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// Why work must stop now, if it must.
    pub fn reason(&self) -> Option<&'static str> {
        self.reason_within(Duration::ZERO)
    }

    /// Why work must stop now, if it needs this much `time` to wind up.
    pub fn reason_within(&self, time: Duration) -> Option<&'static str> {
        let is_late = self.at.is_some_and(|at| Instant::now() + time >= at);
        self.is_cancelled.load(Relaxed).then_some(INTERRUPTED).or(is_late.then_some(OUT_OF_TIME))
    }
}
