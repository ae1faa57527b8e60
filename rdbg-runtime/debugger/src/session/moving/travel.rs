//! Moves that go on until something stops them: `step`, `next`, `finish`, `continue` and back.

use std::sync::atomic::Ordering::Relaxed;

use super::calls::Stride;
use super::guide::Next;
use super::lines::is_on_its_line;
use crate::history::{EventId, Kind, Obstacle, ThreadId};
use crate::session::{Breakpoint, Error, Motion, Result, Session, Standing, Stop, View};

impl Session {
    /// Does up to `count` events: those of `thread`, or else the next of the run.
    pub fn step(&mut self, thread: Option<ThreadId>, count: usize) -> Result<Motion> {
        let mut left = count;
        let runs = self.history.runs().len();
        self.travel(thread, true, |session, event| {
            // Passing over a dependency live would take a run of the program for each event.
            if !session.view().shows(event) && session.history.runs().len() == runs {
                return false;
            }
            // Initial values belong to no thread, so they are not among its steps.
            left -= usize::from(thread.is_none() || !event.is_init());
            left == 0
        })
    }

    /// Goes forward to a breakpoint or to the end of a run.
    pub fn resume(&mut self) -> Result<Motion> {
        self.is_pinned = false;
        self.travel(None, false, |_, _| false)
    }

    /// Moves the selected thread `lines` lines on, over any calls.
    pub fn next_line(&mut self, mut lines: usize) -> Result<Motion> {
        let thread = self.selected;
        if self.view().has_stacks(thread) {
            return self.advance_by(Stride::Line, lines.max(1));
        }
        let line = |session: &Session| {
            session.view().position(thread).map(|it| (it.file.clone(), it.line))
        };
        let (mut start, mut depth, mut seen) = (line(self), 0, Vec::new());
        self.travel_in_thread(thread, |session, kind, site| {
            depth += depth_change(kind);
            seen.extend((depth == 0).then_some((kind, site)));
            let is_at_new_line = match session.view().standing(thread) {
                Standing::Ready(next) | Standing::Obstructed(next, _)
                    if !session.view().shows(next) =>
                {
                    false
                }
                Standing::Ready(next) | Standing::Obstructed(next, _) => {
                    let next = session.history.event(next);
                    is_on_its_line(next)
                        && (line(session) != start || seen.contains(&(next.kind, next.site)))
                }
                _ => line(session) != start,
            };
            if depth < 0 || depth == 0 && is_at_new_line {
                (start, depth, lines) = (line(session), 0, lines - 1);
                seen.clear();
            }
            lines == 0
        })
    }

    /// Moves the selected thread until the call of its selected frame returns, or it ends.
    pub fn finish(&mut self) -> Result<Motion> {
        let view = self.view();
        if view.has_stacks(self.selected) {
            return self.advance_by(Stride::Call, 1);
        }
        let inner = view.backtrace(self.selected).into_iter().take(self.selected_frame());
        let mut depth = inner.filter(|frame| frame.call.is_some()).count() as i64;
        self.travel_in_thread(self.selected, |_, kind, _| {
            depth += depth_change(kind);
            depth < 0
        })
    }

    /// Moves `thread` until `is_there`, and other threads as far as it has to wait for them.
    pub(crate) fn travel_in_thread(
        &mut self,
        thread: ThreadId,
        mut is_there: impl FnMut(&Session, Kind, Option<crate::history::SiteId>) -> bool,
    ) -> Result<Motion> {
        let has_ended =
            |session: &Session| matches!(session.view().standing(thread), Standing::Ended);
        if self.moves_together && !has_ended(self) {
            self.is_pinned = false;
            return self.travel(None, true, |session, event| {
                let event = session.history.event(event);
                event.thread == Some(thread)
                    && (is_there(session, event.kind, event.site) || has_ended(session))
            });
        }
        let mut motion = Motion::default();
        loop {
            let waits = match self.view().standing(thread) {
                Standing::Obstructed(event, Obstacle::Cause(_)) => Some(event),
                Standing::Ended if !motion.done.is_empty() => return Ok(motion),
                _ => None,
            };
            let next = match waits {
                Some(event) if self.replay_causes(event, &mut motion) => Ok(event),
                _ => self.next_of(thread, &mut motion),
            };
            match next {
                Ok(event) if self.pass(event, &mut motion) => {
                    let event = self.history.event(event);
                    if event.thread.is_some() && is_there(self, event.kind, event.site) {
                        return Ok(motion);
                    }
                }
                Ok(_) => return Ok(motion),
                Err(error) => return stop_short(motion, error),
            }
        }
    }

