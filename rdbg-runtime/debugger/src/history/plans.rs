//! Plans that repeat a run, or take the other side of one of its races.

use rdbg_format::plan::{Choice, LivelockLimits, Plan, Policy, Step};

use super::{EventId, History, Kind, Outcome, Race, RunId, Sequence, State};

impl History {
    /// A plan that keeps as near to the order of `run` as the program allows.
    pub fn plan_to_repeat(&self, run: RunId) -> Plan {
        let is_cut = self.run(run).outcome() == Outcome::Incomplete;
        let then = if is_cut { Policy::Pause } else { Policy::Fair };
        let suggestions = self.plan_steps(self.schedule_of(run));
        Plan { repeated: suggestions.len() as u64, suggestions, then, ..self.plan_like(run) }
    }

    /// A plan without steps, for a run in the same circumstances as `run`.
    pub(crate) fn plan_like(&self, run: RunId) -> Plan {
        let run = self.run(run);
        let plan = Plan::new(run.circumstances.clone(), Vec::new(), Policy::Fair);
        Plan {
            livelock: if run.is_livelock() { LivelockLimits::BRIEF } else { plan.livelock },
            ..plan
        }
    }

    /// A plan that has the loser of `race` go first, and otherwise keeps near to `run`.
    pub fn plan_to_flip(&self, run: RunId, race: Race) -> Plan {
        let mut state = State::end_of(self, run);
        state.rewind_to(self, race);
        let is_exit = |&event: &EventId| self.event(event).kind == Kind::Exit;
        let order =
            self.run(run).order.iter().filter(|it| !is_exit(it) && Some(*it) != race.second.event);
        let (kept, undone): (Vec<_>, Vec<_>) = order.partition(|&event| state.contains(event));
        let mut steps = self.plan_steps(kept);
        steps.push(Step { thread: self.thread(race.second.thread).key, choice: Choice::FIRST });
        let (repeated, suggestions) = (steps.len() as u64, self.plan_steps(undone));
        Plan { steps, suggestions, repeated, ..self.plan_like(run) }
    }

    /// A plan that has the loser of `race` go first, and holds every other race of `run` in place.
    /// There is none if the loser can only get there by overtaking something else too.
    pub(crate) fn plan_to_flip_alone(&self, run: RunId, race: Race) -> Option<Plan> {
        let held = self.preceded_by(run, race.first);
        if race.second.previous.is_some_and(|previous| held.contains(&previous)) {
            return None;
        }
        let (mut kept, mut rest, mut has_passed_loser) = (Vec::new(), Vec::new(), false);
        for event in self.run(run).order.iter().filter(|&it| self.event(it).kind != Kind::Exit) {
            match event {
                _ if Some(event) == race.second.event => has_passed_loser = true,
                _ if has_passed_loser || held.contains(&event) => rest.push(event),
                _ => kept.push(event),
            }
        }
        let mut steps = self.plan_steps(kept);
        steps.push(Step { thread: self.thread(race.second.thread).key, choice: Choice::FIRST });
        let (repeated, suggestions) = (steps.len() as u64, self.plan_steps(rest));
        Some(Plan { steps, suggestions, repeated, defers: true, ..self.plan_like(run) })
    }

    /// A plan that takes `steps` to reach `state`, and `then` follows this policy. Each thread gets
    /// the readings of a run in which it came that far: the `preferred` one if it did there.
    pub(crate) fn plan_to_reach(
        &self,
        state: &State,
        preferred: RunId,
        steps: Vec<Step>,
        then: Policy,
    ) -> Plan {
        let mut circumstances = self.run(preferred).circumstances.clone();
        for thread in self.threads() {
            let is_elsewhere = |&tip: &EventId| self.run(preferred).order.position(tip).is_none();
            let Some(run) =
                state.tip(thread).filter(is_elsewhere).and_then(|tip| self.run_with(tip))
            else {
                continue;
            };
            let key = self.thread(thread).key;
            circumstances.inputs.retain(|(thread, _)| *thread != key);
            let inputs = &self.run(run).circumstances.inputs;
            circumstances
                .inputs
                .extend(inputs.iter().filter(|(thread, _)| *thread == key).cloned());
        }
        Plan { repeated: steps.len() as u64, ..Plan::new(circumstances, steps, then) }
    }
}

impl State {
    /// Rolls back both sides of `race`, as far as they are present.
    pub(crate) fn rewind_to(&mut self, history: &History, race: Race) -> Sequence {
        let sides = race.second.event.into_iter().chain([race.first]);
        let undone = Vec::from_iter(sides.filter_map(|event| self.rollback(history, event).ok()));
        undone.iter().flat_map(Sequence::iter).collect()
    }
}
