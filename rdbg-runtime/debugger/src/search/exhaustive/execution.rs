//! One run as the search sees it: the order that it fixes, and names that hold in other runs.

use rustc_hash::FxHashMap;

use super::outcome::Outcomes;
use crate::history::{
    Access, Class, Event, EventId, History, Intent, Kind, ObjectId, RunId, Tally, Value,
};
use rdbg_format::columns::{Decision, Role, Waiters};
use rdbg_format::mix;
use rdbg_format::plan::{Choice, Step};

/// An operation of one run, in terms by which another can recognise it.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub step: Step,
    pub kind: Kind,
    pub outcomes: Outcomes,
    /// A hash of its thread and that thread's past, which between them fix its object.
    name: u64,
    /// What finds its object in a run in which its thread never has that past.
    alias: Option<Alias>,
}

impl Move {
    /// The same operation, going another way.
    pub fn choosing(self, choice: Choice) -> Move {
        Move { step: Step { choice, ..self.step }, ..self }
    }
}

/// Another way to an object than through the operation on it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Alias {
    Origin(u64),
    /// The name of the first operation on an object without an origin.
    FirstUse(u64, Class),
}

/// Which object of this run a [`Move`] is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    /// It is about no object that this run touches.
    Nothing,
    Known(ObjectId),
    /// Perhaps one of this class that has no origin.
    Unknown(Class),
}

pub(super) struct Execution<'a> {
    pub history: &'a History,
    pub run: RunId,
    pub events: Vec<Event>,
    position: FxHashMap<EventId, usize>,
    /// For each event and thread, one more than the position of the last event that precedes it.
    clocks: Vec<u32>,
    /// A hash of each event's causal past.
    identities: Vec<u64>,
    /// The object of each operation by its name, and of each origin.
    objects: FxHashMap<u64, Option<ObjectId>>,
    aliases: FxHashMap<ObjectId, Alias>,
    /// The old versions that the read at each position could get, if the search is to try those.
    stale_offers: FxHashMap<usize, &'a [u32]>,
}

/// The events at one object that are prevented by later ones.
#[derive(Default)]
struct Readers {
    reads: Vec<usize>,
    counts: Vec<usize>,
}

impl<'a> Execution<'a> {
    pub fn of(history: &'a History, run: RunId, tries_stale_reads: bool) -> Self {
        let offers = history.run(run).stale_offers().filter(|_| tries_stale_reads);
        let events: Vec<_> = history.run(run).order.iter().map(|it| history.event(it)).collect();
        let mut execution = Execution {
            history,
            run,
            position: events.iter().enumerate().map(|(at, event)| (event.id, at)).collect(),
            clocks: vec![0; events.len() * history.threads().len()],
            identities: Vec::with_capacity(events.len()),
            objects: FxHashMap::default(),
            aliases: FxHashMap::default(),
            stale_offers: offers.map(|(at, _, versions)| (at, versions)).collect(),
            events,
        };
        for (&(class, origin), &object) in &history.by_origin {
            let origin = mix(origin, class as u64);
            execution.objects.insert(origin, Some(object));
            execution.aliases.insert(object, Alias::Origin(origin));
        }
        let mut readers = FxHashMap::default();
        for at in 0..execution.events.len() {
            execution.place(at, readers.entry(execution.events[at].object).or_default());
            execution.identify(at);
        }
        history.run(run).pending.iter().for_each(|intent| _ = execution.register(intent));
        execution
    }

    /// Orders the event `at` after its causes, and after the events that it prevents.
    fn place(&mut self, at: usize, readers: &mut Readers) {
        let (event, width) = (self.events[at], self.history.threads().len());
        let (earlier, clock) = self.clocks[..(at + 1) * width].split_at_mut(at * width);
        let mut follow = |before: usize| {
            let theirs = &earlier[before * width..][..width];
            clock.iter_mut().zip(theirs).for_each(|(own, other)| *own = (*own).max(*other));
        };
        let causes = self.history.causes(event.id);
        causes.filter_map(|cause| self.position.get(&cause).copied()).for_each(&mut follow);
        match event.kind.rule().access {
            Access::Read => readers.reads.push(at),
            Access::Replace => readers.reads.drain(..).for_each(&mut follow),
            Access::None => {}
        }
        match event.kind.rule().tally {
            Tally::Count => {
                readers.counts.retain(|&before| self.events[before].thread != event.thread);
                readers.counts.push(at);
            }
            Tally::Mark => readers.counts.iter().copied().for_each(&mut follow),
            Tally::None => {}
        }
        clock[clock_index(event)] = at as u32 + 1;
    }

    fn identify(&mut self, at: usize) {
        let name = self.register(&self.intent(at));
        let causes = self.history.causes(self.events[at].id);
        // A sum, since the order of the causes differs between runs.
        let past = causes.fold(0, |sum, cause| self.identity(Some(cause)).wrapping_add(sum));
        let outcome = mix(self.events[at].kind as u64, self.step(at).choice.code());
        self.identities.push(mix(mix(name, past), outcome));
    }

    fn register(&mut self, intent: &Intent) -> u64 {
        let name = self.name(intent);
        self.objects.insert(name, intent.object);
        if let Some(object) = intent.object {
            let class = self.history.object(object).class;
            self.aliases.entry(object).or_insert(Alias::FirstUse(name, class));
        }
        name
    }

