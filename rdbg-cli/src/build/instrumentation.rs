//! Has the compiler call the runtime at each access to plain memory, for `--data-races`.
//!
//! These are the calls of ThreadSanitizer, which only a nightly compiler offers by name. Its pass can
//! be asked for on any, through flags that are LLVM's own and that no release promises.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use cargo_metadata::Metadata;

use super::compiler::{self, Compiler};
use super::facade::joined;

/// The setting that lists the races to set aside.
pub const KNOWN_RACES: &str = "known-races";

/// The pass, and the attribute that makes it look at a function.
pub const FLAGS: [&str; 2] =
    ["-Cpasses=forceattrs tsan", "-Cllvm-args=-force-attribute=sanitize_thread"];

/// The functions of the C library whose calls go to the runtime first.
pub const WRAPPED: [&str; 13] = [
    "munmap",
    "pthread_create",
    "pthread_join",
    "pthread_mutex_lock",
    "pthread_mutex_trylock",
    "pthread_mutex_unlock",
    "pthread_rwlock_rdlock",
    "pthread_rwlock_wrlock",
    "pthread_rwlock_unlock",
    "pthread_cond_wait",
    "pthread_cond_timedwait",
    "sem_wait",
    "sem_post",
];

/// Fails unless `compiler` adds the calls. It works in `folder`.
pub fn probe(compiler: &Compiler, folder: &Path) -> Result<()> {
    let (source, output) = (folder.join("probe.rs"), folder.join("probe.ll"));
    fs::write(&source, "#[unsafe(no_mangle)] pub fn probe(place: &mut u32) { *place = 1 }")
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    let mut command = compiler.command();
    command.arg(source).args(["--crate-type=lib", "--edition=2024"]).args(FLAGS);
    compiler::capture(command.arg(joined("--emit=llvm-ir=", &output)))?;
    ensure!(
        fs::read_to_string(output).is_ok_and(|code| code.contains("call void @__tsan_write4")),
        "{} cannot instrument plain memory for {}, so --data-races does not work with it; Rust {} can",
        compiler.name(),
        compiler.platform,
        env!("CARGO_PKG_RUST_VERSION")
    );
    Ok(())
}

/// The races that the workspace and its packages have set aside, as a JSON list.
pub fn known_races(metadata: &Metadata) -> Result<String> {
    let workspace = (metadata.workspace_root.join("Cargo.toml"), &metadata.workspace_metadata);
    let packages = metadata.packages.iter().map(|it| (it.manifest_path.clone(), &it.metadata));
    let mut known = Vec::new();
    for (manifest, settings) in packages.chain([workspace]) {
        let Some(list) = settings["rdbg"].get(KNOWN_RACES) else { continue };
        match serde_json::from_value::<Vec<String>>(list.clone()) {
            Ok(list) => known.extend(list),
            Err(_) => bail!(
                "{manifest}: `{KNOWN_RACES}` must be a list of packages and places, such as \
                 [\"seqlock\", \"src/stats.rs:40\"]"
            ),
        }
    }
    Ok(serde_json::to_string(&known)?)
}
