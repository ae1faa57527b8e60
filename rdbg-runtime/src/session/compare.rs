//! Where two runs part.

use super::View;
use crate::history::{EventId, RunId};

/// The first step at which a replay did not do what was recorded.
pub struct Divergence {
    /// What the recording has there, unless it had ended.
    pub expected: Option<EventId>,
    /// What that thread did in the replay instead, if anything.
    pub found: Option<EventId>,
}

impl View<'_> {
    /// Compares the run being followed with that of `replay`, which may be of edited source. So
    /// events are matched by thread, kind, name and value, and not by place.
    pub fn divergence(&self, replay: &View<'_>) -> Option<Divergence> {
        let expected = self.history.schedule_of(self.guide);
        let found = &replay.history.run(replay.guide).order;
        let key = |view: &View<'_>, event| {
            view.history.event(event).thread.map(|it| view.history.thread(it).key)
        };
        let is_same = |ours: EventId, theirs: EventId| {
            key(self, ours) == key(replay, theirs)
                && self.history.event(ours).kind == replay.history.event(theirs).kind
                && !self.history.value(ours).disagrees_with(&replay.history.value(theirs))
                && self
                    .source_name(ours)
                    .zip(replay.source_name(theirs))
                    .is_none_or(|(ours, theirs)| ours == theirs)
        };
        let agreed = expected
            .iter()
            .zip(found.iter())
            .take_while(|&(&ours, theirs)| is_same(ours, theirs))
            .count();
        let mut rest = found.iter().skip(agreed);
        match expected.get(agreed) {
            Some(&ours) => Some(Divergence {
                expected: Some(ours),
                found: rest.find(|&it| key(replay, it) == key(self, ours)),
            }),
            None => rest.next().map(|extra| Divergence { expected: None, found: Some(extra) }),
        }
    }

    /// The name of the object of `event`, without its number, if the source gave it one.
    fn source_name(&self, event: EventId) -> Option<String> {
        self.sources.text(&self.site(event)?.file)?;
        let object = self
            .history
            .event(event)
            .object
            .filter(|&it| self.history.object(it).thread.is_none())?;
        self.name(object).split('#').next().map(str::to_owned)
    }

    /// The first event of `run` that `other` lacks, with what its thread did there in `other`.
    pub fn parting(&self, run: RunId, other: RunId) -> Option<(EventId, Option<EventId>)> {
        let theirs: rustc_hash::FxHashSet<_> = self.history.run(other).order.iter().collect();
        let ours =
            self.history.event(self.history.run(run).order.iter().find(|it| !theirs.contains(it))?);
        Some((
            ours.id,
            self.history.next_events(ours.thread?, ours.previous).find(|it| theirs.contains(it)),
        ))
    }
}
