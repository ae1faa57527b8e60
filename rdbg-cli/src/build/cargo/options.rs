//! The command line that Cargo gives rustc.

use std::ffi::OsStr;
use std::fs;

/// rustc's arguments, with those that Cargo put in an `@file` when there were too many.
pub struct Options(Vec<String>);

impl Options {
    pub fn of(arguments: &[impl AsRef<OsStr>]) -> Self {
        let expand = |argument: &OsStr| {
            let argument = argument.to_string_lossy();
            match argument.strip_prefix('@').and_then(|file| fs::read_to_string(file).ok()) {
                Some(listed) => listed.lines().map(String::from).collect(),
                None => vec![argument.into_owned()],
            }
        };
        Options(arguments.iter().flat_map(|argument| expand(argument.as_ref())).collect())
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    pub fn has(&self, option: &str) -> bool {
        self.0.iter().any(|argument| key_of(argument) == option)
    }

    /// Each value of `option`, whether it is the next argument or follows an `=`.
    pub fn values(&self, option: &str) -> impl Iterator<Item = &str> {
        self.0.iter().enumerate().filter_map(move |(index, it)| match it.strip_prefix(option)? {
            "" => self.0.get(index + 1).map(String::as_str),
            rest => rest.strip_prefix('='),
        })
    }

    /// The last value of the `-C` option `name`, which is empty if it has none.
    pub fn codegen(&self, name: &str) -> Option<&str> {
        let setting = |index: usize| match self.0[index].strip_prefix("-C")? {
            "" => self.0.get(index + 1).map(String::as_str),
            joined => Some(joined),
        };
        let setting = (0..self.0.len()).rev().filter_map(setting).find(|it| key_of(it) == name)?;
        Some(setting.split_once('=').map_or("", |(_, value)| value))
    }

    pub fn has_feature(&self, name: &str) -> bool {
        self.values("--cfg").any(|setting| setting == format!("feature=\"{name}\""))
    }

    pub fn has_dependency(&self, name: &str) -> bool {
        self.values("--extern").any(|value| key_of(value) == name)
    }
}

fn key_of(setting: &str) -> &str {
    setting.split_once('=').map_or(setting, |(key, _)| key)
}