    /// Does the missing causes of `event`, and tells whether that enabled it.
    fn replay_causes(&mut self, event: EventId, motion: &mut Motion) -> bool {
        let Ok(mut done) = self.state.replay(&self.history, event) else { return false };
        // The event itself is left to `pass`, which minds the breakpoints.
        done.pop();
        self.state.back(&self.history);
        done.iter().for_each(|cause| self.did(cause, motion));
        true
    }

    fn travel(
        &mut self,
        thread: Option<ThreadId>,
        must_move: bool,
        mut is_there: impl FnMut(&Session, EventId) -> bool,
    ) -> Result<Motion> {
        let mut motion = Motion::default();
        loop {
            let pinned = Some(self.selected).filter(|&it| {
                self.is_pinned && matches!(self.view().standing(it), Standing::Ready(_))
            });
            let next = match thread.or(pinned) {
                Some(thread) => self.next_of(thread, &mut motion).map(Next::Event),
                None => self.next_of_run(&mut motion),
            };
            match next {
                Ok(Next::Event(event))
                    if self.pass(event, &mut motion) && !is_there(self, event) => {}
                Ok(Next::Event(_)) => return Ok(motion),
                Ok(Next::End(run)) if must_move && motion.done.is_empty() => {
                    let error = Error::new(format!(
                        "this is the end of the run, which {}",
                        self.view().ending(run)
                    ));
                    return Err(error.hint("`back`, `undo` and `start` go backward"));
                }
                Ok(Next::End(run)) => {
                    self.selected = self.view().culprit(run);
                    return Ok(Motion { stop: Some(Stop::End(run)), ..motion });
                }
                Err(error) => return stop_short(motion, error),
            }
        }
    }

    /// Does `event` unless a breakpoint comes first, and tells whether to go on.
    fn pass(&mut self, event: EventId, motion: &mut Motion) -> bool {
        // A move must get off the breakpoint that it starts on.
        let has_moved = motion.done.iter().any(|event| !event.is_init());
        if has_moved && self.halts(event, Some(true), motion) {
            self.follow(event);
            self.select_frame_of_stop(motion);
            return false;
        }
        if let Err(obstacle) = self.state.fire(&self.history, event) {
            motion.stop = Some(Stop::Refused(self.refusal(event, obstacle)));
            return false;
        }
        self.did(event, motion);
        !self.halts(event, Some(false), motion)
    }

    /// Whether `motion` stops at `event`, by an interrupt or by a breakpoint of the sort that
    /// stops `before` its event, of the other sort, or of either.
    fn halts(&self, event: EventId, before: Option<bool>, motion: &mut Motion) -> bool {
        let is_armed = |it: &&Breakpoint| before.is_none_or(|before| it.stops_before() == before);
        let mut armed = self.breakpoints.iter().filter(is_armed);
        motion.stop = match armed.find(|it| self.is_hit(it, event)) {
            Some(breakpoint) => Some(Stop::Breakpoint(breakpoint.clone(), event)),
            None => self.interrupt.load(Relaxed).then_some(Stop::Interrupted),
        };
        motion.stop.is_some()
    }

    /// Takes back the last `count` events that were done.
    pub fn back(&mut self, count: usize) -> Result<Motion> {
        if self.state.is_empty() {
            return Err(Error::new("this is the start: nothing is done")
                .hint("`step`, `continue` and `end` go forward"));
        }
        let mut left = count;
        Ok(self.retreat(|view, event| {
            left = left.saturating_sub(usize::from(view.shows(event)));
            left == 0 && view.shows(event)
        }))
    }

    /// Goes backward to a breakpoint or to the start.
    pub fn reverse(&mut self) -> Motion {
        self.retreat(|_, _| false)
    }

    /// Takes back one event after another, until one `is_last`.
    pub(crate) fn retreat(
        &mut self,
        mut is_last: impl FnMut(&View<'_>, EventId) -> bool,
    ) -> Motion {
        let mut motion = Motion::default();
        loop {
            let Some(event) = self.state.back(&self.history) else {
                motion.stop = Some(Stop::Start);
                break;
            };
            self.took_back(event, &mut motion);
            if self.halts(event, None, &mut motion) || is_last(&self.view(), event) {
                self.select_frame_of_stop(&motion);
                break;
            }
        }
        motion
    }
}

fn depth_change(kind: Kind) -> i64 {
    i64::from(kind == Kind::Call) - i64::from(kind == Kind::Return)
}

/// A refusal is an error only if nothing has changed.
fn stop_short(motion: Motion, error: Error) -> Result<Motion> {
    if motion.done.is_empty() {
        Err(error)
    } else {
        Ok(Motion { stop: Some(Stop::Refused(error)), ..motion })
    }
}
