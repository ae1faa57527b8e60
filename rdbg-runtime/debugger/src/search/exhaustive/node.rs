//! One state on the search's path: what has been tried from it, and what is left.

use super::execution::{Execution, Move, Target};
use super::reversal::{Lead, Reversal};
use super::wakeup::{self, Branch};
use crate::history::{Kind, ThreadKey};
use rdbg_format::plan::{Choice, Step};

pub(super) struct Node {
    /// The move that the path takes from here.
    pub taken: Move,
    /// The threads that slept on arrival, and those explored from here since.
    pub asleep: Vec<Sleeper>,
    pub untried: Vec<Branch>,
    /// The threads that turned out not to be able to move here.
    stuck: Vec<ThreadKey>,
    /// Whether `untried` has every reversal whole.
    is_exact: bool,
    /// Whether the first of `untried` has been given to a scout.
    is_scouted: bool,
}

/// A move whose executions are accounted for, until something that it depends on happens.
#[derive(Clone, Copy)]
pub(super) struct Sleeper {
    pub postponed: Move,
    /// Whether every known way to wake it is in the wakeup trees. If so, a reversal that leaves it
    /// asleep can be passed over. If not, the reversal may lead to such a way, and must be run.
    pub is_trusted: bool,
}

impl Sleeper {
    /// Whether it stays asleep when the event `at` happens.
    pub fn sleeps_through(&self, execution: &Execution<'_>, at: usize) -> bool {
        let event = execution.events[at];
        event.object.map(Target::Known) != Some(execution.target(&self.postponed))
            || self.postponed.kind.rule().commutes_with(event.kind.rule())
    }
}

/// What a state gets from the one before it.
#[derive(Default)]
pub(super) struct Arrival {
    pub asleep: Vec<Sleeper>,
    pub tree: Vec<Branch>,
}

impl Node {
    /// A state on the way into a cell, which has no alternatives there.
    pub fn settled(taken: Move) -> Node {
        Node {
            taken,
            asleep: Vec::new(),
            untried: Vec::new(),
            stuck: Vec::new(),
            is_exact: true,
            is_scouted: false,
        }
    }

    /// The state in which the run did the event `at`, and the branch that it took.
    pub fn new(arrival: Arrival, execution: &Execution<'_>, at: usize) -> (Node, Branch) {
        let Arrival { mut asleep, tree: mut untried } = arrival;
        let taken = execution.done(at);
        let is_followed = untried.first().is_some_and(|it| it.first.step == taken.step)
            && !untried.iter().any(|it| is_among(&asleep, it.first.step.thread));
        let branch = if is_followed {
            untried.remove(0)
        } else {
            untried.clear();
            asleep.iter_mut().for_each(|sleeper| sleeper.is_trusted = false);
            Branch::leaf(taken)
        };
        let mut node = Node { asleep, untried, ..Node::settled(taken) };
        node.add_other_choices(execution.choices(at));
        (node, branch)
    }

    /// The branches that are to be run from here. Each has the sleep set that it will get if those
    /// before it go as expected.
    pub fn alternatives(&self) -> impl Iterator<Item = (&Branch, Vec<Sleeper>)> {
        let (mut asleep, mut postponed) = (self.asleep.clone(), self.taken);
        self.untried.iter().map(move |next| {
            let thread = postponed.step.thread;
            // The other choices of one thread come first, so it sleeps only after its last.
            if next.first.step.thread != thread && !self.stuck.contains(&thread) {
                asleep.push(Sleeper { postponed, is_trusted: true });
            }
            postponed = next.first;
            (next, asleep.clone())
        })
    }

    /// A copy with only the next branch left to try, once for each such branch.
    pub fn for_scout(&mut self) -> Option<Node> {
        let next = self.untried.first().filter(|_| !self.is_scouted)?.clone();
        self.is_scouted = true;
        let (asleep, stuck) = (self.asleep.clone(), self.stuck.clone());
        Some(Node { asleep, stuck, untried: vec![next], ..*self })
    }

    /// Turns the path to its alternative, and tells whether that is a new thread's.
    pub fn turn(&mut self) -> Option<(Branch, bool)> {
        let (_, asleep) = self.alternatives().next()?;
        self.asleep = asleep;
        let branch = self.untried.remove(0);
        let is_new = branch.first.step.thread != self.taken.step.thread;
        (self.taken, self.is_scouted) = (branch.first, false);
        Some((branch, is_new))
    }

    pub fn add_other_choices(&mut self, choices: Vec<Choice>) {
        let taken = self.taken;
        let others = choices.into_iter().filter(|&choice| choice != taken.step.choice);
        self.untried.splice(0..0, others.map(|choice| Branch::leaf(taken.choosing(choice))));
    }

    /// What the next state gets, now that the run has done the event `at` by way of `branch`.
    pub fn pass(&self, branch: Branch, execution: &Execution<'_>, at: usize) -> Arrival {
        let sleeps_on = |sleeper: &&Sleeper| sleeper.sleeps_through(execution, at);
        let is_exact = self.is_exact && branch.is_exact;
        let inherit = |it: &Sleeper| Sleeper { is_trusted: it.is_trusted && is_exact, ..*it };
        let asleep = self.asleep.iter().filter(sleeps_on).map(inherit).collect();
        Arrival { asleep, tree: branch.rest }
    }

    /// The first move of `branch` was not possible. The `execution` ended there.
    pub fn give_up(&mut self, branch: &Branch, execution: &Execution<'_>) {
        self.stuck.push(branch.first.step.thread);
        if !branch.has_guests {
            return;
        }
        // Which reversals went with it is not kept, so every thread gets its turn.
        let pending = &execution.history.run(execution.run).pending;
        for intent in pending.iter().filter(|intent| intent.kind != Kind::Exit) {
            self.try_one_of(&[execution.intended(intent)]);
        }
    }

    /// Sees to it that some run from here does `reversal`, unless one has.
    pub fn schedule(&mut self, reversal: Reversal<'_>) {
        if !reversal.is_whole() {
            return reversal.starts().iter().for_each(|moves| self.try_one_of(moves));
        }
        let covers = |sleeper: &Sleeper| match reversal.lead(&sleeper.postponed) {
            Lead::Initial(_) => true,
            Lead::Weak => sleeper.is_trusted,
            Lead::No | Lead::Unknown => false,
        };
        let leads =
            |&thread: &ThreadKey| matches!(reversal.own_lead(thread), Some(Lead::Initial(_)));
        if !self.stuck.iter().any(leads) && !self.asleep.iter().any(covers) {
            wakeup::insert(&mut self.untried, reversal);
        }
    }

    /// Sees to it that one of `moves` is tried, with nothing to guide the run after it.
    fn try_one_of(&mut self, moves: &[Move]) {
        self.is_exact = false;
        let is_known = |&Move { step: Step { thread, .. }, .. }: &Move| {
            is_among(&self.asleep, thread)
                || self.stuck.contains(&thread)
                || self.untried.iter().any(|it| it.first.step.thread == thread)
        };
        if !moves.iter().any(is_known) {
            self.untried.extend(moves.first().copied().map(Branch::leaf));
        }
    }
}

fn is_among(asleep: &[Sleeper], thread: ThreadKey) -> bool {
    asleep.iter().any(|sleeper| sleeper.postponed.step.thread == thread)
}
