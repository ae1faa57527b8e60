//! What runs before `main`: it reads the settings, and waits for a plan if there is to be one.

#![allow(unsafe_code)]

use std::ffi::OsString;
use std::{env, fs, path};

use crate::format::plan::{Circumstances, Plan};
use crate::format::{ENDED_BY_RECORDER, Launch, mix, variable};
use crate::log::settings::{self, Settings};
use crate::log::sources;
use crate::os::{self, complain};
use crate::recorder::objects::{allocator, plain};
use crate::recorder::thread::{self, deadlock};
use crate::recorder::{delays, panics, process};
use crate::{memory, scheduler};

const DEFAULT_LIMIT_MEGABYTES: u64 = 16 * 1024;

/// Runs before `main`, while the process has one thread.
// SAFETY: the section holds pointers to functions that take no arguments that they must read.
#[unsafe(link_section = ".init_array")]
#[used]
static CONSTRUCTOR: extern "C" fn() = {
    extern "C" fn constructor() {
        configure(|name| {
            let value = std::env::var_os(name)?;
            // SAFETY: no other thread exists yet to read the environment.
            unsafe { std::env::remove_var(name) };
            Some(value)
        });
    }
    constructor
};

/// `rdbg` has the linker make this the first function to run in a `panic=abort` program.
#[unsafe(no_mangle)]
extern "C" fn rdbg_abort_on_panic() {
    panics::abort_from_now_on();
}

/// Reads the settings, with `take` removing each from the environment. The file is created at
/// the first event.
fn configure(mut take: impl FnMut(&str) -> Option<OsString>) {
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
        has_stacks: take(variable::STACKS).is_some_and(|value| !value.is_empty() && value != "0"),
        under_harness: take(variable::HARNESS).is_some() || is_test,
        source_roots: sources::roots(take(variable::SOURCE_ROOT), &executable),
        circumstances: fresh_circumstances(),
        is_scheduled: false,
        launch: Launch {
            executable,
            directory: env::current_dir().unwrap_or_default(),
            arguments: env::args_os().skip(1).collect(),
            ..Launch::default()
        },
    };
    if let Some(seed) = take(variable::DELAYS).and_then(|seed| seed.to_str()?.parse().ok()) {
        os::end_with_parent();
        delays::switch_on(seed);
    }
    panics::install_hook();
    thread::prepare_main();
    settings::while_on(allocator::survey);

    // A fork server does all that came before only once.
    if let Some(mut plan) = await_plan(take(variable::PLAN), take(variable::SERVE).is_some()) {
        if let [_, wall_clock @ 0] = &mut plan.circumstances.epoch {
            *wall_clock = super::clock::real_clocks()[1];
        }
        settings.circumstances = Circumstances { inputs: Vec::new(), ..plan.circumstances.clone() };
        (settings.is_scheduled, settings.has_stacks) = (true, plan.has_stacks);
        if !plan.circumstances.watches.is_empty() {
            plain::start_watching();
        }
        memory::follow(&plan);
        scheduler::take_charge(plan, deadlock::active_threads);
    }
    os::watch_process(process::exiting, process::forked);
    settings::install(settings);
    memory::races::switch_on();
}

/// The plan to follow, if there is one: from the file at `path`, or in the child of a fork server.
fn await_plan(path: Option<OsString>, is_server: bool) -> Option<Plan> {
    let bytes = if is_server {
        os::end_with_parent();
        let request = os::serve_forks();
        super::affinity::keep_to_one_processor();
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

/// The seed is from the clock and the process's id, since all other randomness comes from the seed.
fn fresh_circumstances() -> Circumstances {
    let epoch = super::clock::real_clocks();
    let hash_seed = mix(epoch[1], std::process::id().into());
    Circumstances { hash_seed, epoch, ..Circumstances::default() }
}
