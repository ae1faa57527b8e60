//! A sequence of events that costs next to nothing while their ids are consecutive.

use super::EventId;

/// Events in some order, kept as stretches of consecutive ids.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug)]
struct Stretch {
    first: EventId,
    /// The positions that it fills.
    start: u32,
    end: u32,
}

impl Sequence {
    /// How many events there are.
    pub fn len(&self) -> usize {
        self.stretches.last().map_or(0, |last| last.end as usize)
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    #[inline]
    pub(crate) fn push(&mut self, event: EventId) {
        let start = self.len() as u32;
        match self.stretches.last_mut() {
            Some(last) if last.first.plus(last.end - last.start) == event => last.end += 1,
            _ => self.stretches.push(Stretch { first: event, start, end: start + 1 }),
        }
    }

    pub(crate) fn pop(&mut self) -> Option<EventId> {
        let last = self.stretches.last_mut()?;
        last.end -= 1;
        let event = last.first.plus(last.end - last.start);
        self.stretches.pop_if(|last| last.start == last.end);
        Some(event)
    }

    /// The event at `position`.
    #[inline]
    pub fn get(&self, position: usize) -> Option<EventId> {
        let index = self.stretches.partition_point(|stretch| stretch.end as usize <= position);
        self.stretches.get(index).map(|stretch| stretch.first.plus(position as u32 - stretch.start))
    }

    /// Where `event` is. It takes time in proportion to the number of stretches.
    pub fn position(&self, event: EventId) -> Option<usize> {
        let distance = |it: &Stretch| event.after(it.first).filter(|&far| far < it.end - it.start);
        self.stretches.iter().find_map(|it| Some((it.start + distance(it)?) as usize))
    }

    /// The events, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = EventId> + '_ {
        self.stretches.iter().flat_map(|it| (0..it.end - it.start).map(|far| it.first.plus(far)))
    }
}

impl FromIterator<EventId> for Sequence {
    fn from_iter<I: IntoIterator<Item = EventId>>(events: I) -> Sequence {
        let mut sequence = Sequence::default();
        events.into_iter().for_each(|event| sequence.push(event));
        sequence
    }
}
