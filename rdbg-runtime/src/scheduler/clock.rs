//! The one virtual clock of a run, as in a discrete-event simulation.
//!
//! It jumps to the next deadline when no thread can move, so sleeps and timeouts expire in order
//! and cost no real time. Besides that it moves in four ways:
//!
//! - Each step and each reading takes a microsecond, so that busy threads cannot stop it.
//! - A loop that only waits, or that watches the clock, speeds it up.
//! - Real time passes on it while a thread waits for something that is not recorded.
//! - The scheduler may hold threads back while a timer fires, as a busy machine does. The total of
//!   that is the run's *lateness*, and the plan's *slack* bounds it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::thread::Thread;
use crate::format::plan::JITTER;
use crate::format::{Assumption, Input, Kind, Observation, ThreadKey};
use crate::log::{At, assumptions, store};

/// What a step or a reading takes, in nanoseconds.
const TICK: u64 = 1000;
/// After this many idle steps in a row, each takes longer than the last. A loop that neither yields
/// nor calls `spin_loop` may be at work, and gets more.
const STEADY_PAUSES: u64 = 128;
const STEADY_STEPS: u64 = 4096;
const IDLE_GROWTH: u64 = TICK / 16;
/// From this many on, the time of a step doubles after every so many more, to get through hours.
const DOUBLING_FROM: u64 = 8192;
const DOUBLING_PERIOD: u64 = 64;
/// Likewise for the readings of a thread: quickly if it does nothing new, and else slowly.
const STEADY_READINGS: u64 = 1000;
const BUSY_GROWTH: u64 = TICK / 1000;
/// After this many observations of lateness, there is one only for each further tenth of it.
const FIRST_OBSERVATIONS: u32 = 32;

pub(super) struct Clock {
    /// The monotonic clock, in nanoseconds.
    now: u64,
    /// What the wall clock adds to that.
    wall_offset: u64,
    slack: u64,
    lateness: u64,
    /// The lateness that was observed last, and how many observations there have been.
    observed: (u64, u32),
    has_noted_slack: bool,
    /// Up to when real time has been added, while some thread is outside.
    real_time: Option<Instant>,
    /// Whether a thread of the run has read it.
    pub is_watched: bool,
}

/// When an operation times out, and when it began to wait.
#[derive(Clone, Copy)]
pub(super) struct Timer {
    pub start: u64,
    pub deadline: u64,
}

/// One thread's readings of the clocks and the machine.
#[derive(Default)]
pub(super) struct Readings {
    /// What it read in the run that is being repeated, from here on.
    pub recorded: VecDeque<(Input, u64)>,
    /// How many more of its steps repeat that run.
    pub repeats: u64,
    /// The earliest time that its next reading may have, by its last one and its timeouts since.
    floor: u64,
    /// How often it has read the clocks since it last did something new, and since it timed out.
    pub idle: u64,
    busy: u64,
}

impl Clock {
    pub fn new([now, wall]: [u64; 2], slack: u64) -> Clock {
        Clock {
            now,
            wall_offset: wall.wrapping_sub(now),
            slack: slack.saturating_add(JITTER),
            lateness: 0,
            observed: (0, 0),
            has_noted_slack: false,
            real_time: None,
            is_watched: false,
        }
    }

    pub fn now(&self) -> u64 {
        self.now
    }

    /// A timer that starts now. A timeout past the end of the clock stands for none.
    pub fn timer(&self, timeout: Duration) -> Option<Timer> {
        let deadline = self.now.checked_add(timeout.as_nanos().try_into().ok()?)?;
        Some(Timer { start: self.now, deadline }).filter(|_| deadline < u64::MAX / 2)
    }

    /// What the clock behind `input` shows, for a caller that is no thread of the run.
    pub fn glance(&mut self, input: Input) -> u64 {
        self.now += TICK;
        self.now.wrapping_add(self.offset(input))
    }

