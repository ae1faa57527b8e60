//! Adds a run to the history. An event that an earlier run already has is shared, not added.

mod calls;
pub(super) mod executor;
mod objects;
mod order;
mod rules;
mod store;
mod stream;

use rustc_hash::FxHashMap;

use super::tables::ValueId;
use super::{Access, EventId, History, Intent, Kind, ObjectId, Run, RunId, Sequence};
use super::{DataRace, Shape, Step, ThreadId};
use crate::recording::{self, Note};
use objects::Tracker;
use order::StreamCursor;
use rdbg_format::columns::Decision;
use rules::{Operation, PrimitiveState};
use stream::{Directory, Entry, Stream};

/// Each deciding race is looked up in the run, so a file must not claim any number of them.
const MOST_DECIDED: usize = 8;

/// A thread with the same past did something else: the program depends on something unrecorded.
#[derive(Clone, Copy, Debug)]
pub struct Difference {
    /// What an earlier run did.
    pub expected: EventId,
    /// What this one did.
    pub found: EventId,
}

struct Merge<'a> {
    history: &'a mut History,
    directory: Directory,
    trackers: Vec<Tracker>,
    /// The tracker of each object that this run has touched.
    claims: FxHashMap<ObjectId, usize>,
    /// The objects of earlier runs by their places, built when first needed.
    candidates: Option<objects::Candidates>,
    run: Run,
    difference: Option<Difference>,
    /// Once there is a difference: for each thread that has left the earlier runs' events, the one
    /// of them that is like its last.
    counterparts: FxHashMap<ThreadId, EventId>,
    links: Vec<EventId>,
}

impl History {
    /// The history of all the runs of `recording`.
    pub fn of(recording: &recording::Recording) -> History {
        History::with_progress(recording, &mut |_| {})
    }

    /// As [`of`](Self::of), and reports now and then the fraction that is done.
    pub fn with_progress(
        recording: &recording::Recording,
        progress: &mut dyn FnMut(f64),
    ) -> History {
        let blocks = |run: &recording::Run| run.streams.values().map(Vec::len).sum::<usize>();
        let (all, mut done) = (recording.runs.iter().map(blocks).sum::<usize>().max(1), 0);
        let mut history = History::default();
        for run in &recording.runs {
            history.merge(run, &mut |read| progress((done + read) as f64 / all as f64));
            done += blocks(run);
        }
        history
    }

    /// Adds `run`, and tells where it first contradicts the others, if it does. Such an event is
    /// added as a branch, so that each run stays whole.
    pub fn add_run(&mut self, run: &recording::Run) -> (RunId, Option<Difference>) {
        let added = self.merge(run, &mut |_| {});
        if let Some(mut index) = self.index.take() {
            index.extend(self);
            self.index = index.into();
        }
        added
    }

    /// Adds `run`, and tells `progress` how many of its blocks have been read.
    fn merge(
        &mut self,
        run: &recording::Run,
        progress: &mut dyn FnMut(usize),
    ) -> (RunId, Option<Difference>) {
        let decided = |note: &Note| match *note {
            Note::Decided(winner, loser) => Some((winner, loser)),
            _ => None,
        };
        let is_inexact = |note: &Note| matches!(note, Note::Inexact(_) | Note::Missed(_));
        let mut merge = Merge {
            directory: Directory::new(run, &mut self.tables),
            history: self,
            trackers: Vec::new(),
            claims: FxHashMap::default(),
            candidates: None,
            run: Run {
                order: Sequence::default(),
                pending: Vec::new(),
                panics: Vec::new(),
                resumptions: Vec::new(),
                ending: run.ending().cloned(),
                preemptions: Vec::new(),
                circumstances: run.circumstances(),
                decided: run.notes.iter().filter_map(decided).take(MOST_DECIDED).collect(),
                failed_test: run.failed_test().map(str::to_owned),
                test_output: run.test_output().map(str::to_owned),
                observations: run.observations.clone(),
                data_races: DataRace::all_of(run),
                is_exact: !run.notes.iter().any(is_inexact),
                is_scheduled: false,
                has_gaps: false,
                steps_after: 0,
            },
            difference: None,
            counterparts: FxHashMap::default(),
            links: Vec::new(),
        };
        let cursor = |blocks| StreamCursor {
            stream: Stream::new(blocks),
            thread: None,
            last: None,
            next: None,
        };
        let mut cursors: Vec<_> = run.streams.values().map(|blocks| cursor(blocks)).collect();
        merge.interleave(&mut cursors, progress);
        for cursor in cursors {
            merge.add_pending(&cursor);
            let Stream { key, inputs, .. } = cursor.stream;
            merge.run.circumstances.inputs.extend((!inputs.is_empty()).then_some((key, inputs)));
        }

        let Merge { run, difference, .. } = merge;
        self.runs.push(Run { steps_after: self.steps.len(), ..run });
        (RunId::new(self.runs.len() - 1), difference)
    }
}

