//! Threads, events and lines, from what a user types.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::{Error, Result, View};
use crate::history::{EventId, ThreadId};

/// Which events a label may mean, where several have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Among {
    /// Those that are done.
    Present,
    /// Those that are not.
    Absent,
}

impl View<'_> {
    /// The thread with this id, or with this name from the program.
    pub fn find_thread(&self, name: &str) -> Result<ThreadId> {
        let history = self.history;
        let by_id = history.threads().find(|thread| thread.to_string() == name);
        let namesakes: Vec<_> = history
            .threads()
            .filter(|&it| !name.is_empty() && history.thread(it).name == name)
            .collect();
        match (by_id, &namesakes[..]) {
            (Some(thread), _) | (None, &[thread]) => Ok(thread),
            (None, []) => {
                let names = history
                    .threads()
                    .flat_map(|it| [it.to_string(), history.thread(it).name.clone()]);
                Err(Error::unknown("thread", name, names).hint("`threads` lists them"))
            }
            (None, [first, ..]) => {
                let error = Error::new(format!("{} threads are named `{name}`", namesakes.len()));
                Err(error.hint(format!("use an id, such as `{first}`")))
            }
        }
    }

    /// The event with this id or this label.
    pub fn find_event(&self, name: &str, among: Among) -> Result<EventId> {
        const MOST_LISTED: usize = 6;
        if let Ok(event) = name.parse() {
            let last =
                self.history.events().next_back().map(|last| format!(", and the last is {last}"));
            let missing =
                || Error::new(format!("there is no event `{name}`{}", last.unwrap_or_default()));
            return Some(event).filter(|&event| self.history.contains(event)).ok_or_else(missing);
        }
        let squeezed = |text: &str| text.replace(" = ", "=");
        let wanted = squeezed(name);
        let mut found: Vec<_> =
            self.history.events().filter(|&it| squeezed(&self.label(it)) == wanted).collect();
        let narrowings: [&dyn Fn(EventId) -> bool; 2] =
            [&|event| self.state.contains(event) == (among == Among::Present), &|event| {
                among == Among::Absent && self.state.can_do(self.history, event).is_ok()
            }];
        for fits in narrowings {
            if found.iter().any(|&event| fits(event)) {
                found.retain(|&event| fits(event));
            }
        }
        match found[..] {
            [event] => Ok(event),
            [] => {
                let labels = self.history.events().take(10_000).map(|event| self.label(event));
                Err(Error::unknown("event", name, labels)
                    .hint("`events` lists them, and an id such as `e3` or a label names one"))
            }
            _ => {
                let error = Error::new(format!("{} events are labelled `{name}`", found.len()));
                Err(error
                    .about(found.iter().copied().take(MOST_LISTED))
                    .hint(format!("use an id, such as `{}`", found[0])))
            }
        }
    }

    /// The source files that have events.
    pub fn files(&self) -> BTreeSet<Arc<str>> {
        self.history.sites().map(|(_, site)| Arc::clone(&site.file)).collect()
    }

    /// The file whose path ends like `name`, or that `name` ends like.
    pub fn find_file(&self, name: &str) -> Result<Arc<str>> {
        let files = self.files();
        if let Some(exact) = files.get(name) {
            return Ok(Arc::clone(exact));
        }
        let plain = |path: &'_ str| Path::new(path.trim_start_matches("./")).to_owned();
        let fits = |file: &&Arc<str>| {
            plain(file).ends_with(plain(name)) || plain(name).ends_with(plain(file))
        };
        match files.iter().filter(fits).collect::<Vec<_>>()[..] {
            [file] => Ok(Arc::clone(file)),
            [] => {
                let names = files
                    .iter()
                    .flat_map(|file| [&**file, file.rsplit('/').next().unwrap_or(file)]);
                Err(Error::unknown("recorded source file", name, names))
            }
            [first, second, ..] => {
                Err(Error::new(format!("`{name}` could be {first} or {second}"))
                    .hint("give more of the path"))
            }
        }
    }
}
