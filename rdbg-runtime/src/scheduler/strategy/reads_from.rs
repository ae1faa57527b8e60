//! Schedules places rather than threads, so that a crowd of like threads weighs as much as one.
//!
//! The plan wishes that some reads see certain writes, as in RFF (Wolff et al., ASPLOS 2024). Every
//! thread that would spoil a wish is held back. Here the reader is to see the crowd's first store,
//! and not its second:
//!
//! ```text
//! each of the crowd     the reader
//!                       load A        held until A has been stored
//! store A
//! store B                             held until B has been loaded
//!                       load B
//! ```
//!
//! Otherwise each place has a random priority, which all like threads share there.

use super::{Decision, Dice, Strategy};
use crate::format::places::{self, Position, Sight, Tracker, Wish};
use crate::format::{Kind, mix};
use crate::scheduler::Request;
use crate::scheduler::thread::Thread;

/// A thread may poll for one that is held back, so the run turns into a random walk once it has
/// taken this many times the expected steps, and this many more.
const PATIENCE: u64 = 4;
const LEAST_PATIENCE: u64 = 200;

pub(super) struct ReadsFrom {
    dice: Dice,
    /// Those that have not come true yet.
    wishes: Vec<Wish>,
    tracker: Tracker,
    decisions_left: u64,
}

/// How soon a thread should move, the soonest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// It spawns a thread, which the wishes may need.
    Spawns,
    /// Its step has no place, and brings it nearer to one.
    Approaches,
    FulfilsWish,
    Neutral,
    /// It is a task, and a like one has a worker already. A task keeps its worker while it is held
    /// back, so a crowd must not get them all.
    TakesAnotherWorker,
    SpoilsWish,
}

impl ReadsFrom {
    pub fn new(seed: u64, length: u64, wishes: Vec<Wish>) -> ReadsFrom {
        ReadsFrom {
            dice: Dice::new(seed),
            wishes,
            tracker: Tracker::default(),
            decisions_left: length.saturating_mul(PATIENCE).saturating_add(LEAST_PATIENCE),
        }
    }

    /// The lower, the sooner `thread` moves. Tasks from the `busy` origins have a worker.
    fn rank(&self, thread: &Thread, busy: &[Position]) -> (Urgency, u64) {
        let Some(request) = thread.request else { return (Urgency::Approaches, 0) };
        let (key, kind, at) = (thread.key.0, request.operation.kind, position(request));
        let origin = || if kind == Kind::Start { at } else { self.tracker.origin(key) };
        if thread.carriage.is_some() && busy.contains(&origin()) {
            return (Urgency::TakesAnotherWorker, 0);
        }
        match request.object.filter(|_| places::has_place(kind)) {
            Some(object) => {
                let sight = self.tracker.sight(key, at, object);
                let visit = mix(sight.reader.0, self.tracker.visits(key, at));
                (self.urgency(sight), mix(self.dice.seed, visit))
            }
            None if kind == Kind::Spawn => (Urgency::Spawns, 0),
            None => (Urgency::Approaches, 0),
        }
    }

    /// The origins of the threads that have a kernel thread, if some task is waiting for one.
    fn busy_origins(&self, threads: &[Thread]) -> Vec<Position> {
        if threads.iter().all(|thread| thread.carriage.is_none()) {
            return Vec::new();
        }
        let busy = threads.iter().filter(|it| it.carriage.is_none() && it.is_waiting());
        busy.map(|thread| self.tracker.origin(thread.key.0)).collect()
    }

    /// What a step that would have this `sight` does to the wishes.
    fn urgency(&self, sight: Sight) -> Urgency {
        let spoils = |wish: &Wish| match sight.reader == wish.sight.reader {
            true => wish.sight.source.is_some() && sight.source != wish.sight.source,
            false => sight.source == wish.sight.source && wish.rivals.contains(&sight.reader),
        };
        if self.wishes.iter().any(spoils) {
            Urgency::SpoilsWish
        } else if self.wishes.iter().any(|wish| wish.sight == sight) {
            Urgency::FulfilsWish
        } else {
            Urgency::Neutral
        }
    }
}

impl Strategy for ReadsFrom {
    fn choose(&mut self, decision: &Decision<'_>) -> usize {
        let &Decision { threads, candidates, current, should_switch } = decision;
        let number = self.dice.throw();
        if self.decisions_left == 0 {
            return candidates[number as usize % candidates.len()];
        }
        self.decisions_left -= 1;
        let busy = self.busy_origins(threads);
        let rank = |&index: &usize| {
            let gives_way = should_switch && current == Some(index);
            (gives_way, self.rank(&threads[index], &busy), mix(number, threads[index].key.0))
        };
        candidates.iter().copied().min_by_key(rank).unwrap_or(candidates[0])
    }

    fn draw(&mut self) -> Option<u64> {
        Some(self.dice.throw())
    }

    fn follow(&mut self, thread: &Thread, kind: Kind) {
        let Some(request) = thread.request else { return };
        let object = request.object.unwrap_or(0);
        let sight = self.tracker.step(thread.key.0, kind, position(request), object);
        self.wishes.retain(|wish| Some(wish.sight) != sight);
    }
}

fn position(request: Request) -> Position {
    let place = request.operation.at.place();
    place.map(|it| Position::new(it.file, it.line, it.column)).unwrap_or_default()
}
