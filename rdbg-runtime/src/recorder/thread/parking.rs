//! The waits in which std parks a thread: those of `mpsc`, and the end of a scope.
//!
//! Such a wait uses up the thread's park token, so that a later `park` misses the `unpark`. Only a
//! thread that parks afterwards can tell, and only for such a thread are these steps events:
//!
//! ```text
//! block                  the operation is not possible yet; if it is, it is the only step
//! park or timeout        the token is used up, or is not there
//! the operation
//! ```

use std::sync::Arc;
use std::time::Duration;

use crate::format::{Detail, Kind};
use crate::log::families;
use crate::recorder::objects::gate::{Done, Gate, Primitive, Turn};
use crate::recorder::{At, Operation, Wait, thread};

/// When a thread that std has parked wakes, which is the last moment to lose its token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wakes {
    /// Before the operation, which it does itself. An `unpark` that this causes comes too late.
    Before,
    /// After it, since another thread does it on its behalf.
    After,
}

/// [`Gate::perform`], for an operation that std parks in.
pub(crate) fn perform<S: Primitive, R>(
    gate: &Gate<S>,
    mut operation: Operation,
    wakes: Wakes,
    is_ready: impl Fn(&S) -> bool,
    act: impl FnOnce(&mut S, Turn) -> Done<R>,
) -> R {
    let may_wait = ![Wait::No, Wait::For(Duration::ZERO)].contains(&operation.wait);
    let Some(is_scheduled) = may_wait.then(enter).flatten() else {
        return gate.perform(operation, is_ready, act);
    };
    // A search must see an attempt, to try it sooner. A free run records the operation as it is,
    // since the other steps may turn out to be no events.
    let first = if is_scheduled { operation.with(Wait::No) } else { operation };
    let mut act = Some(act);
    let at_once = gate.perform(
        first,
        |_| true,
        |state, turn| match act.take_if(|_| is_ready(state)) {
            Some(act) => act(state, turn).map(Some),
            None => Done::new(Kind::Block, None),
        },
    );
    let Some(act) = act else { return at_once.expect("the operation was done") };
    if wakes == Wakes::Before {
        if !is_scheduled && !gate.await_ready(operation, &is_ready) {
            operation = operation.with(Wait::For(Duration::ZERO));
        }
        use_up_token(operation.at);
    }
    let result = gate.perform(operation, is_ready, act);
    if wakes == Wakes::After {
        use_up_token(operation.at);
    }
    result
}

/// Notes that std may park this thread now. If the steps of that are logged, tells whether the
/// scheduler is in charge.
pub(crate) fn enter() -> Option<bool> {
    thread::with(|recorder| {
        let recorder = recorder?;
        recorder.life.may_be_parked_by_std();
        families::logs(Detail::Parking(recorder.life.key)).then_some(recorder.is_scheduled())
    })
}

/// What a wait `at` this place does to the token of this thread.
pub(crate) fn use_up_token(at: At) {
    if let Some(life) = thread::with(|recorder| Some(Arc::clone(&recorder?.life))) {
        life.use_up_token(at);
    }
}