/// Whether these are the outcomes of a timer's poll, between which only the time decides.
fn are_timed(kinds: [Kind; 2]) -> bool {
    kinds.iter().all(|kind| matches!(kind, Kind::AwaitTimer | Kind::Elapse))
}

impl Merge<'_> {
    /// An event that follows `previous` in an earlier run. Whatever its outcome, it is the same
    /// operation as the one that follows it now.
    #[inline]
    fn precedent(&self, thread: ThreadId, previous: Option<EventId>) -> Option<EventId> {
        self.history.runs.first().and_then(|_| self.history.next_events(thread, previous).next())
    }

    fn tie(&self, precedent: Option<EventId>, entry: &Entry) -> Option<ObjectId> {
        let precedent = self.history.event(precedent?);
        precedent.object.filter(|_| precedent.site == entry.site)
    }

    #[inline]
    fn add(&mut self, thread: ThreadId, previous: Option<EventId>, entry: &Entry) -> EventId {
        let Entry { kind, is_attempt, site, local, value, .. } = *entry;
        let mut shape =
            Shape { kind, thread, site, local, is_attempt, was_full: false, was_empty: false };
        let mut step = Step { value, previous, ..Step::default() };
        let precedent = self.precedent(thread, previous);
        self.links.clear();
        let counterpart =
            self.difference.and_then(|_| self.follow_counterpart(thread, previous, entry));

        let Some(subject) = entry.subject else {
            return self.share_or_add(shape, step, 0, precedent);
        };
        let index = self.track(subject, entry, self.tie(precedent, entry), counterpart);
        let tracker = &mut self.trackers[index];
        step.object = Some(tracker.object);
        step.version = Some(tracker.version).filter(|_| kind.rule().access != Access::None);

        let capacity = self.directory.subjects[subject].capacity.checked_sub(1);
        let operation = PrimitiveState::concerns(kind).then(|| Operation {
            kind,
            thread,
            capacity,
            choice: self.history.choice(value),
        });
        let mut count = 0;
        if let Some(operation) = operation {
            let primitive = tracker.primitive.get_or_insert_default();
            primitive.links(operation, &mut self.links);
            count = primitive.mark_count;
            (shape.was_full, shape.was_empty) = primitive.would_wait(operation);
        }

        if kind.is_stale() {
            let age = usize::from(entry.stale.0).max(1);
            let missed = self.history.versions_from(self.trackers[index].version).nth(age - 1);
            step.version = missed.and_then(|missed| missed.version);
            self.links.extend(missed.filter(|it| it.version.is_some()).map(|missed| missed.id));
            count = entry.stale.1;
        }

        let id = self.share_or_add(shape, step, count, precedent);

        let tracker = &mut self.trackers[index];
        if let Some((operation, primitive)) = operation.zip(tracker.primitive.as_mut()) {
            primitive.enter(operation, id);
        }
        if kind.rule().access == Access::Replace {
            tracker.version = id;
        }
        if kind.overwrites() {
            tracker.value = value;
        }
        if entry.found != ValueId::NONE {
            let giver = self.history.giver(tracker.version).id;
            self.history.fill_in(giver, entry.found);
        }
        id
    }

    /// The event of an earlier run that is like `entry`, and follows one like `previous`. A run that
    /// differs only in its values has such an event for each of its own.
    #[cold]
    fn follow_counterpart(
        &mut self,
        thread: ThreadId,
        previous: Option<EventId>,
        entry: &Entry,
    ) -> Option<EventId> {
        let first = self.difference.filter(|it| Some(it.found) == previous).map(|it| it.expected);
        let before = first.or(self.counterparts.remove(&thread)).or(previous);
        let is_alike = |&event: &EventId| {
            let event = self.history.event(event);
            (event.kind, event.site) == (entry.kind, entry.site)
        };
        let counterpart = self.history.next_events(thread, before).find(is_alike)?;
        self.counterparts.insert(thread, counterpart);
        Some(counterpart)
    }

    #[inline(always)]
    fn share_or_add(
        &mut self,
        shape: Shape,
        step: Step,
        count: u32,
        precedent: Option<EventId>,
    ) -> EventId {
        let id = match precedent {
            Some(precedent) => self.share(shape, step, count, precedent),
            None => self.history.push(shape, step, count, &self.links),
        };
        self.run.order.push(id);
        match shape.kind {
            Kind::Panic => self.run.panics.push(id),
            Kind::ResumeUnwind => self.run.resumptions.push(id),
            _ => {}
        }
        id
    }

    /// The event that an earlier run has in this place with these causes, or else a new branch.
    fn share(&mut self, shape: Shape, step: Step, count: u32, precedent: EventId) -> EventId {
        let history = &mut *self.history;
        let mut expected = Some(precedent).filter(|&event| {
            let event = history.event(event);
            (event.site, event.object) != (shape.site, step.object)
                || shape.kind.is_local() && !are_timed([event.kind, shape.kind])
        });
        let mut same = None;
        for event in history.next_events(shape.thread, step.previous).map(|it| history.event(it)) {
            if (event.site, event.object, event.version) != (shape.site, step.object, step.version)
                || !history.links(event.id).eq(self.links.iter().copied())
            {
                continue;
            }
            let has_other_value = history.tables.disagree(history.value_id(event.id), step.value);
            if event.kind == shape.kind && !has_other_value {
                same = Some(event.id);
                break;
            }
            // With the same causes, the only free choices are a waiter, an arm and a weak failure.
            use Decision::*;
            let decisions = [event.kind, shape.kind].map(|kind| kind.row().decision);
            if !matches!(decisions, [Waiter, Waiter] | [Arm, Arm] | [Weak, _] | [_, Weak])
                && !are_timed([event.kind, shape.kind])
            {
                expected = Some(event.id);
            }
        }
        if let Some(same) = same {
            history.fill_in(same, step.value);
            return same;
        }
        let found = history.push(shape, step, count, &self.links);
        self.difference =
            self.difference.or(expected.map(|expected| Difference { expected, found }));
        found
    }

    fn add_pending(&mut self, cursor: &StreamCursor<'_>) {
        let (Some(entry), None) = (cursor.stream.pending, cursor.next) else { return };
        // A thread that waited for a stream which has no events was between two of its own.
        if entry.kind == Kind::Lock && !self.directory.is_event(cursor.stream.key, &mut { entry }) {
            return;
        }
        let thread =
            cursor.thread.unwrap_or_else(|| self.history.thread_with_key(cursor.stream.key));
        let tracker = entry.subject.and_then(|subject| {
            // Without a value there is no telling which object has a cell's address.
            let known = &self.directory.subjects[subject];
            if known.class.is_cell() {
                return known.tracker();
            }
            Some(self.track(
                subject,
                &entry,
                self.tie(self.precedent(thread, cursor.last), &entry),
                None,
            ))
        });
        let tracker = tracker.map(|index| &self.trackers[index]);
        if let Some(tracker) = tracker {
            self.history.note_use(tracker.object, entry.site);
        }
        if let Some((previous, stack)) = cursor.last.zip(cursor.stream.stack) {
            self.history.tables.stacks.assign(previous, entry.site, stack);
        }
        self.run.pending.push(Intent {
            thread,
            previous: cursor.last,
            kind: entry.kind,
            is_attempt: entry.is_attempt,
            site: entry.site,
            object: tracker.map(|tracker| tracker.object),
            version: tracker.map(|tracker| tracker.version),
            event: None,
        });
    }
}
