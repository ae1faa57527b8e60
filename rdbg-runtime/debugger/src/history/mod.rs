//! The history: every event of one run or many, as one event structure.
//!
//! It is the prime event structure of Melgratti, Mezzina and Pinna, *A Reversible Perspective on
//! Petri Nets and Event Structures*, with the prevention between forward events that their C
//! example adds. The relations are not stored, but follow from three things that each event keeps:
//!
//! - its thread's `previous` event;
//! - the `version` of its object that it read or replaced;
//! - its `links`, the causes that its primitive adds, such as the send of a receive.
//!
//! These are its immediate causes. Two events *conflict* if they have the same previous event or
//! replace the same version. A read is *prevented* by every later version, and an event that
//! counts a tally by every mark that it did not count; see [`Kind::rule`].
//!
//! It misses order that comes from anything unrecorded: pipes, files, plain memory. It overstates
//! order where one version covers more than an operation needs: two `unpark`s of one thread, say.

mod annotations;
mod backup;
mod cycles;
mod data_races;
mod ids;
mod index;
mod merge;
mod model;
mod ownership;
mod panics;
mod plans;
mod precedence;
mod races;
mod run;
mod sequence;
mod stacks;
mod state;
mod tables;
mod window;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::iter::successors;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

pub use annotations::Annotation;
pub(crate) use backup::Backup;
pub use cycles::{Hop, Relation};
pub use data_races::{DataRace, RacingAccess, WeakLink};
pub use ids::{EventId, NotAnId, ObjectId, RunId, SiteId, StackId, ThreadId};
pub(crate) use index::PAGE;
pub use index::Search;
pub use merge::Difference;
pub use model::TooLarge;
pub(crate) use ownership::is_dependency;
pub use races::{Intent, Race};
pub use rdbg_format::{Access, Class, Kind, Tally, ThreadKey, Topic, Value};
pub use run::{Outcome, Run};
pub use sequence::Sequence;
pub use stacks::{Stack, StackFrame};
pub use state::{Obstacle, State};
pub use tables::Site;
pub(crate) use window::Window;

use backup::Journal;
use ids::Which;
use index::Index;
use tables::{Interner, Tables, ValueId};

const RECENT_SHAPES: usize = 256;

/// The events of all the runs that were added.
#[derive(Clone)]
pub struct History {
    steps: Vec<Step>,
    shapes: Interner<Shape>,
    /// Guesses at the position of a shape, which are far cheaper than its hash.
    recent_shapes: Box<[u32; RECENT_SHAPES]>,
    /// The first event of each shape.
    exemplars: Vec<EventId>,
    /// The links as `(event, cause)`, in order.
    links: Vec<(EventId, EventId)>,
    /// The links as `(cause, event)`.
    backlinks: BTreeSet<(EventId, EventId)>,
    /// In order of event: how many marks each one that counts them found, and the number of the
    /// version that each stale read got.
    counts: Vec<(EventId, u32)>,
    /// The events that follow one in its thread, apart from its `next`.
    branches: FxHashMap<EventId, Vec<EventId>>,
    objects: Vec<Object>,
    threads: Vec<Thread>,
    runs: Vec<Run>,
    tables: Tables,
    /// What follows each event that has any, and the run that says so.
    annotations: BTreeMap<EventId, (RunId, Vec<Annotation>)>,
    pub(crate) by_origin: FxHashMap<(Class, u64), ObjectId>,
    by_key: FxHashMap<ThreadKey, ThreadId>,
    /// Built when first needed: a search for schedules makes many histories, and reads each once.
    index: OnceLock<Index>,
    journal: Journal,
}

/// An event of a thread, in 32 bytes.
#[derive(Clone, Copy, Default)]
struct Step {
    shape: u32,
    object: Option<ObjectId>,
    value: ValueId,
    previous: Option<EventId>,
    version: Option<EventId>,
    next: Option<EventId>,
    /// The events that read or replace a version are a list: its head is in the version, and the
    /// rest in its members.
    latest_user: Option<EventId>,
    earlier_user: Option<EventId>,
}

/// What many events have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shape {
    kind: Kind,
    thread: ThreadId,
    site: Option<SiteId>,
    local: Option<SiteId>,
    is_attempt: bool,
    was_full: bool,
    /// Whether a receive would have had to wait just before it.
    was_empty: bool,
}

