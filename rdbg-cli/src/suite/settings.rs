//! The settings under `[workspace.metadata.rdbg]` and `[package.metadata.rdbg]`.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow, bail};
use cargo_metadata::Metadata;
use rdbg_debugger::session::nearest;
use serde_json::{Map, Value};

use crate::build::KNOWN_RACES;
use crate::{run, text};

const OF_A_TEST: [&str; 5] = ["timeout", "runs", "slack", "skip", "alone"];
const OF_A_PROJECT: [&str; 3] = ["budget", "tests", KNOWN_RACES];

/// How to search a test. What is left open has its default.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub timeout: Option<Duration>,
    pub runs: Option<u64>,
    pub slack: Option<Duration>,
    pub skip: Option<bool>,
    /// Whether no other test may run beside it.
    pub alone: Option<bool>,
}

/// The settings of a workspace and of its packages.
pub struct Configuration {
    workspace: Table,
    packages: BTreeMap<String, Table>,
}

#[derive(Default)]
struct Table {
    /// Its manifest and its name, for messages.
    place: String,
    budget: Option<Duration>,
    settings: Settings,
    /// The patterns under `tests`, the most specific first.
    tests: Vec<(String, Settings)>,
}

impl Settings {
    /// These settings, with `others` for what they leave open.
    pub fn or(self, others: Settings) -> Settings {
        Settings {
            timeout: self.timeout.or(others.timeout),
            runs: self.runs.or(others.runs),
            slack: self.slack.or(others.slack),
            skip: self.skip.or(others.skip),
            alone: self.alone.or(others.alone),
        }
    }

    fn set(&mut self, key: &str, value: &Value, other_keys: &[&str]) -> Result<()> {
        let switch = || {
            value.as_bool().context("give true or false; one test has it under `tests.\"NAME\"`")
        };
        match key {
            "timeout" => self.timeout = Some(time(value)?),
            "runs" => {
                let runs = value.as_u64().filter(|&runs| runs > 0);
                self.runs = Some(runs.context("give a positive whole number")?);
            }
            "slack" => self.slack = Some(run::duration(&words(value)).map_err(Error::msg)?),
            "skip" => self.skip = Some(switch()?),
            "alone" => self.alone = Some(switch()?),
            "budget" => bail!("that is for the whole suite; a test has `timeout`"),
            _ => {
                let known = [&OF_A_TEST, other_keys].concat();
                match nearest(key, &known) {
                    Some(near) => bail!("there is no such setting; did you mean `{near}`?"),
                    None => bail!("there is no such setting; there are {}", known.join(", ")),
                }
            }
        }
        Ok(())
    }
}

impl Configuration {
    pub fn read(metadata: &Metadata) -> Result<Configuration> {
        let manifest = metadata.workspace_root.join("Cargo.toml");
        let workspace = Table::find(manifest.as_str(), "workspace", &metadata.workspace_metadata)?;
        let packages = metadata.packages.iter().map(|package| {
            let table = Table::find(package.manifest_path.as_str(), "package", &package.metadata)?;
            Ok((package.name.to_string(), table))
        });
        Ok(Configuration { workspace, packages: packages.collect::<Result<_>>()? })
    }

