//! Where each thread stands, what it waits for, and how a run ended.

use std::collections::{BTreeMap, BTreeSet};

use super::View;
use crate::history::{EventId, Intent, Kind, Obstacle, Outcome, RunId, Site, ThreadId};
use crate::recording::Note;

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
        if tip.is_some_and(|tip| matches!(history.event(tip).kind, Kind::End | Kind::Exit)) {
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
                let whose = self
                    .history
                    .event(cause)
                    .thread
                    .map(|it| format!(" of {it}"))
                    .unwrap_or_default();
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

    /// What a thread with this `intent` waits for, and who is in its way.
    pub(super) fn waiting(&self, intent: &Intent) -> String {
        use Kind::*;
        let aim = self.aim(intent);
        let holders = self.holders(intent).into_iter().filter_map(|event| {
            let holder = self.history.event(event);
            let verb = match holder.kind {
                Claim => "has queued to write",
                Begin => "is initialising",
                _ => "holds",
            };
            let since =
                self.site(event).map_or(event.to_string(), |site| format!("{event}, {site}"));
            Some(format!("{} {verb} ({since})", holder.thread?))
        });
        let holders: Vec<_> = holders.collect();
        match intent.kind {
            _ if !holders.is_empty() => format!("waits to {aim}, which {}", holders.join(" and ")),
            Wake => format!("waits to {aim}, for a notify"),
            Answer => self.selecting(intent),
            Dequeue | Collect => format!("waits to {aim}"),
            Send | Offer | Enqueue => format!("waits to {aim}, for room"),
            Park => "is parked".into(),
            Sleep => "sleeps".into(),
            Join | ScopeJoin | Leave | Await | Receive | Take | Delivered => {
                format!("waits to {aim}")
            }
            _ => format!("is about to {aim}"),
        }
    }

    /// What a select that waits for its bell is after: the channels where it has left that.
    fn selecting(&self, intent: &Intent) -> String {
        use Kind::*;
        let round = self.history.thread_from(intent.previous).take_while(|event| {
            matches!(event.kind, WatchSend | WatchReceive | Empty | Ring | Missed)
                && event.site == intent.site
        });
        let aim = |event: crate::history::Event| match event.kind {
            WatchSend => Some(format!("send to {}", self.name(event.object?))),
            WatchReceive => Some(format!("receive from {}", self.name(event.object?))),
            _ => None,
        };
        let aims = Vec::from_iter(round.filter_map(aim).collect::<BTreeSet<_>>());
        match &aims[..] {
            [] if intent.is_attempt => "waits for a timer".into(),
            [] => "waits for a message that never comes".into(),
            _ => format!("waits to {}", aims.join(" or ")),
        }
    }

    /// The present events by which other threads hold what `intent` needs.
    pub fn holders(&self, intent: &Intent) -> Vec<EventId> {
        use Kind::*;
        let Some(object) = intent.object else { return Vec::new() };
        if intent.kind != WriteLock {
            let holder = self.holder(object).filter(|&it| match intent.kind {
                ReadLock => matches!(self.history.event(it).kind, Claim | WriteLock),
                kind => matches!(kind, Lock | Claim | UpgradableLock | Begin | Await),
            });
            return holder.into_iter().collect();
        }
        // A guard is released by the thread that took it.
        let (mut guards, mut released) = (Vec::new(), BTreeMap::<_, usize>::new());
        let present = self.history.search().at(object).present_in(self.state).backward();
        // No reader is older than the last writer.
        for event in present.take_while(|event| event.kind != WriteLock) {
            let released = released.entry(event.thread).or_default();
            match event.kind {
                ReadLock | Overtake | Downgrade if *released > 0 => *released -= 1,
                ReadLock | Overtake | Downgrade => guards.push((event.thread, event.id)),
                ReadUnlock => *released += 1,
                _ => {}
            }
        }
        guards.sort_unstable();
        guards.into_iter().map(|(_, guard)| guard).collect()
    }

    /// The event by which a thread has `object` to itself, if one does.
    pub(super) fn holder(&self, object: crate::history::ObjectId) -> Option<EventId> {
        use Kind::*;
        let mut versions = self.history.versions_from(self.state.version(object));
        let last = versions
            .find(|it| !matches!(it.kind, ClearPoison | Overtake) && self.state.contains(it.id))?;
        let is_upgradable = matches!(last.kind, UpgradableLock | WithdrawUpgrade | Relent);
        (is_upgradable || matches!(last.kind, Lock | Claim | WriteLock | Begin)).then_some(last.id)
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

    /// Where `thread` stands in the source: before its next event if that has a place, and
    /// otherwise at its last one that has.
    pub fn position(&self, thread: ThreadId) -> Option<&'a Site> {
        let next = match self.standing(thread) {
            _ if self.fatal_panic(thread).is_some() => None,
            Standing::Ready(event) | Standing::Obstructed(event, _) => {
                self.shown_from(event).and_then(|it| self.history.event(it).site)
            }
            Standing::Pending(intent) => intent.site,
            Standing::Unspawned | Standing::Ended | Standing::Unknown => None,
        };
        next.or_else(|| self.last_site(thread)).map(|site| self.history.site(site))
    }

    /// How `run` ended, in words.
    pub fn ending(&self, run: RunId) -> String {
        let panics = self.history.fatal_panics(run);
        let culprit = panics.first().and_then(|&panic| self.history.event(panic).thread);
        let test = self.history.run(run).failed_test.as_ref();
        match (&self.history.run(run).ending, culprit) {
            (Some(Note::Exited(0)), _) => "ended normally".into(),
            (Some(Note::Exited(status)), Some(thread)) => {
                format!("failed with status {status} after a panic in {thread}")
            }
            (Some(Note::Exited(_)), None) if let Some(test) = test => {
                format!("failed in the test {test}")
            }
            (Some(Note::Exited(status)), None) => format!("exited with status {status}"),
            (Some(Note::Signalled(signal)), Some(thread)) => {
                format!("was ended by signal {signal} after a panic in {thread}")
            }
            (Some(Note::Signalled(signal)), None) => format!("was ended by signal {signal}"),
            (Some(Note::Deadlocked), _) => "deadlocked".into(),
            (Some(Note::Stopped(reason) | Note::Strayed(reason)), _) => {
                format!("is incomplete: {reason}")
            }
            (Some(Note::Paused), _) => "was run only this far".into(),
            _ => "is incomplete: nothing saw it end".into(),
        }
    }

    /// The thread to look at first at the end of `run`: the one that failed, if one did.
    pub fn culprit(&self, run: RunId) -> ThreadId {
        let panic = self.history.fatal_panics(run).first().copied();
        let (test, run) = (self.history.failed_test(run), self.history.run(run));
        let is_join = |intent: &&Intent| matches!(intent.kind, Kind::Join | Kind::ScopeJoin);
        let culprit = match run.outcome() {
            Outcome::Ok => None,
            Outcome::Deadlock | Outcome::Incomplete => {
                run.pending.iter().min_by_key(|it| (is_join(it), it.thread)).map(|it| it.thread)
            }
            Outcome::Exit => run
                .order
                .iter()
                .rev()
                .map(|it| self.history.event(it))
                .find(|it| it.kind == Kind::Exit)
                .and_then(|it| it.thread),
            Outcome::Panic | Outcome::Signal => panic.and_then(|it| self.history.event(it).thread),
        };
        culprit.or(test).unwrap_or_else(|| self.history.first_thread())
    }
}
