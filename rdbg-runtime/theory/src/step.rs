//! The steps of an rPES: doing and undoing events, several at once.

use super::relation::{common, outside};
use super::{Behaviour, Rpes, Set};

/// Doing or undoing one event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    /// The event `e`.
    Do(usize),
    /// The reverse event of `e`.
    Undo(usize),
}

impl Move {
    /// `e`, or `~e` for undoing it, given the names of the `events`.
    pub fn label(self, events: &[String]) -> String {
        match self {
            Move::Do(event) => events[event].clone(),
            Move::Undo(event) => format!("~{}", events[event]),
        }
    }

    /// The event that it does or undoes.
    pub fn event(self) -> usize {
        let (Move::Do(event) | Move::Undo(event)) = self;
        event
    }

    pub(super) fn opposite(self) -> Move {
        match self {
            Move::Do(event) => Move::Undo(event),
            Move::Undo(event) => Move::Do(event),
        }
    }

    /// The event that it does, if it goes forward.
    pub fn done(&self) -> Option<usize> {
        if let Move::Do(event) = *self { Some(event) } else { None }
    }

    /// The event that it undoes, if it goes backward.
    pub fn undone(&self) -> Option<usize> {
        if let Move::Undo(event) = *self { Some(event) } else { None }
    }
}

/// Why a step is not enabled: the `event` that it cannot do or undo, and the one in the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Blocked {
    /// `event` has already happened.
    Present { event: usize },
    /// `cause < event` is absent, or the step undoes it.
    MissingCause { event: usize, cause: usize },
    /// `rival # event` is present, or the step does it.
    Conflict { event: usize, rival: usize },
    /// `by` prevents `event` and is present, or the step does it.
    Prevented { event: usize, by: usize },
    /// `event` is not there to undo.
    Absent { event: usize },
    /// `event` is not in `U`.
    Irreversible { event: usize },
    /// `need ≺ undo event` is absent, or the step undoes it.
    UndoNeeds { event: usize, need: usize },
    /// `by ▷ undo event` is present, or the step does it.
    UndoPrevented { event: usize, by: usize },
}

impl Blocked {
    /// The event that cannot move, and the one in its way.
    pub fn ends(self) -> (usize, Option<usize>) {
        match self {
            Self::Present { event } | Self::Absent { event } | Self::Irreversible { event } => {
                (event, None)
            }
            Self::MissingCause { event, cause: other }
            | Self::Conflict { event, rival: other }
            | Self::Prevented { event, by: other }
            | Self::UndoNeeds { event, need: other }
            | Self::UndoPrevented { event, by: other } => (event, Some(other)),
        }
    }

    /// The reason in words, given the names of the `events`.
    pub fn explain(self, events: &[String]) -> String {
        let name = |event: usize| format!("`{}`", events[event]);
        match self {
            Self::Present { event } => format!("{} has already happened", name(event)),
            Self::MissingCause { event, cause } => {
                format!("{} needs its cause {}", name(event), name(cause))
            }
            Self::Conflict { event, rival } => {
                format!("{} is in conflict with {}", name(event), name(rival))
            }
            Self::Prevented { event, by } => format!("{} prevents {}", name(by), name(event)),
            Self::Absent { event } => format!("{} has not happened", name(event)),
            Self::Irreversible { event } => format!("{} is not reversible", name(event)),
            Self::UndoNeeds { event, need } => {
                format!("undoing {} needs {}", name(event), name(need))
            }
            Self::UndoPrevented { event, by } => {
                format!("{} prevents undoing {}", name(by), name(event))
            }
        }
    }
}

impl Rpes {
    /// Whether `step`, the paper's `A ∪ undo B`, is enabled at the conflict-free `x`.
    pub fn enabled(&self, x: &Set, step: &[Move]) -> Result<(), Blocked> {
        let (a, b) = (step.iter().filter_map(Move::done), step.iter().filter_map(Move::undone));
        self.forward.enabled(x, a.clone())?;
        for event in a.clone() {
            if let Some(cause) = b.clone().find(|&u| self.forward.causality.holds(u, event)) {
                return Err(Blocked::MissingCause { event, cause });
            }
        }
        for event in b.clone() {
            if !x.contains(event) {
                return Err(Blocked::Absent { event });
            }
            if !self.reversible.contains(event) {
                return Err(Blocked::Irreversible { event });
            }
            let needs = self.reverse_causality.sources(event);
            let leaving = || b.clone().find(|&u| u != event && needs.contains(u));
            if let Some(need) = outside(needs, x).or_else(leaving) {
                return Err(Blocked::UndoNeeds { event, need });
            }
            let preventers = self.prevention.sources(event);
            let arriving = || a.clone().find(|&e| preventers.contains(e));
            if let Some(by) = common(preventers, x).or_else(arriving) {
                return Err(Blocked::UndoPrevented { event, by });
            }
        }
        Ok(())
    }

    /// `(x ∖ B) ∪ A`, if `step` is enabled at `x`.
    pub fn step(&self, x: &Set, step: &[Move]) -> Result<Set, Blocked> {
        self.enabled(x, step)?;
        Ok(step.iter().fold(x.clone(), |x, &part| self.after(&x, part)))
    }
}

impl Behaviour for Rpes {
    type State = Set;
    type Move = Move;

    fn initial(&self) -> Set {
        self.set([])
    }

    fn moves(&self, x: &Set) -> Vec<Move> {
        let candidates = x.zeroes().map(Move::Do).chain(x.ones().map(Move::Undo));
        candidates.filter(|&candidate| self.enabled(x, &[candidate]).is_ok()).collect()
    }

    fn after(&self, x: &Set, taken: Move) -> Set {
        let mut y = x.clone();
        match taken {
            Move::Do(event) => y.insert(event),
            Move::Undo(event) => y.remove(event),
        }
        y
    }
}
