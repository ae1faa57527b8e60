//! Signals and timeouts: what rdbg passes on, what it ignores, and that it can always be ended.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{self, Output, Sandbox};

const RDBG: &str = env!("CARGO_BIN_EXE_rdbg");

/// A sandbox with the program, a recording of it that ends well, and a named pipe.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("prog.rs", include_str!("signals/program.rs")).write("scenario", "end");
    sandbox.rdbg(&["build", "prog.rs", "-o", "prog"]).succeeds();
    sandbox.rdbg(&["record", "prog", "-o", "ended.rdbg"]).succeeds();
    support::run(sandbox.command("mkfifo").arg("pipe"), "").succeeds();
    fs::create_dir(sandbox.path("tmp")).unwrap();
    sandbox
}

/// `program` with its `arguments`, started by `env` with its `options`.
fn command(sandbox: &Sandbox, options: &str, program: &str, arguments: &str) -> Command {
    let mut command = sandbox.command("env");
    command.args(options.split_whitespace()).arg(program).args(arguments.split_whitespace());
    command.env("TMPDIR", sandbox.path("tmp"));
    command
}

fn rdbg(sandbox: &Sandbox, arguments: &str) -> Output {
    support::run(&mut command(sandbox, "", RDBG, arguments), "")
}

fn start(sandbox: &Sandbox, options: &str, arguments: &str) -> Child {
    let mut command = command(sandbox, options, RDBG, arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn send(signal: Signal, rdbg: &Child) {
    kill(Pid::from_raw(rdbg.id().cast_signed()), signal).unwrap();
}

fn temporary_files(sandbox: &Sandbox) -> usize {
    fs::read_dir(sandbox.path("tmp")).unwrap().count()
}

#[test]
fn the_program_ignores_and_blocks_what_it_would_without_rdbg() {
    let sandbox = sandbox();
    sandbox.write("scenario", "masks");
    for options in ["", "--ignore-signal=HUP,INT,QUIT,TERM,XFSZ,PIPE,USR1 --block-signal=USR2,INT"]
    {
        let run = |program, arguments| {
            support::run(&mut command(&sandbox, options, program, arguments), "").succeeds()
        };
        let plain = run("./prog", "").stderr;
        assert_eq!(plain.lines().count(), 2, "{plain}");
        for arguments in ["record prog", "replay run.rdbg", "debug prog"] {
            run(RDBG, arguments).complains(&plain);
        }
    }
    let mut command = command(&sandbox, "--ignore-signal=CHLD", RDBG, "record prog");
    support::run(&mut command, "").succeeds();
}

#[test]
fn an_ignored_signal_ends_neither_rdbg_nor_the_program() {
    let sandbox = sandbox();
    sandbox.write("scenario", "input");
    let mut rdbg = start(&sandbox, "--ignore-signal=HUP,INT,TERM", "record prog --timeout 2");
    BufReader::new(rdbg.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let _input = rdbg.stdin.take();
    [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM].into_iter().for_each(|it| send(it, &rdbg));
    assert_eq!(rdbg.wait().unwrap().code(), Some(124));
}

#[test]
fn ctrl_c_ends_the_reading_of_what_the_program_left() {
    let sandbox = sandbox();
    sandbox.write("scenario", "endless");
    for arguments in ["record prog", "replay ended.rdbg", "debug prog"] {
        let mut rdbg = start(&sandbox, "", arguments);
        BufReader::new(rdbg.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
        // The first may come so early that it counts as one for the program.
        let has_ended = (0..1000).any(|_| {
            send(Signal::SIGINT, &rdbg);
            thread::sleep(Duration::from_millis(50));
            rdbg.try_wait().unwrap().is_some()
        });
        rdbg.kill().unwrap();
        assert!(has_ended && !rdbg.wait().unwrap().success(), "{arguments}");
        assert_eq!(temporary_files(&sandbox), 0, "{arguments}");
    }
}

#[test]
fn ending_the_debugger_while_it_records_ends_the_program_too() {
    let sandbox = sandbox();
    sandbox.write("scenario", "hang");
    let mut rdbg = start(&sandbox, "", "debug prog --timeout 120");
    let program = fs::read_to_string(sandbox.path("pipe")).unwrap();
    send(Signal::SIGTERM, &rdbg);
    assert_eq!(rdbg.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
    assert!(!fs::exists(format!("/proc/{program}")).unwrap());
    assert_eq!(temporary_files(&sandbox), 0);
}

#[test]
fn after_a_timeout_only_the_start_of_a_large_run_is_opened_and_all_of_it_is_kept() {
    let sandbox = sandbox();
    sandbox.write("scenario", "flood");
    let is_whole = |file: &str| {
        let output = sandbox.rdbg(&["debug", file, "-c", "print TEXT"]).succeeds();
        output.says("it was ended after 2s").says("\"last\"");
    };

    let output = rdbg(&sandbox, "debug prog --all-values --timeout 2").succeeds();
    let output = output.says("it was ended after 2s, and this is only its start");
    let (_, hint) = output.stderr.split_once("`rdbg debug --live ").expect(&output.stderr);
    is_whole(hint.split_once('`').unwrap().0);

    let replay = "replay ended.rdbg --all-values --timeout 2 -o replayed.rdbg";
    rdbg(&sandbox, replay).exits_with(1).complains("only its start");
    is_whole("replayed.rdbg");
}
