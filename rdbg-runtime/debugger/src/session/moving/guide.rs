//! Chooses the event that a move does next: that of the run being followed, or a live one.

use crate::history::{EventId, History, Obstacle, RunId, ThreadId};
use crate::recording::Note;
use crate::session::{Error, Motion, Result, Session, Standing};

/// The run whose order decides which thread moves when the user does not say.
#[derive(Clone)]
pub(crate) struct Guide {
    pub run: RunId,
    /// Every event before this position in its order is present.
    cursor: usize,
    /// Whether the state is known to lead to its end.
    fits: bool,
}

impl Guide {
    /// A guide for the empty state.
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
pub(crate) enum Next {
    Event(EventId),
    End(RunId),
}

impl Session {
    /// The next event of `thread`, or the initial value that it needs first.
    pub(crate) fn next_of(&mut self, thread: ThreadId, motion: &mut Motion) -> Result<EventId> {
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
            let hint = format!("with --live, rdbg runs the program to see what {thread} does now");
            return Err(if is_told { refusal } else { refusal.hint(hint) });
        }
        let (run, event) = self.step_live(thread, motion)?;
        motion.new_run = Some(run);
        Ok(self.or_its_init(event))
    }

    fn or_its_init(&self, event: EventId) -> EventId {
        let init = self.history.event(event).version.filter(|version| version.is_init());
        init.filter(|&init| !self.state.contains(init)).unwrap_or(event)
    }

    /// The next event of a run that the state leads to the end of. If there is none, it makes one;
    /// and if it may not, it takes any enabled event.
    pub(crate) fn next_of_run(&mut self, motion: &mut Motion) -> Result<Next> {
        if !self.guide.fits && self.history.runs().len() > 1 || !self.is_whole(self.guide.run) {
            self.find_guide();
        }
        if let Some(next) = self.next_of_guide() {
            return Ok(next);
        }
        if self.runner.is_some() && self.state.holes().is_empty() && motion.new_run.is_none() {
            let run = self.finish_live(&[], motion)?;
            (self.guide, motion.new_run) = (Guide::new(run), Some(run));
            return self.next_of_run(motion);
        }
        let view = self.view();
        let ready = |thread| {
            if let Standing::Ready(event) = view.standing(thread) { Some(event) } else { None }
        };
        let mut holes = self.state.holes().iter().copied();
        let refill = || holes.find(|&it| self.state.can_do(&self.history, it).is_ok());
        if let Some(event) = self.history.threads().filter_map(ready).min().or_else(refill) {
            return Ok(Next::Event(self.or_its_init(event)));
        }
        let obstructed = |thread| match view.standing(thread) {
            Standing::Obstructed(event, obstacle) => {
                Some((matches!(obstacle, Obstacle::Cause(_)), event, obstacle))
            }
            _ => None,
        };
        let hole = self.state.holes().first().copied();
        let hole =
            hole.and_then(|it| Some((false, it, self.state.can_do(&self.history, it).err()?)));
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
                    let init = self.history.event(event).version;
                    let init = init.filter(|&it| it.is_init() && !state.contains(it));
                    init.into_iter().chain([event]).all(|it| state.fire(&self.history, it).is_ok())
                }
            })
        };
        if let Some(run) =
            [self.guide.run].into_iter().chain(self.history.runs()).find(leads_to_end)
        {
            self.guide = Guide::new(run);
        }
    }
}
