//! The causes that are peculiar to tasks. A runtime on one thread leaves their races no freedom, so
//! a `select!` or a late timer is what decides.

use super::sides::Side;
use crate::history::{EventId, Intent, Kind, Site};
use crate::recording::Observation;
use crate::session::View;

impl<'a> View<'a> {
    /// The `select!` whose first branch decides the failure of the run being followed, and the step
    /// that it led to; or nothing.
    pub fn branch_sides(&self) -> Vec<Side<'a>> {
        let history = self.history;
        let Some((choice, ..)) = self.deciding_branch() else { return Vec::new() };
        let mut later = history.later_in_thread(self.guide, choice).map(|event| event.id);
        let is_shown = |&it: &EventId| history.is_own(it) && history.event(it).site.is_some();
        let steps = [choice].into_iter().chain(later.find(is_shown));
        steps.filter_map(|it| history.intent(it)).map(|it| self.side(it)).collect()
    }

    /// Where the branch leads with which that run passes.
    pub fn passing_branch(&self) -> Option<Site> {
        let (choice, line, column) = self.deciding_branch().filter(|it| it.1 > 0)?;
        Some(Site { line, column, ..self.history.place(choice)?.clone() })
    }

    fn deciding_branch(&self) -> Option<(EventId, u32, u32)> {
        let run = self.history.run(self.guide);
        run.observations.iter().find_map(|observation| match *observation {
            Observation::DecidingBranch(step, line, column) => {
                Some((run.order.get(step.try_into().ok()?)?, line, column))
            }
            _ => None,
        })
    }

    /// What a task is late for, whose `next` step after `timeout` only ends a sleep: its step in the
    /// first race that it then loses.
    pub(super) fn late_for(&self, next: Intent, timeout: EventId) -> Intent {
        if !matches!(next.kind, Kind::Rouse | Kind::Elapse) {
            return next;
        }
        let order = &self.history.run(self.guide).order;
        let lost = self.history.races(self.guide).filter(|race| race.second.thread == next.thread);
        let lost = lost.map(|race| (order.position(race.first), race.second));
        let since = lost.filter(|&(position, _)| position > order.position(timeout));
        since.min_by_key(|&(position, _)| position).map_or(next, |(_, step)| step)
    }
}
