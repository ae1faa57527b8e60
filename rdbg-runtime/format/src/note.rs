//! What a recording says about a run as a whole. A note is a tag byte and its fields in order.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::Families;
use super::ThreadKey;
use super::bytes::{Cursor, Put};

/// How to start the program again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Launch {
    /// The program.
    pub executable: PathBuf,
    /// Its working directory.
    pub directory: PathBuf,
    /// Its arguments, without its own name.
    pub arguments: Vec<OsString>,
    /// The variables that `rdbg` set for it. The rest of the environment is never recorded.
    pub environment: Vec<(OsString, OsString)>,
    /// How `rdbg` built it, in a form of its own; empty if it did not.
    pub recipe: String,
}

impl Launch {
    /// The value that `rdbg` gave the variable with this `name`.
    pub fn variable(&self, name: &str) -> Option<&OsStr> {
        self.environment.iter().find(|(it, _)| it == name).map(|(_, value)| value.as_os_str())
    }

    /// The folder that its relative source paths start from.
    pub fn source_root(&self) -> &Path {
        self.variable(super::variable::SOURCE_ROOT).map_or(&self.directory, Path::new)
    }
}

/// A fact about a run. Of two that disagree, the later holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Note {
    /// How it was started.
    Launched(Launch),
    /// What its `HashMap`s derived their keys from.
    Seed(u64),
    /// The monotonic clock and the wall clock at its start, in nanoseconds.
    Epoch([u64; 2]),
    /// Its threads were allowed spurious wake-ups and failures.
    Spurious,
    /// It passes if this race goes the other way: the position of the winner among its steps, and
    /// the thread of the loser.
    Decided(u64, ThreadKey),
    /// The process exited with this status.
    Exited(i32),
    /// This signal ended the process.
    Signalled(i32),
    /// Every thread waited for another, so the recorder ended the process.
    Deadlocked,
    /// The recording, or the run, was cut short, and why.
    Stopped(String),
    /// It reached the end of its plan, and was asked to go no further.
    Paused,
    /// It could not follow its plan, and why.
    Strayed(String),
    /// It went to its end, but the scheduler had to pass over some thread, and why.
    Inexact(String),
    /// These `Arc`s have events in it, as do those of any other such note.
    Counted(Families),
    /// The counts of these `Arc`s decided something, but its plan gave them no events.
    Missed(Families),
    /// The first test that the harness listed as failed.
    TestFailed(String),
    /// The end of what the harness captured from that test, and says about it.
    TestOutput(String),
    /// The harness came to its end without running a test.
    NoTestRan,
}

impl Note {
    #[doc(hidden)]
    pub fn encode(&self, out: &mut impl Put) {
        match self {
            Note::Launched(launch) => {
                out.byte(0);
                launch.encode(out);
            }
            Note::Seed(seed) => numbers(out, 1, &[*seed]),
            Note::Exited(status) => numbers(out, 2, &[status.cast_unsigned().into()]),
            Note::Signalled(signal) => numbers(out, 3, &[signal.cast_unsigned().into()]),
            Note::Epoch(clocks) => numbers(out, 9, clocks),
            Note::Spurious => out.byte(10),
            Note::Decided(winner, loser) => numbers(out, 11, &[*winner, loser.0]),
            Note::Deadlocked => out.byte(4),
            Note::Stopped(reason) => text(out, 5, reason),
            Note::Paused => out.byte(6),
            Note::Strayed(reason) => text(out, 7, reason),
            Note::Inexact(reason) => text(out, 8, reason),
            Note::Counted(families) => family_list(out, 12, families),
            Note::Missed(families) => family_list(out, 13, families),
            Note::TestFailed(name) => text(out, 14, name),
            Note::TestOutput(output) => text(out, 15, output),
            Note::NoTestRan => out.byte(16),
        }
    }

    #[doc(hidden)]
    pub fn decode(bytes: &mut Cursor<'_>) -> Option<Note> {
        let signed = |number| u32::try_from(number).ok().map(u32::cast_signed);
        Some(match bytes.byte()? {
            0 => Note::Launched(Launch::decode(bytes)?),
            1 => Note::Seed(bytes.varint()?),
            2 => Note::Exited(signed(bytes.varint()?)?),
            3 => Note::Signalled(signed(bytes.varint()?)?),
            4 => Note::Deadlocked,
            5 => Note::Stopped(bytes.text()?.into()),
            6 => Note::Paused,
            7 => Note::Strayed(bytes.text()?.into()),
            8 => Note::Inexact(bytes.text()?.into()),
            9 => Note::Epoch([bytes.varint()?, bytes.varint()?]),
            10 => Note::Spurious,
            11 => Note::Decided(bytes.varint()?, ThreadKey(bytes.varint()?)),
            12 => Note::Counted(Families::decode(bytes)?),
            13 => Note::Missed(Families::decode(bytes)?),
            14 => Note::TestFailed(bytes.text()?.into()),
            15 => Note::TestOutput(bytes.text()?.into()),
            16 => Note::NoTestRan,
            _ => return None,
        })
    }
}

fn numbers(out: &mut impl Put, tag: u8, numbers: &[u64]) {
    out.byte(tag);
    numbers.iter().for_each(|&number| out.varint(number));
}

fn text(out: &mut impl Put, tag: u8, text: &str) {
    out.byte(tag);
    out.string(text.as_bytes());
}

fn family_list(out: &mut impl Put, tag: u8, families: &Families) {
    out.byte(tag);
    families.encode(out);
}

impl Launch {
    /// Whether `rdbg` built the program as a test.
    pub fn is_test(&self) -> bool {
        self.environment.iter().any(|(name, _)| name == crate::variable::HARNESS)
    }

    fn encode(&self, out: &mut impl Put) {
        out.string(self.executable.as_os_str().as_bytes());
        out.string(self.directory.as_os_str().as_bytes());
        out.varint(self.arguments.len() as u64);
        for argument in &self.arguments {
            out.string(argument.as_bytes());
        }
        out.varint(self.environment.len() as u64);
        for (name, value) in &self.environment {
            out.string(name.as_bytes());
            out.string(value.as_bytes());
        }
        out.string(self.recipe.as_bytes());
    }

    fn decode(bytes: &mut Cursor<'_>) -> Option<Launch> {
        let string = |bytes: &mut Cursor<'_>| Some(OsStr::from_bytes(bytes.string()?).to_owned());
        Some(Launch {
            executable: string(bytes)?.into(),
            directory: string(bytes)?.into(),
            arguments: bytes.list(string)?,
            environment: bytes.list(|bytes| Some((string(bytes)?, string(bytes)?)))?,
            recipe: bytes.text()?.into(),
        })
    }
}
