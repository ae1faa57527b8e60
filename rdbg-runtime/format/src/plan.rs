//! What the scheduler is asked to do. It passes from `rdbg` to the program in a file.

use crate::bytes::{Cursor, Put};
use crate::memory::{Change, Strength, Watch};
use crate::places::Wish;
use crate::{Families, Input, Kind, ThreadKey};

/// Raised with any change to the encoding: the program may have been built by another `rdbg`.
const VERSION: u64 = 9;

/// Why a run stops that takes more steps than its plan allows.
pub const AT_STEP_LIMIT: &str = "the run reached its step limit";

/// This much lateness, in nanoseconds, counts as none: no real timer is more exact.
pub const JITTER: u64 = 200_000;

/// A schedule to follow, and how to go on after it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Plan {
    /// What must be as in the run that is being repeated.
    pub circumstances: Circumstances,
    /// One step for each event. The run ends at one that cannot be taken.
    pub steps: Vec<Step>,
    /// Further steps. One that cannot be taken is passed over; under [`Policy::SleepSet`], with the rest.
    pub suggestions: Vec<Step>,
    /// Whether a suggestion that cannot be taken yet keeps its place, while later ones go ahead.
    pub defers: bool,
    /// What to do after the last.
    pub then: Policy,
    /// How many further steps it takes to give the run up as endless.
    pub step_limit: u64,
    /// How many of its steps and suggestions repeat a recorded run, and so get its readings of the
    /// clocks. After its last such step, a thread takes fresh ones.
    pub repeated: u64,
    /// How long threads that can move may be held back while timers fire, in all, in nanoseconds.
    pub slack: u64,
    /// When to call a run a livelock.
    pub livelock: LivelockLimits,
    /// The position of a step before which its thread stops for a debugger.
    pub trap: Option<u64>,
    /// Whether to record the call stack of each event, which makes the run several times slower.
    pub has_stacks: bool,
    /// Until this many reads have been stale, the run notes each that could be, and lets only those
    /// be. With 0 it notes none, and a [stale](Choice::Stale) step need only fit the memory model.
    pub most_stale_reads: u32,
    /// The operations that are stronger than their source says.
    pub changes: Vec<Change>,
    /// Whether its steps leave out the accesses to plain memory, which then happen at once.
    pub omits_plain_steps: bool,
}

/// How long threads may repeat steps that change nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LivelockLimits {
    /// After this many such steps in a row, the recording stops and a livelock is suspected.
    pub patience: u64,
    /// After this many more, it is confirmed.
    pub probation: u64,
}

impl LivelockLimits {
    /// For a program that is not known to have a livelock. The probation takes about a second.
    pub const THOROUGH: LivelockLimits = LivelockLimits { patience: 128, probation: 10_000_000 };
    /// For further runs of a program in which one has been confirmed.
    pub const BRIEF: LivelockLimits = LivelockLimits { probation: 20_000, ..Self::THOROUGH };
    /// For a run that must not be started again, as one is after a probation that finds no livelock.
    pub const NONE: LivelockLimits = LivelockLimits { patience: u64::MAX, ..Self::THOROUGH };
}

/// What a run depends on besides its schedule, as far as the runtime can make it repeat.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Circumstances {
    /// What its random numbers and the keys of its `HashMap`s derive from.
    pub hash_seed: u64,
    /// The monotonic clock and the wall clock at the start, in nanoseconds. A wall clock of 0
    /// stands for the real time at which the run starts.
    pub epoch: [u64; 2],
    /// What each thread read from the clocks and the machine, in order.
    pub inputs: Vec<(ThreadKey, Vec<(Input, u64)>)>,
    /// Whether each thread may wake once without cause, and fail one weak compare-exchange.
    pub has_spurious: bool,
    /// The `Arc`s that have events.
    pub families: Families,
    /// The accesses to plain memory that are events.
    pub watches: Vec<Watch>,
}

/// One event of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    /// The thread that moves.
    pub thread: ThreadKey,
    /// How its operation goes.
    pub choice: Choice,
}