    /// The budget for searching these `packages`: the greatest of theirs, or else the workspace's.
    pub fn budget<'a>(&self, packages: impl Iterator<Item = &'a str>) -> Option<Duration> {
        let own = |name| self.packages.get(name).and_then(|table| table.budget);
        packages.filter_map(|name| own(name).or(self.workspace.budget)).max()
    }

    /// The settings of the test `name`, in the executable `target` of `package`.
    pub fn of(&self, package: &str, target: &str, name: &str) -> Settings {
        let tables = || self.packages.get(package).into_iter().chain([&self.workspace]);
        let own = tables().flat_map(|table| &table.tests).filter(|it| matches(&it.0, target, name));
        let general = tables().map(|table| table.settings);
        own.map(|(_, settings)| *settings).chain(general).fold(Settings::default(), Settings::or)
    }

    /// Warns of each pattern that matches none of the `tests`, which are `[package, target, name]`
    /// and are all that their packages have.
    pub fn warn_of_unused(&self, tests: &[[&str; 3]]) {
        let has_tests = |package: &str| tests.iter().any(|it| it[0] == package);
        let packages = self.packages.iter().filter(|(name, _)| has_tests(name));
        let workspace = self.packages.keys().all(|it| has_tests(it)).then_some(&self.workspace);
        let tables = packages.map(|(name, table)| (Some(name), table));
        for (package, table) in tables.chain(workspace.map(|table| (None, table))) {
            let tests = || tests.iter().filter(|it| package.is_none_or(|name| it[0] == name));
            for (pattern, _) in &table.tests {
                if !tests().any(|[_, target, name]| matches(pattern, target, name)) {
                    let names = || tests().map(|it| it[2]);
                    let near = names().find(|name| name.ends_with(&format!("::{pattern}")));
                    let near = near.or_else(|| nearest(pattern, names()));
                    let advice =
                        near.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
                    text::warn(format_args!(
                        "{}: no test is named `{pattern}`{advice}",
                        table.place
                    ));
                }
            }
        }
    }
}

impl Table {
    /// The table in the `metadata` of this `section` of a `manifest`.
    fn find(manifest: &str, section: &str, metadata: &Value) -> Result<Table> {
        let place = format!("{manifest}: [{section}.metadata.rdbg]");
        let Some(value) = metadata.get("rdbg") else {
            let tools = metadata.as_object().into_iter().flat_map(Map::keys);
            if let Some(near) = nearest("rdbg", tools) {
                text::warn(format_args!("{place} is missing; is `{near}` meant to be that?"));
            }
            return Ok(Table::default());
        };
        Ok(Table { place: place.clone(), ..Table::read(value).context(place)? })
    }

    fn read(value: &Value) -> Result<Table> {
        let mut table = Table::default();
        for (key, value) in entries(value)? {
            let read = match key.as_str() {
                "budget" => time(value).map(|budget| table.budget = Some(budget)),
                // The build reads it, since every command needs it.
                KNOWN_RACES => Ok(()),
                "tests" => tests(value).map(|tests| table.tests = tests),
                _ => table.settings.set(key, value, &OF_A_PROJECT),
            };
            read.with_context(|| format!("`{key}`"))?;
        }
        Ok(table)
    }
}

fn tests(value: &Value) -> Result<Vec<(String, Settings)>> {
    let mut tests = Vec::new();
    for (pattern, value) in entries(value)? {
        let mut settings = Settings::default();
        for (key, value) in entries(value).with_context(|| format!("`{pattern}`"))? {
            settings.set(key, value, &[]).with_context(|| format!("`{pattern}`: `{key}`"))?;
        }
        tests.push((pattern.clone(), settings));
    }
    tests.sort_by_key(|(pattern, _)| (pattern.ends_with('*'), std::cmp::Reverse(pattern.len())));
    Ok(tests)
}

/// Whether `pattern` is the test's name, with or without its `target` in front, or a start of that
/// and a `*`.
fn matches(pattern: &str, target: &str, name: &str) -> bool {
    let pattern =
        pattern.strip_prefix(target).and_then(|it| it.strip_prefix(' ')).unwrap_or(pattern);
    pattern.strip_suffix('*').map_or(name == pattern, |start| name.starts_with(start))
}

fn entries(value: &Value) -> Result<&Map<String, Value>> {
    value.as_object().ok_or_else(|| anyhow!("this must be a table, and is {value}"))
}

/// A positive number of seconds, or a time with its unit.
fn time(value: &Value) -> Result<Duration> {
    let seconds = run::duration(&words(value))
        .map_or(words(value), |it| it.as_secs_f64().min(u32::MAX.into()).to_string());
    run::seconds(&seconds)
        .map_err(|_| anyhow!("give a number of seconds, or a time such as \"5m\""))
}

/// `value` as it would be on the command line.
fn words(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
