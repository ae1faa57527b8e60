//! Plans runs so that each distinct execution is completed exactly once.
//!
//! This is source-DPOR with sleep sets (Abdulla, Aronis, Jonsson and Sagonas, *Optimal Dynamic
//! Partial Order Reduction*, POPL 2014). Each race of a run adds, at the step of its winner, a
//! thread whose move leads to the other order. A thread whose move has been explored at a step
//! sleeps in that step's other branches until something that it depends on happens. A run in which
//! only sleepers could move is abandoned. Memory is that of one run.

use rustc_hash::FxHashMap;

use super::shard::{Cell, Shard};
use super::{
    Access, Event, EventId, History, Intent, Kind, ObjectId, Race, RunId, Tally, ThreadKey,
};
use crate::format::Note;
use crate::scheduler::{Policy, Step};

/// The state of a search: the steps of the latest run, with what is left to try at each.
pub struct Exhaustive {
    path: Vec<Node>,
    /// The cells that are still to be searched, and the one that is being entered.
    cells: Vec<Cell>,
    cell: Cell,
    /// How many steps of the path belong to the cell, and so have no alternative in it.
    floor: usize,
    /// The sleep set with which the scheduler is to go on from the end of the path by itself.
    opening: Option<SleepSet>,
    shortfall: Option<String>,
}

type SleepSet = Vec<(ThreadKey, Kind)>;

struct Node {
    step: Step,
    /// What that step turned out to be, if it was possible.
    kind: Option<Kind>,
    /// The threads that slept on arrival here, and those explored from here since.
    asleep: SleepSet,
    /// Every thread that has been put on `untried`.
    scheduled: Vec<ThreadKey>,
    untried: Vec<Step>,
}

impl Node {
    /// The step to try next from here, with its sleep set.
    fn alternative(&self) -> Option<(Step, SleepSet)> {
        let next = *self.untried.last()?;
        // The other choices of one thread come first, so it sleeps only after its last.
        let explored = self.kind.filter(|_| next.thread != self.step.thread);
        let explored =
            explored.map(|kind| if kind == Kind::SpuriousFailure { Kind::Update } else { kind });
        Some((
            next,
            self.asleep.iter().copied().chain(explored.map(|it| (self.step.thread, it))).collect(),
        ))
    }
}

impl Exhaustive {
    /// A search of the executions in `shard`.
    pub fn new(shard: Shard) -> Exhaustive {
        let (path, cells, cell) = (Vec::new(), shard.cells(), Cell::default());
        Exhaustive { path, cells, cell, floor: 0, opening: None, shortfall: None }
    }

    /// The steps and the policy of the next run, unless the search is over.
    pub fn next_run(&mut self) -> Option<(Vec<Step>, Policy)> {
        if self.opening.is_none() {
            while self.path.pop_if(|node| node.untried.is_empty()).is_some() {}
            let next = self.upcoming().next();
            if let Some(node) = self.path.last_mut() {
                (node.step, node.asleep) = node.alternative()?;
                node.untried.pop();
                node.kind = None;
                return next;
            }
            (self.cell, self.floor, self.opening) = (self.cells.pop()?, 0, Some(Vec::new()));
        }
        let policy = Policy::Avoid { asleep: self.opening.clone()?, since: self.path.len() as u64 };
        Some((self.path.iter().map(|node| node.step).collect(), policy))
    }

