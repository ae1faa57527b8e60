//! Where two runs part.

use rustc_hash::{FxHashMap, FxHashSet};

use super::values::{Pairing, has_data};
use crate::history::{Class, Difference, EventId, Kind, Outcome, RunId, Site, ThreadKey, Value};
use crate::session::View;

/// The first step at which a replay did not do what was recorded.
pub struct Divergence {
    /// What the recording has there, unless it had ended.
    pub expected: Option<EventId>,
    /// What that thread did in the replay instead, if anything.
    pub found: Option<EventId>,
}

/// How a replay differs from its recording.
#[derive(Default)]
#[non_exhaustive]
pub struct Comparison {
    /// The first step that differs in more than its value.
    pub divergence: Option<Divergence>,
    /// The first event before that which differs only in its value.
    pub value: Option<Difference>,
    /// The first step that a background thread had no time for in the recording.
    pub further: Option<EventId>,
    /// The first recorded step that a background thread had no time for in the replay.
    pub less_far: Option<EventId>,
}

impl View<'_> {
    /// The divergence that [`compare`](Self::compare) finds.
    pub fn divergence(&self, replay: &View<'_>) -> Option<Divergence> {
        self.compare(replay).divergence
    }

    /// Compares the run being followed with that of `replay`, which may be of edited source. So
    /// events are matched by thread, kind and name, and by place only where their values differ.
    pub fn compare(&self, replay: &View<'_>) -> Comparison {
        let expected = self.history.schedule_of(self.guide);
        let found = Vec::from_iter(replay.history.run(replay.guide).order.iter());
        let (missing, extra) =
            (self.surplus(&expected, replay, &found), replay.surplus(&found, self, &expected));
        let without = |events: &[EventId], surplus: &FxHashSet<_>| {
            Vec::from_iter(events.iter().copied().filter(|it| !surplus.contains(it)))
        };
        let first_of = |events: &[EventId], surplus: &FxHashSet<_>, view: &View<'_>| {
            events.iter().copied().find(|&it| surplus.contains(&it) && !view.is_in_wait(it))
        };
        Comparison {
            further: first_of(&found, &extra, replay),
            less_far: first_of(&expected, &missing, self),
            ..self.compare_steps(&without(&expected, &missing), replay, &without(&found, &extra))
        }
    }

    /// Those of this run's `steps` that background threads took beyond what they did in the `others`
    /// of `other`, before that process ended. There are none if any other step depends on one.
    fn surplus(
        &self,
        steps: &[EventId],
        other: &View<'_>,
        others: &[EventId],
    ) -> FxHashSet<EventId> {
        let (history, outcome) = (self.history, self.history.run(self.guide).outcome());
        if matches!(
            other.history.run(other.guide).outcome(),
            Outcome::Deadlock | Outcome::Incomplete
        ) {
            return FxHashSet::default();
        }
        let mut counts = FxHashMap::<_, usize>::default();
        others.iter().for_each(|&event| *counts.entry(other.key(event)).or_default() += 1);
        let mut surplus = FxHashMap::<_, Vec<_>>::default();
        for &event in steps {
            match counts.get_mut(&self.key(event)) {
                Some(count @ 1..) => *count -= 1,
                _ => surplus.entry(history.event(event).thread).or_default().push(event),
            }
        }
        // The thread that ends a process, or fails, is not in the background.
        let culprit = outcome.is_failure().then(|| self.culprit(self.guide));
        let their_culprit = (other.history.run(other.guide).outcome().is_failure())
            .then(|| other.history.thread(other.culprit(other.guide)).key);
        surplus.retain(|&thread, events| {
            thread.is_some_and(|it| {
                history.has_spawn(it) && Some(history.thread(it).key) != their_culprit
            }) && thread != culprit
                && events.iter().all(|&it| history.event(it).kind != Kind::Exit)
        });
        let surplus = FxHashSet::from_iter(surplus.into_values().flatten());
        let depends = |&it: &EventId| {
            !surplus.contains(&it) && history.causes(it).any(|cause| surplus.contains(&cause))
        };
        if !surplus.is_empty() && steps.iter().any(depends) {
            FxHashSet::default()
        } else {
            surplus
        }
    }

    fn compare_steps(
        &self,
        expected: &[EventId],
        replay: &View<'_>,
        found: &[EventId],
    ) -> Comparison {
        let (mut value, mut pairing) = (None, Pairing::default());
        let mut agrees = |ours: EventId, theirs: EventId| {
            let (one, other) = (self.history.event(ours), replay.history.event(theirs));
            if (self.key(ours), one.kind) != (replay.key(theirs), other.kind)
                || self.is_at_another_object(ours, replay, theirs)
            {
                return false;
            }
            let is_paired = pairing.admits(self.history, one, other);
            let disagree = |ours, theirs| {
                self.history.value(ours).disagrees_with(&replay.history.value(theirs))
            };
            let inits =
                one.version.zip(other.version).filter(|it| it.0.is_init() && it.1.is_init());
            let differing =
                inits.into_iter().chain([(ours, theirs)]).find(|it| disagree(it.0, it.1));
            if disagree(ours, theirs)
                && !(is_paired
                    && has_data(self.history, one)
                    && self.is_same_line(ours, replay, theirs))
            {
                return false;
            }
            value = value.or(differing.map(|(expected, found)| Difference { expected, found }));
            true
        };
        let agreed =
            expected.iter().zip(found).take_while(|&(&ours, &theirs)| agrees(ours, theirs)).count();
        let mut rest = found[agreed..].iter().copied();
        let divergence = match expected.get(agreed) {
            Some(&ours) => Some(Divergence {
                expected: Some(ours),
                found: rest.find(|&it| replay.key(it) == self.key(ours)),
            }),
            None => (rest.find(|&event| !replay.is_in_wait(event)))
                .map(|extra| Divergence { expected: None, found: Some(extra) }),
        };
        Comparison { divergence, value, ..Comparison::default() }
    }

    /// Whether `event` is std's use of a token in a wait. A free run records that only when the
    /// wait ends, which it may never do.
    fn is_in_wait(&self, event: EventId) -> bool {
        let kind = self.history.event(event).kind;
        (kind == Kind::Park || kind.is_timeout()) && self.history.value(event) == Value::Bool(true)
    }

    /// What every run knows the thread of `event` by.
    fn key(&self, event: EventId) -> Option<ThreadKey> {
        self.history.event(event).thread.map(|it| self.history.thread(it).key)
    }

    /// Where `event` is in any run, whether that has stacks or not.
    pub(super) fn recorded_site(&self, event: EventId) -> Option<&Site> {
        self.history.event(event).site.map(|site| self.history.site(site))
    }

    /// Whether two events are on lines with the same text; or where that is not known, at one place.
    fn is_same_line(&self, ours: EventId, replay: &View<'_>, theirs: EventId) -> bool {
        let (one, other) = (self.recorded_site(ours), replay.recorded_site(theirs));
        match one
            .and_then(|it| self.sources.line(it))
            .zip(other.and_then(|it| replay.sources.line(it)))
        {
            Some((one, other)) => one.trim() == other.trim(),
            None => one == other,
        }
    }

    /// The name of the object of `event`, without its number, if the source gave it one. A file's
    /// may be random.
    fn source_name(&self, event: EventId) -> Option<String> {
        self.sources.text(&self.recorded_site(event)?.file)?;
        let id = self.history.event(event).object?;
        let object = self.history.object(id);
        (object.thread.is_none() && !matches!(object.class, Class::File | Class::FileLock))
            .then_some(())?;
        self.name(id).split('#').next().map(str::to_owned)
    }

    /// Whether the objects of two events have other names, for a reason other than these: a name
    /// also comes from later uses, which a background thread may make in one run only; and a cell on
    /// the heap may get the name of one that had its address before.
    fn is_at_another_object(&self, ours: EventId, replay: &View<'_>, theirs: EventId) -> bool {
        let Some((one, other)) = self.source_name(ours).zip(replay.source_name(theirs)) else {
            return false;
        };
        let object = self.history.event(ours).object.map(|it| self.history.object(it));
        let is_static = |name: &str| !name.contains(char::is_lowercase);
        let may_be_reused = object.is_some_and(|it| it.class.is_cell())
            && !(is_static(&one) || is_static(&other))
            && self.recorded_site(ours) == replay.recorded_site(theirs);
        one != other && !may_be_reused && self.origin(ours) != replay.origin(theirs)
    }

    /// Where the object of `event` was created and first used.
    fn origin(&self, event: EventId) -> Option<[Option<&Site>; 2]> {
        let object = self.history.object(self.history.event(event).object?);
        Some([object.birth, object.uses[0]].map(|site| site.map(|it| self.history.site(it))))
    }

    /// The first event of `run` that `other` lacks, with what its thread did there in `other`.
    pub fn parting(&self, run: RunId, other: RunId) -> Option<(EventId, Option<EventId>)> {
        let theirs: FxHashSet<_> = self.history.run(other).order.iter().collect();
        let ours =
            self.history.event(self.history.run(run).order.iter().find(|it| !theirs.contains(it))?);
        Some((
            ours.id,
            self.history.next_events(ours.thread?, ours.previous).find(|it| theirs.contains(it)),
        ))
    }
}
