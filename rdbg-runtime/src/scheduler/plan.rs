//! What the scheduler is asked to do. It passes from `rdbg` to the program in a file.

use crate::format::bytes::{Cursor, Put};
use crate::format::{Kind, ThreadKey};

/// Raised with any change to the encoding: the program may have been built by another `rdbg`.
const VERSION: u64 = 1;

/// A schedule to follow, and how to go on after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// What `HashMap`s derive their keys from.
    pub hash_seed: u64,
    /// One step for each event.
    pub steps: Vec<Step>,
    /// What to do after the last.
    pub then: Policy,
    /// How many further steps it takes to give the run up as endless.
    pub step_limit: u64,
}

/// One event of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// The thread that moves.
    pub thread: ThreadKey,
    /// Which waiter it wakes, if it is a `notify_one`.
    pub choice: u32,
}

/// How the scheduler picks threads by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Policy {
    /// It does not: the process ends.
    Pause,
    /// A thread runs until it has to wait, or has had a long turn. Timeouts come last.
    Fair,
    /// Any thread that can move, at each step.
    Random {
        /// Fixes the choices.
        seed: u64,
    },
    /// Threads have random priorities, and the running one drops to the bottom at a few random
    /// steps. This is PCT (Burckhardt, Kothari, Musuvathi and Nagarakatte, ASPLOS 2010).
    Priorities {
        /// Fixes the choices.
        seed: u64,
        /// How many steps a run is expected to take.
        length: u64,
    },
    /// As `Fair`, but with a sleep set: each of these threads was about to do an event of this
    /// kind before the last step, and stays put until something that it depends on has happened.
    Avoid(Vec<(ThreadKey, Kind)>),
}

impl Plan {
    /// The bytes of the file.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let stretches: Vec<_> = self.steps.chunk_by(Step::eq).collect();
        let mut put = |numbers: &[u64]| numbers.iter().for_each(|&number| out.varint(number));
        put(&[VERSION, self.hash_seed, self.step_limit, stretches.len() as u64]);
        for steps in stretches {
            put(&[steps[0].thread.0, steps[0].choice.into(), steps.len() as u64]);
        }
        match &self.then {
            Policy::Pause => put(&[0]),
            Policy::Fair => put(&[1]),
            Policy::Random { seed } => put(&[2, *seed]),
            Policy::Priorities { seed, length } => put(&[3, *seed, *length]),
            Policy::Avoid(asleep) => {
                put(&[4, asleep.len() as u64]);
                asleep.iter().for_each(|&(thread, kind)| put(&[thread.0, kind as u64]));
            }
        }
        out
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Plan> {
        let bytes = &mut Cursor(bytes);
        bytes.varint().filter(|&version| version == VERSION)?;
        let (hash_seed, step_limit) = (bytes.varint()?, bytes.varint()?);
        let stretches = bytes.list(|bytes| {
            let (thread, choice) = (ThreadKey(bytes.varint()?), bytes.varint()?.try_into().ok()?);
            Some(std::iter::repeat_n(Step { thread, choice }, bytes.varint()?.try_into().ok()?))
        })?;
        let then = match bytes.varint()? {
            0 => Policy::Pause,
            1 => Policy::Fair,
            2 => Policy::Random { seed: bytes.varint()? },
            3 => Policy::Priorities { seed: bytes.varint()?, length: bytes.varint()? },
            4 => Policy::Avoid(bytes.list(|bytes| {
                Some((ThreadKey(bytes.varint()?), *Kind::ALL.get(usize::from(bytes.byte()?))?))
            })?),
            _ => return None,
        };
        Some(Plan { hash_seed, steps: stretches.into_iter().flatten().collect(), then, step_limit })
    }
}
