//! What the recorder saw in a run besides its events and its ending.
//!
//! Observations stand among the [notes](crate::Note), with tags from [`Observation::FIRST_TAG`] on.

use super::ThreadKey;
use super::bytes::{Cursor, Put};
use super::memory::{DataRace, Strength, Watch};
use super::plan::{Choice, Step};

/// Something that rdbg does not model, and so takes for granted. Later releases may add more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Assumption {
    /// Threads share an atomic with an ordering weaker than `SeqCst`, and no read was stale.
    SequentialConsistency = 0,
    /// The program has `unsafe` code, and nothing checked its plain memory for races.
    PlainMemory = 1,
    /// The program drew random numbers, such as the keys of a `HashMap`.
    Randomness = 2,
    /// The program used input, files, sockets or another process.
    Outside = 3,
    /// rdbg's own version of a crate ran in place of the real one.
    StandIn = 4,
    /// The user had a crate built without the recorded types.
    Unrecorded = 5,
    /// A timer could have fired sooner, had threads been allowed to be later.
    Slack = 6,
    /// Threads share an atomic with an ordering weaker than `SeqCst`. Reads could be stale, but
    /// writes took effect in the order of the run.
    WriteOrder = 7,
    /// The program was built to find data races, and some accesses were not checked.
    UncheckedAccesses = 8,
}

impl Assumption {
    const ALL: [Assumption; 9] = [
        Assumption::SequentialConsistency,
        Assumption::PlainMemory,
        Assumption::Randomness,
        Assumption::Outside,
        Assumption::StandIn,
        Assumption::Unrecorded,
        Assumption::Slack,
        Assumption::WriteOrder,
        Assumption::UncheckedAccesses,
    ];
}

/// A fact about a run, beside its [`Note`](crate::Note)s. Later releases may add more.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation {
    /// The run depends on this assumption. The text says how: a place, an action or a crate.
    Assumed(Assumption, String),
    /// This thread was spinning when the run hung, which makes the deadlock a livelock.
    Spins(ThreadKey),
    /// What looked like a livelock was none. The run must be made again, and allowed this many
    /// idle steps.
    NeedsPatience(u64),
    /// This thread raised this signal, or caused it by a fault.
    Raised(ThreadKey, i32),
    /// The scheduler held threads back, so that a sleep or a timeout ended first.
    Late {
        /// The position in the run of that sleep or timeout.
        step: u64,
        /// How late threads had been in all by then, in nanoseconds.
        total: u64,
        /// The threads that could have moved sooner.
        held: Vec<ThreadKey>,
    },
    /// The run's failure did not happen in any run with less lateness that was tried.
    NeedsLateness,
    /// A free run of the same program passed.
    PassesFreely,
    /// The schedule of the run that passed, when a [deciding](crate::Note::Decided) race went the
    /// other way.
    #[doc(hidden)]
    Confirmed {
        /// The race, as its note has it.
        race: (u64, ThreadKey),
        /// How many of the steps come before the loser's. They are all steps of this run too.
        shared: u64,
        /// Each step, and how often in a row it is taken.
        schedule: Vec<(Step, u64)>,
    },
    /// This race, given as a [deciding](crate::Note::Decided) one is, went the other way in the run
    /// that was found first. That is enough for the failure too.
    Required(u64, ThreadKey),
    /// The steps at these positions conflict, and make a window with the first deciding race: the
    /// run passes if the thread that has both ends of it is not interrupted between them.
    WindowEnd(u64, u64),
    /// The run passes if the `select!` at this position begins with another branch, which leads to this
    /// line and column of its file. Those are zero if they are not known.
    DecidingBranch(u64, u32, u32),
    /// The step at a position could have read other versions of its atomic than the latest.
    CouldBeStale {
        /// That position.
        step: u64,
        /// The number of the latest version.
        latest: u32,
        /// The numbers of the others, the newest first.
        versions: Vec<u32>,
    },
    /// The run's failure did not happen once some operations were made stronger.
    #[doc(hidden)]
    Repaired {
        /// How many runs were tried like that.
        runs: u64,
        /// The file, line and column of each operation, whether it writes, and what it became.
        changes: Vec<(String, [u32; 2], bool, Strength)>,
    },
    /// The program was built to find data races.
    ChecksRaces,
    /// It had this one.
    #[doc(hidden)]
    Raced(DataRace),
    /// These accesses to plain memory are events in it.
    #[doc(hidden)]
    Watches(Vec<Watch>),
}

#[doc(hidden)]
impl Observation {
    pub const FIRST_TAG: u8 = 0x40;

