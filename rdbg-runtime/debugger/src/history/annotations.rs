//! What threads printed and traced, kept beside the events that it follows.
//!
//! It is no part of an event's identity: runs that print differently still share their events, and
//! an event keeps the annotations of the first run that had any.

use std::borrow::Cow;
use std::ops::Range;

use super::{EventId, History, Kind, RunId, State};
use rdbg_format::Topic;

/// A piece of text that a thread left after one of its events.
#[derive(Clone, Debug)]
pub struct Annotation {
    /// What sort it is.
    pub topic: Topic,
    /// How much of its sort all threads had left before it.
    position: u64,
    bytes: Vec<u8>,
}

impl Annotation {
    /// Its text.
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes)
    }

    /// Adds one to `list`, or to its last one if nothing was printed between them.
    pub(super) fn append(list: &mut Vec<Annotation>, topic: Topic, position: u64, bytes: &[u8]) {
        let follows = |last: &Annotation| {
            last.topic == topic
                && position.checked_sub(last.position) == Some(last.bytes.len() as u64)
        };
        match list.last_mut() {
            Some(last) if topic.is_printed() && follows(last) => last.bytes.extend(bytes),
            _ => list.push(Annotation { topic, position, bytes: bytes.to_vec() }),
        }
    }
}

impl History {
    /// What the thread of `event` left between it and its next event.
    pub fn annotations(&self, event: EventId) -> &[Annotation] {
        self.annotations.get(&event).map_or(&[], |(_, annotations)| annotations)
    }

    /// The events that have annotations, in the order of their ids.
    pub fn annotated(&self) -> impl DoubleEndedIterator<Item = EventId> {
        self.annotations.keys().copied()
    }

    /// Whether any of `steps` has some.
    pub(crate) fn has_annotations(&self, steps: Range<usize>) -> bool {
        let events = EventId::step(steps.start)..EventId::step(steps.end);
        self.annotations.range(events).next().is_some()
    }

    /// What has been printed in `state`, and any word that more is missing. It is in the order in
    /// which it appeared, or if it comes from several runs, in one in which it could have.
    pub fn printed(&self, state: &State) -> Vec<&Annotation> {
        let present = || self.annotations.iter().filter(|(event, _)| state.contains(**event));
        let mut printed: Vec<_> = (present().flat_map(|(_, (_, annotations))| annotations))
            .filter(|it| it.topic.is_printed() || it.topic == Topic::Omission)
            .collect();
        let mut runs = present().map(|(_, (run, _))| run);
        if runs.next().is_some_and(|first| runs.all(|run| run == first)) {
            printed.sort_by_key(|it| it.position);
        }
        printed
    }

    /// The annotations of `event` as lines to show beside it.
    pub fn annotation_lines(&self, event: EventId) -> Vec<(Topic, String)> {
        let mut annotations = Vec::from_iter(self.annotations(event));
        // What a panic prints is its message over again, and a backtrace.
        annotations.retain(|it| it.topic != Topic::Stderr || self.event(event).kind != Kind::Panic);
        let mut lines = Vec::new();
        // Another thread's output may have come between the pieces of a line.
        for pieces in annotations.chunk_by(|a, b| a.topic == b.topic && a.topic.is_printed()) {
            let text: String = pieces.iter().map(|it| it.text()).collect();
            lines.extend(text.lines().map(|line| (pieces[0].topic, line.to_owned())));
        }
        lines
    }

    /// Gives `event` the `annotations` that it has in the run that is being added.
    pub(super) fn annotate(&mut self, event: EventId, annotations: Vec<Annotation>) {
        let run = RunId::new(self.runs.len());
        let (first, kept) = self.annotations.entry(event).or_insert((run, Vec::new()));
        // They come in parts where an `Arc` that has no events is used between them.
        if *first == run {
            kept.extend(annotations);
        }
    }
}
