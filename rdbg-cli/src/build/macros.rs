//! Compiles `#[rdbg::trace]` for a single file, which has no manifest to ask for it.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use include_dir::Dir;

use super::cache::{self, Cache};
use super::compiler::{self, Compiler};
use super::facade::{self, Facade};

static SOURCES: Dir<'_> = rdbg_macros::__embed_sources!();

/// The crate's own manifest leans on its workspace, which is not there.
const MANIFEST: &str = r#"
[package]
name = "rdbg-macros"
edition = "2024"

[lib]
proc-macro = true

[dependencies]
proc-macro2 = "1"
quote = "1"
syn = { version = "3", features = ["full", "visit", "visit-mut"] }

[workspace]
"#;

/// Changes whenever the macro does.
pub fn version() -> String {
    cache::key((MANIFEST, facade::files(&SOURCES)))
}

/// The arguments that give a program `rdbg` with its macro.
pub fn arguments(compiler: &Compiler, facade: &Facade) -> Result<Vec<OsString>> {
    let macros = Cache::open("macros", 8)?
        .entry(&cache::key((compiler, version())), |folder| compile(compiler, folder))?;
    let annotated = Cache::open("annotated", 8)?.entry(&cache::key((facade, &macros)), |out| {
        let mut command =
            facade.library(compiler, "rdbg_annotated", &facade.annotated_source(), out);
        command.arg(r#"--cfg=feature="macros""#).arg(facade.runtime_as("rdbg_runtime"));
        command.arg(facade::external("rdbg_macros", &macros.join(library_name())));
        compiler::require_success(&compiler::capture(&mut command)?, "cannot link #[rdbg::trace]")
    })?;
    Ok(vec![
        facade::joined("-Ldependency=", &macros),
        facade::external("rdbg", &annotated.join("librdbg_annotated.rlib")),
    ])
}

fn library_name() -> String {
    format!("{DLL_PREFIX}rdbg_macros{DLL_SUFFIX}")
}

fn compile(compiler: &Compiler, folder: &Path) -> Result<()> {
    super::announce(format_args!("#[rdbg::trace] for {} (once)", compiler.name()));
    let failed = || format!("cannot write in {}", folder.display());
    let package = tempfile::tempdir_in(folder).with_context(failed)?;
    let (manifest, out) = (package.path().join("Cargo.toml"), package.path().join("target"));
    facade::unpack(&SOURCES, &package.path().join("src"))?;
    fs::write(&manifest, MANIFEST).with_context(failed)?;

    let cargo = |offline: bool| {
        let mut command = compiler::cargo();
        command.args(["build", "--color", compiler::colour(), "--target", &compiler.platform]);
        command.arg("--manifest-path").arg(&manifest).args(offline.then_some("--offline"));
        command.env("CARGO_TARGET_DIR", &out).env("CARGO_BUILD_BUILD_DIR", &out);
        // The user's flags are meant for their programs, and may deny warnings.
        command.env("RUSTC", &compiler.path).env("CARGO_ENCODED_RUSTFLAGS", "");
        compiler::capture(command.env("CARGO_INCREMENTAL", "0"))
    };
    let mut output = cargo(true)?;
    if !output.status.success() {
        output = cargo(false)?;
    }
    compiler::require_success(
        &output,
        "cannot build #[rdbg::trace], which needs syn, quote and proc-macro2 from Cargo's registry",
    )?;
    let library = out.join("debug").join(library_name());
    fs::rename(library, folder.join(library_name())).with_context(failed)
}
