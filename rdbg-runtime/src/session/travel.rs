//! Moves that go on until something stops them: `step`, `next`, `finish`, `continue` and back.

use std::sync::atomic::Ordering::Relaxed;

use super::lines::is_on_its_line;
use super::{Error, Motion, Result, Session, Standing, Stop};
use crate::history::{EventId, History, Kind, Obstacle, RunId, ThreadId};
use crate::recording::Note;

/// The run whose order decides which thread moves when the user does not say.
#[derive(Clone)]
pub(super) struct Guide {
    pub run: RunId,
    /// Every event before this position in its order is present.
    cursor: usize,
    /// Whether the state is known to lead to its end.
    fits: bool,
}

impl Guide {
    /// For the empty state.
    pub fn new(run: RunId) -> Guide {
        Guide { run, cursor: 0, fits: true }
    }

    pub fn at_end(run: RunId, history: &History) -> Guide {
        Guide { run, cursor: history.run(run).order.len(), fits: true }
    }

    pub fn note_done(&mut self, event: EventId, history: &History) {
        if history.run(self.run).order.get(self.cursor) == Some(event) {
            self.cursor += 1;
        } else if !event.is_init() {
            self.fits = false;
        }
    }

    pub fn note_undone(&mut self, event: EventId, history: &History) {
        let order = &history.run(self.run).order;
        match self.cursor.checked_sub(1) {
            Some(last) if order.get(last) == Some(event) => self.cursor = last,
            _ if event.is_init() => {}
            // The first run is one stretch of ids, so finding a position in it costs nothing.
            _ if self.run.index() == 0 => {
                self.cursor = self.cursor.min(order.position(event).unwrap_or(usize::MAX))
            }
            _ => self.cursor = 0,
        }
    }
}

