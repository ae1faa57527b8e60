//! The prompt on a terminal.

use rexpect::session::{PtySession, spawn_command};

use crate::support::Sandbox;

fn open(sandbox: &Sandbox, arguments: &[&str]) -> PtySession {
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
    command.arg("debug").args(arguments).env("XDG_STATE_HOME", sandbox.path("state"));
    command.env("TERM", "xterm").env_remove("NO_COLOR");
    spawn_command(command, Some(300_000)).unwrap()
}

/// Types `keys` at the next prompt, and waits for `answer`.
#[track_caller]
fn type_in(terminal: &mut PtySession, keys: &str, answer: &str) {
    terminal.exp_string("\x1b[?2004h").unwrap();
    terminal.send(keys).unwrap();
    terminal.flush().unwrap();
    terminal.exp_string(answer).unwrap();
}

#[test]
fn it_completes_repeats_remembers_and_has_colour() {
    let sandbox = Sandbox::new();
    sandbox
        .copy("examples/out_of_order.rs")
        .rdbg(&["record", "examples/out_of_order.rs"])
        .succeeds();
    let mut terminal = open(&sandbox, &["run.rdbg"]);
    type_in(&mut terminal, "pri\t HOT\t\r", "HOTEL_FOR_FLIGHT = \x1b[1m417");
    type_in(&mut terminal, "back\r", "exit 0");
    type_in(&mut terminal, "\r", "join t1");
    type_in(&mut terminal, "half a thou\x03", "\n");
    type_in(&mut terminal, "p FLIGHT\r", "FLIGHT = ");
    type_in(&mut terminal, "\x04", "");
    terminal.exp_eof().unwrap();

    type_in(&mut open(&sandbox, &["run.rdbg"]), "\x1b[A\r", "FLIGHT = \x1b[1m417");
}

#[test]
fn ctrl_c_stops_a_live_run_and_keeps_the_session() {
    let sandbox = Sandbox::new();
    // Once the pipe exists, the program says through it that it has started, and then hangs.
    sandbox.write(
        "program.rs",
        "fn main() {
            if std::fs::exists(\"pipe\").unwrap() { std::fs::write(\"pipe\", \"here\").unwrap(); loop {} }
            std::sync::Mutex::new(0).lock().unwrap();
        }",
    );
    sandbox.rdbg(&["record", "program.rs"]).succeeds();
    crate::support::run(sandbox.command("mkfifo").arg("pipe"), "").succeeds();
    let mut terminal = open(&sandbox, &["--live", "run.rdbg"]);
    type_in(&mut terminal, "check\r", "\n");
    assert_eq!(std::fs::read_to_string(sandbox.path("pipe")).unwrap(), "here");
    terminal.send_control('c').unwrap();
    terminal.exp_string("was interrupted").unwrap();
    type_in(&mut terminal, "back\r", "exit 0");
}
