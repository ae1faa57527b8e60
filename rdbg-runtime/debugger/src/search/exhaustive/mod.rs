//! Plans runs so that each distinct execution is completed exactly once.
//!
//! This is optimal DPOR (Abdulla, Aronis, Jonsson and Sagonas, *Source Sets: A Foundation for
//! Optimal Dynamic Partial Order Reduction*, JACM 2017). Each race of a run gives a [`reversal`],
//! which goes into the [`wakeup`] tree of the state before its winner. A thread whose move has been
//! explored from a state sleeps in that state's other branches until something that it depends on
//! happens, and a reversal that would leave it asleep is not run.
//!
//! That algorithm knows whether any two moves commute. Here a move that has not been run may have
//! an unknown outcome or object. Where that matters, the sleepers are no longer trusted to stand
//! for reversals that leave them asleep, which is the same paper's source-DPOR: it misses nothing,
//! but may start a run in which only sleepers can move in the end, and abandon it.

mod execution;
mod node;
mod outcome;
mod reversal;
mod shard;
mod wakeup;

use crate::history::{History, Kind, RunId};
use execution::Execution;
use node::{Arrival, Node, Sleeper};
use rdbg_format::Note;
use rdbg_format::plan::{Circumstances, Plan, Policy};
use reversal::Reversal;
use shard::Cell;
pub use shard::Shard;
use wakeup::Branch;

/// The state of a search: the steps of the latest run, with what is left to try at each.
pub struct Exhaustive {
    path: Vec<Node>,
    /// The cells that are still to be searched, and the one that is being entered.
    cells: Vec<Cell>,
    cell: Cell,
    /// How many steps of the path belong to the cell, and so have no alternative in it.
    floor: usize,
    /// How the next run leaves the path, once that is settled.
    departure: Option<Departure>,
    shortfall: Option<String>,
    /// Whether the stale reads that a run offers are among its choices.
    pub(super) tries_stale_reads: bool,
}

enum Departure {
    /// At its end, as the scheduler likes, with this sleep set.
    Opening(Vec<Sleeper>),
    /// With its last step, which may be the first choice of that thread there.
    Turn { branch: Branch, is_first_choice: bool },
}

impl Exhaustive {
    /// A search of the executions in `shard`.
    pub fn new(shard: Shard) -> Exhaustive {
        let (path, cells, cell) = (Vec::new(), shard.cells(), Cell::default());
        Exhaustive {
            path,
            cells,
            cell,
            floor: 0,
            departure: None,
            shortfall: None,
            tries_stale_reads: false,
        }
    }

    /// The plan of the next run, unless the search is over.
    pub fn next_run(&mut self, circumstances: &Circumstances) -> Option<Plan> {
        if let Some(Departure::Opening(asleep)) = &self.departure {
            return Some(plan(circumstances, &self.path, None, asleep));
        }
        while self.path.pop_if(|node| node.untried.is_empty()).is_some() {}
        if let Some((node, before)) = self.path.split_last_mut()
            && let Some((branch, is_first_choice)) = node.turn()
        {
            let next = plan(circumstances, before, Some(&branch), &node.asleep);
            self.departure = Some(Departure::Turn { branch, is_first_choice });
            return Some(next);
        }
        (self.cell, self.floor) = (self.cells.pop()?, 0);
        self.departure = Some(Departure::Opening(Vec::new()));
        Some(plan(circumstances, &[], None, &[]))
    }

    /// Plans that [`next_run`](Self::next_run) is likely to give, the soonest first.
    pub fn upcoming(&self, circumstances: &Circumstances) -> impl Iterator<Item = Plan> {
        let forks = self.path.iter().enumerate().rev().filter(|(_, node)| !node.untried.is_empty());
        forks.flat_map(move |(depth, node)| {
            let path = &self.path[..depth];
            node.alternatives()
                .map(move |(branch, asleep)| plan(circumstances, path, Some(branch), &asleep))
        })
    }

    /// A search of the nearest branch that this one has yet to come to, and that no scout has had.
    /// It is likely to plan the very runs that this one will there, so those can be made early.
    pub fn scout(&mut self) -> Option<Exhaustive> {
        let mut nodes = self.path.iter_mut().enumerate().rev();
        let (depth, fork) = nodes.find_map(|(depth, node)| Some((depth, node.for_scout()?)))?;
        let path = self.path[..depth].iter().map(|node| Node::settled(node.taken)).chain([fork]);
        let (path, floor) = (path.collect(), depth + 1);
        let (cells, tries_stale_reads) = (Vec::new(), self.tries_stale_reads);
        Some(Exhaustive { path, floor, cells, tries_stale_reads, ..Exhaustive::new(Shard::WHOLE) })
    }