/// How an operation goes, where the state of its object does not settle that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Choice {
    /// This one of its ways, modulo their number: the waiter that a `notify_one` wakes, the arm that
    /// a `select!` tries first, or the rival that wins the race to exit. The second way of a weak
    /// compare-exchange is to fail.
    Way(u32),
    /// It times out, or wakes without cause.
    Fail,
    /// It is left without effect, which no real run does.
    Omit,
    /// It reads this version of its atomic, counted from 0, although there is a later one.
    Stale(u32),
}

impl Choice {
    /// What an operation with only one way gets.
    pub const FIRST: Choice = Choice::Way(0);
    /// A `Choose` has as its value this times the number of ways, plus the way that it took.
    pub const MOST_WAYS: u32 = 1 << 16;
    const FIRST_STALE_CODE: u64 = 1 << 33;

    /// The way to take, of this many `ways`.
    #[inline]
    pub fn among(self, ways: usize) -> usize {
        match self {
            Choice::Way(way) => way as usize % ways,
            Choice::Fail | Choice::Omit | Choice::Stale(_) => 0,
        }
    }

    /// A number that tells it from every other choice.
    pub fn code(self) -> u64 {
        match self {
            Choice::Fail => 0,
            Choice::Omit => 1,
            Choice::Way(way) => 2 + u64::from(way),
            Choice::Stale(version) => Self::FIRST_STALE_CODE + u64::from(version),
        }
    }

