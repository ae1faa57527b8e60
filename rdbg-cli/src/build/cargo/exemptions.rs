//! The packages that the user wants rdbg to leave alone.

use std::collections::BTreeSet;
use std::env;
use std::fmt::{self, Display};
use std::process::Command;

use crate::text;

const REAL_CRATES: &str = "RDBG_REAL_CRATES";
const UNRECORDED_CRATES: &str = "RDBG_UNRECORDED_CRATES";

/// The values of a package's [`variable`].
pub const REAL: &str = "real";
pub const UNRECORDED: &str = "unrecorded";

/// Names of packages.
#[derive(Clone, Hash)]
pub struct Exemptions {
    /// The crates that get no stand-in and no hooks.
    pub real: BTreeSet<String>,
    /// The crates that get none of that, and no facade either.
    pub unrecorded: BTreeSet<String>,
}

impl Exemptions {
    /// The exemptions that the user's environment names.
    pub fn from_environment() -> Self {
        let names = |variable| {
            let list = env::var(variable).unwrap_or_default();
            list.split([',', ' ']).filter(|name| !name.is_empty()).map(String::from).collect()
        };
        Exemptions { real: names(REAL_CRATES), unrecorded: names(UNRECORDED_CRATES) }
    }

    /// Says what will be missing from recordings and searches.
    pub fn warn(&self) {
        if !self.unrecorded.is_empty() {
            text::warn(format_args!(
                "rdbg does not see the locks, atomics and threads of {}, because of \
                 {UNRECORDED_CRATES}",
                joined(&self.unrecorded)
            ));
        }
    }

    /// Tells the wrapper of `cargo`.
    pub fn install(&self, cargo: &mut Command) {
        cargo.envs(self.real.iter().map(|package| (variable(package), REAL)));
        cargo.envs(self.unrecorded.iter().map(|package| (variable(package), UNRECORDED)));
    }
}

/// The variable that tells the wrapper how `package` is exempt. Each package has its own, so that
/// Cargo can track it and compile only that package again.
pub fn variable(package: &str) -> String {
    format!("RDBG_WRAPPER_EXEMPT_{}", package.replace(['-', '='], "_"))
}

fn joined(names: &BTreeSet<String>) -> String {
    Vec::from_iter(names.iter().map(String::as_str)).join(",")
}

/// The settings, as a shell takes them.
impl Display for Exemptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings = [(REAL_CRATES, &self.real), (UNRECORDED_CRATES, &self.unrecorded)];
        let settings = settings.iter().filter(|(_, names)| !names.is_empty());
        let words = settings.map(|(variable, names)| format!("{variable}={}", joined(names)));
        f.write_str(&Vec::from_iter(words).join(" "))
    }
}
