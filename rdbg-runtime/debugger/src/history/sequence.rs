//! A sequence of events that costs next to nothing while their ids count up or down.

use std::ops::Range;

use super::EventId;

/// Events in some order, kept as stretches of consecutive ids.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug)]
struct Stretch {
    first: EventId,
    last: EventId,
    /// The position of its first event in the sequence.
    start: u32,
}

impl Stretch {
    fn len(self) -> u32 {
        self.first.distance(self.last) + 1
    }

    fn end(self) -> usize {
        (self.start + self.len()) as usize
    }

    #[inline]
    fn get(self, offset: u32) -> EventId {
        if self.first <= self.last { self.first.plus(offset) } else { self.first.minus(offset) }
    }
}

impl Sequence {
    /// How many events there are.
    pub fn len(&self) -> usize {
        self.stretches.last().map_or(0, |last| last.end())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    #[inline]
    pub(crate) fn push(&mut self, event: EventId) {
        match self.stretches.last_mut() {
            Some(it) if it.first <= it.last && it.last.plus(1) == event => it.last = event,
            Some(it) if it.first >= it.last && event.plus(1) == it.last => it.last = event,
            _ => {
                let start = self.len() as u32;
                self.stretches.push(Stretch { first: event, last: event, start });
            }
        }
    }

    pub(crate) fn pop(&mut self) -> Option<EventId> {
        let stretch = self.stretches.last_mut()?;
        let event = stretch.last;
        match stretch.len() {
            1 => drop(self.stretches.pop()),
            length => stretch.last = stretch.get(length - 2),
        }
        Some(event)
    }

    /// The event at its end.
    #[inline]
    pub fn last(&self) -> Option<EventId> {
        self.stretches.last().map(|stretch| stretch.last)
    }

    /// The event at `position`.
    #[inline]
    pub fn get(&self, position: usize) -> Option<EventId> {
        self.from(position).first().map(|it| it.get(position as u32 - it.start))
    }

    /// The stretch that has `position`, and those after it.
    #[inline]
    fn from(&self, position: usize) -> &[Stretch] {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.end() <= position)..]
    }

    /// Where `event` is. It takes time in proportion to the number of stretches.
    pub fn position(&self, event: EventId) -> Option<usize> {
        let has_it =
            |it: &&Stretch| (it.first.min(it.last)..=it.first.max(it.last)).contains(&event);
        self.stretches.iter().find(has_it).map(|it| (it.start + it.first.distance(event)) as usize)
    }

    /// The events, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = EventId> + '_ {
        self.stretches.iter().flat_map(|&it| (0..it.len()).map(move |offset| it.get(offset)))
    }

    /// For a sequence of steps: those from `position` on, as ranges of the history's steps.
    pub(super) fn ranges(&self, position: usize) -> impl Iterator<Item = Range<usize>> + '_ {
        self.from(position).iter().flat_map(move |&it| {
            let skipped = (position as u32).saturating_sub(it.start);
            let size = if it.first <= it.last { it.len() - skipped } else { 1 };
            (skipped..it.len()).step_by(size as usize).map(move |offset| {
                let start = it.get(offset).steps_through() - 1;
                start..start + size as usize
            })
        })
    }
}

impl FromIterator<EventId> for Sequence {
    fn from_iter<I: IntoIterator<Item = EventId>>(events: I) -> Sequence {
        let mut sequence = Sequence::default();
        events.into_iter().for_each(|event| sequence.push(event));
        sequence
    }
}