/// An event, as the history hands it out.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    /// The event's id.
    pub id: EventId,
    /// What it does.
    pub kind: Kind,
    /// The thread that does it, unless it is an initial value.
    pub thread: Option<ThreadId>,
    /// The object that it is about, unless it is a local event.
    pub object: Option<ObjectId>,
    /// Where in the source; for a release, where the lock was taken.
    pub site: Option<SiteId>,
    /// The local that this read bound, if `#[rdbg::trace]` saw one.
    pub local: Option<SiteId>,
    /// The event before it in its thread.
    pub previous: Option<EventId>,
    /// The version that it read or replaced.
    pub version: Option<EventId>,
    /// Whether it was a `try_` or timed operation.
    pub is_attempt: bool,
}

/// A shared object.
#[derive(Clone)]
pub struct Object {
    /// What sort it is.
    pub class: Class,
    /// Where it was created. Not known of atomics.
    pub birth: Option<SiteId>,
    /// The first few places at which it was used.
    pub uses: [Option<SiteId>; 4],
    /// The thread whose life or token it is.
    pub thread: Option<ThreadId>,
    /// The stream whose lock it is.
    pub(crate) stream: Option<rdbg_format::Stream>,
    /// The object that had its address before it.
    pub predecessor: Option<ObjectId>,
    /// Set if a later run showed it to be that other object, which took over its events.
    pub absorbed_by: Option<ObjectId>,
    /// How many steps the history had when it was first seen.
    seen_at: u32,
    /// The name that the program knew it by in the first run that has it.
    name: ValueId,
    initial: ValueId,
    latest_user: Option<EventId>,
}

/// A thread.
#[derive(Clone)]
pub struct Thread {
    /// What the scheduler knows it by.
    pub key: ThreadKey,
    /// The name that the program gave it, or nothing.
    pub name: String,
    /// Whether it is a task of an async runtime.
    pub is_task: bool,
    /// Its first event on each branch.
    starts: Vec<EventId>,
}

impl Default for History {
    fn default() -> Self {
        let mut history = History {
            steps: Vec::new(),
            shapes: Interner::default(),
            recent_shapes: Box::new([0; _]),
            exemplars: Vec::new(),
            links: Vec::new(),
            backlinks: BTreeSet::new(),
            counts: Vec::new(),
            branches: FxHashMap::default(),
            objects: Vec::new(),
            threads: Vec::new(),
            runs: Vec::new(),
            tables: Tables::default(),
            annotations: BTreeMap::new(),
            by_origin: FxHashMap::default(),
            by_key: FxHashMap::default(),
            index: OnceLock::new(),
            journal: Journal::default(),
        };
        history.thread_with_key(ThreadKey::MAIN);
        history
    }
}

