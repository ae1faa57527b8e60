//! Recognises an executable that was built with the recorded types.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::units::Unit;

/// The runtime reads this variable, so its name is in every program that has the runtime.
const MARK: &[u8] = b"RDBG_RECORD";

/// Only the test harness reads this one.
const HARNESS_MARK: &[u8] = b"RUST_TEST_NOCAPTURE";

/// Whether the executable at `path` runs `#[test]`s.
pub fn is_test(path: &Path) -> bool {
    File::open(path).and_then(|file| has_mark(file, HARNESS_MARK)).unwrap_or(false)
}

/// Whether the executable at `path` was built with the checks for data races.
pub fn checks_races(path: &Path) -> bool {
    File::open(path).and_then(|file| has_mark(file, b"__tsan_func_entry")).unwrap_or(false)
}

/// Whether the test at `path` has Rust's own harness, and not a `main` of its own.
pub fn has_harness(path: &Path) -> bool {
    Unit::load(path).map_or_else(|| is_test(path), |unit| unit.has_harness)
}

/// Fails unless `path` can be run and recorded.
pub fn check(path: &Path) -> Result<()> {
    let shown = path.display();
    let failed = || format!("cannot read {shown}");
    let mut file = File::open(path).with_context(failed)?;
    let mut magic = [0; 4];
    ensure!(
        file.read_exact(&mut magic).is_ok() && magic == *b"\x7fELF",
        "{shown} is neither a .rs file nor an executable built with the recorded types"
    );
    let mode = file.metadata().with_context(failed)?.permissions().mode();
    ensure!(mode & 0o111 != 0, "{shown} may not be run; allow it with `chmod +x`");
    ensure!(
        has_mark(file, MARK).with_context(failed)?,
        "{shown} was not built with the recorded types; give rdbg its .rs file or its Cargo \
         package instead, or build it with `rdbg build`"
    );
    Ok(())
}

fn has_mark(mut file: impl Read, mark: &[u8]) -> io::Result<bool> {
    let mut window = Vec::new();
    while file.by_ref().take(1 << 16).read_to_end(&mut window)? > 0 {
        if memchr::memmem::find(&window, mark).is_some() {
            return Ok(true);
        }
        window.drain(..window.len().saturating_sub(mark.len()));
    }
    Ok(false)
}
