//! Moves of one thread by its stack: over the calls of a line and out of a call, both ways.
//!
//! A state lies between events, so such a move ends before the first event of a line, which may be
//! deep in a call from that line. It then selects the frame of the line.

use super::lines::is_on_its_line;
use crate::history::{EventId, Kind, Site, ThreadId};
use crate::session::inspecting::passage::{Level, Passage};
use crate::session::{Error, Motion, Result, Session, View};

/// How far to move in the selected frame.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stride {
    Line,
    Call,
}

impl Session {
    /// Moves the selected thread back to just before the call of its selected frame.
    pub fn reverse_finish(&mut self) -> Result<Motion> {
        let (view, thread) = (self.view(), self.selected);
        if view.has_stacks(thread) {
            return self.retreat_by(Stride::Call);
        }
        let call = view.backtrace(thread).swap_remove(self.selected_frame()).call;
        self.take_back_to(call.map_or_else(|| view.first_event(thread), Ok)?)
    }

    /// Moves the selected thread on by `count` strides.
    pub(super) fn advance_by(&mut self, stride: Stride, mut count: usize) -> Result<Motion> {
        let thread = self.selected;
        // How many of the outermost frames are the selected one and its callers.
        let mut height = self.selected_height();
        let (mut has_left, mut reached) = (height == 0, None);
        let motion = self.travel_in_thread(thread, |session, kind, _| {
            let view = session.view();
            let done = view.state.tip(thread).and_then(|it| view.history.intent(it));
            let returns = kind == Kind::Return
                && height > 0
                && done.is_some_and(|it| view.levels(&it).len() == height);
            let next = view.upcoming(thread);
            let Some(passage) = next.map(|it| view.passage(&it)).filter(|it| !it.levels.is_empty())
            else {
                // From here on the run may have no stacks.
                let is_on_line = |it| view.shows(it) && is_on_its_line(view.history.event(it));
                return returns || next.and_then(|it| it.event).is_some_and(is_on_line);
            };
            if has_left || returns || passage.kept < height {
                (has_left, height) = (true, passage.kept.min(height - usize::from(returns)));
                let deeper = height.saturating_sub(1)..passage.levels.len();
                reached = deeper.into_iter().find(|&it| view.shows_frame(passage.levels[it].frame));
            } else {
                reached =
                    Some(height - 1).filter(|&it| stride == Stride::Line && passage.arrives(it));
            }
            if let Some(depth) = reached {
                (has_left, height, count) = (false, depth + 1, count - 1);
                reached = reached.filter(|_| count == 0);
            }
            count == 0
        })?;
        if let Some(depth) = reached.filter(|_| motion.stop.is_none()) {
            self.select_depth(depth);
        }
        Ok(motion)
    }

    /// Moves the selected thread back by a stride.
    pub(super) fn retreat_by(&mut self, stride: Stride) -> Result<Motion> {
        let (view, thread) = (self.view(), self.selected);
        let Some((target, depth)) = view.stride_start(thread, self.selected_height(), stride)
        else {
            return self.take_back_to(view.first_event(thread)?);
        };
        let motion = match target {
            Some(target) => self.take_back_to(target)?,
            None => Motion::default(),
        };
        if motion.stop.is_none() {
            self.selected = thread;
            self.select_depth(depth);
        }
        Ok(motion)
    }

    /// How many frames of its stack the selected frame and its callers are.
    fn selected_height(&self) -> usize {
        let view = self.view();
        let frames = view.standpoint(self.selected).map_or(0, |it| view.levels(&it).len());
        frames.saturating_sub(self.selected_frame())
    }
}

impl View<'_> {
    fn first_event(&self, thread: ThreadId) -> Result<EventId> {
        let past = self.history.thread_from(self.state.tip(thread)).map(|event| event.id);
        let first = past.filter(|&event| self.state.contains(event)).last();
        first.ok_or_else(|| Error::new(format!("{thread} has done nothing to undo")))
    }

    /// Where a stride back ends for the frame that is `height` from the outside: before an event,
    /// or where the thread is now; and the depth of the frame that it ends in.
    fn stride_start(
        &self,
        thread: ThreadId,
        mut height: usize,
        stride: Stride,
    ) -> Option<(Option<EventId>, usize)> {
        let past = self.history.thread_from(self.vantage(thread));
        let past = past.filter_map(|event| self.history.intent(event.id));
        let is_done = |event: &EventId| self.state.contains(*event);
        let next = self.standpoint(thread).filter(|it| it.event.filter(is_done).is_none());
        let shown_among =
            |levels: &[Level<'_>]| levels.iter().rposition(|it| self.shows_frame(it.frame));
        let spawn = self.history.next_events(thread, None).find_map(|start| self.site(start));
        for operation in next.into_iter().chain(past) {
            let (passage, event) = (self.passage(&operation), operation.event.filter(is_done));
            let Passage { levels, kept, .. } = &passage;
            if height == 0 {
                // The thread is in no call, so it goes back into its last. A closure that only
                // passes the thread on to a function has no line to go to.
                let is_spawn = |site: &Site| spawn.is_some_and(|it| is_same_line(it, site));
                let is_body =
                    |it: &Level<'_>| self.shows_frame(it.frame) && !it.site.is_some_and(is_spawn);
                let body = levels.iter().position(is_body).or_else(|| shown_among(levels));
                height = body.map_or(0, |depth| depth + 1);
            }
            if height == 0 || levels.len() < height {
                continue;
            }
            let is_entry = *kept < height;
            match stride {
                Stride::Line if event.is_some() && passage.arrives(height - 1) => {
                    return Some((event, height - 1));
                }
                Stride::Line if is_entry => {
                    height = shown_among(&levels[..*kept]).map_or(0, |depth| depth + 1);
                }
                Stride::Call if is_entry => {
                    let is_call = |&it: &EventId| self.history.event(it).kind == Kind::Call;
                    let call = operation.previous.filter(|it| is_call(it) && *kept + 1 == height);
                    return Some((call.or(event), shown_among(&levels[..height - 1])?));
                }
                Stride::Line | Stride::Call => {}
            }
        }
        None
    }
}

fn is_same_line(one: &Site, other: &Site) -> bool {
    (&one.file, one.line) == (&other.file, other.line)
}
