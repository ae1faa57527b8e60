//! `rdbg::recording`, as it was released.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fmt::Debug;
use std::io::{Read, Seek, Write};
use std::path::PathBuf;
use std::{error, io};

use rdbg::history::ThreadKey;
use rdbg::recording::{self, Launch, Note, ReadError, Recording, Run};

fields! { Launch {
    executable: PathBuf, directory: PathBuf, arguments: Vec<OsString>,
    environment: Vec<(OsString, OsString)>, recipe: String,
}}
implements!(Launch: Clone, Debug, Default, Eq, Send, Sync);

variants! { Note {
    Launched(Launch), Seed(u64), Epoch([u64; 2]), Spurious, Decided(u64, ThreadKey), Exited(i32),
    Signalled(i32), Deadlocked, Stopped(String), Paused, Strayed(String), Inexact(String),
    Counted(_), Missed(_), TestFailed(String), TestOutput(String),
    NoTestRan,
}}
implements!(Note: Clone, Debug, Eq, Send, Sync);

variants!(ReadError { Io(io::Error), Empty, Foreign, Newer(u32), Damaged(String) });
implements!(ReadError: From<io::Error>, Send, Sync, error::Error);

fields!(Recording { runs: Vec<Run>, sources: BTreeMap<String, String>, damage: Option<String> });
implements!(Recording: Clone, Debug, Default, Send, Sync);
functions! { Recording:
    fn read(input: impl Read) -> Result<Recording, ReadError>;
    fn write(it: &Recording, out: impl Write) -> io::Result<()>;
    fn append(it: &mut Recording, other: Recording);
}

some_fields!(Run { notes: Vec<Note> });
implements!(Run: Clone, Debug, Default, Send, Sync);
functions! { Run:
    fn launch(it: &Run) -> Option<&Launch>;
    fn failed_test(it: &Run) -> Option<&str>;
    fn test_output(it: &Run) -> Option<&str>;
    fn is_endless(it: &Run) -> bool;
    fn ending(it: &Run) -> Option<&Note>;
}

functions! { recording:
    fn amend(file: impl Read + Write + Seek, notes: &[Note]) -> io::Result<()>;
}