    /// Why the search may have missed an execution, if it may.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }

    /// Learns from the run that was planned last, which has these `notes`. Tells whether the run
    /// lies in this shard.
    pub fn learn(&mut self, history: &History, run: RunId, notes: &[Note]) -> bool {
        for note in notes {
            match note {
                Note::Inexact(reason) | Note::Stopped(reason) => self.fall_short(reason),
                Note::Signalled(_) => {
                    self.fall_short("a signal ended a run while other threads could move")
                }
                _ => {}
            }
        }
        let Some(departure) = self.departure.take() else { return true };
        let execution = Execution::of(history, run, self.tries_stale_reads);
        let repeated = self.path.len() - usize::from(matches!(departure, Departure::Turn { .. }));
        let is_repeat = |(at, node): (usize, &Node)| {
            at < execution.events.len() && execution.kind(at) == node.taken.kind
        };
        if !self.path[..repeated].iter().enumerate().all(is_repeat) {
            self.fall_short("the program does not repeat itself under the same schedule");
            return true;
        }
        let Some(arrival) = self.depart(departure, &execution) else { return true };
        if !self.cell.is_entered() {
            self.enter_cell(arrival.asleep, &execution);
            return false;
        }
        self.extend(arrival, &execution);
        self.reverse_races(&execution, repeated);
        true
    }

    /// Gives up the run that was planned last, and whatever lies beyond it, for this `reason`.
    pub(super) fn skip(&mut self, reason: &str) {
        self.departure = None;
        self.fall_short(reason);
    }

    fn fall_short(&mut self, reason: &str) {
        self.shortfall.get_or_insert_with(|| reason.to_owned());
    }

    /// What the state at the end of the path gets, if the `execution` came that far.
    fn depart(&mut self, departure: Departure, execution: &Execution<'_>) -> Option<Arrival> {
        let (branch, is_first_choice) = match departure {
            Departure::Opening(asleep) => return Some(Arrival { asleep, tree: Vec::new() }),
            Departure::Turn { branch, is_first_choice } => (branch, is_first_choice),
        };
        let at = self.path.len() - 1;
        let node = &mut self.path[at];
        if at == execution.events.len() {
            node.give_up(&branch, execution);
            return None;
        }
        // The choice of an exit names another thread, which then does the event.
        if node.taken.kind != Kind::Exit {
            node.taken = execution.done(at);
        }
        if is_first_choice {
            node.add_other_choices(execution.choices(at));
        }
        Some(node.pass(branch, execution, at))
    }

    /// Adds the rest of the `execution` to the path.
    fn extend(&mut self, mut arrival: Arrival, execution: &Execution<'_>) {
        for at in self.path.len()..execution.events.len() {
            let (node, branch) = Node::new(arrival, execution, at);
            arrival = node.pass(branch, execution, at);
            self.path.push(node);
        }
    }

    /// Goes as far into the cell as `execution` shows the way.
    fn enter_cell(&mut self, mut asleep: Vec<Sleeper>, execution: &Execution<'_>) {
        let Some(moves) = self.cell.enter(execution, self.floor, &mut asleep) else { return };
        self.path.extend(moves.into_iter().map(Node::settled));
        (self.floor, self.departure) = (self.path.len(), Some(Departure::Opening(asleep)));
    }

    /// Schedules the reversals that are new, given that `repeated` steps are as in the last run.
    fn reverse_races(&mut self, execution: &Execution<'_>, repeated: usize) {
        for race in execution.history.every_race(execution.run) {
            let (first, loser) = (execution.position(race.first), race.second);
            let second = loser.event.map_or(execution.events.len(), |it| execution.position(it));
            let is_new = Reversal::horizon(first, second) >= repeated;
            let needs_winner = |previous| execution.precedes(first, execution.position(previous));
            if first >= self.floor && is_new && !loser.previous.is_some_and(needs_winner) {
                self.path[first].schedule(Reversal::new(execution, first, second, loser));
            }
        }
    }
}

/// The plan that follows `path` and then `branch`, and leaves the threads that are `asleep` alone.
fn plan(
    circumstances: &Circumstances,
    path: &[Node],
    branch: Option<&Branch>,
    asleep: &[Sleeper],
) -> Plan {
    let moves = path.iter().map(|node| node.taken).chain(branch.map(|branch| branch.first));
    let asleep = asleep.iter().map(|it| (it.postponed.step.thread, it.postponed.kind)).collect();
    let policy = Policy::SleepSet { asleep, since: path.len() as u64 };
    let plan = Plan::new(circumstances.clone(), moves.map(|it| it.step).collect(), policy);
    Plan { suggestions: branch.map(Branch::guide).unwrap_or_default(), ..plan }
}
