//! Where each thread stands, and what it can do next.

use std::collections::BTreeSet;

use crate::history::{EventId, Intent, Obstacle, Site, SiteId, ThreadId};
use crate::session::View;

/// How many of an event's missing causes are searched for one that can no longer happen.
const CAUSES_SEARCHED: usize = 2_000;

/// What a thread can do next.
#[derive(Clone, Copy, Debug)]
pub enum Standing {
    /// It has not been spawned.
    Unspawned,
    /// It can do this event, given the initial value of its object.
    Ready(EventId),
    /// None of its recorded next events is enabled. This is one, with the reason.
    Obstructed(EventId, Obstacle),
    /// A run ended while it was about to do this.
    Pending(Intent),
    /// It has done its last event.
    Ended,
    /// No run shows what it does next.
    Unknown,
}

impl<'a> View<'a> {
    /// What `thread` can do next.
    pub fn standing(&self, thread: ThreadId) -> Standing {
        let (history, tip) = (self.history, self.state.tip(thread));
        let verdict = |event| match self.state.can_do(history, event) {
            Ok(()) => Standing::Ready(event),
            Err(Obstacle::Cause(init)) if init.is_init() && !self.state.holes().contains(&init) => {
                Standing::Ready(event)
            }
            Err(Obstacle::Cause(_)) if tip.is_none() => Standing::Unspawned,
            Err(obstacle) => Standing::Obstructed(event, obstacle),
        };
        let is_guided = |event| history.run(self.guide).order.position(event).is_some();
        let mut candidates: Vec<_> = history.next_events(thread, tip).collect();
        if candidates.len() > 1 {
            candidates.sort_by_cached_key(|&it| {
                (!matches!(verdict(it), Standing::Ready(_)), !is_guided(it))
            });
        }
        if let Some(&event) = candidates.first() {
            return verdict(event);
        }
        if tip.is_some_and(|tip| history.event(tip).kind.ends_thread()) {
            return Standing::Ended;
        }
        let mut pending = history.runs().flat_map(|run| &history.run(run).pending);
        match pending.find(|intent| (intent.thread, intent.previous) == (thread, tip)) {
            _ if tip.is_none() && !self.is_spawned(thread) => Standing::Unspawned,
            Some(&intent) => Standing::Pending(intent),
            None => Standing::Unknown,
        }
    }

    fn is_spawned(&self, thread: ThreadId) -> bool {
        let mut events =
            self.history.life(thread).into_iter().flat_map(|it| self.history.events_at(it));
        events.any(|event| self.state.contains(event.id))
    }

    /// The standing of `thread` in words, to follow its name.
    pub fn situation(&self, thread: ThreadId) -> String {
        if let Some(panic) = self.fatal_panic(thread) {
            return format!("ended by {}", self.mention(panic));
        }
        match self.standing(thread) {
            Standing::Unspawned
                if thread == ThreadId::MAIN && self.history.first_thread() != thread =>
            {
                "has no events: it only starts the others".into()
            }
            Standing::Unspawned => "is not spawned yet".into(),
            Standing::Ready(event) if self.history.is_of_runtime(event) && !self.shows(event) => {
                match self.shown_from(event) {
                    Some(next) => format!("is about to do {}", self.mention(next)),
                    None => "is in its runtime".into(),
                }
            }
            Standing::Obstructed(event, Obstacle::Cause(_))
                if let Some(intent) =
                    self.history.intent(event).filter(|it| self.is_suspended(it))
                    && self.ruled_out_cause(event).is_none() =>
            {
                self.awaiting(&intent)
            }
            Standing::Ready(event) if !self.shows(event) => match self.shown_from(event) {
                Some(next) => format!("is in a dependency, and then does {}", self.mention(next)),
                None => "is in a dependency".into(),
            },
            Standing::Ready(event) => format!("is about to do {}", self.mention(event)),
            Standing::Obstructed(event, Obstacle::Cause(_))
                if let Some((cause, rival)) = self.ruled_out_cause(event) =>
            {
                let [event, cause, rival] = [event, cause, rival].map(|it| self.mention(it));
                format!(
                    "has no recorded next event on this branch: {event} needs {cause}, which cannot follow {rival}"
                )
            }
            Standing::Obstructed(event, Obstacle::Cause(cause)) => {
                let whose = self.history.event(cause).thread;
                let whose = whose.map(|it| format!(" of {it}")).unwrap_or_default();
                format!("waits for {}{whose}, to do {}", self.mention(cause), self.mention(event))
            }
            Standing::Obstructed(
                event,
                Obstacle::Conflict(other) | Obstacle::Prevention(other),
            ) => {
                format!("cannot do {} after {}", self.mention(event), self.mention(other))
            }
            Standing::Obstructed(event, _) => format!("cannot do {}", self.mention(event)),
            Standing::Pending(intent) => self.waiting(&intent),
            Standing::Ended => "has ended".into(),
            Standing::Unknown => "has no further recorded event".into(),
        }
    }

    /// A missing cause of `event` that no forward step can bring, with the present event that
    /// rules it out. A thread does not wait for such a one: it will do something else.
    fn ruled_out_cause(&self, event: EventId) -> Option<(EventId, EventId)> {
        self.state.holes().is_empty().then_some(())?;
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![event]);
        while let Some(event) = waiting.pop().filter(|_| seen.len() < CAUSES_SEARCHED) {
            match self.state.can_do(self.history, event) {
                Err(Obstacle::Conflict(rival) | Obstacle::Prevention(rival)) => {
                    return Some((event, rival));
                }
                Err(Obstacle::Cause(_)) => {
                    waiting.extend(self.history.causes(event).filter(|&it| seen.insert(it)));
                }
                _ => {}
            }
        }
        None
    }

    /// The panic by which `thread` failed, once it has unwound all the way.
    pub fn fatal_panic(&self, thread: ThreadId) -> Option<EventId> {
        let is_over = |tip| self.history.next_events(thread, Some(tip)).next().is_none();
        self.state.tip(thread).filter(|&tip| is_over(tip))?;
        let mut panics = self.history.fatal_panics(self.guide).into_iter();
        panics.find(|&it| self.state.contains(it) && self.history.event(it).thread == Some(thread))
    }

    /// The last event of `thread` that its frames and locals are shown after. For a thread that
    /// failed it is the panic, since nothing is left after unwinding.
    pub fn vantage(&self, thread: ThreadId) -> Option<EventId> {
        self.fatal_panic(thread).or(self.state.tip(thread))
    }

    /// Where the thread with this `intent` waits.
    pub(crate) fn site_of_wait(&self, intent: &Intent) -> Option<SiteId> {
        let mut awaits = self.awaits(intent).into_iter().filter_map(|wait| wait.site);
        awaits.find(|&site| self.history.is_own_site(site)).or(intent.site)
    }

    /// Where `thread` stands in the source: before its next event if that has a place, and
    /// otherwise at its last one that has.
    pub fn position(&self, thread: ThreadId) -> Option<&'a Site> {
        let next = match self.standing(thread) {
            _ if self.fatal_panic(thread).is_some() => None,
            Standing::Ready(event) | Standing::Obstructed(event, _) => {
                self.shown_from(event).and_then(|it| self.history.event(it).site)
            }
            Standing::Pending(intent) => self.site_of_wait(&intent),
            Standing::Unspawned | Standing::Ended | Standing::Unknown => None,
        };
        next.or_else(|| self.last_site(thread)).map(|site| self.history.site(site))
    }
}