/// Where a step leads.
enum Next {
    Event(EventId),
    End(RunId),
}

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

    /// Moves the selected thread until its innermost traced call returns, or it ends.
    pub fn finish(&mut self) -> Result<Motion> {
        let mut depth = 0;
        self.travel_in_thread(self.selected, |_, kind, _| {
            depth += depth_change(kind);
            depth < 0
        })
    }

    /// Moves `thread` until `is_there`, and other threads as far as it has to wait for them.
    pub(super) fn travel_in_thread(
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
        let mut armed = self
            .breakpoints
            .iter()
            .filter(|it| before.is_none_or(|before| it.stops_before() == before));
        motion.stop = match armed.find(|it| it.is_hit(&self.view(), self.history.event(event))) {
            Some(breakpoint) => Some(Stop::Breakpoint(breakpoint.clone(), event)),
            None => self.interrupt.load(Relaxed).then_some(Stop::Interrupted),
        };
        motion.stop.is_some()
    }

    /// The next event of `thread`, or the initial value that it needs first.
    fn next_of(&mut self, thread: ThreadId, motion: &mut Motion) -> Result<EventId> {
        let view = self.view();
        let refusal = match view.standing(thread) {
            Standing::Ready(event) => return Ok(self.or_its_init(event)),
            Standing::Ended => {
                return Err(Error::new(format!("{thread} has ended"))
                    .hint(format!("`rollback {thread} 1` undoes its last step")));
            }
            Standing::Unspawned => {
                let error = Error::new(format!("{thread} is not spawned yet"));
                let start = self.history.next_events(thread, None).next();
                return Err(start.into_iter().fold(error, |error, it| {
                    error.hint(format!("`replay {it}` goes to its start"))
                }));
            }
            Standing::Obstructed(event, obstacle) => self.refusal(event, obstacle),
            Standing::Pending(_) | Standing::Unknown => {
                Error::new(format!("{thread} {}", view.situation(thread)))
            }
        };
        if self.runner.is_none() {
            let is_told = refusal.hints.iter().any(|hint| hint.contains("--live"));
            return Err(if is_told {
                refusal
            } else {
                refusal.hint(format!(
                    "with --live, rdbg runs the program to see what {thread} does now"
                ))
            });
        }
        let (run, event) = self.step_live(thread)?;
        motion.new_run = Some(run);
        Ok(self.or_its_init(event))
    }

    fn or_its_init(&self, event: EventId) -> EventId {
        let init = self.history.event(event).version.filter(|version| version.is_init());
        init.filter(|&init| !self.state.contains(init)).unwrap_or(event)
    }

    /// The next event of a run that the state leads to the end of. If there is none, it makes one;
    /// and if it may not, it takes any enabled event.
    fn next_of_run(&mut self, motion: &mut Motion) -> Result<Next> {
        if !self.guide.fits && self.history.runs().len() > 1 || !self.is_whole(self.guide.run) {
            self.find_guide();
        }
        if let Some(next) = self.next_of_guide() {
            return Ok(next);
        }
        if self.runner.is_some() && self.state.holes().is_empty() && motion.new_run.is_none() {
            let run = self.finish_live()?;
            (self.guide, motion.new_run) = (Guide::new(run), Some(run));
            return self.next_of_run(motion);
        }
        let view = self.view();
        let ready = |thread| {
            if let Standing::Ready(event) = view.standing(thread) { Some(event) } else { None }
        };
        let refill = || {
            self.state
                .holes()
                .iter()
                .copied()
                .find(|&it| self.state.can_do(&self.history, it).is_ok())
        };
        if let Some(event) = self.history.threads().filter_map(ready).min().or_else(refill) {
            return Ok(Next::Event(self.or_its_init(event)));
        }
        let obstructed = |thread| match view.standing(thread) {
            Standing::Obstructed(event, obstacle) => {
                Some((matches!(obstacle, Obstacle::Cause(_)), event, obstacle))
            }
            _ => None,
        };
        let hole = self
            .state
            .holes()
            .first()
            .and_then(|&it| Some((false, it, self.state.can_do(&self.history, it).err()?)));
        let Some((_, event, obstacle)) =
            hole.or_else(|| self.history.threads().filter_map(obstructed).min_by_key(|it| it.0))
        else {
            return Err(Error::new("no recorded event comes next")
                .hint("with --live, rdbg runs the program on from here"));
        };
        let mut error = self.refusal(event, obstacle);
        error.message.insert_str(0, "no recorded event is enabled: ");
        Err(error)
    }

    fn next_of_guide(&mut self) -> Option<Next> {
        let order = &self.history.run(self.guide.run).order;
        if order.get(self.guide.cursor).is_some_and(|event| self.state.contains(event)) {
            self.guide.cursor =
                self.state.frontier(&self.history, self.guide.run, self.guide.cursor);
        }
        let Some(event) = order.get(self.guide.cursor) else {
            let is_end = self.guide.fits || order.len() == self.state.step_count();
            let is_end = is_end && self.is_whole(self.guide.run) && self.state.holes().is_empty();
            return is_end.then_some(Next::End(self.guide.run));
        };
        match self.state.can_do(&self.history, event) {
            Ok(()) => Some(Next::Event(event)),
            Err(Obstacle::Cause(init)) if init.is_init() => Some(Next::Event(init)),
            Err(_) => None,
        }
    }

    /// Whether `run` went as far as the program would go.
    fn is_whole(&self, run: RunId) -> bool {
        !matches!(self.history.run(run).ending, Some(Note::Paused | Note::Strayed(_)))
    }

    fn find_guide(&mut self) {
        let leads_to_end = |&run: &RunId| {
            let order = &self.history.run(run).order;
            if !self.is_whole(run)
                || self.state.shared_with(&self.history, run) != self.state.step_count()
            {
                return false;
            }
            // What prevents a step comes after it, so nothing prevents those after all present ones.
            let start = self.state.frontier(&self.history, run, 0);
            let (mut state, mut ahead) = (self.state.clone(), self.state.step_count() - start);
            let mut doubtful = (start..).map_while(|at| order.get(at)).take_while(|&event| {
                let is_doubtful = ahead > 0;
                ahead -= usize::from(self.state.contains(event));
                is_doubtful
            });
            doubtful.all(|event| {
                state.contains(event) || {
                    let init = self
                        .history
                        .event(event)
                        .version
                        .filter(|it| it.is_init() && !state.contains(*it));
                    init.into_iter()
                        .chain([event])
                        .all(|event| state.fire(&self.history, event).is_ok())
                }
            })
        };
        if let Some(run) =
            [self.guide.run].into_iter().chain(self.history.runs()).find(leads_to_end)
        {
            self.guide = Guide::new(run);
        }
    }

    /// Takes back the last `count` events that were done.
    pub fn back(&mut self, count: usize) -> Result<Motion> {
        if self.state.is_empty() {
            return Err(Error::new("this is the start: nothing is done")
                .hint("`step`, `continue` and `end` go forward"));
        }
        let mut left = count;
        Ok(self.retreat(|_| {
            left = left.saturating_sub(1);
            left == 0
        }))
    }

    /// Goes backward to a breakpoint or to the start.
    pub fn reverse(&mut self) -> Motion {
        self.retreat(|_| false)
    }

    /// Takes back one event after another, until one that is shown `is_last`.
    pub(super) fn retreat(&mut self, mut is_last: impl FnMut(EventId) -> bool) -> Motion {
        let mut motion = Motion::default();
        loop {
            let Some(event) = self.state.back(&self.history) else {
                motion.stop = Some(Stop::Start);
                break;
            };
            self.took_back(event, &mut motion);
            if self.halts(event, None, &mut motion) || self.view().shows(event) && is_last(event) {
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
