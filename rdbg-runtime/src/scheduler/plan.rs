//! What the scheduler is asked to do. It passes from `rdbg` to the program in a file.

use crate::format::bytes::{Cursor, Put};
use crate::format::{Families, Input, Kind, ThreadKey};

/// Raised with any change to the encoding: the program may have been built by another `rdbg`.
const VERSION: u64 = 3;

/// A schedule to follow, and how to go on after it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Plan {
    /// What must be as in the run that is being repeated.
    pub circumstances: Circumstances,
    /// One step for each event. The run ends at one that cannot be taken.
    pub steps: Vec<Step>,
    /// Further steps. One that cannot be taken is passed over; under [`Policy::Avoid`], with the rest.
    pub suggestions: Vec<Step>,
    /// What to do after the last.
    pub then: Policy,
    /// How many further steps it takes to give the run up as endless.
    pub step_limit: u64,
    /// The position of a step before which its thread stops for a debugger.
    pub trap: Option<u64>,
}

/// What a run depends on besides its schedule, as far as the runtime can make it repeat.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Circumstances {
    /// What `HashMap`s derive their keys from.
    pub hash_seed: u64,
    /// The monotonic clock and the wall clock at the start, in nanoseconds.
    pub epoch: [u64; 2],
    /// What each thread read from the clocks and the machine, in order.
    pub inputs: Vec<(ThreadKey, Vec<(Input, u64)>)>,
    /// Whether each thread may wake once without cause, and fail one weak compare-exchange.
    pub has_spurious: bool,
    /// The `Arc`s that have events.
    pub families: Families,
}

/// One event of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    /// The thread that moves.
    pub thread: ThreadKey,
    /// Which waiter a `notify_one` wakes; else 0, [`Step::FAIL`] or [`Step::OMIT`].
    pub choice: u32,
}

impl Step {
    /// The operation times out, or fails spuriously.
    pub const FAIL: u32 = 1;
    /// A `Choose` has as its value this times the number of ways, plus the choice.
    pub const MOST_WAYS: u32 = 1 << 16;
    /// The operation is left without effect, which no real run does.
    pub const OMIT: u32 = u32::MAX;
}

/// How the scheduler picks threads by itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    /// As `Fair`, but with a sleep set.
    Avoid {
        /// Each of these threads is about to do an event of this kind, and stays put until
        /// something that it depends on has happened.
        asleep: Vec<(ThreadKey, Kind)>,
        /// After how many steps they fell asleep.
        since: u64,
    },
}

impl Plan {
    /// A plan of `steps`, and `then` this policy.
    pub fn new(circumstances: Circumstances, steps: Vec<Step>, then: Policy) -> Plan {
        const STEP_LIMIT: u64 = 1_000_000;
        Plan {
            circumstances,
            steps,
            suggestions: Vec::new(),
            then,
            step_limit: STEP_LIMIT,
            trap: None,
        }
    }

    /// The bytes of the file.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.varint(VERSION);
        self.circumstances.families.encode(&mut out);
        let put = &mut |numbers: &[u64]| numbers.iter().for_each(|&number| out.varint(number));
        put(&[self.step_limit, self.trap.map_or(0, |position| position + 1)]);
        self.circumstances.encode(put);
        for steps in [&self.steps, &self.suggestions] {
            put(&[steps.chunk_by(Step::eq).count() as u64]);
            for same in steps.chunk_by(Step::eq) {
                put(&[same[0].thread.0, same[0].choice.into(), same.len() as u64]);
            }
        }
        match &self.then {
            Policy::Pause => put(&[0]),
            Policy::Fair => put(&[1]),
            Policy::Random { seed } => put(&[2, *seed]),
            Policy::Priorities { seed, length } => put(&[3, *seed, *length]),
            Policy::Avoid { asleep, since } => {
                put(&[4, *since, asleep.len() as u64]);
                asleep.iter().for_each(|&(thread, kind)| put(&[thread.0, kind as u64]));
            }
        }
        out
    }

    pub(crate) fn decode(bytes: &[u8]) -> Option<Plan> {
        let bytes = &mut Cursor(bytes);
        bytes.varint().filter(|&version| version == VERSION)?;
        let families = Families::decode(bytes)?;
        let (step_limit, trap) = (bytes.varint()?, bytes.varint()?.checked_sub(1));
        let circumstances = Circumstances::decode(bytes, families)?;
        let mut decode_steps = || {
            let stretches = bytes.list(|bytes| {
                let (thread, choice) =
                    (ThreadKey(bytes.varint()?), bytes.varint()?.try_into().ok()?);
                Some(std::iter::repeat_n(Step { thread, choice }, bytes.varint()?.try_into().ok()?))
            })?;
            Some(stretches.into_iter().flatten().collect())
        };
        let (steps, suggestions) = (decode_steps()?, decode_steps()?);
        let sleeper = |bytes: &mut Cursor<'_>| {
            Some((ThreadKey(bytes.varint()?), *Kind::ALL.get(usize::from(bytes.byte()?))?))
        };
        let then = match bytes.varint()? {
            0 => Policy::Pause,
            1 => Policy::Fair,
            2 => Policy::Random { seed: bytes.varint()? },
            3 => Policy::Priorities { seed: bytes.varint()?, length: bytes.varint()? },
            4 => Policy::Avoid { since: bytes.varint()?, asleep: bytes.list(sleeper)? },
            _ => return None,
        };
        Some(Plan { circumstances, steps, suggestions, then, step_limit, trap })
    }
}

impl Circumstances {
    /// Those of a run that starts now, with this seed.
    pub fn fresh(hash_seed: u64) -> Circumstances {
        Circumstances { hash_seed, epoch: crate::os::real_clocks(), ..Circumstances::default() }
    }

    fn encode(&self, put: &mut impl FnMut(&[u64])) {
        put(&[
            self.hash_seed,
            self.epoch[0],
            self.epoch[1],
            self.has_spurious.into(),
            self.inputs.len() as u64,
        ]);
        for (thread, inputs) in &self.inputs {
            put(&[thread.0, inputs.len() as u64]);
            inputs.iter().for_each(|&(input, value)| put(&[input as u64, value]));
        }
    }

    fn decode(bytes: &mut Cursor<'_>, families: Families) -> Option<Circumstances> {
        let input = |bytes: &mut Cursor<'_>| {
            Some((*Input::ALL.get(usize::from(bytes.byte()?))?, bytes.varint()?))
        };
        Some(Circumstances {
            families,
            hash_seed: bytes.varint()?,
            epoch: [bytes.varint()?, bytes.varint()?],
            has_spurious: bytes.varint()? != 0,
            inputs: bytes.list(|bytes| Some((ThreadKey(bytes.varint()?), bytes.list(input)?)))?,
        })
    }
}
