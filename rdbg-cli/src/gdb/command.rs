//! The command line that has gdb run the program to a visit's place.
//!
//! gdb reads no init file and loads no script that the executable names. The recording's arguments
//! and variables are for the program alone. They pass through variables of our own, which the shell
//! that starts the program expands, so that none becomes part of a command or of gdb's environment.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use rdbg_debugger::recording::Launch;
use rdbg_debugger::session::Visit;
use rdbg_format::variable;

/// Names the gdb to use. If it is empty, none is used.
const PROGRAM: &str = "RDBG_GDB";

/// The file in the folder of a visit that the program records to.
pub const RECORDING: &str = "run.rdbg";

/// What is set before gdb reads the executable. An older gdb may refuse some, and goes on.
const EARLY_SETTINGS: [&str; 6] = [
    "set auto-load off",
    "set debuginfod enabled off",
    // gdb trips over some enums in memory that is not initialised. That should fail one command,
    // and leave no core file in the user's folder.
    "maintenance set internal-error quit no",
    "maintenance set internal-error corefile no",
    "maintenance set internal-error backtrace off",
    "maintenance set internal-warning corefile no",
];

const SETTINGS: [&str; 7] = [
    "set confirm off",
    "set print thread-events off",
    "set startup-with-shell on",
    "unset environment LINES",
    "unset environment COLUMNS",
    "handle all nostop noprint pass",
    "handle SIGSEGV SIGBUS SIGILL SIGFPE SIGABRT stop",
];

/// The printers for `String`, `Vec` and the like that come with the user's compiler.
static PRINTERS: LazyLock<Option<PathBuf>> = LazyLock::new(|| {
    let rustc = env::var_os("RUSTC").filter(|it| !it.is_empty()).unwrap_or("rustc".into());
    let output = Command::new(rustc).args(["--print", "sysroot"]).output().ok()?;
    let sysroot = Path::new(OsStr::from_bytes(output.stdout.trim_ascii_end()));
    let script = sysroot.join("lib/rustlib/etc/gdb_load_rust_pretty_printers.py");
    (script.is_absolute() && script.is_file()).then_some(script)
});

/// The path of gdb.
pub fn find() -> Result<PathBuf> {
    let name = env::var_os(PROGRAM).unwrap_or("gdb".into());
    ensure!(!name.is_empty(), "{PROGRAM} is empty, which turns gdb off");
    let folders = match name.as_bytes().contains(&b'/') {
        true => vec![PathBuf::new()],
        false => env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect(),
    };
    let found = folders.into_iter().map(|folder| folder.join(&name)).find(|path| path.is_file());
    let missing = || format!("{} is not installed; install it, or set {PROGRAM}", name.display());
    Ok(path::absolute(found.with_context(missing)?)?)
}

/// gdb, ready to `run` the program of `launch` on this `visit`, with its files in `folder`.
pub fn prepare(launch: &Launch, visit: &Visit, folder: &Path) -> Result<Command> {
    let plan = folder.join("plan");
    fs::write(&plan, visit.plan.encode()).context("cannot write the schedule")?;
    let printers = folder.join("printers.py");
    fs::write(&printers, include_str!("printers.py")).context("cannot write gdb's printers")?;
    let own = [
        (variable::PLAN, plan.into()),
        (variable::RECORD, folder.join(RECORDING).into()),
        (variable::VALUES, "all".into()),
        ("RUST_BACKTRACE", "0".into()),
    ];
    let own = own.into_iter().chain(env::var_os("SHELL").map(|shell| ("SHELL", shell)));
    let variables = launch.environment.iter().cloned().chain(own.map(|it| (it.0.into(), it.1)));
    let assignments = variables.map(|(name, value)| OsString::from_iter([name, "=".into(), value]));

    let mut gdb = Command::new(find()?);
    gdb.current_dir(&launch.directory).env("SHELL", "/bin/sh");
    let mut names = Vec::new();
    let mut reference = |word: OsString| {
        let name = format!("RDBG_WORD_{}", names.len());
        gdb.env(&name, word);
        names.push(name.clone());
        format!(" \"${name}\"")
    };
    let assignments = String::from_iter(assignments.map(&mut reference));
    let arguments = String::from_iter(launch.arguments.iter().cloned().map(&mut reference));
    let removals = String::from_iter(names.iter().map(|name| format!(" -u {name}")));
    let start = [
        format!("set exec-wrapper env{removals} --{assignments}"),
        format!("set args{arguments} </dev/null >/dev/null 2>&1"),
    ];

    gdb.args(["--nx", "--quiet"]);
    gdb.args(EARLY_SETTINGS.into_iter().flat_map(|setting| ["-iex", setting]));
    gdb.arg("--se").arg(path::absolute(&launch.executable)?);
    // Commands from a file do not report what they did.
    let settings = folder.join("settings");
    let lines = Vec::from_iter(SETTINGS.into_iter().chain(start.iter().map(String::as_str)));
    fs::write(&settings, lines.join("\n") + "\n").context("cannot write gdb's settings")?;
    gdb.args(
        [&settings]
            .into_iter()
            .chain(&*PRINTERS)
            .chain([&printers])
            .flat_map(|script| [Path::new("-x"), script]),
    );
    Ok(gdb)
}