    /// Runs that [`next_run`](Self::next_run) is sure to ask for, the soonest first.
    pub fn upcoming(&self) -> impl Iterator<Item = (Vec<Step>, Policy)> + '_ {
        self.path.iter().enumerate().rev().filter_map(|(depth, node)| {
            let (step, asleep) = node.alternative()?;
            let steps = self.path[..depth].iter().map(|node| node.step).chain([step]);
            Some((steps.collect(), Policy::Avoid { asleep, since: depth as u64 }))
        })
    }

    /// Why the search may have missed an execution, if it may.
    pub fn shortfall(&self) -> Option<&str> {
        self.shortfall.as_deref()
    }

    /// Learns from the run that was planned last, which has these `notes`. Tells whether the run
    /// lies in this shard.
    pub fn learn(&mut self, history: &History, run: RunId, notes: &[Note]) -> bool {
        for note in notes {
            match note {
                Note::Inexact(reason) | Note::Stopped(reason) => self.fall_short(reason),
                Note::Signalled(_) => {
                    self.fall_short("a signal ended a run while other threads could move")
                }
                _ => {}
            }
        }
        let events: Vec<_> = history.run(run).order.iter().map(|it| history.event(it)).collect();
        let opening = self.opening.take();
        let repeated = self.path.len() - usize::from(opening.is_none());
        let is_repeat = |(node, event): (&Node, &Event)| node.kind == Some(event.kind);
        if events.len() < repeated || !self.path[..repeated].iter().zip(&events).all(is_repeat) {
            self.fall_short("the program does not repeat itself under the same schedule");
            return true;
        }
        if events.len() < self.path.len() {
            return true;
        }
        self.extend(history, run, &events, repeated, opening.unwrap_or_default());
        if !self.enter_cell(&events) {
            return false;
        }

        let order = Order::of(history, &events);
        for race in history
            .races(run)
            .filter(|race| order.position[&race.first] >= self.floor)
            .collect::<Vec<_>>()
        {
            let second = race.second.event.map_or(events.len(), |event| order.position[&event]);
            if second >= repeated {
                self.reverse(history, &order, race, second);
            }
        }
        true
    }

    fn fall_short(&mut self, reason: &str) {
        self.shortfall.get_or_insert_with(|| reason.to_owned());
    }

    /// Makes the path that of `events`, which are new from position `first` on.
    fn extend(
        &mut self,
        history: &History,
        run: RunId,
        events: &[Event],
        first: usize,
        mut asleep: SleepSet,
    ) {
        // A sleeper stays at one operation, which is its next in this run.
        let later = events[first..].iter().filter_map(|event| history.intent(event.id));
        let mut objects = FxHashMap::<ThreadKey, Option<ObjectId>>::default();
        for intent in later.chain(history.run(run).pending.iter().copied()) {
            objects.entry(history.thread(intent.thread).key).or_insert(intent.object);
        }

        for (position, event) in events.iter().enumerate().skip(first) {
            let Some(step) = history.plan_step(event.id) else { continue };
            if position == self.path.len() {
                let scheduled = vec![step.thread];
                self.path.push(Node { step, kind: None, asleep, scheduled, untried: Vec::new() });
            }
            let node = &mut self.path[position];
            node.kind = Some(event.kind);
            if step.choice == 0 {
                node.untried
                    .extend((1..history.choices(*event)).map(|choice| Step { choice, ..step }));
            }
            asleep = node.asleep.clone();
            asleep.retain(|(sleeper, kind)| {
                event.object.is_none()
                    || objects.get(sleeper) != Some(&event.object)
                    || kind.rule().commutes_with(event.kind.rule())
            });
        }
    }

    /// Makes the cell's remaining decisions along `events`, and tells whether they lie in it.
    fn enter_cell(&mut self, events: &[Event]) -> bool {
        let could_race = |event: &Event| {
            let rule = event.kind.rule();
            event.object.is_some()
                && (event.is_attempt || rule.access != Access::None || rule.tally != Tally::None)
        };
        while self.cell.left > 0 {
            let next = (self.floor..events.len()).find(|&at| could_race(&events[at]));
            // With nothing left to decide by, the cell of all zeros takes what there is.
            let Some(at) = next.filter(|&at| self.path[at].untried.is_empty()) else {
                if std::mem::take(&mut self.cell).bits != 0 {
                    self.path.clear();
                    return false;
                }
                break;
            };
            if self.cell.decide() == Some(true) {
                let Node { step, mut asleep, .. } = self.path.split_off(at).swap_remove(0);
                asleep.push((step.thread, events[at].kind));
                (self.floor, self.opening) = (at, Some(asleep));
                return false;
            }
            self.floor = at + 1;
        }
        true
    }

    /// Sees to it that some later run has the loser of `race`, now at `second`, come first.
    fn reverse(&mut self, history: &History, order: &Order<'_>, race: Race, second: usize) {
        let first = order.position[&race.first];
        if race.second.previous.is_some_and(|it| order.precedes(first, order.position[&it])) {
            return;
        }
        let initials = order.initials(history, first, second, &race.second);
        let node = &mut self.path[first];
        let is_covered =
            |key| node.scheduled.contains(key) || node.asleep.iter().any(|it| it.0 == *key);
        if let Some(&thread) = initials.first().filter(|_| !initials.iter().any(is_covered)) {
            node.scheduled.push(thread);
            node.untried.insert(0, Step { thread, choice: 0 });
        }
    }
}

