//! What a thread sleeps on in `parking_lot_core`, so that the locks that other crates build on it
//! can deadlock and be scheduled. It records as a channel that holds one wake-up at most.
//!
//! A `Debug` that the recorder called may come here, and cannot be abandoned as it is elsewhere:
//! `parking_lot_core` has locks of its own that unwinding would leave taken.

use super::Wait;
use super::channel::next_origin;
use crate::format::{Class, Kind, Value};
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, value};

/// What one thread sleeps on.
pub struct Parker(Gate<State>);

struct State {
    origin: Option<u64>,
    wake_up: Option<WakeUp>,
}

enum WakeUp {
    Sent,
    /// The wake-up came from inside a `Debug`, so it has no event.
    Unrecorded,
}

impl Primitive for State {
    const CLASS: Class = Class::Channel;

    fn origin(&self) -> Option<u64> {
        self.origin
    }
}

impl Parker {
    /// A parker that has no wake-up.
    #[track_caller]
    #[expect(clippy::new_without_default, reason = "it has the place of its caller")]
    pub fn new() -> Parker {
        let at = At::caller();
        Parker(Gate::new(State { origin: next_origin(at), wake_up: None }, at))
    }

    /// Takes the wake-up, and tells whether that came in time.
    #[track_caller]
    pub fn park(&self, wait: Wait) -> bool {
        if value::is_rendering() {
            return self.poll(wait);
        }
        let operation = Operation::new(Kind::Dequeue, At::caller()).with(wait);
        let is_woken = |state: &State| state.wake_up.is_some();
        self.0.perform(operation, is_woken, |state, turn| {
            let kind = match state.wake_up.take() {
                Some(WakeUp::Sent) => Kind::Dequeue,
                _ if wait == Wait::No => Kind::Empty,
                _ => Kind::ReceiveTimeout,
            };
            Done::new(kind, turn.ready)
        })
    }

    /// Gives the wake-up, after which its thread may free it.
    #[track_caller]
    pub fn unpark(&self) {
        if value::is_rendering() {
            // The sleeper finds it when it next checks its condition.
            return self.0.unrecorded(|state| state.wake_up = Some(WakeUp::Unrecorded));
        }
        self.0.apply(Operation::new(Kind::Enqueue, At::caller()), |state| {
            state.wake_up = Some(WakeUp::Sent);
            Done::new(Kind::Enqueue, ()).with(Value::Text("()".into()))
        });
    }

    fn poll(&self, wait: Wait) -> bool {
        while self.0.unrecorded(|state| state.wake_up.take()).is_none() {
            if wait != Wait::Forever {
                return false;
            }
            std::thread::yield_now();
        }
        true
    }
}
