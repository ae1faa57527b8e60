//! Sets aside the data races that say nothing about the user's code.

use std::path::Path;

use rdbg_debugger::recording::{Launch, Symbol};
use rdbg_format::source;
use rdbg_format::variable::KNOWN_RACES;

/// The packages whose workings rdbg does not follow, or that race on purpose and then throw the value
/// away. Only a published copy counts, so that their own authors can check them.
const TRUSTED: [&str; 7] = [
    "tokio",
    "parking_lot_core",
    "crossbeam-channel",
    "crossbeam-deque",
    "crossbeam-queue",
    "crossbeam-utils",
    "lock_api",
];

/// The innermost frames of an access that are not std's.
#[derive(Default)]
pub struct Owner {
    /// Whether the very innermost is rdbg's.
    pub is_rdbg: bool,
    /// The innermost that is not rdbg's either.
    pub frame: Option<Symbol>,
}

/// The packages and the places, as `file:line`, that a project has listed.
pub struct KnownRaces(Vec<String>);

impl KnownRaces {
    pub fn of(launch: &Launch) -> KnownRaces {
        let list = launch.variable(KNOWN_RACES);
        let list = list.and_then(|list| serde_json::from_slice(list.as_encoded_bytes()).ok());
        KnownRaces(list.unwrap_or_default())
    }

    /// Whether to set aside a race between accesses that have these `owners`.
    pub fn covers(&self, owners: &[Owner; 2]) -> bool {
        // An access by std alone is to its own state, as one by rdbg is if the other is rdbg's too.
        owners.iter().all(|owner| owner.is_rdbg)
            || owners.iter().any(|it| it.frame.as_ref().is_none_or(|frame| self.has(frame)))
    }

    fn has(&self, Symbol { file, line, .. }: &Symbol) -> bool {
        let is_listed = |known: &String| match known.rsplit_once(':') {
            Some((path, number)) => number.parse() == Ok(*line) && Path::new(file).ends_with(path),
            None => is_in_package(file, known),
        };
        source::is_fetched(file) && TRUSTED.iter().any(|name| is_in_package(file, name))
            || self.0.iter().any(is_listed)
    }
}

/// Whether `file` is in the `src` of a folder that is called `name`, with or without a version; or in
/// a checkout of a repository that is.
fn is_in_package(file: &str, name: &str) -> bool {
    let folder = file.rsplit_once("/src/").and_then(|(package, _)| package.rsplit('/').next());
    let version = folder.and_then(|folder| folder.strip_prefix(name));
    let is_version =
        |it: &str| it.starts_with('-') && it[1..].starts_with(|it: char| it.is_ascii_digit());
    version.is_some_and(|it| it.is_empty() || is_version(it))
        || file.contains(&format!("/git/checkouts/{name}-"))
}
