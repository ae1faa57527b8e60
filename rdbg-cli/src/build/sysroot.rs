//! A sysroot in which the facade's `std` and `alloc` take the place of the real ones.
//!
//! `--extern alloc=…` would do that too, but it also puts the name in scope in every module. There
//! it is ambiguous with any other `alloc` that a macro or a glob import brings in, and so is `std`
//! in a `no_std` crate. A crate that rustc finds in the sysroot adds no name.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::compiler::{self, Compiler};
use super::facade::joined;

/// The crates that are replaced. `core` is in scope everywhere anyway, so `--extern` suits it.
pub const REPLACED: [&str; 2] = ["std", "alloc"];

/// A folder of links to the toolchain's files, inside the facade's folder.
pub struct Sysroot<'a> {
    pub facade: &'a Path,
}

impl Sysroot<'_> {
    /// The arguments that make rustc use it. The real crates are then found only as dependencies.
    pub fn arguments(&self) -> [OsString; 2] {
        [joined("--sysroot=", &self.root()), joined("-Ldependency=", &self.real_libraries())]
    }

    /// Makes the links, unless they are there and the toolchain has not moved since.
    pub fn prepare(&self, compiler: &Compiler) -> Result<()> {
        if self.real_libraries().exists() {
            return Ok(());
        }
        let output = compiler::capture(compiler.command().arg("--print=sysroot"))?;
        compiler::require_success(&output, "rustc cannot name its sysroot")?;
        let toolchain = Path::new(OsStr::from_bytes(output.stdout.trim_ascii_end()));
        self.link(toolchain, &compiler.platform)
            .with_context(|| format!("cannot make links in {}", self.root().display()))
    }

    fn root(&self) -> PathBuf {
        self.facade.join("sysroot")
    }

    /// A link to the toolchain's libraries. It is made last, and so shows that the rest is there.
    fn real_libraries(&self) -> PathBuf {
        self.root().join("real-libraries")
    }

    fn link(&self, toolchain: &Path, platform: &str) -> io::Result<()> {
        let lock = File::create(self.facade.join("sysroot.lock"))?;
        lock.lock()?;
        if self.real_libraries().exists() {
            return Ok(());
        }
        if self.root().exists() {
            fs::remove_dir_all(self.root())?;
        }
        let (mut real, mut ours) = (toolchain.to_owned(), self.root());
        for folder in ["lib", "rustlib", platform, "lib"] {
            link_entries(&real, &ours, |name| name == folder)?;
            real.push(folder);
            ours.push(folder);
        }
        let is_replaced =
            |file: &str| REPLACED.iter().any(|name| file.starts_with(&format!("lib{name}-")));
        link_entries(&real, &ours, is_replaced)?;
        for library in REPLACED.map(|name| format!("lib{name}.rlib")) {
            symlink(self.facade.join(&library), ours.join(library))?;
        }
        symlink(real, self.real_libraries())
    }
}

/// Makes the folder `ours`, with a link to each entry of `real` that is not `left_out`.
fn link_entries(real: &Path, ours: &Path, left_out: impl Fn(&str) -> bool) -> io::Result<()> {
    fs::create_dir(ours)?;
    for entry in fs::read_dir(real)? {
        let name = entry?.file_name();
        if !name.to_str().is_some_and(&left_out) {
            symlink(real.join(&name), ours.join(name))?;
        }
    }
    Ok(())
}
