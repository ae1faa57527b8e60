//! A configuration: which events are present, and the rules for doing and undoing them.
//!
//! A state is kept as a causally closed set, its *closure*, less some *holes*: events that were
//! undone out of order, and still have a present consequence. The closure is a last event for each
//! thread and a version for each object, which makes the common questions constant-time.

mod orphans;
mod ranges;
mod schedule;
mod set;

use std::collections::BTreeSet;

use super::{Access, Event, EventId, History, ObjectId, RunId, Sequence};
use super::{Tally, ThreadId, reach};
use orphans::Shadows;
use set::EventSet;

/// The events that are present. Every method takes the history that it was made for.
#[derive(Clone)]
pub struct State {
    closure: EventSet,
    holes: BTreeSet<EventId>,
    shadows: Shadows,
    tips: Vec<Option<EventId>>,
    objects: Vec<ObjectState>,
    /// The events in the order in which they were done. One that was undone since stays until it is
    /// last.
    trail: Sequence,
    /// The positions in the trail at which a hole was filled.
    refills: Vec<usize>,
    /// The events that were done though a hole would have prevented them. While one of them is in
    /// the closure, the trail may be no schedule.
    unprevented: Vec<EventId>,
}

/// What the closure has done to an object.
#[derive(Clone, Copy)]
struct ObjectState {
    version: EventId,
    marks: u32,
    stock: i32,
}

/// Why an event cannot be done or undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// It is present already.
    Present,
    /// It is not present.
    Absent,
    /// This cause is not present.
    Cause(EventId),
    /// It conflicts with this event, which is present or has a present consequence.
    Conflict(EventId),
    /// This present event prevents it.
    Prevention(EventId),
    /// This consequence is present.
    Consequence(EventId),
}

impl State {
    /// The empty state.
    pub fn start(history: &History) -> State {
        let untouched = |object| ObjectState { version: EventId::init(object), marks: 0, stock: 0 };
        State {
            closure: EventSet::new(history),
            holes: BTreeSet::new(),
            shadows: Shadows::default(),
            tips: vec![None; history.threads.len()],
            objects: history.objects().map(untouched).collect(),
            trail: Sequence::default(),
            refills: Vec::new(),
            unprevented: Vec::new(),
        }
    }

    /// The state at the end of `run`.
    pub fn end_of(history: &History, run: RunId) -> State {
        let order = &history.run(run).order;
        if run.index() > 0 {
            return State::after(history, order.iter());
        }
        // The first run is the first so many steps, so they can go in all at once.
        let mut state = State::start(history);
        state.closure.insert_steps(order.len());
        for event in (0..order.len()).map(|index| history.event(EventId::step(index))) {
            if let Some(init) = event.version.filter(|&it| it.is_init() && state.closure.insert(it))
            {
                state.trail.push(init);
            }
            state.trail.push(event.id);
            state.place(event, Some(event.id), event.id, 1);
        }
        state
    }

    /// The state after `events`, which are a schedule. Their initial values may be left out.
    pub fn after(history: &History, events: impl IntoIterator<Item = EventId>) -> State {
        let mut state = State::start(history);
        for event in events {
            let event = history.event(event);
            if let Some(init) =
                event.version.filter(|&it| it.is_init() && !state.closure.contains(it))
            {
                state.enter(history.event(init));
            }
            if !state.closure.contains(event.id) {
                state.enter(event);
            }
        }
        state
    }

    /// Whether `event` is present.
    #[inline]
    pub fn contains(&self, event: EventId) -> bool {
        self.closure.contains(event) && !self.holes.contains(&event)
    }