    fn name(&self, intent: &Intent) -> u64 {
        mix(self.history.thread(intent.thread).key.0, self.identity(intent.previous))
    }

    fn identity(&self, event: Option<EventId>) -> u64 {
        event.and_then(|event| self.position.get(&event)).map_or(0, |&at| self.identities[at])
    }

    fn intent(&self, at: usize) -> Intent {
        self.history.intent(self.events[at].id).expect("a run's order has no initial values")
    }

    /// Where `event` comes in the run.
    pub fn position(&self, event: EventId) -> usize {
        self.position[&event]
    }

    /// Whether every schedule of this execution has the event at `earlier` before `later`.
    pub fn precedes(&self, earlier: usize, later: usize) -> bool {
        let width = self.history.threads().len();
        self.clocks[later * width + clock_index(self.events[earlier])] as usize > earlier
    }

    /// The step that does the event `at`. A timeout is no choice: it is what an early step gets.
    pub fn step(&self, at: usize) -> Step {
        let step = self.history.plan_step(self.events[at].id);
        let step = step.expect("a run's order has no initial values");
        use Decision::*;
        match self.events[at].kind.row().decision {
            Waiter | Arm | Weak | Version => step,
            None | Omit | Timeout | Spurious => Step { choice: Choice::FIRST, ..step },
        }
    }

    /// The kind of the move that did the event `at`.
    pub fn kind(&self, at: usize) -> Kind {
        // A failure for no reason and a stale read stand for their other choices too.
        match self.events[at].kind {
            Kind::SpuriousFailure | Kind::StaleMismatch => Kind::Update,
            Kind::StaleRead => Kind::Read,
            kind => kind,
        }
    }

    /// The move that did the event `at`.
    pub fn done(&self, at: usize) -> Move {
        let kind = self.kind(at);
        Move {
            step: self.step(at),
            kind,
            outcomes: Outcomes::exactly(kind),
            ..self.intended(&self.intent(at))
        }
    }

    /// The move that attempts `intent`, in whatever state its object is then.
    pub fn intended(&self, intent: &Intent) -> Move {
        Move {
            step: Step { thread: self.history.thread(intent.thread).key, choice: Choice::FIRST },
            kind: intent.kind,
            outcomes: Outcomes::of(intent),
            name: self.name(intent),
            alias: intent.object.and_then(|object| self.aliases.get(&object).copied()),
        }
    }

    /// What `other`, which may come from another run, is about in this one.
    pub fn target(&self, other: &Move) -> Target {
        let look_up = |name| {
            self.objects.get(&name).map(|object| object.map_or(Target::Nothing, Target::Known))
        };
        look_up(other.name).unwrap_or_else(|| match other.alias {
            None => Target::Nothing,
            Some(Alias::Origin(origin)) => look_up(origin).unwrap_or(Target::Nothing),
            Some(Alias::FirstUse(name, class)) => look_up(name).unwrap_or(Target::Unknown(class)),
        })
    }

    /// Whether `object` could be the one that a [`Target::Unknown`] of this `class` is about.
    pub fn could_be(&self, object: ObjectId, class: Class) -> bool {
        matches!(self.aliases.get(&object), Some(&Alias::FirstUse(_, its)) if its == class)
    }

    /// The ways in which the operation `at` could have gone at that point, if there were several.
    pub fn choices(&self, at: usize) -> Vec<Choice> {
        let (ways, versions) = (self.ways(at), self.stale_offers.get(&at).copied().unwrap_or(&[]));
        let choices = (0..ways).map(Choice::Way).chain(versions.iter().copied().map(Choice::Stale));
        choices.filter(|_| ways as usize + versions.len() > 1).collect()
    }

    fn ways(&self, at: usize) -> u32 {
        let event = self.events[at];
        match (event.kind.row().decision, self.history.value(event.id)) {
            (Decision::Waiter, _) => self.waiters_before(event),
            (Decision::Arm, Value::Int(way)) => way as u32 / Choice::MOST_WAYS,
            (Decision::Weak, _) => 2,
            // A weak compare-exchange that was free to fail.
            _ if self.kind(at) == Kind::Update && event.is_attempt => 2,
            // Any other thread that was about to exit could have done so first.
            _ if event.kind == Kind::Exit => {
                let pending = &self.history.run(self.run).pending;
                1 + pending.iter().filter(|intent| intent.kind == Kind::Exit).count() as u32
            }
            (Decision::None | Decision::Omit | Decision::Arm, _) => 1,
            (Decision::Timeout | Decision::Spurious | Decision::Version, _) => 1,
        }
    }

    fn waiters_before(&self, notify: Event) -> u32 {
        use Waiters::*;
        let roles = self.history.versions_from(notify.id).skip(1).map(|it| it.kind.row().role);
        let change = |role| {
            i64::from(role == Role::Waiters(Enters))
                - i64::from(matches!(role, Role::Waiters(WakesOne | Quits)))
        };
        let waiters: i64 = roles.take_while(|&it| it != Role::Waiters(WakesAll)).map(change).sum();
        waiters.try_into().unwrap_or(0)
    }
}

/// The place of the thread of `event` in a clock.
fn clock_index(event: Event) -> usize {
    event.thread.map_or(0, |thread| thread.index())
}
