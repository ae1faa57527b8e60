//! A recording in memory: the runs of one program, and its source. [`rdbg_format`] has the bytes.

mod amend;
mod packer;
mod read;
mod write;

use std::collections::BTreeMap;

pub use amend::amend;
use rdbg_format::plan::{AT_STEP_LIMIT, Circumstances};
pub use rdbg_format::{Assumption, Launch, Note, Observation, Symbol};
pub use read::ReadError;

/// What a `.rdbg` file holds.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// The runs, in the order in which they were made.
    pub runs: Vec<Run>,
    /// The text of each source file, by the path that the compiler knew.
    pub sources: BTreeMap<String, String>,
    /// What was wrong with the file, if only its first part could be read.
    pub damage: Option<String>,
}

/// One execution of the program, or the first part of one.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// How it began and ended.
    pub notes: Vec<Note>,
    /// What else the recorder saw in it.
    pub observations: Vec<Observation>,
    /// The blocks of each thread, by stream number.
    pub(crate) streams: BTreeMap<u32, Vec<Packed>>,
    /// The addresses in its stacks that have not been resolved.
    addresses: Vec<u32>,
    /// The frames at each of the others, the innermost first.
    pub(crate) symbols: BTreeMap<u32, Vec<Symbol>>,
}

/// A block's contents, compressed: only one block a thread is unpacked at a time.
#[derive(Clone, Debug)]
pub(crate) struct Packed {
    bytes: Vec<u8>,
    size: usize,
}

impl Packed {
    fn new(contents: &[u8]) -> Packed {
        let mut bytes = lz4_flex::block::compress(contents);
        bytes.shrink_to_fit();
        Packed { bytes, size: contents.len() }
    }

    pub fn unpack(&self) -> Option<Vec<u8>> {
        lz4_flex::block::decompress(&self.bytes, self.size).ok().filter(|it| it.len() == self.size)
    }
}

impl Recording {
    /// Whether no limit has cut one of its runs short.
    pub fn is_whole(&self) -> bool {
        self.runs.iter().all(|run| !matches!(run.ending(), Some(Note::Stopped(_))))
    }

    /// Whether one of its runs had a data race.
    pub fn has_data_race(&self) -> bool {
        let mut observations = self.runs.iter().flat_map(|run| &run.observations);
        observations.any(|observation| matches!(observation, Observation::Raced(_)))
    }

    /// Takes on the runs of `other`, a recording of the same program.
    pub fn append(&mut self, other: Recording) {
        self.runs.extend(other.runs);
        for (path, text) in other.sources {
            self.sources.entry(path).or_insert(text);
        }
    }
}

impl Run {
    /// How to start the program again.
    pub fn launch(&self) -> Option<&Launch> {
        self.notes.iter().rev().find_map(|note| match note {
            Note::Launched(launch) => Some(launch),
            _ => None,
        })
    }

    /// Whether it has stacks that still need [`resolve`](Self::resolve).
    pub fn has_addresses(&self) -> bool {
        !self.addresses.is_empty()
    }

    /// Gives each address in its stacks the frames that `look_up` finds there, the innermost first.
    /// Only the executable that made the run can tell, so what is not resolved is not saved.
    pub fn resolve(&mut self, mut look_up: impl FnMut(u32) -> Vec<Symbol>) {
        for address in std::mem::take(&mut self.addresses) {
            self.symbols.entry(address).or_insert_with(|| look_up(address));
        }
    }

    /// What its notes say that it takes to repeat it. Its inputs are in its streams.
    pub(crate) fn circumstances(&self) -> Circumstances {
        let mut circumstances = Circumstances::default();
        for note in &self.notes {
            match *note {
                Note::Seed(seed) => circumstances.hash_seed = seed,
                Note::Epoch(epoch) => circumstances.epoch = epoch,
                Note::Spurious => circumstances.has_spurious = true,
                Note::Counted(ref families) => _ = circumstances.families.absorb(families),
                _ => {}
            }
        }
        for observation in &self.observations {
            if let Observation::Watches(watches) = observation {
                circumstances.watches.clone_from(watches);
            }
        }
        circumstances
    }

    /// The first test that failed, if the program is a test harness.
    pub fn failed_test(&self) -> Option<&str> {
        self.notes.iter().find_map(|note| match note {
            Note::TestFailed(name) => Some(name.as_str()),
            _ => None,
        })
    }

    /// The end of what the harness captured from that test.
    pub fn test_output(&self) -> Option<&str> {
        self.notes.iter().find_map(|note| match note {
            Note::TestOutput(output) => Some(output.as_str()),
            _ => None,
        })
    }

    /// How many threads it has records of.
    pub fn thread_count(&self) -> usize {
        self.streams.len()
    }

    /// Whether the scheduler gave it up at its step limit.
    pub fn is_endless(&self) -> bool {
        matches!(self.ending(), Some(Note::Stopped(reason)) if reason == AT_STEP_LIMIT)
    }

    /// The note that says how it ended. What the recorder did comes before the exit status.
    pub fn ending(&self) -> Option<&Note> {
        let by_recorder = |note: &&Note| {
            matches!(note, Note::Deadlocked | Note::Stopped(_) | Note::Paused | Note::Strayed(_))
        };
        let by_process = |note: &&Note| matches!(note, Note::Exited(_) | Note::Signalled(_));
        self.notes.iter().find(by_recorder).or_else(|| self.notes.iter().rfind(by_process))
    }
}
