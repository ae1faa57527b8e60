//! Threads, events and lines, from what a user types.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::history::{EventId, ThreadId};
use crate::session::{Error, Result, View};

/// The search for the events with one label ends when it has more than this many.
const MOST_COUNTED: usize = 100;

/// Which events a label may mean, where several have it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Among {
    /// The events that are done.
    Present,
    /// The events that are not done.
    Absent,
}

impl View<'_> {
    /// The thread with this id, or with this name from the program.
    pub fn find_thread(&self, name: &str) -> Result<ThreadId> {
        let history = self.history;
        let by_id = history.threads().find(|thread| thread.to_string() == name);
        let is_named = |&it: &ThreadId| !name.is_empty() && history.thread(it).name == name;
        let namesakes: Vec<_> = history.threads().filter(is_named).collect();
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
        const MOST_COMPARED: usize = 2000;
        if let Ok(event) = name.parse() {
            let last =
                self.history.events().next_back().map(|last| format!(", and the last is {last}"));
            let missing =
                || Error::new(format!("there is no event `{name}`{}", last.unwrap_or_default()));
            return Some(event).filter(|&event| self.history.contains(event)).ok_or_else(missing);
        }
        let found = self.labelled(name, among);
        match found[..] {
            [event] => Ok(event),
            [] => {
                let labels =
                    self.history.events().take(MOST_COMPARED).map(|event| self.label(event));
                Err(Error::unknown("event", name, labels)
                    .hint("`events` lists them, and an id such as `e3` or a label names one"))
            }
            _ => {
                let many = match found.len() {
                    ..=MOST_COUNTED => found.len().to_string(),
                    _ => format!("more than {MOST_COUNTED}"),
                };
                let error = Error::new(format!("{many} events are labelled `{name}`"));
                Err(error
                    .about(found.iter().copied().take(MOST_LISTED))
                    .hint(format!("use an id, such as `{}`", found[0])))
            }
        }
    }

    /// The events with `label` that a command most likely means: for one that does an event, the
    /// enabled ones; then those that are `among` the right ones; then the rest.
    fn labelled(&self, label: &str, among: Among) -> Vec<EventId> {
        let (history, state) = (self.history, self.state);
        let (inits, searches) = self.candidates(label);
        let has_label = |&event: &EventId| self.is_labelled(event, label);
        let enabled = || {
            let next = history.threads().flat_map(|it| history.next_events(it, state.tip(it)));
            let all = next.chain(state.holes().iter().copied()).chain(inits.iter().copied());
            all.filter(|&it| state.can_do(history, it).is_ok()).filter(has_label).collect()
        };
        let by_presence = |is_present: bool| {
            let steps = searches.iter().cloned().flat_map(|search| {
                let search =
                    if is_present { search.present_in(state) } else { search.absent_from(state) };
                search.forward().map(|event| event.id).filter(has_label).take(MOST_COUNTED + 1)
            });
            let inits = inits.iter().copied().filter(|&init| state.contains(init) == is_present);
            inits.filter(has_label).chain(steps).collect()
        };
        let tiers: [&dyn Fn() -> BTreeSet<EventId>; 3] = [
            &|| if among == Among::Absent { enabled() } else { BTreeSet::new() },
            &|| by_presence(among == Among::Present),
            &|| by_presence(among != Among::Present),
        ];
        let first = tiers.into_iter().map(|tier| tier()).find(|it| !it.is_empty());
        first.into_iter().flatten().collect()
    }

    /// The source files that have events, or frames of their stacks.
    pub fn files(&self) -> BTreeSet<Arc<str>> {
        let of_frames = self.history.stack_frames().filter_map(|frame| frame.site.as_ref());
        let sites = self.history.sites().map(|(_, site)| site).chain(of_frames);
        sites.map(|site| Arc::clone(&site.file)).collect()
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
        let mut fitting = Vec::from_iter(files.iter().filter(fits));
        // Nearly every dependency has a `lib.rs` too.
        let is_own = |file: &&Arc<str>| !crate::history::is_dependency(file);
        if fitting.iter().any(is_own) {
            fitting.retain(is_own);
        }
        match fitting[..] {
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
