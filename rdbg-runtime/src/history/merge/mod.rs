//! Adds a run to the history. An event that an earlier run already has is shared, not added.

mod backlog;
mod objects;
mod rules;
mod stream;
mod waiting;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ids::Which;
use super::tables::ValueId;
use super::{Access, EventId, History, Intent, Kind, ObjectId, Run, RunId, Sequence};
use super::{RECENT_SHAPES, Shape, Step, Tally, ThreadId, Value};
use crate::recording::{self, Note};
use objects::Tracker;
use rules::{Deed, Ledger};
use stream::{Directory, Entry, Malformed, Stream};
use waiting::Waiting;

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
    /// Built when first needed.
    candidates: Option<objects::Candidates>,
    run: Run,
    difference: Option<Difference>,
    links: Vec<EventId>,
}

/// A stream, and how far the merge has come in it.
struct Strand<'a> {
    stream: Stream<'a>,
    thread: Option<ThreadId>,
    last: Option<EventId>,
    /// Read, but waiting for events of other threads.
    next: Option<Entry>,
}

impl History {
    /// The history of all the runs of `recording`.
    pub fn of(recording: &recording::Recording) -> History {
        History::with_progress(recording, &mut |_| {})
    }

    /// The same, with a report now and then of the fraction that is done.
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

    /// It tells `progress` how many of the run's blocks it has come to.
    fn merge(
        &mut self,
        run: &recording::Run,
        progress: &mut dyn FnMut(usize),
    ) -> (RunId, Option<Difference>) {
        let mut merge = Merge {
            history: self,
            directory: Directory::new(run.circumstances().families),
            trackers: Vec::new(),
            claims: FxHashMap::default(),
            candidates: None,
            run: Run {
                order: Sequence::default(),
                pending: Vec::new(),
                panics: Vec::new(),
                ending: run.ending().cloned(),
                preemptions: Vec::new(),
                circumstances: run.circumstances(),
                decided: run
                    .notes
                    .iter()
                    .filter_map(|note| match *note {
                        Note::Decided(winner, loser) => Some((winner, loser)),
                        _ => None,
                    })
                    .take(MOST_DECIDED)
                    .collect(),
                failed_test: run.failed_test().map(str::to_owned),
                test_output: run.test_output().map(str::to_owned),
                has_gaps: false,
                steps_after: 0,
            },
            difference: None,
            links: Vec::new(),
        };
        let strand =
            |blocks| Strand { stream: Stream::new(blocks), thread: None, last: None, next: None };
        let mut strands: Vec<_> = run.streams.values().map(|blocks| strand(blocks)).collect();
        merge.weave(&mut strands, progress);
        for strand in strands {
            merge.add_pending(&strand);
            let Stream { key, inputs, .. } = strand.stream;
            merge.run.circumstances.inputs.extend((!inputs.is_empty()).then_some((key, inputs)));
        }

        let Merge { run, difference, .. } = merge;
        self.runs.push(Run { steps_after: self.steps.len(), ..run });
        (RunId::new(self.runs.len() - 1), difference)
    }

    /// Puts the step at `index` on the list of its version's users.
    #[inline(always)]
    fn enlist(&mut self, index: usize) {
        let head = match self.steps[index].version.map(EventId::which) {
            Some(Which::Init(object)) => &mut self.objects[object.index()].latest_user,
            Some(Which::Step(version)) => &mut self.step_mut(version).latest_user,
            None => return,
        };
        let earlier = head.replace(EventId::step(index));
        self.step_mut(index).earlier_user = earlier;
    }

    /// Gives `event` this `value` if it has none: a run may render what another skipped.
    fn fill_in(&mut self, event: EventId, value: ValueId) {
        let is_better = match self.value(event) {
            Value::None => true,
            old => !old.is_known() && self.tables.value(value).is_known(),
        };
        match event.which() {
            Which::Init(object) if is_better => self.objects[object.index()].initial = value,
            Which::Step(index) if is_better && self.steps[index].value != value => {
                self.step_mut(index).value = value;
                self.index.take();
            }
            _ => {}
        }
    }
}

