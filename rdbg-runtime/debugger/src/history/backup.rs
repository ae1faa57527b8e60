//! Taking back a run that was added, without a copy of the steps, which are most of a history.

use super::{History, Step};

/// What it takes to make a history as it was.
pub(crate) struct Backup {
    /// The history without its steps.
    rest: History,
}

/// The changes to the steps that a history had at its backup.
#[derive(Clone, Default)]
pub(super) struct Journal {
    /// How many steps the history had at its backup; 0 without one.
    length: usize,
    /// Each changed step as it was before, with its position.
    originals: Vec<(usize, Step)>,
}

impl History {
    /// Starts to note changes, until [`restore`](Self::restore) or [`commit`](Self::commit).
    pub(crate) fn back_up(&mut self) -> Backup {
        let steps = std::mem::take(&mut self.steps);
        let rest = self.clone();
        self.journal.length = steps.len();
        self.steps = steps;
        Backup { rest }
    }

    /// Takes back every change since `backup`.
    pub(crate) fn restore(&mut self, backup: Backup) {
        let History { mut steps, journal, .. } = std::mem::replace(self, backup.rest);
        steps.truncate(journal.length);
        journal.originals.into_iter().rev().for_each(|(index, original)| steps[index] = original);
        self.steps = steps;
    }

    /// Keeps every change since the backup.
    pub(crate) fn commit(&mut self, _: Backup) {
        self.journal = Journal::default();
    }

    /// The one way to change a step.
    #[inline]
    pub(super) fn step_mut(&mut self, index: usize) -> &mut Step {
        if index < self.journal.length {
            self.journal.originals.push((index, self.steps[index]));
        }
        &mut self.steps[index]
    }
}
