//! Recognises the usual shapes of a concurrency bug in a failing run and its deciding races.

use super::sides::Side;
use crate::history::{EventId, Intent, Kind, Outcome, Race, Site, Value, Window};
use crate::session::View;
use rdbg_format::columns::{Data, Needs, Role, Waiters};

/// How many places a report marks as the cause.
const MOST_PLACES: usize = 4;
/// A check further than this many events before a wait is not taken for that wait's.
const NEAR_WAIT: usize = 16;

/// How a failure came about. Each shape says which sides its [`Cause`] has. Later releases may add
/// more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A thread's check, one or two steps of another, and the act that relied on the check.
    CheckThenAct,
    /// Likewise, with a read and the write of the same object.
    ReadThenWrite,
    /// Likewise, with two reads that no longer fit together.
    TwoReads,
    /// Likewise, with a change and the step that completes it.
    HalfDone,
    /// A thread's check, one or two steps of another, and the wait that then never ends.
    LostWakeUp,
    /// A notify, and the wait that began after it.
    EarlyNotify,
    /// A read, the write that it needed, and the spawn of the writer if that is known.
    UsedBeforeSet,
    /// Two steps that had to come in the other order.
    WrongOrder,
    /// For each thread on a cycle: the lock that it took, and the one that it then waits for.
    LockOrder,
    /// For each thread on a cycle of other waits: what it holds, if anything, and its wait.
    Cycle,
    /// A lock that a thread took, its wait for something else, and another's wait for that lock.
    HeldWhileWaiting,
}

/// The steps that a failure goes back to.
#[non_exhaustive]
pub struct Cause<'a> {
    /// How they fit together.
    pub shape: Shape,
    /// The steps, in the order that the shape gives.
    pub sides: Vec<Side<'a>>,
}