impl Merge<'_> {
    /// Adds the strands' events in an order that every lane agrees with. A strand goes on for as
    /// long as it can, which gives few changes of thread.
    fn weave(&mut self, strands: &mut [Strand<'_>], progress: &mut dyn FnMut(usize)) {
        let mut ready: VecDeque<usize> = (0..strands.len()).collect();
        let mut waiting = Waiting::default();
        let (mut turn, mut threads, mut reported) = (0, FxHashSet::default(), 0);
        while let Some(index) = ready.pop_front() {
            let strand = &mut strands[index];
            loop {
                // The entry stays where it is: copying one that was just written stalls the processor.
                if strand.next.is_none() {
                    self.read(strand);
                }
                let Some(entry) = &mut strand.next else { break };
                if reported != self.directory.blocks_read {
                    reported = self.directory.blocks_read;
                    progress(reported);
                }
                let lane = entry.subject.map(|subject| self.directory.subjects[subject].lane());
                let not_yet = (entry
                    .turn
                    .map(|it| it >> 1)
                    .filter(|&number| number != turn)
                    .map(|it| (None, it)))
                .or(lane
                    .filter(|&lane| self.directory.lanes[lane] != entry.sequence)
                    .map(|it| (Some(it), entry.sequence)));
                if let Some(ticket) = not_yet {
                    waiting.insert(ticket, index);
                    break;
                }

                let thread =
                    *strand.thread.get_or_insert_with(|| self.seat(&strand.stream, &mut threads));
                if self.directory.sift(entry) {
                    strand.last = Some(self.add(thread, strand.last, entry));
                }
                if let Some(event) = strand.last.filter(|_| !strand.stream.annotations.is_empty()) {
                    self.history.annotate(event, std::mem::take(&mut strand.stream.annotations));
                }

                if let Some(number) = entry.turn {
                    self.run
                        .preemptions
                        .extend((number & 1 == 1).then(|| self.run.order.len() - 1));
                    turn += 1;
                    ready.extend(waiting.remove((None, turn)));
                }
                if let Some(lane) = lane {
                    self.directory.lanes[lane] += 1;
                    if let Some(waiter) = waiting.remove((Some(lane), entry.sequence + 1)) {
                        ready.push_back(waiter);
                    }
                }
                strand.next = None;
            }
        }
        self.run.has_gaps |= strands.iter().any(|strand| strand.next.is_some());
    }

    /// Gives `strand` its next entry, if it has one.
    #[inline(always)]
    fn read(&mut self, Strand { stream, next, .. }: &mut Strand<'_>) {
        let read = stream.next(&mut self.history.tables, &mut self.directory, next);
        if matches!(read, Err(Malformed)) || self.history.steps.len() >= EventId::MOST_STEPS {
            (self.run.has_gaps, stream.pending, *next) = (true, None, None);
        }
    }

    /// The thread of `stream`, which no other stream of this run has `taken`.
    fn seat(&mut self, stream: &Stream<'_>, taken: &mut FxHashSet<ThreadId>) -> ThreadId {
        let mut key = stream.key;
        loop {
            let thread = self.history.thread_with_key(key);
            if taken.insert(thread) {
                self.history.threads[thread.index()].name.clone_from(&stream.name);
                return thread;
            }
            key = key.child(taken.len() as u64);
        }
    }

    /// An event that follows `previous` in an earlier run. Whatever its outcome, it is the same
    /// operation as the one that follows it now.
    #[inline]
    fn precedent(&self, thread: ThreadId, previous: Option<EventId>) -> Option<EventId> {
        if self.history.runs.is_empty() {
            None
        } else {
            self.history.next_events(thread, previous).next()
        }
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
        let (next, latest_user, earlier_user) = (None, None, None);
        let mut step = Step {
            shape: 0,
            object: None,
            value,
            previous,
            version: None,
            next,
            latest_user,
            earlier_user,
        };
        let precedent = self.precedent(thread, previous);
        self.links.clear();

        let Some(subject) = entry.subject else {
            return self.share_or_add(shape, step, 0, precedent);
        };
        let index = self.track(subject, entry, self.tie(precedent, entry));
        let tracker = &mut self.trackers[index];
        step.object = Some(tracker.object);
        step.version = Some(tracker.version).filter(|_| kind.rule().access != Access::None);

        let capacity = self.directory.subjects[subject].capacity.checked_sub(1);
        let deed = Ledger::concerns(kind).then(|| Deed {
            kind,
            thread,
            capacity,
            choice: self.history.choice(value),
        });
        let mut count = 0;
        if let Some(deed) = deed {
            let ledger = tracker.ledger.get_or_insert_default();
            ledger.links(deed, &mut self.links);
            count = ledger.mark_count;
            shape.was_full = kind == Kind::Closed && ledger.is_full(capacity);
            if let Some(stalls) = ledger.backlog.stalls_before(deed) {
                (shape.was_full, shape.was_empty) = stalls;
            }
        }

        let id = self.share_or_add(shape, step, count, precedent);

        let tracker = &mut self.trackers[index];
        if let Some((deed, ledger)) = deed.zip(tracker.ledger.as_mut()) {
            ledger.enter(deed, id);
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
        if shape.kind == Kind::Panic {
            self.run.panics.push(id);
        }
        id
    }

    /// The event that an earlier run has in this place with these causes, or else a new branch.
    fn share(&mut self, shape: Shape, step: Step, count: u32, precedent: EventId) -> EventId {
        let history = &mut *self.history;
        let mut expected = Some(precedent).filter(|&event| {
            let event = history.event(event);
            (event.site, event.object) != (shape.site, step.object) || shape.kind.is_local()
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
            let kinds = [event.kind, shape.kind];
            if kinds != [Kind::NotifyOne; 2]
                && kinds != [Kind::Choose; 2]
                && !kinds.contains(&Kind::SpuriousFailure)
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

    fn add_pending(&mut self, strand: &Strand<'_>) {
        let (Some(entry), None) = (strand.stream.pending, strand.next) else { return };
        let thread =
            strand.thread.unwrap_or_else(|| self.history.thread_with_key(strand.stream.key));
        let tracker = entry.subject.and_then(|subject| {
            // Without a value there is no telling which object has a cell's address.
            let known = &self.directory.subjects[subject];
            if known.class.is_cell() {
                return known.tracker();
            }
            Some(self.track(subject, &entry, self.tie(self.precedent(thread, strand.last), &entry)))
        });
        let tracker = tracker.map(|index| &self.trackers[index]);
        if let Some(tracker) = tracker {
            self.history.note_use(tracker.object, entry.site);
        }
        self.run.pending.push(Intent {
            thread,
            previous: strand.last,
            kind: entry.kind,
            is_attempt: entry.is_attempt,
            site: entry.site,
            object: tracker.map(|tracker| tracker.object),
            version: tracker.map(|tracker| tracker.version),
            event: None,
        });
    }
}

impl History {
    fn choice(&self, value: ValueId) -> usize {
        match self.tables.value(value) {
            Value::Int(position) => position as usize,
            Value::Bool(is_last) => is_last.into(),
            _ => 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, shape: Shape, step: Step, count: u32, links: &[EventId]) -> EventId {
        let (index, id) = (self.steps.len(), EventId::step(self.steps.len()));
        let shape_index = self.intern(shape, id);
        self.steps.push(Step { shape: shape_index, ..step });
        self.enlist(index);
        match step.previous.map(|previous| (previous, previous.which())) {
            Some((previous, Which::Step(before))) => match &mut self.step_mut(before).next {
                next @ None => *next = Some(id),
                Some(_) => self.branches.entry(previous).or_default().push(id),
            },
            _ => self.threads[shape.thread.index()].starts.push(id),
        }
        for &cause in links {
            self.links.push((id, cause));
            self.backlinks.insert((cause, id));
        }
        if shape.kind.rule().tally == Tally::Count {
            self.counts.push((id, count));
        }
        if let Some(object) = step.object {
            self.note_use(object, shape.site);
        }
        id
    }

    /// The position of `shape`, of which `event` is the exemplar if it is new.
    #[inline(always)]
    fn intern(&mut self, shape: Shape, event: EventId) -> u32 {
        let site = shape.site.map_or(0, super::SiteId::index);
        let slot = (site * 7 + shape.kind as usize * 3 + shape.thread.index() * 61) % RECENT_SHAPES;
        let recent = &mut self.recent_shapes[slot];
        if self.shapes.get_index(*recent as usize) != Some(&shape) {
            let (index, is_new) = self.shapes.insert_full(shape);
            self.exemplars.extend(is_new.then_some(event));
            *recent = index as u32;
        }
        *recent
    }

    #[inline]
    fn note_use(&mut self, object: ObjectId, site: Option<super::SiteId>) {
        let uses = &mut self.objects[object.index()].uses;
        if let Some(place) = uses.iter_mut().find(|place| place.is_none() || **place == site) {
            *place = site;
        }
    }
}
