//! Obstacles in words: both ends, and the command that gets past.

use crate::history::{EventId, Obstacle};
use crate::session::{Error, View};

impl View<'_> {
    /// Explains why `event` cannot be done or undone.
    pub fn refusal(&self, event: EventId, obstacle: Obstacle) -> Error {
        let this = self.mention(event);
        let (other, error) = match obstacle {
            Obstacle::Present => return Error::new(format!("{this} is already done")),
            Obstacle::Absent => {
                return Error::new(format!("{this} is not done, so it cannot be undone"));
            }
            Obstacle::Cause(cause) => {
                let message = format!("{this} needs {}, which is not done", self.mention(cause));
                let hint = format!("`replay {event}` does it with its missing causes");
                (cause, Error::new(message).hint(hint))
            }
            Obstacle::Conflict(rival) => {
                let message = format!("{this} conflicts with {}", self.mention(rival));
                (rival, Error::new(message).hint(self.way_to_remove(rival)))
            }
            Obstacle::Prevention(preventer) => {
                let message = format!("{this} is prevented by {}", self.mention(preventer));
                (preventer, Error::new(message).hint(self.way_to_remove(preventer)))
            }
            Obstacle::Consequence(consequence) => {
                let message = format!(
                    "{this} cannot be undone while its consequence {} is done",
                    self.mention(consequence)
                );
                let error = Error::new(message)
                    .hint(self.way_to_remove(event))
                    .hint(format!("`undo --out-of-order {event}` undoes it alone"));
                (consequence, error)
            }
        };
        error.about([event, other])
    }

    fn way_to_remove(&self, event: EventId) -> String {
        if self.state.holes().contains(&event) {
            return format!(
                "{event} was undone out of order, and `rollback {event}` undoes what still rests on it"
            );
        }
        match self.state.can_undo(self.history, event) {
            Ok(()) => format!("`undo {event}` takes that back"),
            Err(_) => format!("`rollback {event}` undoes {event} with its consequences"),
        }
    }
}
