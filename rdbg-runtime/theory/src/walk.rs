//! A walk through an rPES: a configuration, and a sequence of moves that leads to it.

use super::{Behaviour, Blocked, Model, ModelError, Move, Rpes, Set};

/// A structure, and where in it a debugger stands. A refused move changes nothing.
pub struct Walk {
    rpes: Rpes,
    /// The same without the model's `causal_undo`, for undoing out of causal order.
    lenient: Rpes,
    present: Set,
    trail: Vec<Move>,
}

impl Walk {
    /// At the empty configuration of `model`.
    pub fn new(model: &Model) -> Result<Walk, ModelError> {
        let rpes = Rpes::new(model)?;
        let lenient = Rpes::new(&Model { causal_undo: false, ..model.clone() })?;
        Ok(Walk { present: rpes.initial(), rpes, lenient, trail: Vec::new() })
    }

    /// The structure.
    pub fn rpes(&self) -> &Rpes {
        &self.rpes
    }

    /// The configuration.
    pub fn present(&self) -> &Set {
        &self.present
    }

    /// The present events, in the order in which each was last done.
    pub fn in_order(&self) -> Vec<usize> {
        let mut left = self.present.clone();
        let is_last = |&event: &usize| left.contains(event).then(|| left.remove(event)).is_some();
        let mut events: Vec<_> =
            self.trail.iter().rev().filter_map(Move::done).filter(is_last).collect();
        events.reverse();
        events
    }

    /// Whether `step` is enabled.
    pub fn allows(&self, step: &[Move]) -> Result<(), Blocked> {
        self.rpes.enabled(&self.present, step)
    }

    /// Whether `step` is enabled once consequences as such no longer prevent undoing. The
    /// preventers that the model lists one by one still do.
    pub fn allows_out_of_order(&self, step: &[Move]) -> Result<(), Blocked> {
        self.lenient.enabled(&self.present, step)
    }

    /// The events that can be done.
    pub fn enabled(&self) -> impl Iterator<Item = usize> + '_ {
        self.present.zeroes().filter(|&event| self.allows(&[Move::Do(event)]).is_ok())
    }

    /// The events that can be undone.
    pub fn undoable(&self) -> impl Iterator<Item = usize> + '_ {
        self.present.ones().filter(|&event| self.allows(&[Move::Undo(event)]).is_ok())
    }

    /// The absent causes of `event`.
    pub fn missing_causes(&self, event: usize) -> impl Iterator<Item = usize> + '_ {
        self.rpes.forward.causality.sources(event).difference(&self.present)
    }

    /// The present events that have lost a cause.
    pub fn orphans(&self) -> impl Iterator<Item = usize> + '_ {
        self.present.ones().filter(|&event| self.missing_causes(event).next().is_some())
    }

    /// The causes that they have lost.
    pub fn holes(&self) -> Set {
        self.rpes.set(self.orphans().flat_map(|orphan| self.missing_causes(orphan)))
    }

    /// Takes `step`, all of it at once.
    pub fn step(&mut self, step: &[Move]) -> Result<(), Blocked> {
        self.allows(step).map(|()| self.take(step))
    }

    /// Takes `step`, as [`allows_out_of_order`](Self::allows_out_of_order) does.
    pub fn step_out_of_order(&mut self, step: &[Move]) -> Result<(), Blocked> {
        self.allows_out_of_order(step).map(|()| self.take(step))
    }

    /// An order in which to do `event` and its missing causes.
    pub fn replay_of(&self, event: usize) -> Result<Vec<Move>, Blocked> {
        if self.present.contains(event) {
            return Err(Blocked::Present { event });
        }
        let events = self.causes_first(self.missing_causes(event).chain([event]));
        self.schedule(events.into_iter().map(Move::Do).collect())
    }

    /// An order in which to undo `event` and its consequences. Of a hole, only those are left.
    pub fn rollback_of(&self, event: usize) -> Result<Vec<Move>, Blocked> {
        let goes = |&it: &usize| it == event || self.rpes.forward.causality.holds(event, it);
        let events = self.causes_first(self.present.ones().filter(goes));
        if events.is_empty() {
            return Err(Blocked::Absent { event });
        }
        if let Some(&event) = events.iter().find(|&&it| !self.rpes.reversible.contains(it)) {
            return Err(Blocked::Irreversible { event });
        }
        self.schedule(events.into_iter().rev().map(Move::Undo).collect())
    }

    /// Takes back the event that was done last or, where the configuration came about only through
    /// undoing, the last move. This rewinds the walk, so no rule of the structure forbids it.
    pub fn back(&mut self) -> Option<Move> {
        self.straighten();
        let rewound = self.trail.pop()?.opposite();
        self.present = self.rpes.after(&self.present, rewound);
        Some(rewound)
    }

    /// Returns to the empty configuration.
    pub fn start(&mut self) {
        self.present.clear();
        self.trail.clear();
    }

    /// The parts of an enabled step can be taken one at a time, the forward ones first.
    fn take(&mut self, step: &[Move]) {
        let mut parts = step.to_vec();
        parts.sort_unstable();
        parts.dedup();
        for part in parts {
            self.present = self.rpes.after(&self.present, part);
            self.trail.push(part);
        }
    }

    /// Forgets the undone events, if the others can happen in their order without them.
    fn straighten(&mut self) {
        if self.trail.iter().all(|part| part.done().is_some()) {
            return;
        }
        let straight: Vec<_> = self.in_order().into_iter().map(Move::Do).collect();
        let step = |x: Set, &part: &Move| self.rpes.step(&x, &[part]);
        if straight.iter().try_fold(self.rpes.initial(), step).is_ok() {
            self.trail = straight;
        }
    }

    fn causes_first(&self, events: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut events: Vec<_> = events.collect();
        events.sort_by_cached_key(|&it| self.rpes.forward.causality.sources(it).count_ones(..));
        events
    }

    /// Orders `pending`, which all do or all undo, so that each is enabled in its turn.
    fn schedule(&self, mut pending: Vec<Move>) -> Result<Vec<Move>, Blocked> {
        let (mut state, mut order) = (self.present.clone(), Vec::new());
        while let Some(&first) = pending.first() {
            let verdict = |taken| {
                self.rpes.enabled(&state, &[taken])?;
                pending.iter().try_for_each(|&later| self.leaves_possible(taken, later))
            };
            let next = match pending.iter().position(|&taken| verdict(taken).is_ok()) {
                Some(next) => next,
                None => verdict(first).map(|()| 0)?,
            };
            state = self.rpes.after(&state, pending[next]);
            order.push(pending.remove(next));
        }
        Ok(order)
    }

    fn leaves_possible(&self, taken: Move, later: Move) -> Result<(), Blocked> {
        match (taken, later) {
            _ if taken == later => Ok(()),
            (Move::Do(by), Move::Do(event)) if self.rpes.forward.prevention.holds(by, event) => {
                Err(Blocked::Prevented { event, by })
            }
            (Move::Undo(need), Move::Undo(event))
                if self.rpes.reverse_causality.holds(need, event) =>
            {
                Err(Blocked::UndoNeeds { event, need })
            }
            _ => Ok(()),
        }
    }
}
