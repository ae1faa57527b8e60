//! Orders in which events can be done: to reach an event, or to reach this state from the start.

use std::collections::{BTreeMap, BTreeSet};

use super::set::EventSet;
use super::{Obstacle, State};
use crate::history::{EventId, History};

impl State {
    /// Does `event` and its missing causes, and returns them in the order taken. If one of them
    /// cannot be done, it does none, and returns that one with the reason.
    pub fn replay(
        &mut self,
        history: &History,
        event: EventId,
    ) -> Result<Vec<EventId>, (EventId, Obstacle)> {
        if self.contains(event) {
            return Err((event, Obstacle::Present));
        }
        let lacks_something = |cause| !self.contains(cause) || self.bereft.contains_key(&cause);
        let mut missing = history.past(event, lacks_something);
        missing.retain(|&event| !self.contains(event));

        // A run that has the event has its causes too, in an order in which none prevents another.
        let inits = missing.iter().copied().take_while(|event| event.is_init());
        let order: Vec<_> = match history.run_with(event) {
            Some(run) if run.index() > 0 => inits
                .chain(history.run(run).order.iter().filter(|it| missing.contains(it)))
                .collect(),
            _ => missing.iter().copied().collect(),
        };
        for (done, &next) in order.iter().enumerate() {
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
        if self.is_tangled {
            return self.calmest_schedule(history);
        }
        let mut seen = EventSet::new(history);
        let mut order: Vec<_> =
            self.trail.iter().rev().filter(|&it| self.contains(it) && seen.insert(it)).collect();
        order.reverse();
        Some(order)
    }

    /// Whether forward steps alone can reach this state.
    pub fn is_reachable(&self, history: &History) -> bool {
        self.holes.is_empty() && (!self.is_tangled || self.calmest_schedule(history).is_some())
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
