//! A run's steps, each with the line of source that it is at.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rdbg_format::plan::Step;
use rustc_hash::FxHashMap;

use crate::history::{History, Kind, RunId, Site, ThreadKey};

/// The CRC-32 of a line's text without its white space, or 0 for an event that has no place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LineHash(pub u32);

pub struct Trace {
    pub(super) events: Vec<Event>,
    /// The positions of each thread's events, with the threads in the order of their spawns.
    pub(super) threads: IndexMap<ThreadKey, Vec<usize>>,
}

pub(super) struct Event {
    pub step: Step,
    pub kind: Kind,
    pub line: LineHash,
    /// How many events its thread has had at that line, with this one.
    pub visits: usize,
}

impl Trace {
    pub fn of(history: &History, run: RunId, sources: &BTreeMap<String, String>) -> Trace {
        let threads = history.threads().map(|thread| (history.thread(thread).key, Vec::new()));
        let mut trace = Trace { events: Vec::new(), threads: threads.collect() };
        let (mut lines, mut visits) = (FxHashMap::default(), FxHashMap::default());
        for event in history.schedule_of(run).into_iter().map(|event| history.event(event)) {
            let Some(step) = history.plan_step(event.id) else { continue };
            let line = *lines.entry(event.site).or_insert_with(|| {
                event.site.map(|site| LineHash::of(history.site(site), sources)).unwrap_or_default()
            });
            let visits = visits.entry((step.thread, line)).or_insert(0);
            *visits += 1;
            trace.threads.entry(step.thread).or_default().push(trace.events.len());
            trace.events.push(Event { step, kind: event.kind, line, visits: *visits });
        }
        trace.threads.retain(|_, positions| !positions.is_empty());
        trace
    }

    /// The line of the spawn of `thread`, which is the place of its first event.
    pub(super) fn origin(&self, thread: ThreadKey) -> LineHash {
        let first = self.threads.get(&thread).and_then(|positions| positions.first());
        first.map(|&position| self.events[position].line).unwrap_or_default()
    }
}

impl LineHash {
    fn of(site: &Site, sources: &BTreeMap<String, String>) -> LineHash {
        let index = (site.line as usize).saturating_sub(1);
        let text = match sources.get(&*site.file).and_then(|text| text.lines().nth(index)) {
            Some(line) => String::from_iter(line.split_whitespace()),
            // The folders of the path differ from one machine to another.
            None => format!("{}:{}", site.file.rsplit('/').next().unwrap_or_default(), site.line),
        };
        LineHash(crc32fast::hash(text.as_bytes()))
    }
}
