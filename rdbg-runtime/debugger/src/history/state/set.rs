//! A set of events, at one bit each.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use crate::history::ids::Which;
use crate::history::{EventId, History, ObjectId};

#[derive(Clone, Default)]
pub(super) struct EventSet {
    inits: FixedBitSet,
    steps: FixedBitSet,
    init_count: usize,
    step_count: usize,
}

impl EventSet {
    /// An empty set, with room for the events of `history`.
    pub fn new(history: &History) -> EventSet {
        EventSet {
            inits: FixedBitSet::with_capacity(history.objects.len()),
            steps: FixedBitSet::with_capacity(history.steps.len()),
            init_count: 0,
            step_count: 0,
        }
    }

    #[inline]
    pub fn contains(&self, event: EventId) -> bool {
        match event.which() {
            Which::Init(object) => self.inits.contains(object.index()),
            Which::Step(index) => self.steps.contains(index),
        }
    }

    /// Adds `event`, and tells whether it is new.
    #[inline]
    pub fn insert(&mut self, event: EventId) -> bool {
        let (bits, count, index) = self.part(event);
        let is_new = !bits.put(index);
        *count += usize::from(is_new);
        is_new
    }

    pub fn remove(&mut self, event: EventId) {
        let (bits, count, index) = self.part(event);
        *count -= usize::from(bits.contains(index));
        bits.remove(index);
    }

    #[inline]
    fn part(&mut self, event: EventId) -> (&mut FixedBitSet, &mut usize, usize) {
        match event.which() {
            Which::Init(object) => (&mut self.inits, &mut self.init_count, object.index()),
            Which::Step(index) => (&mut self.steps, &mut self.step_count, index),
        }
    }

    pub fn len(&self) -> usize {
        self.init_count + self.step_count
    }

    pub fn step_count(&self) -> usize {
        self.step_count
    }

    /// Adds the first so many steps, to a set that has none.
    pub fn insert_steps(&mut self, count: usize) {
        self.steps.insert_range(..count);
        self.step_count = count;
    }

    /// Its steps from the one at `start` on.
    pub fn steps_from(&self, start: usize) -> EventSet {
        let mut steps = self.steps.clone();
        steps.remove_range(..start);
        EventSet { step_count: steps.count_ones(start..), steps, ..EventSet::default() }
    }

    /// Adds the steps of `other`.
    pub fn absorb(&mut self, other: EventSet) {
        if self.step_count == 0 {
            (self.steps, self.step_count) = (other.steps, other.step_count);
        } else {
            self.steps.union_with(&other.steps);
            self.step_count = self.steps.count_ones(..);
        }
    }

    pub fn count_among(&self, steps: Range<usize>) -> usize {
        self.steps.count_ones(steps)
    }

    pub fn has_any(&self, steps: Range<usize>) -> bool {
        self.steps.contains_any_in_range(steps)
    }

    pub fn has_all(&self, steps: Range<usize>) -> bool {
        self.steps.contains_all_in_range(steps)
    }

    /// In the order of their ids.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = EventId> + '_ {
        let inits = self.inits.ones().map(|index| EventId::init(ObjectId::new(index)));
        inits.chain(self.steps.ones().map(EventId::step))
    }
}
