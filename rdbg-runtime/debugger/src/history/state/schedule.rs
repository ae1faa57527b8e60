//! Orders in which events can be done: to reach an event, or to reach this state from the start.

use std::collections::{BTreeMap, BTreeSet};

use super::set::EventSet;
use super::{Obstacle, State};
use crate::history::{EventId, History, Sequence};

impl State {
    /// Does `event` and its missing causes, and returns them in the order taken. If one of them
    /// cannot be done, it does none, and returns that one with the reason.
    pub fn replay(
        &mut self,
        history: &History,
        event: EventId,
    ) -> Result<Sequence, (EventId, Obstacle)> {
        if self.contains(event) {
            return Err((event, Obstacle::Present));
        }
        let lacks_something = |cause| !self.contains(cause) || self.shadows.contains(cause);
        let missing = history.ancestry(event, lacks_something).filter(|&it| !self.contains(it));
        let mut order: Sequence = Sequence::from_iter(missing).iter().rev().collect();

        // A run that has the event has its causes too, in an order in which none prevents another.
        if let Some(run) = history.run_with(event).filter(|run| run.index() > 0) {
            let (inits, steps): (Vec<_>, Vec<_>) = order.iter().partition(|event| event.is_init());
            let steps = history.run(run).order.iter().filter(|it| steps.binary_search(it).is_ok());
            order = inits.into_iter().chain(steps).collect();
        }
        for (done, next) in order.iter().enumerate() {
            if let Err(obstacle) = self.fire(history, next) {
                (0..done).for_each(|_| _ = self.back(history));
                return Err((next, obstacle));
            }
        }
        Ok(order)
    }

    /// The present events in an order in which a forward run does them, if one does.
    pub fn schedule(&self, history: &History) -> Option<Vec<EventId>> {
        if !self.holes.is_empty() {
            return None;
        }
        if !self.unprevented.is_empty() {
            return self.calmest_schedule(history);
        }
        let mut seen = EventSet::new(history);
        // An event that filled a hole keeps the place that it had before.
        let entries = self.trail.iter().rev().zip((0..self.trail.len()).rev());
        let entries = entries.filter(|(_, at)| self.refills.binary_search(at).is_err());
        let mut order: Vec<_> =
            entries.map(|it| it.0).filter(|&it| self.contains(it) && seen.insert(it)).collect();
        order.reverse();
        Some(order)
    }

    /// Whether forward steps alone can reach this state.
    pub fn is_reachable(&self, history: &History) -> bool {
        self.holes.is_empty()
            && (self.unprevented.is_empty() || self.calmest_schedule(history).is_some())
    }

    /// Sorts the events so that each follows its causes, and precedes those that prevent it.
    /// Within that, a thread goes on for as long as it can.
    pub fn calmest_schedule(&self, history: &History) -> Option<Vec<EventId>> {
        let mut successors = BTreeMap::<EventId, Vec<EventId>>::new();
        let mut waits_for = BTreeMap::<EventId, usize>::new();
        for event in self.events() {
            let preventers = history.first_preventers(event);
            let after =
                history.consequences(event).chain(preventers).filter(|&it| self.contains(it));
            let after = successors.entry(event).or_insert(after.collect());
            after.iter().for_each(|&later| *waits_for.entry(later).or_default() += 1);
        }
        let mut ready: BTreeSet<_> =
            self.events().filter(|it| !waits_for.contains_key(it)).collect();
        let mut order = Vec::new();
        let follower = |last: EventId, ready: &mut BTreeSet<EventId>| {
            let mut followers = history.next_events(history.event(last).thread?, Some(last));
            followers.find(|follower| ready.remove(follower))
        };
        while let Some(event) =
            order.last().and_then(|&last| follower(last, &mut ready)).or_else(|| ready.pop_first())
        {
            order.push(event);
            for later in &successors[&event] {
                let waits = waits_for.get_mut(later)?;
                *waits -= 1;
                ready.extend((*waits == 0).then_some(*later));
            }
        }
        (order.len() == self.len()).then_some(order)
    }
}
