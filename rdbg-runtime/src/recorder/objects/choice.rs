//! An event by which a thread leaves a choice to the scheduler.

use super::gate::{Done, Gate, Primitive, Turn};
use crate::format::{Class, Kind, Value};
use crate::recorder::{At, Operation};
use crate::scheduler::Choice;

/// The object of one `Choose` event, which no other event shares.
struct Chooser;

impl Primitive for Chooser {
    const CLASS: Class = Class::Select;
}

/// A number below `ways`. A search tries each, a replay repeats it, and a free run gets zero.
pub(crate) fn choose(ways: usize, at: At) -> usize {
    choose_or(None, ways, at)
}

/// The same, but a free run gets the `free` choice if there is one.
pub(crate) fn choose_or(free: Option<Choice>, ways: usize, at: At) -> usize {
    let ways = ways.min(Choice::MOST_WAYS as usize) as u32;
    let act = |_: &mut Chooser, turn: Turn| {
        let choice = free.unwrap_or(turn.choice).among(ways as usize) as u32;
        let value = Value::Int(i64::from(ways) * i64::from(Choice::MOST_WAYS) + i64::from(choice));
        Done::new(Kind::Choose, choice as usize).with(value)
    };
    Gate::new(Chooser, At::Nowhere).perform(Operation::new(Kind::Choose, at), |_| true, act)
}