    fn offset(&self, input: Input) -> u64 {
        if input == Input::WallClock { self.wall_offset } else { 0 }
    }

    /// The next reading of `input` by the thread at `index`, unless that is the machine's to give.
    pub fn read(&mut self, threads: &mut [Thread], index: usize, input: Input) -> Option<u64> {
        let readings = &mut threads[index].readings;
        if input == Input::Processors {
            let position = readings.recorded.iter().position(|it| it.0 == input)?;
            return readings.recorded.remove(position).map(|it| it.1);
        }
        self.is_watched = true;
        (readings.idle, readings.busy) = (readings.idle + 1, readings.busy + 1);
        let repeats = readings.repeats > 0;
        let time = match readings.recorded.pop_front_if(|next| repeats && next.0 == input) {
            // The threads of a free run are not repeated in the order of their readings, but none
            // can tell: each reading that it could learn of really came before its own.
            Some((_, recorded)) => recorded.wrapping_sub(self.offset(input)).max(readings.floor),
            None => {
                let [idle, busy] =
                    [readings.idle, readings.busy].map(|it| it.saturating_sub(STEADY_READINGS));
                self.now += TICK + idle * TICK;
                self.hurry(threads, busy * BUSY_GROWTH);
                self.now
            }
        };
        // The two clocks of a free run drift apart a little, which must not move the monotonic one.
        let is_recorded_wall_time = input == Input::WallClock && time != self.now;
        if !is_recorded_wall_time {
            threads[index].readings.floor = time;
        }
        self.now = self.now.max(time);
        Some(time.wrapping_add(self.offset(input)))
    }

    /// Lets the time of a step by the thread at `index` pass, after this many `idle_steps`.
    pub fn step(&mut self, threads: &[Thread], index: usize, idle_steps: u64) {
        self.now += TICK;
        if threads[index].spin.has_paused {
            let time = idle_steps.saturating_sub(STEADY_PAUSES) * IDLE_GROWTH;
            self.now += time;
            let doublings = idle_steps.saturating_sub(DOUBLING_FROM) / DOUBLING_PERIOD;
            let timers = threads.iter().filter(|it| it.is_waiting()).filter_map(|it| it.timer);
            if let Some(next) = timers.map(|it| it.deadline).min().filter(|_| doublings > 0) {
                let extra = time.saturating_mul(1 << doublings.min(32));
                self.hurry(threads, extra.min(next.saturating_sub(self.now)));
            }
        } else if idle_steps > STEADY_STEPS && threads[index].is_spinning() {
            self.hurry(threads, (idle_steps - STEADY_STEPS) * IDLE_GROWTH);
        }
    }

    /// Adds up to this much `time` for a loop that may well be at work. A timeout that guards such
    /// work is not meant to expire, so this uses up no more than half of any.
    fn hurry(&mut self, threads: &[Thread], time: u64) {
        if time > 0 {
            let guards =
                threads.iter().filter(|it| it.is_waiting() && it.wants() != Some(Kind::Sleep));
            let halfway = guards.filter_map(|it| it.timer).map(|it| it.start.midpoint(it.deadline));
            self.now = halfway.fold(self.now + time, u64::min).max(self.now);
        }
    }

    /// Adds `time` that a thread has waited while the others were held. It may only have lacked a
    /// processor, so this stops short of their deadlines. The watchdog sees to longer waits.
    pub fn catch_up(&mut self, threads: &[Thread], time: Duration) {
        let timers = threads.iter().filter(|it| it.is_waiting()).filter_map(|it| it.timer);
        let left = timers.filter_map(|it| it.deadline.checked_sub(self.now));
        self.now += left.map(|left| left / 2).fold(time.as_nanos() as u64, u64::min);
    }

    /// Whether real time is passing on it.
    pub fn is_real(&self) -> bool {
        self.real_time.is_some()
    }

