//! The way to the other order of a race: from just before its winner, everything that does not
//! depend on the winner, and the loser.

use rdbg_format::plan::Choice;
use rustc_hash::FxHashSet;

use super::execution::{Execution, Move, Target};
use super::outcome::Outcomes;
use crate::history::{Access, Intent, Kind, ObjectId, Tally, ThreadId, ThreadKey};

/// Only a race this near the end of its run gets a whole reversal, which costs that many steps of
/// time and memory. Further back, only its first step is kept.
const HORIZON: usize = 2048;

/// What is left of a reversal, in the order of the run.
pub(super) struct Reversal<'a> {
    execution: &'a Execution<'a>,
    /// The positions of its events. The loser's may be one past the last of the run.
    positions: Vec<usize>,
    first: usize,
    second: usize,
    loser: Intent,
    attempt: Move,
}

/// Whether a move can come before all of a reversal without changing what it does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lead {
    /// It is one of the reversal's own moves, with this choice: an *initial*.
    Initial(Choice),
    /// It is none of the reversal's moves, but commutes with them all: a *weak initial*.
    Weak,
    No,
    /// That depends on an object or an outcome that no run has shown.
    Unknown,
}

impl<'a> Reversal<'a> {
    /// The position up to which the reversal of a race between these two is looked at.
    pub fn horizon(first: usize, second: usize) -> usize {
        (first + HORIZON).max(second)
    }

    /// For the race that `loser`, now at `second`, lost to the event at `first`.
    pub fn new(execution: &'a Execution<'a>, first: usize, second: usize, loser: Intent) -> Self {
        let events = &execution.events;
        // An exit would cut the others short.
        let stays = |&at: &usize| !execution.precedes(first, at) && events[at].kind != Kind::Exit;
        let later = second + 1..Self::horizon(first, second).min(events.len());
        let positions = (first + 1..second).filter(stays).chain([second]);
        let positions = positions.chain(later.filter(stays)).collect();

        let mut attempt = execution.intended(&loser);
        let rule = loser.kind.rule();
        // Overtaking a read, it finds the version that it found before.
        if loser.event.is_some()
            && events[first].kind.rule().only_looks()
            && (rule.access, rule.tally) == (Access::Replace, Tally::None)
        {
            attempt.outcomes = Outcomes::exactly(loser.kind);
        }
        Reversal { execution, positions, first, second, loser, attempt }
    }

    /// Whether it reaches the end of the run, and the loser has a known place in its order.
    pub fn is_whole(&self) -> bool {
        let is_as_it_was = |at: usize| {
            let was_dependent =
                !self.execution.events[at].kind.rule().commutes_with(self.loser.kind.rule());
            was_dependent && self.outcomes(at).commute_with(self.attempt.outcomes).is_some()
        };
        self.execution.events.len() <= self.first + HORIZON && self.neighbours().all(is_as_it_was)
    }

    /// The ways to start it, for when it is not whole. The loser may come before all of its
    /// neighbours, or after any one. For each of those orders, these are the moves that lead there.
    pub fn starts(&self) -> Vec<Vec<Move>> {
        let execution = self.execution;
        let others = self.positions.iter().copied().filter(|&at| at != self.second);
        let firsts = self.first_of_each_thread(others);
        let is_free = |&at: &usize| !firsts.iter().any(|&it| it < at && execution.precedes(it, at));
        let leading_to = |goal: usize| -> Vec<Move> {
            let initials = firsts.iter().copied().filter(is_free);
            initials
                .filter(|&at| execution.precedes(at, goal))
                .map(|at| execution.done(at))
                .collect()
        };
        let previous = self.loser.previous.map(|event| execution.position(event));
        let direct = previous.filter(|&at| at > self.first).map_or(vec![self.attempt], leading_to);
        let detours = self.first_of_each_thread(self.neighbours()).into_iter().map(leading_to);
        [direct].into_iter().chain(detours).collect()
    }

