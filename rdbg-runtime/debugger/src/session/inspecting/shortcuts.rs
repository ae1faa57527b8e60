//! What a session works out once, so that a question about a long history has a quick answer.

use std::sync::OnceLock;
use std::thread;

use rustc_hash::FxHashMap;

use super::outline::Outlines;
use crate::history::{Access, Event, EventId};
use crate::session::{Session, View};

/// Built when first needed, since most commands that open a recording need none.
#[derive(Default)]
pub struct Shortcuts(OnceLock<Tables>);

#[derive(Default)]
struct Tables {
    outlines: Outlines,
    /// For some versions that leave their object's value as it was: the earliest version from which
    /// all do. A value that a later run fills in only ever makes such a stretch longer.
    unchanged_since: FxHashMap<EventId, EventId>,
    /// How many steps have been taken in.
    length: usize,
}

impl Tables {
    fn extend(&mut self, view: &View<'_>, progress: &mut dyn FnMut(f64)) {
        /// One step in so many is looked at, and a shorter stretch is not worth a shortcut.
        const SAMPLED: u32 = 128;
        const SHORTEST_STRETCH: usize = 32;
        self.outlines.extend(view, progress);
        for (id, ..) in view.history.shapes_from(self.length) {
            self.length += 1;
            // Scattered, so as not to fall into step with a loop of the program.
            if (self.length as u32).wrapping_mul(0x9e37_79b9) > u32::MAX / SAMPLED {
                continue;
            }
            let event = view.history.event(id);
            if event.kind.rule().access != Access::Replace {
                continue;
            }
            let mut earliest = None;
            let is_quiet = |it: &Event| !it.id.is_init() && !view.changes_value(*it);
            for (steps, version) in view.history.versions_from(id).take_while(is_quiet).enumerate()
            {
                if let Some(&start) = self.unchanged_since.get(&version.id) {
                    earliest = Some(start);
                    break;
                }
                earliest = Some(version.id).filter(|_| steps >= SHORTEST_STRETCH);
            }
            self.unchanged_since.extend(earliest.map(|earliest| (id, earliest)));
        }
    }
}

impl Session {
    /// Does now what the first commands would otherwise wait for, and reports each fraction of it.
    pub fn prepare(&self, progress: &mut dyn FnMut(f64)) {
        let history = &self.history;
        thread::scope(|scope| {
            // If there is no thread to be had, the first search builds the index.
            let _ = thread::Builder::new().spawn_scoped(scope, || history.build_index());
            self.view().tables_with(progress);
        });
    }

    /// Brings the shortcuts up to date with a run that was added.
    pub(crate) fn extend_shortcuts(&mut self) {
        if let Some(mut tables) = self.shortcuts.0.take() {
            tables.extend(&self.view(), &mut |_| {});
            self.shortcuts = Shortcuts(tables.into());
        }
    }
}

impl<'a> View<'a> {
    fn tables_with(&self, progress: &mut dyn FnMut(f64)) -> &'a Tables {
        self.shortcuts.0.get_or_init(|| {
            let mut tables = Tables::default();
            tables.extend(self, progress);
            tables
        })
    }

    /// The events that give the same frames as all those of a thread up to `tip`, in order.
    pub(crate) fn outline(&self, tip: Option<EventId>) -> Vec<EventId> {
        self.tables_with(&mut |_| {}).outlines.of(self, tip)
    }

    /// Those of `version` and the versions before it that change their object's value.
    pub(crate) fn changes_from(&self, version: EventId) -> impl Iterator<Item = Event> + '_ {
        let unchanged_since = &self.tables_with(&mut |_| {}).unchanged_since;
        let before = move |event: &Event| {
            let earliest =
                unchanged_since.get(&event.id).map_or(*event, |&it| self.history.event(it));
            Some(self.history.event(earliest.version?))
        };
        let versions = std::iter::successors(Some(self.history.event(version)), before);
        versions.filter(|&version| self.changes_value(version))
    }
}
