//! Finds the `select!` of a task whose first branch decides a failure, where no race does.

use super::{Attempt, Experiments};
use crate::error::Result;
use crate::history::{EventId, Kind, Value};
use crate::recording::Observation;
use rdbg_format::plan::{Choice, Plan};

/// How many other branches are tried.
const MOST_TRIES: usize = 30;

impl Experiments<'_> {
    /// The latest choice of a branch in `failing` that passes if it goes another way.
    pub(super) fn deciding_branch(&mut self, failing: &Attempt) -> Result<Option<Observation>> {
        let history = &failing.history;
        if !history.exemplars().any(|event| event.kind.awaits()) {
            return Ok(None);
        }
        let order = Vec::from_iter(history.run(failing.run).order.iter());
        let other_ways = |(position, &event): (usize, &EventId)| {
            let is_choice = history.event(event).kind == Kind::Choose && history.is_own(event);
            let Value::Int(value) = is_choice.then(|| history.value(event))? else { return None };
            let most = i64::from(Choice::MOST_WAYS);
            let ways = (0..value / most).filter(move |&way| way != value % most);
            Some(ways.map(move |way| (position, Choice::Way(way as u32))))
        };
        let tries = order.iter().enumerate().rev().filter_map(other_ways).flatten();
        for (position, choice) in tries.take(MOST_TRIES) {
            let (before, after) = order.split_at(position + 1);
            let [mut steps, suggestions] =
                [before, after].map(|events| history.plan_steps(events.iter().copied()));
            let Some(last) = steps.last_mut().filter(|_| !self.is_out_of_time) else { break };
            last.choice = choice;
            let repeated = steps.len() as u64;
            let plan = Plan { steps, suggestions, repeated, ..failing.plan_to_repeat() };
            if let Some(passing) = self.passing(plan)? {
                let (line, column) = place_after(&passing, position).unwrap_or_default();
                return Ok(Some(Observation::DecidingBranch(position as u64, line, column)));
            }
        }
        Ok(None)
    }
}

/// The line and column of the next step in the same file, of the thread that chose at `position`.
fn place_after(Attempt { history, run, .. }: &Attempt, position: usize) -> Option<(u32, u32)> {
    let choice = history.run(*run).order.get(position)?;
    let file = &history.place(choice)?.file;
    let mut places = history.later_in_thread(*run, choice).filter_map(|it| history.place(it.id));
    places.find(|site| site.file == *file).map(|site| (site.line, site.column))
}