impl History {
    /// Every event: the initial values, and then the steps, causes first.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = EventId> + '_ {
        let inits = self.objects().map(EventId::init).filter(|&init| self.contains(init));
        inits.chain((0..self.steps.len()).map(EventId::step))
    }

    /// How many events there are.
    pub fn event_count(&self) -> usize {
        self.steps.len() + self.objects.iter().filter(|it| it.latest_user.is_some()).count()
    }

    /// Whether `event` is one of them. An initial value is, if some event depends on it.
    pub fn contains(&self, event: EventId) -> bool {
        match event.which() {
            Which::Init(id) => {
                self.objects.get(id.index()).is_some_and(|it| it.latest_user.is_some())
            }
            Which::Step(index) => index < self.steps.len(),
        }
    }

    /// Looks an event up.
    #[inline]
    pub fn event(&self, id: EventId) -> Event {
        match id.which() {
            Which::Step(index) => {
                let Step { shape, object, previous, version, .. } = self.steps[index];
                let Shape { kind, thread, site, local, is_attempt, .. } =
                    self.shapes[shape as usize];
                let thread = Some(thread);
                Event { id, kind, thread, object, site, local, previous, version, is_attempt }
            }
            Which::Init(object) => Event {
                id,
                kind: Kind::Init,
                thread: None,
                object: Some(object),
                site: self.object(object).birth,
                local: None,
                previous: None,
                version: None,
                is_attempt: false,
            },
        }
    }

    /// One event for each thread, site and kind that occur together.
    pub fn exemplars(&self) -> impl Iterator<Item = Event> + '_ {
        self.exemplars.iter().map(|&event| self.event(event))
    }

    /// Each step from the one at `start` on, with the position of its exemplar and its previous event.
    pub(crate) fn shapes_from(
        &self,
        start: usize,
    ) -> impl Iterator<Item = (EventId, usize, Option<EventId>)> + '_ {
        let steps = self.steps[start..].iter().zip(start..);
        steps.map(|(step, index)| (EventId::step(index), step.shape as usize, step.previous))
    }

    /// The position of the exemplar of `event`, which is a step.
    #[inline]
    pub(crate) fn shape_of(&self, event: EventId) -> usize {
        self.steps[event.steps_through() - 1].shape as usize
    }

    /// The value that `event` was recorded with.
    pub fn value(&self, event: EventId) -> Value<'_> {
        self.tables.value(self.value_id(event))
    }

    fn value_id(&self, event: EventId) -> ValueId {
        match event.which() {
            Which::Init(object) => self.object(object).initial,
            Which::Step(index) => self.steps[index].value,
        }
    }

    fn step(&self, event: EventId) -> Option<&Step> {
        match event.which() {
            Which::Init(_) => None,
            Which::Step(index) => self.steps.get(index),
        }
    }

    /// The immediate causes of `event`. One may come twice.
    pub fn causes(&self, event: EventId) -> impl Iterator<Item = EventId> + '_ {
        let Event { previous, version, .. } = self.event(event);
        previous.into_iter().chain(version).chain(self.links(event))
    }

    /// The causes of `event` other than its previous event and its version.
    pub fn links(&self, event: EventId) -> impl Iterator<Item = EventId> + '_ {
        let first = self.links.partition_point(|link| link.0 < event);
        self.links[first..].iter().take_while(move |link| link.0 == event).map(|link| link.1)
    }

    /// The events of which `event` is an immediate cause. One may come twice.
    pub fn consequences(&self, event: EventId) -> impl Iterator<Item = EventId> + '_ {
        self.followers(event).chain(self.users(event)).chain(self.linked_to(event))
    }

    /// The events that have `event` among their links.
    pub fn linked_to(&self, event: EventId) -> impl Iterator<Item = EventId> + '_ {
        let links = self.backlinks.range((event, event)..).take_while(move |link| link.0 == event);
        links.map(|link| link.1)
    }

    /// What `thread` does after `previous`, or first: one event for each branch.
    pub fn next_events(
        &self,
        thread: ThreadId,
        previous: Option<EventId>,
    ) -> impl Iterator<Item = EventId> + '_ {
        let starts = if previous.is_none() { &self.thread(thread).starts[..] } else { &[] };
        starts.iter().copied().chain(previous.into_iter().flat_map(|event| self.followers(event)))
    }

    fn followers(&self, event: EventId) -> impl Iterator<Item = EventId> + '_ {
        let others = self.branches.get(&event).into_iter().flatten().copied();
        self.step(event).and_then(|step| step.next).into_iter().chain(others)
    }

    /// The events that read or replace `version`, the latest first.
    pub fn users(&self, version: EventId) -> impl Iterator<Item = EventId> + '_ {
        let latest = match version.which() {
            Which::Init(object) => self.object(object).latest_user,
            Which::Step(index) => self.steps[index].latest_user,
        };
        successors(latest, |&user| self.step(user)?.earlier_user)
    }

    /// The events that replace `version`: one for each branch.
    pub fn replacements(&self, version: EventId) -> impl Iterator<Item = EventId> + '_ {
        self.users(version).filter(|&user| self.event(user).kind.rule().access == Access::Replace)
    }

    /// `version` and the versions before it, back to the initial value.
    pub fn versions_from(&self, version: EventId) -> impl Iterator<Item = Event> + '_ {
        successors(Some(self.event(version)), |event| Some(self.event(event.version?)))
    }

    /// The latest of `version` and those before it that gives its object a value.
    pub fn giver(&self, version: EventId) -> Event {
        let giver = self.versions_from(version).find(|event| event.kind.gives_value());
        giver.unwrap_or_else(|| self.event(version))
    }

    /// `event` and the events before it in its thread.
    pub fn thread_from(&self, event: Option<EventId>) -> impl Iterator<Item = Event> + '_ {
        successors(event.map(|it| self.event(it)), |event| Some(self.event(event.previous?)))
    }

    /// How many marks `event` counted, if it counts them.
    pub fn count(&self, event: EventId) -> Option<u32> {
        self.number_of(event).filter(|_| !self.event(event).kind.is_stale())
    }

    fn number_of(&self, event: EventId) -> Option<u32> {
        let found = self.counts.binary_search_by_key(&event, |count| count.0).ok()?;
        Some(self.counts[found].1)
    }

    /// The marks on the tally of `object`, on every branch.
    fn marks(&self, object: ObjectId) -> Search<'_> {
        self.search().at(object).like(|event| event.kind.rule().tally == Tally::Mark)
    }

    /// The steps that concern `object`, on every branch.
    pub fn events_at(&self, object: ObjectId) -> impl Iterator<Item = Event> + '_ {
        self.search().at(object).forward()
    }

    /// `event` and its causes, direct or not, as far as they pass `follow`.
    pub fn past(&self, event: EventId, follow: impl Fn(EventId) -> bool) -> BTreeSet<EventId> {
        self.ancestry(event, follow).collect()
    }

    /// The events of [`past`](Self::past), the latest first. They are found as they are asked for.
    pub fn ancestry(
        &self,
        event: EventId,
        follow: impl Fn(EventId) -> bool,
    ) -> impl Iterator<Item = EventId> {
        descend(event, move |event, frontier| {
            frontier.extend(self.causes(event).filter(|&cause| follow(cause)));
        })
    }

    /// The object that stands for the life of `thread`, if something spawned it.
    pub fn life(&self, thread: ThreadId) -> Option<ObjectId> {
        self.by_origin.get(&(Class::Thread, self.thread(thread).key.0)).copied()
    }

    /// Every object.
    pub fn objects(&self) -> impl DoubleEndedIterator<Item = ObjectId> + use<> {
        (0..self.objects.len()).map(ObjectId::new)
    }

    /// Looks an object up.
    pub fn object(&self, object: ObjectId) -> &Object {
        &self.objects[object.index()]
    }

    /// The name that the program knows `object` by, if it is a file or a variable.
    pub(crate) fn given_name(&self, object: &Object) -> Option<Value<'_>> {
        Some(self.tables.value(object.name)).filter(Value::is_known)
    }

    /// Every thread, `main` first.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = ThreadId> + use<> {
        (0..self.threads.len()).map(ThreadId::new)
    }

    /// Looks a thread up.
    pub fn thread(&self, thread: ThreadId) -> &Thread {
        &self.threads[thread.index()]
    }

    fn thread_with_key(&mut self, key: ThreadKey) -> ThreadId {
        *self.by_key.entry(key).or_insert_with(|| {
            self.threads.push(Thread {
                key,
                name: String::new(),
                is_task: false,
                starts: Vec::new(),
            });
            ThreadId::new(self.threads.len() - 1)
        })
    }

    /// Every run.
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = RunId> + ExactSizeIterator + use<> {
        (0..self.runs.len()).map(RunId::new)
    }

    /// Looks a run up.
    pub fn run(&self, run: RunId) -> &Run {
        &self.runs[run.index()]
    }

    /// Every place in the source that has an event or a birth.
    pub fn sites(&self) -> impl Iterator<Item = (SiteId, &Site)> {
        self.tables.sites()
    }

    /// Looks a site up.
    pub fn site(&self, site: SiteId) -> &Site {
        self.tables.site(site)
    }
}

/// `start` and everything later that `neighbours` leads to from it, in order.
fn reach<I: Iterator<Item = EventId>>(
    start: EventId,
    neighbours: impl Fn(EventId) -> I,
) -> impl Iterator<Item = EventId> {
    let reached = descend(Reverse(start), move |Reverse(event), frontier| {
        frontier.extend(neighbours(event).map(Reverse));
    });
    reached.map(|Reverse(event)| event)
}

/// `start` and everything less that `expand` leads to from it, the greatest first. In that order
/// all the ways to an item meet, so nothing has to remember where it has been.
fn descend<T: Ord + Copy>(
    start: T,
    expand: impl Fn(T, &mut BinaryHeap<T>),
) -> impl Iterator<Item = T> {
    let mut frontier = BinaryHeap::from([start]);
    std::iter::from_fn(move || {
        let greatest = frontier.pop()?;
        while frontier.peek() == Some(&greatest) {
            frontier.pop();
        }
        expand(greatest, &mut frontier);
        Some(greatest)
    })
}
