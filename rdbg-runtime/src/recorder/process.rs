//! The recorder's settings, and the moments in the life of the process at which it acts.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::{env, fs, path};

use super::life::Life;
use super::{At, Operation, allocator, complain, harness, panics, sources, store, thread};
use crate::format::{Kind, Launch, Note, ThreadKey, Value, mix};
use crate::os;
use crate::scheduler::{self, Circumstances, Plan};

/// The variables through which a program is told to record. It removes them from its
/// environment, so that its own children do not write over its recording.
pub mod variable {
    /// The path to record to.
    pub const RECORD: &str = "RDBG_RECORD";
    /// `all` keeps every value, however hot.
    pub const VALUES: &str = "RDBG_VALUES";
    /// The most megabytes to record.
    pub const LIMIT: &str = "RDBG_LIMIT";
    /// The folder that relative source paths start from.
    pub const SOURCE_ROOT: &str = "RDBG_SOURCE_ROOT";
    /// Set if `main` is a test harness, which runs the tests on other threads.
    pub const HARNESS: &str = "RDBG_HARNESS";
    /// The words of Cargo's `runner` as JSON, if the program is started through one.
    pub const RUNNER: &str = "RDBG_RUNNER";
    /// The path of a [`Plan`](crate::scheduler::Plan) to follow.
    pub const PLAN: &str = "RDBG_PLAN";
    /// Set to have it fork before `main` for each plan that comes on standard input.
    pub const SERVE: &str = "RDBG_SERVE";
}

/// The exit status of a program that the recorder ended, as `timeout` has it.
pub const ENDED_BY_RECORDER: i32 = 124;

const DEFAULT_LIMIT_MEGABYTES: u64 = 16 * 1024;

pub(super) struct Settings {
    pub path: PathBuf,
    pub limit: u64,
    pub all_values: bool,
    pub under_harness: bool,
    /// The folders that a source file's path may start from, the likeliest first.
    pub source_roots: Vec<PathBuf>,
    pub main_life: Arc<Life>,
    /// Less the inputs, which are the scheduler's.
    pub circumstances: Circumstances,
    pub launch: Launch,
    pub is_planned: bool,
}

static SETTINGS: OnceLock<Settings> = OnceLock::new();
static ON: AtomicBool = AtomicBool::new(false);
static FORKED: AtomicBool = AtomicBool::new(false);

/// Whether the recorded types go through the recorder. Settled before `main`, and kept even if
/// the recording stops: a lock must be released in the way in which it was taken.
#[inline]
pub(crate) fn is_on() -> bool {
    ON.load(Relaxed)
}

/// Keeps this process from recording. For tools that link the runtime only to read recordings;
/// call it first thing in `main`.
pub fn opt_out() {
    ON.store(false, Relaxed);
}

pub(super) fn settings() -> Option<&'static Settings> {
    SETTINGS.get().filter(|_| is_on() && !is_forked())
}

/// Reads the settings, with `take` removing each from the environment. The file is created at
/// the first event, so that [`opt_out`] comes in time.
pub(crate) fn configure(mut take: impl FnMut(&str) -> Option<OsString>) {
    let Some(path) = take(variable::RECORD).filter(|path| !path.is_empty()) else { return };
    let megabytes = take(variable::LIMIT).and_then(|limit| {
        let megabytes = limit.to_str().and_then(|limit| limit.parse::<u64>().ok());
        if megabytes.is_none() {
            complain(format_args!("ignoring {}: it is not a number of megabytes", variable::LIMIT));
        }
        megabytes
    });
    // rdbg can only end the runner, which need not pass that on.
    if take(variable::RUNNER).is_some() {
        os::end_with_parent();
    }
    let executable = env::current_exe().unwrap_or_default();
    // Cargo runs only tests and benchmarks from this folder.
    let is_test = executable.parent().is_some_and(|folder| folder.ends_with("deps"));
    let mut settings = Settings {
        // The program may change its directory before its first event.
        path: path::absolute(&path).unwrap_or_else(|_| path.into()),
        limit: megabytes.unwrap_or(DEFAULT_LIMIT_MEGABYTES).saturating_mul(1 << 20),
        all_values: take(variable::VALUES).is_some_and(|values| values == "all"),
        under_harness: take(variable::HARNESS).is_some() || is_test,
        source_roots: sources::roots(take(variable::SOURCE_ROOT), &executable),
        main_life: Arc::new(Life::adopted(ThreadKey::MAIN)),
        circumstances: fresh_circumstances(),
        is_planned: false,
        launch: Launch {
            executable,
            directory: env::current_dir().unwrap_or_default(),
            arguments: env::args_os().skip(1).collect(),
            ..Launch::default()
        },
    };
    panics::install_hook();
    ON.store(true, Relaxed);
    allocator::survey();
    ON.store(false, Relaxed);

    // A fork server does all that came before only once.
    if let Some(plan) = await_plan(take(variable::PLAN), take(variable::SERVE).is_some()) {
        settings.circumstances = Circumstances { inputs: Vec::new(), ..plan.circumstances.clone() };
        settings.is_planned = true;
        scheduler::take_charge(plan);
    }
    store::prepare(SETTINGS.get_or_init(|| settings));
    os::watch_process();
    ON.store(true, Relaxed);
}

/// The plan to follow, if there is one: from the file at `path`, or in the child of a fork server.
fn await_plan(path: Option<OsString>, is_server: bool) -> Option<Plan> {
    let bytes = if is_server {
        os::end_with_parent();
        let request = os::serve_forks();
        os::keep_to_one_processor();
        request
    } else {
        let bytes = fs::read(path?).unwrap_or_default();
        os::end_with_parent();
        bytes
    };
    Some(Plan::decode(&bytes).unwrap_or_else(|| {
        complain("cannot read the schedule; build the program again with this version of rdbg");
        os::end_process(ENDED_BY_RECORDER)
    }))
}

/// The seed is not from `RandomState`, which would fix the main thread's keys before we can.
fn fresh_circumstances() -> Circumstances {
    Circumstances::fresh(mix(os::real_clocks()[1], std::process::id().into()))
}

/// The keys for this thread's `HashMap`s, if they are ours to choose.
pub(crate) fn hash_keys() -> Option<[u64; 2]> {
    let seed = mix(settings()?.circumstances.hash_seed, thread::key().map_or(0, |key| key.0));
    Some([mix(seed, 0), mix(seed, 1)])
}

pub(crate) fn exiting(status: i32) {
    if settings().is_none() {
        return;
    }
    if harness::is(os::Task::current()) {
        thread::retire();
        harness::await_exit();
    }
    thread::with(|recorder| {
        if let Some(recorder) = recorder {
            recorder.local(Operation::new(Kind::Exit, At::Nowhere), &Value::Int(status.into()));
        }
    });
    thread::retire();
    store::note(&Note::Exited(status));
}

pub(crate) fn thread_ending() {
    thread::end();
}

/// In the child of a `fork`, which shares our mapping and must leave it alone.
pub(crate) fn forked() {
    FORKED.store(true, Relaxed);
    thread::retire();
}

fn is_forked() -> bool {
    FORKED.load(Relaxed)
}

/// Says in the recording why the program goes no further, and ends it.
pub(crate) fn end(note: &Note) -> ! {
    store::note(note);
    os::end_process(ENDED_BY_RECORDER)
}