    pub(crate) fn from_code(code: u64) -> Option<Choice> {
        Some(match code {
            0 => Choice::Fail,
            1 => Choice::Omit,
            Self::FIRST_STALE_CODE.. => {
                Choice::Stale((code - Self::FIRST_STALE_CODE).try_into().ok()?)
            }
            _ => Choice::Way((code - 2).try_into().ok()?),
        })
    }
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
    /// Places have random priorities, and threads that would spoil a wish are held back.
    ReadsFrom {
        /// Fixes the choices.
        seed: u64,
        /// How many steps a run is expected to take.
        length: u64,
        /// What some reads should see.
        wishes: Vec<Wish>,
    },
    /// As `Fair`, but with a sleep set, for an exhaustive search.
    SleepSet {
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
            defers: false,
            then,
            step_limit: STEP_LIMIT,
            repeated: 0,
            slack: u64::MAX,
            livelock: LivelockLimits::THOROUGH,
            trap: None,
            has_stacks: false,
            most_stale_reads: 0,
            changes: Vec::new(),
            omits_plain_steps: false,
        }
    }

    /// Whether a read may be stale in its run, or the run is to note those that could be.
    pub fn has_weak_memory(&self) -> bool {
        let mut steps = self.steps.iter().chain(&self.suggestions);
        self.most_stale_reads > 0 || steps.any(|step| matches!(step.choice, Choice::Stale(_)))
    }

    /// The same schedule, with the time of day and readings of its own.
    #[must_use]
    pub fn with_fresh_clock(mut self) -> Plan {
        let Circumstances { epoch, inputs, .. } = &mut self.circumstances;
        for (_, readings) in &mut *inputs {
            readings.retain(|&(input, _)| input == Input::Processors);
        }
        inputs.retain(|(_, readings)| !readings.is_empty());
        (epoch[1], self.repeated) = (0, 0);
        self
    }

    /// The same schedule, with the call stack of each event.
    #[must_use]
    pub fn with_stacks(self) -> Plan {
        Plan { has_stacks: true, ..self }
    }

    /// The bytes of the file.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.varint(VERSION);
        self.circumstances.families.encode(&mut out);
        let put = &mut |numbers: &[u64]| numbers.iter().for_each(|&number| out.varint(number));
        put(&[self.step_limit, self.trap.map_or(0, |position| position + 1)]);
        put(&[self.has_stacks.into(), self.defers.into()]);
        put(&[self.repeated, self.slack, self.livelock.patience, self.livelock.probation]);
        put(&[self.most_stale_reads.into(), self.omits_plain_steps.into()]);
        put(&[self.changes.len() as u64]);
        self.changes.iter().for_each(|change| put(&[change.operation, change.strength as u64]));
        self.circumstances.encode(put);
        for steps in [&self.steps, &self.suggestions] {
            put(&[steps.chunk_by(Step::eq).count() as u64]);
            for same in steps.chunk_by(Step::eq) {
                put(&[same[0].thread.0, same[0].choice.code(), same.len() as u64]);
            }
        }
        match &self.then {
            Policy::Pause => put(&[0]),
            Policy::Fair => put(&[1]),
            Policy::Random { seed } => put(&[2, *seed]),
            Policy::Priorities { seed, length } => put(&[3, *seed, *length]),
            Policy::ReadsFrom { seed, length, wishes } => {
                put(&[5, *seed, *length, wishes.len() as u64]);
                wishes.iter().for_each(|wish| wish.encode(put));
            }
            Policy::SleepSet { asleep, since } => {
                put(&[4, *since, asleep.len() as u64]);
                asleep.iter().for_each(|&(thread, kind)| put(&[thread.0, kind as u64]));
            }
        }
        out
    }

    /// The plan in `bytes`, unless another version of rdbg wrote them.
    pub fn decode(bytes: &[u8]) -> Option<Plan> {
        let bytes = &mut Cursor(bytes);
        bytes.varint().filter(|&version| version == VERSION)?;
        let families = Families::decode(bytes)?;
        let (step_limit, trap) = (bytes.varint()?, bytes.varint()?.checked_sub(1));
        let (has_stacks, defers) = (bytes.varint()? != 0, bytes.varint()? != 0);
        let (repeated, slack) = (bytes.varint()?, bytes.varint()?);
        let livelock = LivelockLimits { patience: bytes.varint()?, probation: bytes.varint()? };
        let most_stale_reads = bytes.varint()?.try_into().ok()?;
        let omits_plain_steps = bytes.varint()? != 0;
        let changes = bytes.list(|bytes| {
            let (operation, strength) = (bytes.varint()?, Strength::from_code(bytes.varint()?)?);
            Some(Change { operation, strength })
        })?;
        let circumstances = Circumstances::decode(bytes, families)?;
        let mut decode_steps = || {
            let stretches = bytes.list(|bytes| {
                let (thread, choice) =
                    (ThreadKey(bytes.varint()?), Choice::from_code(bytes.varint()?)?);
                Some(std::iter::repeat_n(Step { thread, choice }, bytes.varint()?.try_into().ok()?))
            })?;
            Some(stretches.into_iter().flatten().collect())
        };
        let (steps, suggestions) = (decode_steps()?, decode_steps()?);
        let sleeper = |bytes: &mut Cursor<'_>| {
            Some((ThreadKey(bytes.varint()?), Kind::from_code(bytes.varint()?)?))
        };
        let then = match bytes.varint()? {
            0 => Policy::Pause,
            1 => Policy::Fair,
            2 => Policy::Random { seed: bytes.varint()? },
            3 => Policy::Priorities { seed: bytes.varint()?, length: bytes.varint()? },
            4 => Policy::SleepSet { since: bytes.varint()?, asleep: bytes.list(sleeper)? },
            5 => Policy::ReadsFrom {
                seed: bytes.varint()?,
                length: bytes.varint()?,
                wishes: bytes.list(Wish::decode)?,
            },
            _ => return None,
        };
        Some(Plan {
            circumstances,
            steps,
            suggestions,
            defers,
            then,
            step_limit,
            repeated,
            slack,
            livelock,
            trap,
            has_stacks,
            most_stale_reads,
            changes,
            omits_plain_steps,
        })
    }
}

impl Circumstances {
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
        put(&[self.watches.len() as u64]);
        self.watches.iter().for_each(|watch| put(&watch.numbers()));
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
            watches: bytes.list(Watch::decode)?,
        })
    }
}