    /// The other threads' events that the loser may not commute with.
    fn neighbours(&self) -> impl Iterator<Item = usize> + '_ {
        self.positions.iter().copied().filter(|&at| self.is_neighbour(at))
    }

    fn is_neighbour(&self, at: usize) -> bool {
        self.object(at) == self.loser.object
            && self.thread(at) != Some(self.loser.thread)
            && self.outcomes(at).commute_with(self.attempt.outcomes) != Some(true)
    }

    fn first_of_each_thread(&self, positions: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        positions.filter(|&at| seen.insert(self.thread(at))).collect()
    }

    /// The moves of the reversal, in order.
    pub fn moves(&self) -> impl DoubleEndedIterator<Item = Move> + '_ {
        let as_move = |&at: &usize| {
            if at == self.second { self.attempt } else { self.execution.done(at) }
        };
        self.positions.iter().map(as_move)
    }

    /// Whether `other`, which is possible where the reversal starts, can lead it.
    pub fn lead(&self, other: &Move) -> Lead {
        self.own_lead(other.step.thread).unwrap_or_else(|| self.weak_lead(other))
    }

    /// The same for the next move of `thread`, if that is one of the reversal's own.
    pub fn own_lead(&self, thread: ThreadKey) -> Option<Lead> {
        let index = self.index_of(thread)?;
        let (earlier, at) = (&self.positions[..index], self.positions[index]);
        if at == self.second {
            return Some(self.lead_of_loser(earlier));
        }
        // Whatever follows the loser follows the winner, and is left out.
        let precedes =
            |&before: &usize| before != self.second && self.execution.precedes(before, at);
        let is_free = !earlier.iter().any(precedes);
        Some(if is_free { Lead::Initial(self.execution.step(at).choice) } else { Lead::No })
    }

    /// Removes the first move of `thread`, which has been taken.
    pub fn advance(&mut self, thread: ThreadKey) {
        if let Some(index) = self.index_of(thread) {
            self.positions.remove(index);
        }
    }

    fn index_of(&self, thread: ThreadKey) -> Option<usize> {
        let history = self.execution.history;
        let is_its = |own: ThreadId| history.thread(own).key == thread;
        self.positions.iter().position(|&at| self.thread(at).is_some_and(is_its))
    }

    /// The loser's clock is of no use for this: it has the winner in it, and all before that.
    fn lead_of_loser(&self, earlier: &[usize]) -> Lead {
        let history = self.execution.history;
        let links = self.loser.event.into_iter().flat_map(|event| history.links(event));
        if earlier.iter().any(|&at| self.is_neighbour(at)) {
            Lead::No
        } else if links.map(|link| self.execution.position(link)).any(|it| earlier.contains(&it)) {
            // A send that goes sooner needs an earlier vacancy, or none.
            Lead::Unknown
        } else {
            Lead::Initial(Choice::FIRST)
        }
    }

    fn weak_lead(&self, other: &Move) -> Lead {
        let (target, mut lead) = (self.execution.target(other), Lead::Weak);
        for &at in &self.positions {
            let Some(object) = self.object(at) else { continue };
            let is_same = match target {
                Target::Known(known) if known == object => true,
                Target::Unknown(class) if self.execution.could_be(object, class) => false,
                _ => continue,
            };
            match self.outcomes(at).commute_with(other.outcomes) {
                Some(true) => {}
                Some(false) if is_same => return Lead::No,
                _ => lead = Lead::Unknown,
            }
        }
        lead
    }

    fn outcomes(&self, at: usize) -> Outcomes {
        if at == self.second {
            self.attempt.outcomes
        } else {
            Outcomes::exactly(self.execution.events[at].kind)
        }
    }

    fn thread(&self, at: usize) -> Option<ThreadId> {
        if at == self.second { Some(self.loser.thread) } else { self.execution.events[at].thread }
    }

    fn object(&self, at: usize) -> Option<ObjectId> {
        if at == self.second { self.loser.object } else { self.execution.events[at].object }
    }
}
