//! Follows the plan's own steps, and its suggestions.

use super::picker::CUT_SPIN;
use super::table::Table;
use super::thread::Thread;
use super::{Choice, Step};
use crate::format::{Kind, Note, ThreadKey};

impl Table {
    /// Gives the turn as the plan says, or waits until that can be done. Tells whether the plan had
    /// anything left to say.
    pub fn follow_plan(&mut self) -> bool {
        let is_plain = |it: &Thread| it.is_waiting() && it.wants().is_some_and(Kind::is_plain);
        let omitted = self.current.filter(|_| self.omits_plain_steps && self.is_following());
        match self.steps.front() {
            _ if let Some(index) = omitted.filter(|&index| is_plain(&self.threads[index])) => {
                self.grant(index, Choice::FIRST)
            }
            Some(&step) => self.follow(step),
            None if self.is_exhaustive() => return self.follow_guide(),
            None => return self.take_suggestion(),
        }
        true
    }

    fn index_of(&self, key: ThreadKey) -> Option<usize> {
        self.threads.iter().position(|thread| thread.key == key)
    }

    /// Whether the thread at `index` is ready, or the slack allows it to time out.
    fn is_in_time(&mut self, index: usize) -> bool {
        self.threads[index].is_ready() || self.clock.allows_timeout(&self.threads, index)
    }

    /// Follows the next suggestion if a search could pick it, and otherwise drops them all. Tells
    /// whether it did.
    fn follow_guide(&mut self) -> bool {
        let Some(step) = self.suggestions.pop_front() else { return false };
        let may_move = |it: &Thread| it.can_move() && !it.is_spinning() && !self.is_asleep(it);
        let index = self.index_of(step.thread).filter(|&index| may_move(&self.threads[index]));
        let index = index.filter(|&index| self.is_in_time(index));
        match index {
            Some(index) => self.grant(index, step.choice),
            None => self.suggestions.clear(),
        }
        index.is_some()
    }

    /// Follows the first suggestion that can be followed, or waits for its thread to turn up.
    /// Tells whether there was one.
    fn take_suggestion(&mut self) -> bool {
        while let Some(&Step { thread, choice }) = self.suggestions.front() {
            let index = self.index_of(thread);
            let thread = index.map(|index| &self.threads[index]);
            if thread.is_none_or(Thread::is_away) && !self.is_alone() {
                return true;
            }
            // A thread that exits sooner than it did would cut the others short.
            let is_early_exit =
                thread.and_then(Thread::wants) == Some(Kind::Exit) && self.suggestions.len() > 1;
            let is_possible = thread.is_some_and(|it| it.is_ready() || it.can_fail(choice));
            match index {
                Some(index) if is_possible && !is_early_exit => {
                    if !self.is_in_time(index) {
                        return self.pull_suggestion_forward();
                    }
                    self.suggestions.pop_front();
                    self.grant(index, choice);
                    return true;
                }
                Some(_) if self.defers && self.pull_suggestion_forward() => return true,
                // The thread has left the recorded run, whose readings no longer fit.
                Some(index) => self.threads[index].readings.repeats = 0,
                None => {}
            }
            self.suggestions.pop_front();
        }
        false
    }

    /// The next suggestion has to wait, as a timeout does for its time. Follows the nearest one of a
    /// thread that can move sooner instead, and tells whether there is one.
    fn pull_suggestion_forward(&mut self) -> bool {
        /// Looking further at each step would take quadratic time.
        const HORIZON: usize = 4096;
        let now = self.clock.now();
        let is_free =
            |it: &Thread| (it.is_due(now) || it.is_ready()) && it.wants() != Some(Kind::Exit);
        let free = Vec::from_iter(self.threads.iter().filter(|it| is_free(it)).map(|it| it.key));
        let position =
            self.suggestions.iter().take(HORIZON).position(|it| free.contains(&it.thread));
        let Some(step) = position.and_then(|position| self.suggestions.remove(position)) else {
            return false;
        };
        self.index_of(step.thread).map(|index| self.grant(index, step.choice)).is_some()
    }

    /// Whether some of the plan's own steps are still to come.
    pub fn is_following(&self) -> bool {
        self.steps.len() + self.suggestions.len() > 0
    }

    fn follow(&mut self, step: Step) {
        let Some(index) = self.index_of(step.thread) else {
            return self.stray_if_alone("a thread was never spawned");
        };
        let thread = &self.threads[index];
        if !(thread.can_move() || thread.can_fail(step.choice)) {
            let reason = thread.held_by_runtime().unwrap_or("a thread could not move");
            return self.stray_if_alone(reason);
        }
        if self.steps.len() == 1 && self.is_exhaustive() && thread.is_spinning() {
            self.admit(CUT_SPIN);
            return self.abandon(&Note::Paused);
        }
        if !self.is_in_time(index) {
            return self.stray_if_alone("a timeout would take more slack than there is");
        }
        self.steps.pop_front();
        self.grant(self.winner_of_exit(index, step.choice).unwrap_or(index), step.choice);
    }

    /// If the thread at `index` is about to exit, a `choice` other than the first names the
    /// rival that does so first.
    fn winner_of_exit(&self, index: usize, choice: Choice) -> Option<usize> {
        let is_exiting = |&it: &usize| {
            let thread = &self.threads[it];
            thread.is_waiting() && thread.has_moved && thread.wants() == Some(Kind::Exit)
        };
        let nth = choice.among(usize::MAX).checked_sub(1).filter(|_| is_exiting(&index))?;
        (0..self.threads.len()).filter(|it| *it != index && is_exiting(it)).nth(nth)
    }

    fn stray_if_alone(&mut self, reason: &str) {
        if self.is_alone() {
            self.abandon(&Note::Strayed(reason.into()));
        }
    }
}
