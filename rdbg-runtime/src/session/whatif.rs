//! Counterfactual runs: the real program, with one effect left out. They never join the history.

use super::{Error, Result, Session};
use crate::history::{Class, EventId, Kind};
use crate::recording::Note;
use crate::scheduler::{Plan, Policy, Step};

impl Session {
    /// The event that was last undone out of order, if it is still undone.
    pub fn last_undone_out_of_order(&self) -> Option<EventId> {
        self.undone_out_of_order.filter(|&event| !self.state.contains(event))
    }

    /// Runs the program up to `event`, leaves that without effect, and keeps as near to the same
    /// order as it then can. Returns that run in a session of its own.
    pub fn what_if(&mut self, event: EventId) -> Result<Session> {
        use Kind::*;
        let (history, omitted) = (&self.history, self.history.event(event));
        let is_atomic =
            omitted.object.is_some_and(|object| history.object(object).class == Class::Atomic);
        let is_signal = matches!(omitted.kind, Send | Offer | NotifyOne | NotifyAll);
        if !(is_signal || is_atomic && omitted.kind.overwrites()) {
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
        order.retain(|&it| history.event(it).kind != Exit);
        let later = order.split_off(order.iter().take_while(|&&it| it != event).count() + 1);
        let mut steps = history.plan_steps(order);
        steps.last_mut().into_iter().for_each(|step| step.choice = Step::OMIT);
        let circumstances = history.run(run).circumstances.clone();
        let plan = Plan {
            suggestions: history.plan_steps(later),
            ..Plan::new(circumstances, steps, Policy::Fair)
        };

        let mut recording = self.run_program(&plan)?;
        recording
            .runs
            .iter_mut()
            .for_each(|run| run.notes.retain(|note| !matches!(note, Note::Launched(_))));
        let counterfactual = Session::open(recording)?;
        let view = counterfactual.view();
        let reached = view.history.run(view.guide).order.get(plan.steps.len() - 1);
        if reached.is_none_or(|it| view.history.event(it).kind != Omitted) {
            let error = Error::new(format!(
                "the program diverged from the recording before {}",
                self.view().mention(event)
            ));
            return Err(error.hint("`check` names the first event that differs"));
        }
        Ok(counterfactual)
    }
}
