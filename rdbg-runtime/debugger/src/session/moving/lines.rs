//! Moves of one thread by lines of source, as an editor's buttons make them.

use super::breakpoints::can_break;
use super::calls::Stride;
use crate::history::{Event, EventId, Kind, ThreadId};
use crate::session::{Motion, Result, Session, Standing, View};

impl Session {
    /// Chooses what the other threads do while one moves by lines. Together, they keep to the
    /// order of the run; otherwise they move only as far as causality demands.
    pub fn keep_threads_together(&mut self, together: bool) {
        self.moves_together = together;
    }

    /// Moves the selected thread to its next event in the source, into any call.
    pub fn step_in(&mut self) -> Result<Motion> {
        let thread = self.selected;
        self.travel_in_thread(thread, |session, _, _| match session.view().standing(thread) {
            Standing::Ready(next) | Standing::Obstructed(next, _) => {
                let (view, next) = (session.view(), session.history.event(next));
                // With a stack, a drop has a line of its own too.
                let is_on_new_line = |operation| {
                    let passage = view.passage(&operation);
                    passage.levels.len().checked_sub(1).is_some_and(|it| passage.arrives(it))
                };
                is_on_its_line(next)
                    || next.kind != Kind::Call
                        && view.history.intent(next.id).is_some_and(is_on_new_line)
            }
            _ => true,
        })
    }

    /// Moves the selected thread back to the start of a line, over any calls.
    pub fn previous_line(&mut self) -> Result<Motion> {
        match self.view().line_start(self.selected) {
            None => self.back(1),
            Some(_) if self.view().has_stacks(self.selected) => self.retreat_by(Stride::Line),
            Some(target) => self.take_back_to(target),
        }
    }

    /// Undoes `target`, and moves the other threads as a move by lines does.
    pub(super) fn take_back_to(&mut self, target: EventId) -> Result<Motion> {
        if self.moves_together {
            return Ok(self.retreat(|_, event| event == target));
        }
        self.rollback(target)
    }
}

impl View<'_> {
    /// The first event of the last line that `thread` has begun in its innermost call, or else the
    /// event that began that call or the thread.
    fn line_start(&self, thread: ThreadId) -> Option<EventId> {
        let line = |event: &Event| self.site(event.id).map(|site| (&site.file, site.line));
        let past = self.history.thread_from(self.state.tip(thread));
        let (mut depth, mut on_line, mut earliest) = (0, Vec::<Event>::new(), None);
        // A thread that has ended is shown in its last call, so that one is not stepped over.
        let mut enters = matches!(self.standing(thread), Standing::Ended);
        for event in past.filter(|event| self.state.contains(event.id)) {
            earliest = Some(event.id);
            match event.kind {
                Kind::Return if enters && on_line.is_empty() => enters = false,
                Kind::Return => depth += 1,
                Kind::Call if depth == 0 => break,
                Kind::Call => depth -= 1,
                _ if depth > 0 || !is_on_its_line(event) => {}
                // The same operation again is another round of a loop.
                _ if on_line.iter().any(|later| {
                    line(later) != line(&event)
                        || (later.kind, later.site) == (event.kind, event.site)
                }) =>
                {
                    break;
                }
                _ => on_line.push(event),
            }
        }
        on_line.last().map(|event| event.id).or(earliest)
    }
}

/// Whether `event` happens where its site says. A call has its callee's place.
pub(crate) fn is_on_its_line(event: Event) -> bool {
    can_break(event.kind) && event.kind != Kind::Call && event.site.is_some()
}
