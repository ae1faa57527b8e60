//! Keeping to the user's own code. Events in dependencies count as ever, but are passed over.

use std::iter::successors;

use crate::history::{EventId, ObjectId, SiteId, ThreadId};
use crate::session::{Session, View};

/// How far along a thread its own code is looked for.
const HORIZON: usize = 10_000;

impl Session {
    /// Has steps and listings pass over the events inside dependencies and std, or stop doing so.
    pub fn hide_dependencies(&mut self, hide: bool) {
        self.hides_dependencies = hide;
    }
}

impl View<'_> {
    /// Whether listings have `event`. A hidden one stays if something was printed or traced after it.
    pub fn lists(&self, event: EventId) -> bool {
        self.shows(event) || !self.history.annotations(event).is_empty()
    }

    /// Whether steps stop at `event`.
    pub fn shows(&self, event: EventId) -> bool {
        !self.hides_dependencies || self.history.is_own(event)
    }

    /// Whether listings have `object`.
    pub fn shows_object(&self, object: ObjectId) -> bool {
        !self.hides_dependencies || self.history.is_own_object(object)
    }

    /// Whether listings have what happens at `site`.
    pub fn shows_site(&self, site: SiteId) -> bool {
        !self.hides_dependencies || self.history.is_own_site(site)
    }

    /// `event`, or the first after it in its thread that is shown.
    pub(crate) fn shown_from(&self, event: EventId) -> Option<EventId> {
        let next =
            |&it: &_| self.history.next_events(self.history.event(it).thread?, Some(it)).next();
        successors(Some(event), next).take(HORIZON).find(|&it| self.shows(it))
    }

    /// The last place at which `thread` was: one that is shown, or else where it panicked.
    pub(crate) fn last_site(&self, thread: ThreadId) -> Option<SiteId> {
        let sites = || self.history.thread_from(self.vantage(thread)).filter_map(|it| it.site);
        let shown = sites().take(HORIZON).find(|&site| self.shows_site(site));
        shown.or_else(|| self.fatal_panic(thread).and_then(|_| sites().next()))
    }
}