    /// Adds the real time that has passed, for as long as some thread `is_outside`. That began at
    /// `since` if it is news.
    pub fn follow_real_time(&mut self, is_outside: bool, since: Option<Instant>) {
        let Some(last) = self.real_time.or(since) else { return };
        let now = Instant::now();
        self.now += (now - last).as_nanos() as u64;
        self.real_time = is_outside.then_some(now);
    }

    /// How late the other threads would be if the one at `index` waited for its deadline.
    pub fn cost_of_timeout(&self, threads: &[Thread], index: usize) -> u64 {
        let deadline = threads[index].timer.map_or(0, |timer| timer.deadline);
        let earliest = self.chances_of_others(threads, index).map(|(_, time)| time).min();
        earliest.map_or(0, |time| deadline.saturating_sub(time))
    }

    /// When each thread but the one at `index` can move, for those that can without help.
    fn chances_of_others<'a>(
        &self,
        threads: &'a [Thread],
        index: usize,
    ) -> impl Iterator<Item = (&'a Thread, u64)> {
        let now = self.now;
        let others = threads.iter().enumerate().filter(move |&(other, _)| other != index);
        others.filter_map(move |(_, thread)| match thread.is_ready() || thread.is_away() {
            true => Some((thread, now)),
            false => {
                Some((thread, thread.timer.filter(|_| thread.is_waiting())?.deadline.max(now)))
            }
        })
    }

    /// Whether the slack allows the thread at `index` to wait for its deadline now. If not, the
    /// verdict must say so.
    pub fn allows_timeout(&mut self, threads: &[Thread], index: usize) -> bool {
        let at = threads[index].request.map_or(At::Nowhere, |request| request.operation.at);
        self.slack == u64::MAX || self.allows(self.cost_of_timeout(threads, index), at)
    }

    /// The thread at `index` times out, as this `step` of the run.
    pub fn time_out(&mut self, threads: &mut [Thread], index: usize, step: u64) {
        let cost = self.cost_of_timeout(threads, index);
        self.lateness = self.lateness.saturating_add(cost);
        let (observed, count) = self.observed;
        let is_news = count < FIRST_OBSERVATIONS || self.lateness - observed >= observed / 10;
        if let Some(Timer { deadline, .. }) = threads[index].timer
            && cost > 0
            && self.lateness > JITTER
            && is_news
        {
            let held = self.chances_of_others(threads, index).filter(|&(_, time)| time < deadline);
            let held = held.map(|(thread, _)| thread.key).collect();
            store::observe(&Observation::Late { step, total: self.lateness, held });
            self.observed = (self.lateness, count + 1);
        }
        self.skip_to_deadline(&mut threads[index]);
    }

    /// Lets `time` pass while every thread is held, as this `step` of the run.
    /// The `held` tasks are those that it keeps from their timers.
    pub fn stall(&mut self, time: u64, step: u64, held: Vec<ThreadKey>) {
        (self.now, self.lateness) = (self.now + time, self.lateness.saturating_add(time));
        store::observe(&Observation::Late { step, total: self.lateness, held });
    }

    /// Whether the slack allows this much more lateness, for the timer `at` this place. If not, the
    /// verdict must say so.
    pub fn allows(&mut self, time: u64, at: At) -> bool {
        let is_allowed = self.slack == u64::MAX || self.lateness.saturating_add(time) <= self.slack;
        if !is_allowed && !std::mem::replace(&mut self.has_noted_slack, true) {
            let place = at.place().map(|it| format!("{}:{}", it.file, it.line));
            assumptions::note(Assumption::Slack, &place.unwrap_or_default());
        }
        is_allowed
    }

    /// The same as [`time_out`](Self::time_out), without counting who is late.
    pub fn skip_to_deadline(&mut self, thread: &mut Thread) {
        if let Some(Timer { start, deadline }) = thread.timer {
            self.now = self.now.max(deadline);
            thread.readings.floor += deadline - start;
            thread.readings.busy = 0;
        }
    }
}
