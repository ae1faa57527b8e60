//! Picks the next thread once the plan's own steps are used up, by the rules that hold under every
//! [strategy](super::strategy): about local events, exits, spinning and timeouts.

use super::Choice;
use super::clock::Clock;
use super::strategy::{Decision, Strategy};
use super::thread::Thread;
use crate::format::Kind;
use crate::format::columns::{Local, Role};

/// How many steps in a row a thread gets while others are ready.
const SLICE: u32 = 1000;
/// How many steps the other threads get once one is about to exit the process. Whatever they can
/// do before the exit, a run shows by putting the exit last.
const STEPS_BEFORE_EXIT: u32 = 1000;

pub(super) const CUT_SPIN: &str = "a loop that only waits was not unrolled further";
const EARLY_EXIT: &str = "the process exited while a thread could still move";

pub(super) enum Pick {
    Move {
        thread: usize,
        choice: Choice,
    },
    /// No thread can move.
    Nobody,
    /// Only threads in the sleep set can move, so other runs cover the rest of this one.
    Redundant,
}

pub(super) struct Picker {
    pub strategy: Box<dyn Strategy>,
    /// How many steps in a row the current thread has had.
    slice: u32,
    steps_before_exit: u32,
    /// Why a pick passed over a thread that could have moved, if one did.
    pub omission: Option<&'static str>,
}

impl Picker {
    pub fn new(strategy: Box<dyn Strategy>) -> Picker {
        Picker { strategy, slice: 0, steps_before_exit: 0, omission: None }
    }

    pub fn pick(&mut self, threads: &[Thread], current: Option<usize>, clock: &mut Clock) -> Pick {
        // No other thread can tell when a local event happens, so it goes at once.
        if let Some(thread) = current.filter(|&index| is_local(&threads[index]))
            && self.slice < SLICE
            && !self.strategy.is_asleep(&threads[thread])
        {
            self.slice += 1;
            return Pick::Move { thread, choice: Choice::FIRST };
        }

        let [mut exits, mut spinning, mut eligible, mut timed] = [const { Vec::new() }; 4];
        let mut has_sleeper = false;
        for (index, thread) in threads.iter().enumerate() {
            let can_move_now = thread.is_due(clock.now()) || thread.is_ready();
            match thread {
                _ if !can_move_now && (thread.timer.is_none() || !thread.is_waiting()) => {}
                _ if thread.wants() == Some(Kind::Exit) => exits.push(index),
                _ if self.strategy.is_asleep(thread) => has_sleeper = true,
                _ if !can_move_now => timed.push(index),
                _ if thread.is_spinning() => spinning.push(index),
                _ => eligible.push(index),
            }
        }
        self.weigh_timeouts(
            threads,
            clock,
            timed,
            [&mut eligible, &mut spinning],
            !exits.is_empty(),
        );
        if !spinning.is_empty() {
            self.omission = Some(CUT_SPIN);
        }
        if !exits.is_empty() {
            self.delay_exit(threads, &mut eligible, &exits);
        }
        if eligible.is_empty() && has_sleeper {
            return Pick::Redundant;
        }
        let Some(candidates) = &[eligible, exits, spinning].into_iter().find(|it| !it.is_empty())
        else {
            return Pick::Nobody;
        };

        let should_switch =
            self.slice >= SLICE || current.is_some_and(|it| threads[it].spin.has_yielded);
        let thread =
            self.strategy.choose(&Decision { threads, candidates, current, should_switch });
        self.slice = if current == Some(thread) && !should_switch { self.slice + 1 } else { 0 };
        Pick::Move {
            thread,
            choice: Choice::Way((self.strategy.draw().unwrap_or(0) as u16).into()),
        }
    }

    /// Narrows the `eligible` threads to those that still get a step before one of the `exits`.
    fn delay_exit(&mut self, threads: &[Thread], eligible: &mut Vec<usize>, exits: &[usize]) {
        self.steps_before_exit += 1;
        if self.steps_before_exit > STEPS_BEFORE_EXIT && !eligible.is_empty() {
            self.omission = Some(EARLY_EXIT);
            eligible.clear();
        }
        // A search lets each thread win the race to exit, but it cannot see a test harness, which
        // has no events.
        if exits.len() > 1 && exits.iter().any(|&index| !threads[index].has_moved) {
            self.omission = Some(EARLY_EXIT);
        }
    }

    /// Adds one of the `timed` threads, whose deadlines are still to come, to those that are
    /// `eligible` or `spinning`: the earliest if no other thread can move, or one by chance.
    fn weigh_timeouts(
        &mut self,
        threads: &[Thread],
        clock: &mut Clock,
        mut timed: Vec<usize>,
        [eligible, spinning]: [&mut Vec<usize>; 2],
        is_exiting: bool,
    ) {
        timed.sort_by_key(|&index| threads[index].timer.map(|timer| timer.deadline));
        // What the slack does not allow for one deadline, it does not for a later one.
        let allowed = timed.partition_point(|&index| clock.allows_timeout(threads, index));
        let timed = &timed[..allowed];
        let Some(&earliest) = timed.first() else { return };
        let is_idle = eligible.is_empty() && spinning.is_empty();
        // An exhaustive search puts the exit last, to see all that could come before it.
        let is_forced = self.strategy.is_exhaustive() && eligible.is_empty() && is_exiting
            || is_idle && !is_exiting;
        let chosen = match is_forced {
            true if threads.iter().any(Thread::is_away) => None,
            true => Some(earliest),
            false => {
                let number = self.strategy.draw().filter(|number| number.is_multiple_of(4));
                number.map(|number| timed[(number >> 2) as usize % timed.len()])
            }
        };
        let Some(chosen) = chosen else { return };
        // A loop of timed waits must not keep a later timer from ending it.
        let is_last_resort = threads[chosen].is_spinning() && (is_exiting || timed.len() == 1);
        let list = if is_last_resort { spinning } else { eligible };
        list.insert(list.partition_point(|&index| index < chosen), chosen);
        if threads[chosen].is_spinning() {
            self.omission = Some(CUT_SPIN);
        }
    }
}

fn is_local(thread: &Thread) -> bool {
    let is_local = |kind: Kind| matches!(kind.row().role, Role::Local(Local::Sets | Local::Flows));
    thread.is_waiting() && thread.wants().is_some_and(is_local)
}
