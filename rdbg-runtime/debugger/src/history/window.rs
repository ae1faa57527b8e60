//! Windows: two steps of one thread that had to come together, and did not. This is what the field
//! calls an atomicity violation.

use super::{Event, EventId, History, Intent, Kind, Race, RunId};
use rdbg_format::columns::{Hold, Role};

/// How many of a thread's events are searched for the end of a window or of a critical section.
const WIDEST: usize = 256;

/// A thread's two steps, and what another thread did between them.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    /// The race that the first step won, against a step of the intruder.
    pub opening: Race,
    /// The second step.
    pub closing: Intent,
    /// The step of the intruder that came too soon for it.
    pub spoiler: EventId,
}

impl History {
    /// The narrowest window that `race` opens. Another of the `decisive` races closes it, or else
    /// the thread's next use of what it had only looked at.
    pub(crate) fn window(&self, run: RunId, race: Race, decisive: &[Race]) -> Option<Window> {
        let victim = self.event(race.first).thread?;
        let closes = |other: &&Race| {
            other.second.thread == victim
                && other.second.previous >= Some(race.first)
                && self.event(other.first).thread == Some(race.second.thread)
        };
        let pairs = decisive.iter().filter(closes).map(|other| (other.second, other.first));
        let (closing, spoiler) =
            pairs.min_by_key(|it| it.0.previous).or_else(|| self.next_use(run, race))?;
        Some(Window { opening: race, closing, spoiler })
    }

    /// The winner's next change or else use of the object of `race`, if that may rest on what it saw.
    fn next_use(&self, run: RunId, Race { first, second }: Race) -> Option<(Intent, EventId)> {
        let (check, intrusion) = (self.event(first), second.event?);
        let later = self.later_in_thread(run, first).take_while(|it| it.kind != Kind::Panic);
        let uses =
            Vec::from_iter(later.filter(|it| it.object == check.object && !it.kind.drops_guard()));
        let change = uses.iter().find(|it| self.changes(run, it.id) != Some(false));
        let act = *change.or(uses.first())?;
        let order = &self.run(run).order;
        // The same call again is a loop that polls.
        let is_repeat = (act.site, self.stack(act.id).id()) == (check.site, self.stack(first).id());
        let is_window = self.changes(run, first) != Some(true)
            && (act.kind != Kind::Lock || self.changes(run, act.id) != Some(false))
            && order.position(intrusion) < order.position(act.id)
            && !is_repeat;
        is_window.then_some((self.intent(act.id)?, intrusion))
    }

    /// The next few events of the thread of `event` in `run`.
    pub(crate) fn later_in_thread(
        &self,
        run: RunId,
        event: EventId,
    ) -> impl Iterator<Item = Event> {
        let next = move |&event: &Event| {
            let mut branches = self.next_events(event.thread?, Some(event.id));
            let next = branches.find(|&it| self.run(run).order.position(it).is_some())?;
            Some(self.event(next))
        };
        std::iter::successors(next(&self.event(event)), next).take(WIDEST)
    }

    /// Whether `event` changes its object; for a lock, whether its critical section changes the
    /// value. `None` if that is not known.
    pub(crate) fn changes(&self, run: RunId, event: EventId) -> Option<bool> {
        let Event { kind, object, .. } = self.event(event);
        match kind.row().role {
            Role::Hold(Hold::Reads) => Some(false),
            Role::Hold(Hold::Locks | Hold::Claims) => {
                let mut later = self.later_in_thread(run, event);
                let unlock = later.find(|it| it.object == object && it.kind.drops_guard())?;
                let [found, left] = [event, unlock.id].map(|it| self.value(self.giver(it).id));
                (found.is_known() && left.is_known()).then(|| found != left)
            }
            _ => Some(!kind.rule().only_looks()),
        }
    }
}
