//! Where each thread stands, and the passing of the turn.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Condvar};
use std::time::Instant;

use super::bounded_spin::BoundedSpins;
use super::clock::{Clock, Readings};
use super::condition::Condition;
use super::livelock::{Probation, Repetition};
use super::orderings::Orderings;
use super::picker::{Pick, Picker};
use super::stopwatch::Stopwatch;
use super::strategy;
use super::thread::{Status, Thread};
use super::watchdog::Watchdog;
use super::{Choice, Effect, Plan, Policy, Request, Step, Turn};
use crate::format::plan::{AT_STEP_LIMIT, LivelockLimits};
use crate::format::{Kind, Note, ThreadKey};
use crate::log::{Wait, assumptions, store};
use crate::memory::weak;
use crate::os::{self, Tid};

/// Each step looks at every thread in the table, so a new one takes the place of one that has ended.
/// This many keep theirs, since their kernel threads may still be there.
const RECENTLY_ENDED: usize = 64;

pub(super) struct Table {
    pub threads: Vec<Thread>,
    /// The positions of those that have ended, the earliest first.
    ended: VecDeque<usize>,
    /// Lists the kernel threads that could end a wait.
    active_threads: fn() -> Option<Vec<Tid>>,
    /// The part of the plan that is still to come.
    pub steps: VecDeque<Step>,
    pub suggestions: VecDeque<Step>,
    pub defers: bool,
    pub omits_plain_steps: bool,
    /// Those of the threads that are still to come, by their keys.
    readings: BTreeMap<u64, Readings>,
    trap: Option<u64>,
    /// None if the run ends with its plan.
    picker: Option<Picker>,
    bounded_spins: BoundedSpins,
    repetition: Repetition,
    livelock: LivelockLimits,
    probation: Option<Probation>,
    orderings: Orderings,
    pub watchdog: Watchdog,
    /// The thread that had the last turn.
    pub current: Option<usize>,
    /// How many steps have been taken.
    pub progress: u64,
    turns: u64,
    steps_left: u64,
    pub clock: Clock,
    is_abandoned: bool,
    is_exiting: bool,
    pub is_exact: bool,
    /// What wakes a thread that has just been given the turn. It is notified once the table is let
    /// go, or that thread would wake only to wait for the table.
    pub wakeup: Option<Arc<Condvar>>,
}

impl Table {
    pub fn new(plan: Plan, active_threads: fn() -> Option<Vec<Tid>>) -> Table {
        let mut readings = BTreeMap::<u64, Readings>::new();
        for (thread, recorded) in plan.circumstances.inputs {
            readings.entry(thread.0).or_default().recorded = recorded.into();
        }
        for step in plan.steps.iter().chain(&plan.suggestions).take(plan.repeated as usize) {
            readings.entry(step.thread.0).and_modify(|readings| readings.repeats += 1);
        }
        Table {
            threads: Vec::new(),
            ended: VecDeque::new(),
            active_threads,
            steps: plan.steps.into(),
            suggestions: plan.suggestions.into(),
            defers: plan.defers,
            omits_plain_steps: plan.omits_plain_steps,
            readings,
            trap: plan.trap,
            picker: strategy::of(plan.then).map(Picker::new),
            bounded_spins: BoundedSpins::default(),
            repetition: Repetition::default(),
            livelock: plan.livelock,
            probation: None,
            orderings: Orderings::default(),
            watchdog: Watchdog::default(),
            current: None,
            progress: 0,
            turns: 0,
            steps_left: plan.step_limit,
            clock: Clock::new(plan.circumstances.epoch, plan.slack),
            is_abandoned: false,
            is_exiting: false,
            is_exact: true,
            wakeup: None,
        }
    }

    pub fn add(&mut self, key: ThreadKey, wakeup: Arc<Condvar>) -> usize {
        let readings = self.readings.remove(&key.0).unwrap_or_default();
        let thread = Thread::new(key, readings, wakeup);
        let is_long_over = self.ended.len() > RECENTLY_ENDED;
        match self.ended.pop_front_if(|&mut index| is_long_over && Some(index) != self.current) {
            Some(index) => {
                self.threads[index] = thread;
                index
            }
            None => {
                self.threads.push(thread);
                self.threads.len() - 1
            }
        }
    }

    /// The thread at `index` has no further part in the run.
    pub fn remove(&mut self, index: usize) {
        self.threads[index].status = Status::Ended;
        self.ended.push_back(index);
        self.advance();
    }

    /// The thread at `index` waits for its request to be granted, which takes this `condition`.
    pub fn arrive(&mut self, index: usize, condition: Condition) {
        self.threads[index].status = Status::Waiting(condition);
        self.advance();
    }

