//! Counterfactual runs: the real program, with one effect left out. They never join the history.

use crate::history::{Class, EventId, Kind};
use crate::recording::Note;
use crate::session::{Error, Result, Session};
use rdbg_format::columns::Decision;
use rdbg_format::plan::{Choice, Plan, Policy};

impl Session {
    /// The event that was last undone out of order, if it is still undone.
    pub fn last_undone_out_of_order(&self) -> Option<EventId> {
        self.undone_out_of_order.filter(|&event| !self.state.contains(event))
    }

    /// Runs the program up to `event`, leaves that without effect, and keeps as near to the same
    /// order as it then can. Returns that run in a session of its own.
    pub fn what_if(&mut self, event: EventId) -> Result<Session> {
        let (history, omitted) = (&self.history, self.history.event(event));
        let is_plain =
            omitted.object.is_some_and(|it| history.object(it).class == Class::StaticMut);
        if is_plain || !matches!(omitted.kind.row().decision, Decision::Omit | Decision::Waiter) {
            let message = format!(
                "{} is not an atomic write, a send, or a notify that woke a thread",
                self.view().mention(event)
            );
            return Err(Error::new(message)
                .about([event])
                .hint("only those effects can be left out"));
        }
        let runs = [self.guide.run].into_iter().chain(history.runs());
        let mut places =
            runs.filter_map(|run| Some((run, history.run(run).order.position(event)?)));
        let (run, _) = places.next().ok_or(Error::new("no run has that event"))?;

        let mut order = history.schedule_of(run);
        order.retain(|&it| history.event(it).kind != Kind::Exit);
        let later = order.split_off(order.iter().take_while(|&&it| it != event).count() + 1);
        let mut steps = history.plan_steps(order);
        steps.last_mut().into_iter().for_each(|step| step.choice = Choice::Omit);
        let circumstances = history.run(run).circumstances.clone();
        let plan = Plan {
            suggestions: history.plan_steps(later),
            repeated: steps.len() as u64,
            ..Plan::new(circumstances, steps, Policy::Fair)
        };

        let mut recording = self.run_program(&plan)?;
        for run in &mut recording.runs {
            run.notes.retain(|note| !matches!(note, Note::Launched(_)));
        }
        let counterfactual = Session::open(recording)?;
        let view = counterfactual.view();
        let reached = view.history.run(view.guide).order.get(plan.steps.len() - 1);
        if reached.is_none_or(|it| view.history.event(it).kind != Kind::Omitted) {
            let error = Error::new(format!(
                "the program diverged from the recording before {}",
                self.view().mention(event)
            ));
            return Err(error.hint("`check` names the first event that differs"));
        }
        Ok(counterfactual)
    }
}
