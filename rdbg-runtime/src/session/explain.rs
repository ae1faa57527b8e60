//! What is known of a failure's cause, and the moves and plans that try the other side of a race.

use super::{Error, Result, Session, View, diagnose};
use crate::history::{EventId, History, Intent, Kind, Outcome, Race, RunId, Sequence};
use crate::history::{State, ThreadId, ThreadKey};
use crate::scheduler::{Plan, Policy, Step};

impl History {
    /// A plan that keeps as near to the order of `run` as the program allows.
    pub fn plan_to_repeat(&self, run: RunId) -> Plan {
        let (order, run) = (self.schedule_of(run), self.run(run));
        let then = if run.outcome() == Outcome::Incomplete { Policy::Pause } else { Policy::Fair };
        Plan {
            suggestions: self.plan_steps(order),
            ..Plan::new(run.circumstances.clone(), Vec::new(), then)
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
        steps.push(Step { thread: self.thread(race.second.thread).key, choice: 0 });
        let circumstances = self.run(run).circumstances.clone();
        Plan {
            suggestions: self.plan_steps(undone),
            ..Plan::new(circumstances, steps, Policy::Fair)
        }
    }
}

impl State {
    /// Rolls back both sides of `race`, as far as they are present.
    fn rewind_to(&mut self, history: &History, race: Race) -> Sequence {
        let sides = race.second.event.into_iter().chain([race.first]);
        let undone = Vec::from_iter(sides.filter_map(|event| self.rollback(history, event).ok()));
        undone.iter().flat_map(Sequence::iter).collect()
    }
}

impl Session {
    /// Finds the race that decides the failure of the run being followed, and goes to the end of
    /// the run that shows it. That is a new one, unless the recording already had the answer.
    pub fn explain(&mut self) -> Result<Option<RunId>> {
        let run = self.guide.run;
        if !self.history.run(run).outcome().is_failure() {
            let error = Error::new(format!(
                "there is no failure to explain: the run {}",
                self.view().ending(run)
            ));
            return Err(error.hint("`rdbg explore` searches for one"));
        }
        if self.view().deciding_race().is_some() {
            self.end(Some(run));
            return Ok(None);
        }
        let launch = self.launch()?.clone();
        let runner = self.runner.as_deref_mut().ok_or_else(super::live::forbidden)?;
        let Some(recording) = diagnose(&self.history, run, &launch, runner)? else {
            let error =
                Error::new("the program does not fail like this when it is run in the same order");
            return Err(error.hint("`check` names the first event that differs"));
        };
        let (run, _) = self.history.add_run(&recording.runs[0]);
        self.keep(recording);
        self.names = crate::source::Names::new(&self.history, &self.sources);
        self.last_end = None;
        self.extend_shortcuts();
        self.end(Some(run));
        Ok(Some(run))
    }

    /// Takes the other side of `race`, one of the run being followed: undoes both of its events,
    /// and has the loser go first.
    pub fn flip(&mut self, race: Race) -> Result<super::Motion> {
        let before = (self.state.clone(), self.guide.clone(), self.selected);
        self.end(Some(self.guide.run));
        let mut undone = super::Motion::default();
        for event in self.state.rewind_to(&self.history, race).iter() {
            self.took_back(event, &mut undone);
        }
        let stepped = self.step(Some(race.second.thread), 1);
        if stepped.is_err() {
            (self.state, self.guide, self.selected) = before;
        }
        Ok(super::Motion { undone: undone.undone, ..stepped? })
    }
}

impl View<'_> {
    /// The race whose other order was run and passed, if the run being followed has a note of one.
    pub fn deciding_race(&self) -> Option<Race> {
        self.deciding_races().next()
    }

    /// That race, and any others of which the same is known.
    pub fn deciding_races(&self) -> impl Iterator<Item = Race> {
        let decided = &self.history.run(self.guide).decided;
        decided.iter().filter_map(|&(winner, loser)| self.race_between(winner, loser))
    }

    fn race_between(&self, winner: u64, loser: ThreadKey) -> Option<Race> {
        let winner = self.history.run(self.guide).order.get(winner.try_into().ok()?)?;
        let is_it = |race: &Race| {
            race.first == winner && self.history.thread(race.second.thread).key == loser
        };
        self.history
            .races_at(self.guide, self.history.event(winner).object.as_slice())
            .filter(is_it)
            .last()
    }

    /// At the end of a run that deadlocked: threads of which each waits for the next, and the last
    /// for the first. Empty if there is no such cycle.
    pub fn deadlock_cycle(&self) -> Vec<ThreadId> {
        let pending = &self.history.run(self.guide).pending;
        let awaited = |thread: ThreadId| -> Vec<ThreadId> {
            let Some(intent) = pending.iter().find(|intent| intent.thread == thread) else {
                return Vec::new();
            };
            let joined =
                intent.object.filter(|_| matches!(intent.kind, Kind::Join | Kind::ScopeJoin));
            let holders = self
                .holders(intent)
                .into_iter()
                .filter_map(|event| self.history.event(event).thread);
            holders.chain(joined.and_then(|life| self.history.object(life).thread)).collect()
        };
        // Whoever waits only for threads that wait for nobody is on no cycle.
        let mut suspects: std::collections::BTreeMap<_, _> =
            pending.iter().map(|it| (it.thread, awaited(it.thread))).collect();
        while let Some(cleared) = suspects
            .iter()
            .find(|(_, next)| !next.iter().any(|it| suspects.contains_key(it)))
            .map(|it| *it.0)
        {
            suspects.remove(&cleared);
        }
        let mut path: Vec<_> = suspects.keys().take(1).copied().collect();
        while let Some(&next) =
            path.last().and_then(|last| suspects[last].iter().find(|it| suspects.contains_key(it)))
        {
            if let Some(start) = path.iter().position(|&thread| thread == next) {
                return path.split_off(start);
            }
            path.push(next);
        }
        path
    }

    /// For a thread that waits on a condition variable for ever: the last notify there, if it
    /// found nobody waiting, or woke somebody else.
    pub fn missed_notify(&self, intent: &Intent) -> Option<EventId> {
        let object = intent.object.filter(|_| intent.kind == Kind::Wake)?;
        let order =
            self.history.run(self.guide).order.iter().rev().map(|event| self.history.event(event));
        let mut notifies =
            order.filter(|it| it.object == Some(object) && it.kind.name() == "notify");
        let last = notifies.next()?;
        let woke_it = self.history.consequences(last.id).any(|it| {
            let it = self.history.event(it);
            it.kind == Kind::Wake && it.thread == Some(intent.thread)
        });
        (!woke_it).then_some(last.id)
    }
}
