//! A blocked move in words: both ends, and a command that does get past it.

use rdbg_debugger::session::Error;
use rdbg_theory::{Blocked, Move};

use super::Structure;

impl Structure {
    /// Explains `blocked`, which came of the moves in `step`.
    pub(super) fn refusal(&self, blocked: Blocked, step: &[Move]) -> Error {
        let (event, other) = blocked.ends();
        let mut error = Error::new(blocked.explain(self.walk.rpes().events()));
        error.names = [event].into_iter().chain(other).map(|it| self.id(it).to_owned()).collect();
        if step.len() > 1 && other.is_some_and(|it| step.iter().any(|part| part.event() == it)) {
            return error
                .hint("the parts of one step must not depend on each other; take them in turn");
        }
        let id = self.id(event);
        match blocked {
            Blocked::Present { .. } | Blocked::Absent { .. } => error,
            Blocked::MissingCause { .. } => error.hint(self.way_to_add(event)),
            Blocked::UndoNeeds { need, .. } if self.walk.present().contains(need) => {
                error.hint(format!("`undo {id}` must come first"))
            }
            Blocked::UndoNeeds { need, .. } => error.hint(self.way_to_add(need)),
            Blocked::Conflict { rival: by, .. } | Blocked::Prevented { by, .. } => {
                match self.walk.present().contains(by) {
                    true => error.hint(self.way_to_remove(by)),
                    false => error.hint("both are needed, so no run gets there"),
                }
            }
            Blocked::Irreversible { .. } => error.hint(rewinding(id)),
            Blocked::UndoPrevented { by, .. } => {
                let error = error.hint(match self.walk.rollback_of(event) {
                    Ok(_) => format!("`rollback {id}` undoes {id} with its consequences"),
                    Err(_) => self.way_to_remove(by),
                });
                match self.walk.allows_out_of_order(&[Move::Undo(event)]) {
                    Ok(()) => error.hint(format!("`undo --out-of-order {id}` undoes it alone")),
                    Err(_) => error,
                }
            }
        }
    }

    fn way_to_add(&self, event: usize) -> String {
        let id = self.id(event);
        match self.walk.replay_of(event) {
            Ok(moves) if moves.len() == 1 => format!("`do {id}` supplies it"),
            Ok(_) => format!("`replay {id}` does {id} with its missing causes"),
            Err(blocked) => {
                format!("{id} is out of reach: {}", blocked.explain(self.walk.rpes().events()))
            }
        }
    }

    fn way_to_remove(&self, event: usize) -> String {
        let id = self.id(event);
        match self.walk.allows(&[Move::Undo(event)]) {
            Ok(()) => format!("`undo {id}` takes that back"),
            Err(_) if self.walk.rollback_of(event).is_ok() => {
                format!("`rollback {id}` undoes {id} with its consequences")
            }
            Err(blocked) => {
                format!("{}, but {}", blocked.explain(self.walk.rpes().events()), rewinding(id))
            }
        }
    }
}

fn rewinding(id: &str) -> String {
    format!("`back` or `start` rewinds the debugger to before {id}")
}
