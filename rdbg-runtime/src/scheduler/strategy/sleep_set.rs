//! Round robin with a sleep set, for the runs of an exhaustive search.

use super::round_robin::RoundRobin;
use super::{Decision, Strategy};
use crate::format::{Kind, ThreadKey};
use crate::scheduler::thread::Thread;

pub(super) struct SleepSet {
    /// Each of these threads is about to do an event of this kind, and stays put until an event
    /// that does not commute with it has happened.
    pub asleep: Vec<(ThreadKey, Kind)>,
    /// After how many steps they fell asleep.
    pub since: u64,
}

impl Strategy for SleepSet {
    fn choose(&mut self, decision: &Decision<'_>) -> usize {
        RoundRobin.choose(decision)
    }

    fn is_exhaustive(&self) -> bool {
        true
    }

    fn is_asleep(&self, thread: &Thread) -> bool {
        self.asleep.iter().any(|&(key, _)| key == thread.key)
    }

    fn observe(&mut self, threads: &[Thread], step: u64, object: u64, kind: Kind) {
        if step <= self.since {
            return;
        }
        self.asleep.retain(|&(key, postponed)| {
            let request = threads.iter().find(|thread| thread.key == key).and_then(|it| it.request);
            request.is_none_or(|request| request.object != Some(object))
                || postponed.rule().commutes_with(kind.rule())
        });
    }
}
