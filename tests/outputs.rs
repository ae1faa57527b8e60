//! A file appears whole or not at all, and a closed pipe is no error.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{self, Output, Sandbox};

const RECORDING: &str = "tests/fixtures/version-1.rdbg";
const SAGA: &str = "examples/models/saga.json";
const FAILING: &str = "fn main() { drop(std::sync::Mutex::new(()).lock()); std::process::exit(3) }";

/// Runs a line of the shell, in which `rdbg` is the one under test.
fn shell(sandbox: &Sandbox, line: &str) -> Output {
    let line = format!(r#"rdbg() {{ "$0" "$@"; }}; {line}"#);
    let mut shell = sandbox.command("sh");
    support::run(shell.args(["-c", &line, env!("CARGO_BIN_EXE_rdbg")]).env("BROWSER", "true"), "")
}

#[test]
fn a_write_that_fails_half_way_leaves_the_old_file_and_no_draft() {
    let sandbox = Sandbox::new();
    sandbox.copy(RECORDING).copy(SAGA).write("out/file", "old").write("p.rs", FAILING);
    sandbox.rdbg(&["build", "p.rs", "-o", "p"]).succeeds();
    let exports = ["html", "svg", "perfetto", "json", "pnml", "dot"]
        .map(|format| format!("export {RECORDING} --format {format} -o out/file"));
    let others = [
        format!("view {RECORDING} -o out/file"),
        format!("net convert {SAGA} --to cn -o out/file"),
        format!("debug {RECORDING} -c 'save out/file'"),
        "build p.rs -o out/file".into(),
    ];
    for command in exports.into_iter().chain(others) {
        // The limit is one block, which would also cut what rdbg says if that went to a file.
        let line = format!("(ulimit -f 1; rdbg {command}) 2>&1 | cat");
        shell(&sandbox, &line).says("cannot write out/file");
        assert_eq!(fs::read_to_string(sandbox.path("out/file")).unwrap(), "old", "{command}");
        assert_eq!(fs::read_dir(sandbox.path("out")).unwrap().count(), 1, "{command}");
    }
}

#[test]
fn a_refused_translation_leaves_no_file() {
    let sandbox = Sandbox::new();
    sandbox.copy(SAGA).rdbg(&["net", "convert", SAGA, "--to", "on", "-o", "new"]).exits_with(2);
    assert_eq!(fs::read_dir(sandbox.path(".")).unwrap().count(), 1);
}

#[test]
fn a_replaced_file_keeps_its_links_and_its_permissions() {
    let sandbox = Sandbox::new();
    sandbox.copy(SAGA).write("out/private", "old");
    fs::set_permissions(sandbox.path("out/private"), Permissions::from_mode(0o600)).unwrap();
    symlink("private", sandbox.path("out/link")).unwrap();
    let export = format!("rdbg export {SAGA} --format json");
    let model = shell(&sandbox, &export).succeeds().stdout;
    shell(&sandbox, &format!("{export} -o out/link")).succeeds();
    assert_eq!(fs::read_to_string(sandbox.path("out/private")).unwrap(), model);
    let mode = fs::metadata(sandbox.path("out/private")).unwrap().permissions().mode();
    assert_eq!((sandbox.path("out/link").is_symlink(), mode & 0o777), (true, 0o600));

    symlink("/proc/self/fd/1", sandbox.path("stdout")).unwrap();
    let output = shell(&sandbox, &format!("echo first; {export} -o stdout")).succeeds();
    assert_eq!(output.stdout, format!("first\n{model}"));
}

#[test]
fn a_closed_pipe_changes_no_status_and_brings_no_complaint() {
    let sandbox = Sandbox::new();
    sandbox.copy(RECORDING).copy(SAGA).write("p.rs", FAILING).write("q.rs", "fn main() {}");
    sandbox.write("other.json", r#"{"events": []}"#).write("script", "events\nhelp\n");
    sandbox.write("requests", crate::fuzz::message(1, "threads", serde_json::json!({})));
    for (program, executable) in [("p.rs", "p"), ("q.rs", "q")] {
        sandbox.rdbg(&["build", program, "-o", executable]).succeeds();
    }
    let exports = ["html", "svg", "perfetto", "json", "pnml", "dot"]
        .map(|format| (format!("export {RECORDING} --format {format}"), 0));
    let others = [
        ("--help".into(), 0),
        ("completions bash".into(), 0),
        ("dap <requests".into(), 0),
        ("record p".into(), 3),
        ("explore p".into(), 1),
        ("explore p --json".into(), 1),
        ("replay run.rdbg q --json".into(), 1),
        (format!("info {RECORDING}"), 0),
        (format!("diff {RECORDING} {RECORDING}"), 0),
        (format!("view {RECORDING} -o page.html"), 0),
        (format!("debug {RECORDING} <script"), 0),
        (format!("debug {SAGA} --json -x script"), 0),
        (format!("net check {SAGA}"), 0),
        (format!("net states {SAGA} --json"), 0),
        (format!("net convert {SAGA} --to pes"), 0),
        (format!("net equiv {SAGA} other.json"), 1),
    ];
    for (command, status) in exports.into_iter().chain(others) {
        // A pipe whose only reader has gone before rdbg starts.
        let closed = "mkfifo pipe; exec 3<>pipe 4>pipe 3<&-; rm pipe";
        let output = shell(&sandbox, &format!("{closed}; rdbg {command} >&4"));
        assert_eq!((output.status, &*output.stderr), (Some(status), ""), "{command}");
    }
}
