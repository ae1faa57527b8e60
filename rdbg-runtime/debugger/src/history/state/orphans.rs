//! The events that have a hole among their causes.
//!
//! In each thread they are all the events from some first one on. So a hole's *shadow* is one event
//! a thread, and finding it takes reading a thread only until it enters the shadow.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::State;
use super::set::EventSet;
use crate::history::index::PAGE;
use crate::history::{Event, EventId, History, ThreadId};

/// The first event of each thread that a hole causes.
type Shadow = FxHashMap<ThreadId, EventId>;

#[derive(Clone, Default)]
pub(super) struct Shadows {
    by_hole: BTreeMap<EventId, Shadow>,
    /// The events of the closure that are in any shadow. A hole may be one.
    events: EventSet,
}

impl Shadows {
    #[inline]
    pub fn contains(&self, event: EventId) -> bool {
        self.events.contains(event)
    }

    /// The nearest hole among the causes of `event`.
    pub fn hole_of(&self, history: &History, event: EventId) -> Option<EventId> {
        let event = self.contains(event).then(|| history.event(event))?;
        self.by_hole.iter().rfind(|(_, shadow)| covers(shadow, event)).map(|(&hole, _)| hole)
    }

    /// Forgets `event`, which leaves the closure.
    #[inline]
    pub fn remove(&mut self, event: Event) {
        if self.by_hole.is_empty() {
            return;
        }
        self.by_hole.remove(&event.id);
        if let Some(thread) = event.thread.filter(|_| self.contains(event.id)) {
            self.events.remove(event.id);
            for shadow in self.by_hole.values_mut().filter(|it| it.get(&thread) == Some(&event.id))
            {
                shadow.remove(&thread);
            }
        }
    }
}

fn covers(shadow: &Shadow, event: Event) -> bool {
    event.thread.and_then(|thread| shadow.get(&thread)).is_some_and(|&first| first <= event.id)
}

impl State {
    /// The present events that have lost a cause.
    pub fn orphans(&self) -> impl DoubleEndedIterator<Item = EventId> + '_ {
        self.shadows.events.iter().filter(|&event| self.contains(event))
    }

    /// How many orphans there are.
    pub fn orphan_count(&self) -> usize {
        self.shadows.events.len()
            - self.holes.iter().filter(|&&it| self.shadows.contains(it)).count()
    }

    /// A cause that `event` has lost, if it is an orphan.
    pub fn lost_cause(&self, history: &History, event: EventId) -> Option<EventId> {
        self.shadows.hole_of(history, event).filter(|_| self.contains(event))
    }

    /// Finds the orphans afresh, after a hole was filled.
    pub(super) fn find_orphans(&mut self, history: &History) {
        self.shadows = Shadows::default();
        self.holes.clone().into_iter().for_each(|hole| self.cast_shadow(history, hole));
    }

    /// Adds the consequences of `hole` to the events in a shadow.
    pub(super) fn cast_shadow(&mut self, history: &History, hole: EventId) {
        let (mut shadow, start) = (Shadow::default(), hole.steps_through());
        let mut events = self.closure.steps_from(start);
        // The threads that are still outside it, each by the next page that it is on.
        let next_page = |thread, page| {
            let page = history.next_page_of(thread, page)?;
            (page * PAGE < self.tip(thread)?.steps_through()).then_some(Reverse((page, thread)))
        };
        let mut outside: BinaryHeap<_> =
            history.threads().filter_map(|thread| next_page(thread, start / PAGE)).collect();
        let mut unread = 0;
        while let Some(Reverse((page, thread))) = outside.pop() {
            let steps = history.page(page);
            for id in (steps.start.max(start).max(unread)..steps.end).map(EventId::step) {
                let event = history.event(id);
                if !self.closure.contains(id) || covers(&shadow, event) {
                    continue;
                }
                // Those before it that are not in the shadow have been taken out by now.
                if history.causes(id).any(|cause| cause == hole || events.contains(cause)) {
                    shadow.extend(event.thread.map(|thread| (thread, id)));
                } else {
                    events.remove(id);
                }
            }
            unread = steps.end;
            if !shadow.contains_key(&thread) {
                outside.extend(next_page(thread, page + 1));
            }
        }
        self.shadows.events.absorb(events);
        self.shadows.by_hole.insert(hole, shadow);
    }
}