    /// The present events, causes first.
    pub fn events(&self) -> impl Iterator<Item = EventId> + '_ {
        self.closure.iter().filter(|event| !self.holes.contains(event))
    }

    /// How many events are present.
    pub fn len(&self) -> usize {
        self.closure.len() - self.holes.len()
    }

    /// Whether none is.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many of them are steps of threads.
    pub fn step_count(&self) -> usize {
        self.closure.step_count() - self.holes.iter().filter(|hole| !hole.is_init()).count()
    }

    /// The events that were undone while a consequence stayed.
    pub fn holes(&self) -> &BTreeSet<EventId> {
        &self.holes
    }

    /// The last event of `thread`. It may be a hole.
    pub fn tip(&self, thread: ThreadId) -> Option<EventId> {
        self.tips[thread.index()]
    }

    /// The latest version of `object`. It may be a hole, or an absent initial value.
    pub fn version(&self, object: ObjectId) -> EventId {
        self.objects[object.index()].version
    }

    /// The sum of [`Kind::stock`](super::Kind::stock) over the present events at `object`.
    pub fn stock(&self, history: &History, object: ObjectId) -> i64 {
        let holes = self.holes.iter().map(|&hole| history.event(hole));
        let lost: i32 =
            holes.filter(|it| it.object == Some(object)).map(|it| it.kind.stock()).sum();
        (self.objects[object.index()].stock - lost).into()
    }

    /// Whether `event` can be done, and if not, why.
    pub fn can_do(&self, history: &History, event: EventId) -> Result<(), Obstacle> {
        if self.contains(event) {
            return Err(Obstacle::Present);
        }
        let event = history.event(event);
        if let Some(rival) = self.rival(history, event) {
            return Err(Obstacle::Conflict(rival));
        }
        if let Some(write) = self.later_write(history, event) {
            return Err(Obstacle::Prevention(write));
        }
        let missing = |cause| {
            if self.contains(cause) { self.shadows.hole_of(history, cause) } else { Some(cause) }
        };
        // An initial value comes last: it is the one cause that can always be supplied.
        if let Some(cause) = history.causes(event.id).filter_map(missing).max() {
            return Err(Obstacle::Cause(cause));
        }
        self.uncounted_mark(history, event).map_or(Ok(()), |mark| Err(Obstacle::Prevention(mark)))
    }

    /// An event of the closure that has the place of `event` in its thread or among the versions.
    fn rival(&self, history: &History, event: Event) -> Option<EventId> {
        let thread = event.thread.filter(|_| !self.closure.contains(event.id))?;
        let in_closure = |&rival: &EventId| self.closure.contains(rival);
        if self.tip(thread) != event.previous
            && let Some(sibling) = history.next_events(thread, event.previous).find(in_closure)
        {
            return Some(sibling);
        }
        let version = self.stale_version(event, Access::Replace)?;
        history.replacements(version).find(in_closure)
    }

    fn later_write(&self, history: &History, event: Event) -> Option<EventId> {
        let mut version = self.stale_version(event, Access::Read)?;
        loop {
            version = history.replacements(version).find(|&it| self.closure.contains(it))?;
            if self.contains(version) {
                return Some(version);
            }
        }
    }

    fn stale_version(&self, event: Event, access: Access) -> Option<EventId> {
        let (version, object) = event.version.zip(event.object)?;
        (event.kind.rule().access == access && version != self.version(object)).then_some(version)
    }

    /// A present mark that `event` did not count. All of its causes must be present.
    fn uncounted_mark(&self, history: &History, event: Event) -> Option<EventId> {
        let marks = history.marks(self.miscounted(history, event)?).present_in(self);
        // The marks that an event of the first run counted are the ones before it.
        if history.run_with(event.id).is_some_and(|run| run.index() == 0) {
            return marks.after(event.id).forward().next().map(|mark| mark.id);
        }
        let counted = history.counted_marks(event.id);
        marks.forward().map(|mark| mark.id).find(|mark| !counted.contains(mark))
    }

    /// The object of `event`, if that counted other marks than the closure has.
    fn miscounted(&self, history: &History, event: Event) -> Option<ObjectId> {
        let object = event.object.filter(|_| event.kind.rule().tally == Tally::Count)?;
        (history.count(event.id) != Some(self.objects[object.index()].marks)).then_some(object)
    }

    /// Does `event`.
    pub fn fire(&mut self, history: &History, event: EventId) -> Result<(), Obstacle> {
        self.can_do(history, event)?;
        if self.holes.remove(&event) {
            self.refills.push(self.trail.len());
            self.trail.push(event);
            self.find_orphans(history);
            return Ok(());
        }
        let event = history.event(event);
        if !self.holes.is_empty()
            && (self.stale_version(event, Access::Read).is_some()
                || self.miscounted(history, event).is_some())
        {
            self.unprevented.push(event.id);
        }
        self.enter(event);
        Ok(())
    }

    #[inline]
    fn enter(&mut self, event: Event) {
        self.closure.insert(event.id);
        self.trail.push(event.id);
        self.place(event, Some(event.id), event.id, 1);
    }

    fn leave(&mut self, event: Event) {
        self.closure.remove(event.id);
        self.shadows.remove(event);
        self.unprevented.retain(|&it| it != event.id);
        self.place(event, event.previous, event.version.unwrap_or(event.id), -1);
    }

    /// Moves the tip and the version that `event` affects, and counts it in or, by its `sign`, out.
    #[inline(always)]
    fn place(&mut self, event: Event, tip: Option<EventId>, version: EventId, sign: i32) {
        if let Some(thread) = event.thread {
            self.tips[thread.index()] = tip;
        }
        let Some(object) = event.object.map(|it| &mut self.objects[it.index()]) else { return };
        let rule = event.kind.rule();
        if rule.access == Access::Replace {
            object.version = version;
        }
        object.marks =
            object.marks.wrapping_add_signed(sign * i32::from(rule.tally == Tally::Mark));
        object.stock += sign * event.kind.stock();
    }

    /// Whether `event` can be undone in causal order, and if not, why.
    pub fn can_undo(&self, history: &History, event: EventId) -> Result<(), Obstacle> {
        if !self.contains(event) {
            return Err(Obstacle::Absent);
        }
        // A hole always leads on to something present.
        let next = |&event: &EventId| self.next_in_closure(history, event).next();
        let consequence = std::iter::successors(next(&event), next).find(|&it| self.contains(it));
        consequence.map_or(Ok(()), |consequence| Err(Obstacle::Consequence(consequence)))
    }

    fn next_in_closure<'a>(
        &'a self,
        history: &'a History,
        event: EventId,
    ) -> impl Iterator<Item = EventId> + 'a {
        // What entered last has none, however many absent events read it.
        let is_last = self.trail.last() == Some(event)
            && self.refills.last().is_none_or(|at| at + 1 < self.trail.len());
        let all = (!is_last).then(|| history.consequences(event));
        all.into_iter().flatten().filter(|&next| self.closure.contains(next))
    }

    /// Undoes `event`, which must have no present consequence.
    pub fn undo(&mut self, history: &History, event: EventId) -> Result<(), Obstacle> {
        self.can_undo(history, event)?;
        self.undo_out_of_order(history, event)
    }

    /// Undoes `event`, and leaves its consequences as orphans.
    pub fn undo_out_of_order(&mut self, history: &History, event: EventId) -> Result<(), Obstacle> {
        if !self.contains(event) {
            return Err(Obstacle::Absent);
        }
        if self.next_in_closure(history, event).next().is_some() {
            self.holes.insert(event);
            self.cast_shadow(history, event);
        } else {
            self.leave(history.event(event));
            self.close_holes(history);
        }
        Ok(())
    }

    /// Undoes `event` and its consequences, and nothing else. Returns them, consequences first.
    /// Of a hole, only the consequences are left to undo.
    pub fn rollback(&mut self, history: &History, event: EventId) -> Result<Sequence, Obstacle> {
        if !self.closure.contains(event) {
            return Err(Obstacle::Absent);
        }
        let reached = Sequence::from_iter(reach(event, |it| self.next_in_closure(history, it)));
        let mut undone = Sequence::default();
        for event in reached.iter().rev() {
            self.leave(history.event(event));
            if !self.holes.remove(&event) {
                undone.push(event);
            }
        }
        self.close_holes(history);
        // Now, so that the next `back` does not pay for it.
        self.last_done();
        Ok(undone)
    }

    /// Undoes the present event that was done last, and returns it. If that filled a hole, the
    /// hole opens again.
    pub fn back(&mut self, history: &History) -> Option<EventId> {
        let last = self.last_done()?;
        self.undo_out_of_order(history, last).ok()?;
        Some(last)
    }

    /// The present event that was done last.
    pub fn last_done(&mut self) -> Option<EventId> {
        loop {
            let last = self.trail.last()?;
            if self.contains(last) {
                return Some(last);
            }
            self.trail.pop();
            self.refills.pop_if(|position| *position == self.trail.len());
        }
    }

    /// Takes out of the closure each hole that has no consequence left.
    fn close_holes(&mut self, history: &History) {
        if self.holes.is_empty() {
            return;
        }
        for hole in self.holes.clone().into_iter().rev() {
            if self.next_in_closure(history, hole).next().is_none() {
                self.holes.remove(&hole);
                self.leave(history.event(hole));
            }
        }
    }

    /// Every event that can be done.
    pub fn enabled(&self, history: &History) -> Vec<EventId> {
        let inits = history.objects().map(EventId::init).filter(|&init| history.contains(init));
        let steps =
            history.threads().flat_map(|thread| history.next_events(thread, self.tip(thread)));
        let refills = self.holes.iter().copied().filter(|hole| !hole.is_init());
        let mut enabled: Vec<_> = inits.chain(steps).chain(refills).collect();
        enabled.retain(|&event| self.can_do(history, event).is_ok());
        enabled.sort_unstable();
        enabled
    }

    /// Every event that can be undone in causal order.
    pub fn undoable(&self, history: &History) -> Vec<EventId> {
        let inits = history.objects().map(EventId::init);
        let mut undoable: Vec<_> = inits.chain(self.tips.iter().flatten().copied()).collect();
        undoable.retain(|&event| self.can_undo(history, event).is_ok());
        undoable.sort_unstable();
        undoable
    }
}

impl History {
    /// The marks that `event` counted: the first so many in any run that has it.
    pub(super) fn counted_marks(&self, event: EventId) -> BTreeSet<EventId> {
        let object = self.event(event).object;
        let order = self.run_with(event).into_iter().flat_map(|run| self.run(run).order.iter());
        let is_mark = |&it: &EventId| {
            let it = self.event(it);
            it.object == object && it.kind.rule().tally == Tally::Mark
        };
        order.filter(is_mark).take(self.count(event).unwrap_or(0) as usize).collect()
    }
}
