//! Runs that differ only in their values: a cycle count, a port, a hash, a reading of the clock.
//!
//! An event with another value is another event, and so is all that it causes. So such a live run
//! becomes a branch of the history, on which each event of the state has a *counterpart*. The
//! session moves to those, and every value that it then shows is the new run's.

use rdbg_format::columns::{Data, Local, Role};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::history::{Difference, Event, EventId, History, ObjectId, RunId};
use crate::session::{Motion, Session, Trigger, Variable};

/// Whether the value of `event` is data of the program's. Any other says how the operation went,
/// such as which waiter it woke.
pub(super) fn has_data(history: &History, event: Event) -> bool {
    let row = event.kind.row();
    !matches!(row.data, Data::None | Data::Internal)
        || matches!(row.role, Role::Local(Local::Sets | Local::Flows))
        || event.kind.sends()
        || event.object.is_some_and(|it| history.object(it).class.has_given_name())
}

/// Which object of one run is which of another, by the order in which they are used.
#[derive(Default)]
pub(super) struct Pairing {
    theirs: FxHashMap<ObjectId, ObjectId>,
    ours: FxHashMap<ObjectId, ObjectId>,
}

impl Pairing {
    /// Pairs the objects of two events, unless either is paired with some other. `history` has the
    /// first event.
    pub fn admits(&mut self, history: &History, ours: Event, theirs: Event) -> bool {
        let Some((one, other)) = ours.object.zip(theirs.object) else { return true };
        let is_paired = *self.theirs.entry(one).or_insert(other) == other;
        // One run may have two cells at one address, and take them for one.
        is_paired & (*self.ours.entry(other).or_insert(one) == one)
            || history.object(one).class.is_cell()
    }
}

/// How a live run corresponds to events of the history from which it differs only in values.
pub(super) struct Counterparts {
    /// The first such difference.
    pub first: Difference,
    /// For each event that is not in the run.
    events: FxHashMap<EventId, EventId>,
    objects: FxHashMap<ObjectId, ObjectId>,
}

impl Counterparts {
    /// Matches each expected event with the one that was found in its place. Fails with the position
    /// of the first of the `pairs` that differs in more than values, or differs when no value has.
    pub fn of(
        history: &History,
        pairs: impl Iterator<Item = (EventId, Option<EventId>)>,
    ) -> Result<Option<Counterparts>, usize> {
        let (mut first, mut events, mut pairing) = (None, FxHashMap::default(), Pairing::default());
        let with_origin = FxHashSet::from_iter(history.by_origin.values().copied());
        // A file's origin comes from its name, which may be random.
        let is_identified =
            |it| with_origin.contains(&it) && !history.object(it).class.has_given_name();
        let disagree =
            |(one, other): &(_, _)| history.value(*one).disagrees_with(&history.value(*other));
        for (position, (expected, found)) in pairs.enumerate() {
            let (one, other) = (history.event(expected), history.event(found.ok_or(position)?));
            let is_paired = pairing.admits(history, one, other);
            if one.id == other.id {
                continue;
            }
            let objects = one.object.zip(other.object).filter(|(one, other)| one != other);
            let inits = objects.map(|(one, other)| (EventId::init(one), EventId::init(other)));
            let differing = inits.into_iter().chain([(one.id, other.id)]).find(disagree);
            first = first.or(differing.map(|(expected, found)| Difference { expected, found }));
            let is_alike = (one.thread, one.kind, one.site)
                == (other.thread, other.kind, other.site)
                && is_paired
                && objects.is_none_or(|(one, other)| !is_identified(one) || !is_identified(other))
                && (has_data(history, one) || !disagree(&(one.id, other.id)));
            if !is_alike || first.is_none() {
                return Err(position);
            }
            events.extend(inits.into_iter().chain([(one.id, other.id)]));
        }
        Ok(first.map(|first| Counterparts { first, events, objects: pairing.theirs }))
    }

    /// The event of the live run that stands for `event`.
    pub fn event(&self, event: EventId) -> EventId {
        self.events.get(&event).copied().unwrap_or(event)
    }
}

impl Session {
    /// Has `motion` and the watchpoints refer to the `counterparts` in `run`.
    pub(super) fn move_to_counterparts(
        &mut self,
        run: RunId,
        counterparts: &Counterparts,
        motion: &mut Motion,
    ) {
        motion.done = motion.done.iter().map(|event| counterparts.event(event)).collect();
        for breakpoint in &mut self.breakpoints {
            if let Trigger::Watch(_, Variable::Shared(objects)) = &mut breakpoint.trigger {
                let others =
                    Vec::from_iter(objects.iter().filter_map(|it| counterparts.objects.get(it)));
                objects.extend(others);
                objects.sort_unstable();
                objects.dedup();
            }
        }
        self.value_differences.push((run, counterparts.first));
    }

    /// The live runs of this session that differed from the history only in values, each with the
    /// first event that did.
    pub fn value_differences(&self) -> &[(RunId, Difference)] {
        &self.value_differences
    }
}
