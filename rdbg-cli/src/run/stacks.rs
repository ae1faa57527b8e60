//! Gives a run that a search kept without a diagnosis its call stacks, by making it again.

use std::time::Duration;

use rdbg_debugger::history::History;
use rdbg_debugger::recording::Recording;
use rdbg_debugger::search::Deadline;

use super::search::{overtime, repeat};

/// The one run of `kept` with its stacks, if it has none, and does the same again in the time that
/// is left after the user's `timeout`.
pub fn add_stacks(kept: &Recording, timeout: Option<Duration>) -> Option<Recording> {
    let [run] = &kept.runs[..] else { return None };
    let history = Some(History::of(kept)).filter(|history| !history.has_stacks())?;
    let first = history.principal_run()?;
    let plan = history.plan_to_repeat(first).with_stacks();
    let deadline = Deadline::after(Some(overtime(timeout)));
    let mut again = repeat(run.launch()?, &plan, &deadline).ok()?;
    let repeated = History::of(&again);
    let steps = |history: &History| history.plan_steps(history.run(first).order.iter());
    let unwound = again.runs.first_mut().filter(|it| it.ending() == run.ending())?;
    unwound.observations.clone_from(&run.observations);
    (steps(&repeated) == steps(&history)).then_some(again)
}