impl<'a> View<'a> {
    /// The cause of the failure of the run being followed, if it has a deciding race or its
    /// threads hang on locks. The state must be the run's end.
    pub fn cause(&self) -> Option<Cause<'a>> {
        let by_race = self.deciding_race().and_then(|race| self.cause_in(race));
        let is_wake_up =
            |it: &Cause<'_>| matches!(it.shape, Shape::LostWakeUp | Shape::EarlyNotify);
        // A hang after a panic goes back to that panic.
        let run = self.history.run(self.guide);
        if run.outcome() != Outcome::Deadlock || self.first_panic(self.guide).is_some() {
            return by_race;
        }
        match self.cycle(&run.pending) {
            None if by_race.as_ref().is_some_and(is_wake_up) => by_race,
            cycle => cycle.or_else(|| self.held_while_waiting(&run.pending)).or(by_race),
        }
    }

    /// The places that a report marks as the cause, each line once.
    pub fn cause_places(&self) -> Vec<&'a Site> {
        let sides = match self.lateness() {
            Some(lateness) => self.late_sides(&lateness),
            None => self.cause().map_or_else(|| self.branch_sides(), |cause| cause.sides),
        };
        let required = self.required_races().filter_map(|race| self.sides_of(race)).flatten();
        let mut sides = Vec::from_iter(sides.into_iter().chain(required));
        sides.sort_by_key(|side| side.operation.kind == Kind::Spawn);
        let shown = sides.iter().filter_map(|side| side.site);
        let within = sides.iter().filter_map(|side| side.culprit?.site.as_ref());
        let mut places: Vec<&Site> = Vec::new();
        for site in self.places_of_memory().into_iter().chain(shown).chain(within) {
            if places.iter().all(|it| (&it.file, it.line) != (&site.file, site.line)) {
                places.push(site);
            }
        }
        places.truncate(MOST_PLACES);
        places
    }

    /// The timeout that came first, and the next steps of two of the threads that outlast it.
    pub fn late_sides(&self, lateness: &super::cause::Lateness) -> Vec<Side<'a>> {
        let run = self.history.run(self.guide);
        let next_step = |&(thread, _): &(_, _)| {
            let later = run.order.iter().skip_while(|&it| it != lateness.timeout);
            let steps =
                later.filter_map(|it| self.history.intent(it)).chain(run.pending.iter().copied());
            steps.filter(|it| it.thread == thread).find(|it| self.history.place_of(it).is_some())
        };
        let late = lateness.threads.iter().filter_map(next_step).take(2);
        let late = late.map(|next| self.late_for(next, lateness.timeout));
        self.history
            .intent(lateness.timeout)
            .into_iter()
            .chain(late)
            .map(|it| self.side(it))
            .collect()
    }

    /// The winner of `race` and its loser.
    pub fn sides_of(&self, race: Race) -> Option<[Side<'a>; 2]> {
        Some([self.side(self.history.intent(race.first)?), self.side(race.second)])
    }

    fn cause_in(&self, race: Race) -> Option<Cause<'a>> {
        let window = self.window(race);
        let wait = self.wait_after(race.first);
        let (shape, window) = match (window, wait) {
            (Some(window), Some(wait))
                if window.closing.previous <= wait.previous && self.has_wake_up(&window) =>
            {
                (Shape::LostWakeUp, window)
            }
            (Some(window), _) => (self.shape_of(&window), window),
            (None, Some(closing)) if let Some(spoiler) = race.second.event => {
                (Shape::LostWakeUp, Window { opening: race, closing, spoiler })
            }
            _ => return self.wrong_order(race),
        };
        let Window { opening: Race { first, second }, closing, spoiler } = window;
        let [opening, closing] = self.two_sides(self.history.intent(first)?, closing);
        let spoiler = self.history.intent(spoiler)?;
        let intrusion = match spoiler.previous.cmp(&second.previous) {
            std::cmp::Ordering::Equal => vec![self.side(second)],
            std::cmp::Ordering::Less => self.two_sides(spoiler, second).into(),
            std::cmp::Ordering::Greater => self.two_sides(second, spoiler).into(),
        };
        let sides = [opening].into_iter().chain(intrusion).chain([closing]).collect();
        Some(Cause { shape, sides })
    }

    fn shape_of(&self, &Window { opening, closing, .. }: &Window) -> Shape {
        let changes = |event| self.history.changes(self.guide, event);
        let check = self.history.event(opening.first);
        let acts = closing.event.map_or(!closing.kind.rule().only_looks(), |it| {
            closing.kind == Kind::Claim || changes(it) != Some(false)
        });
        let reads_data = matches!(check.kind.row().data, Data::Loads | Data::Sees)
            && !matches!(self.history.value(check.id), Value::Bool(_))
            && self.wait_after(check.id).is_none();
        let is_same = check.object == closing.object;
        match changes(check.id) {
            Some(true) => Shape::HalfDone,
            _ if is_same && !reads_data => Shape::CheckThenAct,
            _ if !acts => Shape::TwoReads,
            _ if is_same => Shape::ReadThenWrite,
            _ => Shape::CheckThenAct,
        }
    }

    /// Whether the intruder's last step in `window` is a wake-up, rather than some other change that
    /// leaves its victim with nothing to wait for.
    fn has_wake_up(&self, window: &Window) -> bool {
        use Waiters::*;
        let kind = self.history.event(window.spoiler).kind;
        matches!(kind.row().role, Role::Waiters(WakesOne | WakesAll | WakesNone))
            || matches!(kind, Kind::Unpark | Kind::Signal | Kind::SignalAll | Kind::WakeTask)
    }

    /// The wait for a wake-up that the thread of `check` began soon after it, and never left.
    fn wait_after(&self, check: EventId) -> Option<Intent> {
        let run =
            Some(self.history.run(self.guide)).filter(|it| it.outcome() == Outcome::Deadlock)?;
        let wait =
            run.pending.iter().find(|it| Some(it.thread) == self.history.event(check).thread)?;
        let is_near =
            self.history.thread_from(wait.previous).take(NEAR_WAIT).any(|it| it.id == check);
        let looks = self.history.changes(self.guide, check) != Some(true);
        (is_near && looks && awaits_wake_up(wait)).then_some(*wait)
    }

    fn wrong_order(&self, race: Race) -> Option<Cause<'a>> {
        let mut sides = Vec::from(self.sides_of(race)?);
        let changes = |event| self.history.changes(self.guide, event);
        let is_write = race
            .second
            .event
            .map_or(!race.second.kind.rule().only_looks(), |it| changes(it) != Some(false));
        let mut waits = self.history.run(self.guide).pending.iter();
        let shape = match changes(race.first) {
            _ if waits.any(|it| self.missed_notify(it) == Some(race.first)) => Shape::EarlyNotify,
            Some(false) if is_write => Shape::UsedBeforeSet,
            _ => Shape::WrongOrder,
        };
        if shape == Shape::UsedBeforeSet {
            // The repair is mostly to wait for that thread.
            let life = self.history.life(race.second.thread);
            let mut events = life.into_iter().flat_map(|life| self.history.events_at(life));
            let spawn = events.find(|it| it.kind == Kind::Spawn && self.state.contains(it.id));
            let spawn = spawn.and_then(|it| self.history.intent(it.id)).map(|it| self.side(it));
            sides.extend(spawn.filter(|it| it.site.is_some()));
        }
        Some(Cause { shape, sides })
    }

    /// `wait`; or for a suspended task, the await that it has not come back from.
    fn at_await(&self, wait: &Intent) -> Intent {
        self.last_await(wait).map_or(*wait, |it| Intent { event: None, ..it })
    }

    fn held_while_waiting(&self, pending: &[Intent]) -> Option<Cause<'a>> {
        let bystanders = self.bystanders();
        let mut involved = pending.iter().filter(|it| !bystanders.contains(&it.thread));
        involved.find_map(|waiter| {
            let hold = self.history.intent(*self.holders(waiter).first()?)?;
            let wait = pending
                .iter()
                .find(|it| it.thread == hold.thread && self.holders(it).is_empty())?;
            let sides = self
                .two_sides(hold, self.at_await(wait))
                .into_iter()
                .chain([self.side(self.at_await(waiter))]);
            let sides = Vec::from_iter(sides);
            // The idle workers of a pool wait so for a job, with none of the user's code under way.
            let is_foreign = |side: &Side<'_>| side.frames.first().is_some_and(|it| !it.is_own());
            let is_idle_pool = sides.iter().all(is_foreign) && self.deciding_race().is_some();
            (!is_idle_pool).then_some(Cause { shape: Shape::HeldWhileWaiting, sides })
        })
    }

    fn cycle(&self, pending: &[Intent]) -> Option<Cause<'a>> {
        let wait_of = |thread| pending.iter().find(|it| it.thread == thread).copied();
        let waits: Vec<Intent> =
            self.deadlock_cycle().into_iter().map(wait_of).collect::<Option<_>>()?;
        let before = waits.last()?;
        let (mut sides, mut are_locks) = (Vec::new(), waits.len() > 1);
        for (waiter, wait) in [before].into_iter().chain(&waits).zip(&waits) {
            let wait = self.at_await(wait);
            let mut holds =
                self.holders(waiter).into_iter().filter_map(|it| self.history.intent(it));
            let hold = holds.find(|it| it.thread == wait.thread);
            are_locks &= hold.is_some_and(|it| it.object != wait.object);
            match hold {
                Some(hold) => sides.extend(self.two_sides(hold, wait)),
                None => sides.push(self.side(wait)),
            }
        }
        Some(Cause { shape: if are_locks { Shape::LockOrder } else { Shape::Cycle }, sides })
    }
}

/// Whether `wait` ends only when another thread goes out of its way to end it.
fn awaits_wake_up(wait: &Intent) -> bool {
    matches!(wait.kind.row().needs, Needs::Notify | Needs::Token)
}