    pub fn encode(&self, out: &mut impl Put) {
        let mut put = |tag: u8, numbers: &[u64]| {
            out.byte(Self::FIRST_TAG + tag);
            numbers.iter().for_each(|&number| out.varint(number));
        };
        match *self {
            Observation::Assumed(assumption, ref detail) => {
                put(0, &[assumption as u64]);
                out.string(detail.as_bytes());
            }
            Observation::Spins(thread) => put(1, &[thread.0]),
            Observation::NeedsPatience(steps) => put(2, &[steps]),
            Observation::Raised(thread, signal) => {
                put(3, &[thread.0, signal.cast_unsigned().into()])
            }
            Observation::NeedsLateness => put(5, &[0]),
            Observation::PassesFreely => put(6, &[0]),
            Observation::DecidingBranch(step, line, column) => {
                put(40, &[step, line.into(), column.into()])
            }
            Observation::CouldBeStale { step, latest, ref versions } => {
                put(10, &[step, latest.into(), versions.len() as u64]);
                versions.iter().for_each(|&version| out.varint(version.into()));
            }
            Observation::Repaired { runs, ref changes } => {
                put(11, &[runs, changes.len() as u64]);
                for &(ref file, place, writes, strength) in changes {
                    out.string(file.as_bytes());
                    place.into_iter().for_each(|number| out.varint(number.into()));
                    out.put(&[writes.into(), strength as u8]);
                }
            }
            Observation::ChecksRaces => put(12, &[0]),
            Observation::Raced(ref race) => {
                put(13, &[0]);
                race.encode(out);
            }
            Observation::Watches(ref watches) => {
                put(14, &[0, watches.len() as u64]);
                watches.iter().flat_map(Watch::numbers).for_each(|number| out.varint(number));
            }
            Observation::WindowEnd(first, second) => put(9, &[first, second]),
            Observation::Required(winner, loser) => put(8, &[winner, loser.0]),
            Observation::Confirmed { race: (winner, loser), shared, ref schedule } => {
                put(7, &[winner, loser.0, shared, schedule.len() as u64]);
                for &(Step { thread, choice }, times) in schedule {
                    [thread.0, choice.code(), times].into_iter().for_each(|it| out.varint(it));
                }
            }
            Observation::Late { step, total, ref held } => {
                put(4, &[step, total, held.len() as u64]);
                held.iter().for_each(|thread| out.varint(thread.0));
            }
        }
    }

    pub fn decode(bytes: &mut Cursor<'_>) -> Option<Observation> {
        let (tag, number) = (bytes.byte()?.checked_sub(Self::FIRST_TAG)?, bytes.varint()?);
        let small = |bytes: &mut Cursor<'_>| u32::try_from(bytes.varint()?).ok();
        Some(match tag {
            0 => {
                let assumption = Assumption::ALL.into_iter().find(|&it| it as u64 == number)?;
                Observation::Assumed(assumption, bytes.text()?.into())
            }
            1 => Observation::Spins(ThreadKey(number)),
            2 => Observation::NeedsPatience(number),
            3 => Observation::Raised(ThreadKey(number), bytes.varint()?.try_into().ok()?),
            4 => {
                let total = bytes.varint()?;
                let held = bytes.list(|bytes| bytes.varint().map(ThreadKey))?;
                Observation::Late { step: number, total, held }
            }
            5 => Observation::NeedsLateness,
            6 => Observation::PassesFreely,
            7 => {
                let (race, shared) = ((number, ThreadKey(bytes.varint()?)), bytes.varint()?);
                let schedule = bytes.list(|bytes| {
                    let (thread, choice) = (ThreadKey(bytes.varint()?), bytes.varint()?);
                    Some((Step { thread, choice: Choice::from_code(choice)? }, bytes.varint()?))
                })?;
                Observation::Confirmed { race, shared, schedule }
            }
            40 => {
                let [line, column] = [bytes.varint()?, bytes.varint()?].map(u32::try_from);
                Observation::DecidingBranch(number, line.ok()?, column.ok()?)
            }
            9 => Observation::WindowEnd(number, bytes.varint()?),
            8 => Observation::Required(number, ThreadKey(bytes.varint()?)),
            10 => {
                let (latest, versions) = (small(bytes)?, bytes.list(small)?);
                Observation::CouldBeStale { step: number, latest, versions }
            }
            11 => {
                let changes = bytes.list(|bytes| {
                    let (file, place) = (bytes.text()?, [small(bytes)?, small(bytes)?]);
                    Some((
                        file.into(),
                        place,
                        bytes.byte()? != 0,
                        Strength::from_code(bytes.varint()?)?,
                    ))
                })?;
                Observation::Repaired { runs: number, changes }
            }
            12 => Observation::ChecksRaces,
            13 => Observation::Raced(DataRace::decode(bytes)?),
            14 => Observation::Watches(bytes.list(Watch::decode)?),
            _ => return None,
        })
    }
}