/// The order that one execution fixes: causes, and each event before those that prevent it.
struct Order<'a> {
    events: &'a [Event],
    position: FxHashMap<EventId, usize>,
    /// For each event and thread, one more than the position of the last event that precedes it.
    clocks: Vec<Vec<u32>>,
}

impl<'a> Order<'a> {
    fn of(history: &History, events: &'a [Event]) -> Self {
        let position = events.iter().enumerate().map(|(at, event)| (event.id, at)).collect();
        let mut order = Order { events, position, clocks: Vec::with_capacity(events.len()) };
        let (mut reads, mut counts) =
            (FxHashMap::<_, Vec<usize>>::default(), FxHashMap::<_, Vec<usize>>::default());
        for (at, event) in events.iter().enumerate() {
            let rule = event.kind.rule();
            let mut before: Vec<_> = history
                .causes(event.id)
                .filter_map(|it| order.position.get(&it).copied())
                .collect();
            match rule.access {
                Access::Read => reads.entry(event.object).or_default().push(at),
                Access::Replace => before.extend(reads.remove(&event.object).unwrap_or_default()),
                Access::None => {}
            }
            let counts = counts.entry(event.object).or_default();
            match rule.tally {
                Tally::Count => {
                    counts.retain(|&earlier| events[earlier].thread != event.thread);
                    counts.push(at);
                }
                Tally::Mark => before.extend(&*counts),
                Tally::None => {}
            }
            let mut clock = vec![0; history.threads().len()];
            for earlier in before {
                clock
                    .iter_mut()
                    .zip(&order.clocks[earlier])
                    .for_each(|(own, other)| *own = (*own).max(*other));
            }
            clock[order.thread(at)] = at as u32 + 1;
            order.clocks.push(clock);
        }
        order
    }

    fn thread(&self, at: usize) -> usize {
        self.events[at].thread.map_or(0, |thread| thread.index())
    }

    fn precedes(&self, earlier: usize, later: usize) -> bool {
        self.clocks[later][self.thread(earlier)] as usize > earlier
    }

    /// The threads that can move first when what lies between `first` and `second`, less what
    /// follows from `first`, is done instead of it, and then `loser`.
    fn initials(
        &self,
        history: &History,
        first: usize,
        second: usize,
        loser: &Intent,
    ) -> Vec<ThreadKey> {
        let (mut initials, mut is_loser_free) = (Vec::new(), true);
        let mut has_moved = vec![false; history.threads().len()];
        for at in (first + 1..second).filter(|&at| !self.precedes(first, at)) {
            let (event, own) = (self.events[at], self.thread(at));
            is_loser_free &= event.thread != Some(loser.thread) && event.object != loser.object;
            let is_free =
                |(thread, &clock): (usize, &u32)| thread == own || clock as usize <= first;
            if !std::mem::replace(&mut has_moved[own], true)
                && self.clocks[at].iter().enumerate().all(is_free)
            {
                initials.extend(event.thread);
            }
        }
        initials.extend(is_loser_free.then_some(loser.thread));
        initials.into_iter().map(|thread| history.thread(thread).key).collect()
    }
}

impl History {
    /// In how many ways the operation of `event` could have gone at that point.
    fn choices(&self, event: Event) -> u32 {
        match event.kind {
            Kind::NotifyOne => self.waiters_before(event),
            Kind::Choose => match self.value(event.id) {
                super::Value::Int(way) => way as u32 / Step::MOST_WAYS,
                _ => 1,
            },
            // A weak compare-exchange that was free to fail.
            Kind::Update if event.is_attempt => 2,
            _ => 1,
        }
    }

    fn waiters_before(&self, notify: Event) -> u32 {
        let earlier =
            self.versions_from(notify.id).skip(1).take_while(|it| it.kind != Kind::NotifyAll);
        let change = |event: Event| match event.kind {
            Kind::Wait => 1,
            Kind::NotifyOne | Kind::WaitTimeout | Kind::SpuriousWake => -1,
            _ => 0,
        };
        earlier.map(change).sum::<i64>().try_into().unwrap_or(0)
    }
}