    /// Notes the `request` of the thread at `index`. On probation that may go ahead at once, and
    /// then this gives its turn.
    pub fn ask(
        &mut self,
        index: usize,
        request: Request,
        is_ready: &dyn Fn() -> bool,
        stack: impl FnOnce() -> Option<u64>,
    ) -> Option<Turn> {
        self.read_stopwatch(index);
        self.come_back(index);
        self.threads[index].ask(request, &self.clock);
        self.probation.as_mut()?.admit(&self.threads, index, stack).then_some(())?;
        let thread = &mut self.threads[index];
        if request.operation.wait != Wait::No && !is_ready() {
            thread.timer?;
            self.clock.skip_to_deadline(thread);
        }
        thread.spin.resume();
        self.progress += 1;
        Some(Turn { number: None, choice: Choice::FIRST, traps: false, is_recorded: false })
    }

    /// The step that the thread at `index` was granted had this `effect`.
    pub fn report(&mut self, index: usize, effect: Effect) {
        let thread = &mut self.threads[index];
        let Some(request) = thread.request else { return };
        if !self.repetition.observe(thread.key, request, effect) {
            self.probation.as_ref().inspect(|probation| probation.acquit(2));
            thread.readings.idle = 0;
        }
        if let Some(picker) = &mut self.picker {
            picker.strategy.follow(thread, effect.kind);
        }
        let Some(object) = request.object.filter(|_| self.probation.is_none()) else { return };
        if request.operation.orderings.is_none() && !effect.kind.is_plain() {
            weak::event(thread.key, object, effect.kind);
        }
        thread.spin.did(request, effect);
        if !effect.only_looks {
            self.threads.iter_mut().for_each(|thread| thread.spin.sees_change(object));
        }
        self.orderings.observe(self.threads[index].key, request, effect.kind);
        if let Some(picker) = &mut self.picker {
            picker.strategy.observe(&self.threads, self.progress, object, effect.kind);
        }
    }

    /// Gives some thread the turn, unless one still has it.
    pub fn advance(&mut self) {
        let has_turn =
            |thread: &Thread| matches!(thread.status, Status::Running | Status::Chosen(_));
        if self.is_exiting || self.threads.iter().any(has_turn) {
            return;
        }
        if !self.follow_plan() {
            self.pick();
        }
    }

    /// The thread at `index` is running again, if it was away.
    pub fn come_back(&mut self, index: usize) {
        let thread = &mut self.threads[index];
        if matches!(thread.status, Status::Away) {
            thread.status = Status::Running;
        }
        self.follow_real_time(None);
    }

    /// Lets real time pass on the clock while a thread is outside, which may be news `since` then.
    pub fn follow_real_time(&mut self, since: Option<Instant>) {
        if since.is_some() || self.clock.is_real() {
            let is_outside = self.threads.iter().any(|it| it.is_outside || it.is_away());
            self.clock.follow_real_time(is_outside, since);
        }
    }

    /// Times the thread at `index` from now on, unless it is being timed or nobody could tell.
    pub fn start_stopwatch(&mut self, index: usize) {
        if self.clock.is_watched && self.probation.is_none() {
            self.threads[index].stopwatch.get_or_insert_with(Stopwatch::start);
        }
    }

    /// Lets the time pass that the thread at `index` has waited unnoticed.
    pub fn read_stopwatch(&mut self, index: usize) {
        let time = self.threads[index].stopwatch.as_mut().map(Stopwatch::lap);
        if let Some(time) = time.filter(|it| !it.is_zero() && !self.clock.is_real()) {
            self.clock.catch_up(&self.threads, time);
        }
    }

    /// Whether a probation is looking at the stack of the thread at `index`.
    pub fn is_sampling(&self, index: usize) -> bool {
        self.probation.as_ref().is_some_and(|probation| probation.is_sampling(index))
    }

    pub fn is_exhaustive(&self) -> bool {
        self.picker.as_ref().is_some_and(|picker| picker.strategy.is_exhaustive())
    }

    pub fn is_asleep(&self, thread: &Thread) -> bool {
        self.picker.as_ref().is_some_and(|picker| picker.strategy.is_asleep(thread))
    }

    fn pick(&mut self) {
        if self.probation.is_none() && self.suspects_livelock() {
            let idle_steps = self.repetition.idle_steps;
            self.probation = Some(Probation::begin(self.livelock, idle_steps, self.threads.len()));
        }
        if let Some(probation) = &mut self.probation {
            let next = probation.next(&self.threads, self.current.unwrap_or(0));
            return self.grant(next, Choice::FIRST);
        }
        let Some(picker) = &mut self.picker else { store::end_run(&Note::Paused) };
        // These steps do not count toward the limit, since they have a bound of their own.
        if let Some(current) = self.current
            && self.bounded_spins.goes_on(
                &self.threads[current],
                &self.repetition,
                &mut *picker.strategy,
            )
        {
            return self.grant(current, Choice::FIRST);
        }
        let pick = picker.pick(&self.threads, self.current, &mut self.clock);
        if let Some(reason) = picker.omission.take().or_else(|| self.limit_of_runtime()) {
            self.admit(reason);
        }
        match pick {
            Pick::Redundant => self.abandon(&Note::Paused),
            Pick::Nobody if self.threads.iter().any(Thread::is_waiting) && self.is_alone() => {
                store::end_run(&Note::Deadlocked)
            }
            Pick::Nobody => {}
            Pick::Move { .. } if self.steps_left == 0 => {
                store::end_run(&Note::Stopped(AT_STEP_LIMIT.into()))
            }
            // A thread that is not recorded yet may be about to end the wait.
            Pick::Move { thread, .. } if self.would_jump(thread) && self.has_busy_stranger() => {
                self.clock.follow_real_time(true, Some(Instant::now()));
            }
            Pick::Move { thread, choice } => {
                if self.threads.iter().any(Thread::is_away) {
                    self.admit("a thread waited for something that is not recorded");
                }
                self.steps_left -= 1;
                self.grant(thread, choice);
            }
        }
    }

