//! `cargo rdbg …`: hands over to the `rdbg` that is installed beside it.

#![forbid(unsafe_code)]

use std::env;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let mut arguments = env::args_os().skip(1).peekable();
    // Cargo repeats the subcommand's name.
    arguments.next_if(|first| first == "rdbg");
    let beside = env::current_exe().ok().map(|path| path.with_file_name("rdbg"));
    let rdbg = beside.filter(|path| path.exists()).unwrap_or_else(|| "rdbg".into());
    let error = Command::new(&rdbg).args(arguments).exec();
    eprintln!("error: cannot run {}, which cargo-rdbg needs: {error}", rdbg.display());
    ExitCode::from(2)
}