    /// Gives the run up, with this `note`. A program that has made files goes on unrecorded, so that
    /// it can remove them: the next run would fail on a lock file or a socket that was left.
    pub fn abandon(&mut self, note: &Note) {
        if !assumptions::has_made_path() || self.picker.is_none() {
            store::end_run(note);
        }
        store::end_recording(note);
        self.steps.clear();
        self.suggestions.clear();
        (self.picker, self.is_abandoned) = (strategy::of(Policy::Fair).map(Picker::new), true);
        self.pick();
    }

    /// Whether the threads have been idle for long enough, and nothing is in sight to change that.
    fn suspects_livelock(&mut self) -> bool {
        let is_stuck = |it: &Thread| !it.can_move() || self.repetition.has_seen(it);
        if self.picker.is_none()
            || self.repetition.idle_steps < self.livelock.patience
            || !self.threads.iter().all(|it| is_stuck(it) && !self.is_asleep(it))
            || !self.threads.iter().any(Thread::can_move)
        {
            return false;
        }
        let has_hope = assumptions::has_peer() || os::handles_signals() || !self.is_alone();
        if has_hope {
            // Asking the kernel is too slow to do at every step.
            self.livelock.patience = self.repetition.idle_steps.saturating_mul(2);
        }
        !has_hope
    }

    pub fn grant(&mut self, index: usize, choice: Choice) {
        let could_go_on =
            |it: &Thread| !it.spin.has_yielded && it.wants() != Some(Kind::Exit) && it.is_ready();
        let is_preemption =
            self.current.is_some_and(|it| it != index && could_go_on(&self.threads[it]));
        let traps = self.trap == Some(self.progress);
        match self.probation {
            _ if self.threads[index].timer.is_none() || self.threads[index].is_ready() => {}
            Some(_) => self.clock.skip_to_deadline(&mut self.threads[index]),
            None => self.clock.time_out(&mut self.threads, index, self.progress),
        }
        self.clock.step(&self.threads, index, self.repetition.idle_steps);
        let thread = &mut self.threads[index];
        thread.readings.repeats = thread.readings.repeats.saturating_sub(1);
        self.is_exiting = thread.wants() == Some(Kind::Exit);
        self.progress += 1;
        let is_switch = self.current.replace(index) != Some(index);
        thread.spin.resume();
        thread.has_moved = true;
        thread.status = Status::Chosen(Turn {
            number: is_switch.then_some(self.turns << 1 | u64::from(is_preemption)),
            choice,
            traps,
            is_recorded: self.probation.is_none() && !self.is_abandoned,
        });
        self.turns += u64::from(is_switch);
        self.wakeup = (thread.tid != Some(Tid::current())).then(|| Arc::clone(&thread.wakeup));
        thread.carriage.as_ref().inspect(|carriage| (carriage.dispatch)());
    }

    /// Whether the clock would jump far if the thread at `index` moved.
    fn would_jump(&self, index: usize) -> bool {
        /// Asking the kernel about its threads is too slow to do for every short sleep.
        const FAR: u64 = 100_000_000;
        let thread = &self.threads[index];
        thread.timer.is_some_and(|it| it.deadline >= self.clock.now() + FAR) && !thread.is_ready()
    }

    /// Whether a thread that has no seat is computing.
    fn has_busy_stranger(&self) -> bool {
        let is_seated = |tid| self.threads.iter().any(|thread| thread.tid == Some(tid));
        let mut tids = (self.active_threads)().into_iter().flatten();
        tids.any(|tid| !tid.is_main() && !is_seated(tid) && tid.is_running())
    }

    /// Whether nothing can happen in the process unless we let it.
    pub fn is_alone(&self) -> bool {
        let is_seated = |tid| self.threads.iter().any(|thread| thread.tid == Some(tid));
        !self.threads.iter().any(Thread::is_away)
            && (self.active_threads)().is_some_and(|tids| tids.into_iter().all(is_seated))
    }

    /// Notes, once, that this run may hide others.
    pub fn admit(&mut self, reason: &str) {
        if std::mem::take(&mut self.is_exact) {
            store::note(&Note::Inexact(reason.into()));
        }
    }
}
