//! The chain of writes behind a value, which `why` shows.

use crate::history::{Access, Event, EventId, Kind, Value};
use crate::session::View;
use rdbg_format::Contents;
use rdbg_format::columns::{Data, Needs, Role};

/// One link in the chain behind a value.
pub struct Reason {
    /// How the event before it in the chain depends on it.
    pub relation: &'static str,
    /// The event.
    pub event: EventId,
}

impl View<'_> {
    /// The chain of writes behind `event`, the nearest first.
    ///
    /// Which write a read saw is recorded. What a thread computed from is not, so a write or a
    /// panic leads on to whatever its thread had read last.
    pub fn reasons(&self, event: EventId) -> impl Iterator<Item = Reason> + '_ {
        std::iter::successors(self.reason(event), |reason| self.reason(reason.event))
    }

    fn reason(&self, id: EventId) -> Option<Reason> {
        let event = self.history.event(id);
        let link = self.history.links(id).last();
        let giver = || Some(self.changes_from(event.version?).next()?.id);
        let is_input = |it: Event| {
            let (row, access) = (it.kind.row(), it.kind.rule().access);
            matches!(row.data, Data::Loads | Data::Sees | Data::Updates)
                || it.kind.receives()
                || matches!(row.role, Role::Handles(_)) && access != Access::None
        };
        let is_telling = |it: &Event| {
            it.kind != Kind::DropInTurn || self.history.value(it.id) == Value::Bool(true)
        };
        let row = event.kind.row();
        let (relation, cause) = match (row.needs, row.data) {
            _ if event.kind.is_stale() => ("saw the stale value of", giver()?),
            _ if event.kind.receives() => ("got the message of", link?),
            (Needs::Notify, _) => ("was woken by", link?),
            (Needs::Finish | Needs::End | Needs::Partner | Needs::NoSenders, _) => {
                ("waited for", link?)
            }
            (Needs::Spawn, _) => ("was spawned by", link?),
            (_, Data::Loads | Data::Sees) => ("saw the value of", giver()?),
            (_, Data::Updates | Data::Leaves) if let Some(giver) = giver() => {
                ("changed the value of", giver)
            }
            _ if event.object.is_some_and(|it| {
                self.history.object(it).class.row().contents == Contents::Handles
            }) =>
            {
                ("found the count left by", self.last_count_change(event)?)
            }
            _ if event.kind.rule().access == Access::Read => {
                ("saw the state after", event.version?)
            }
            _ => match self.history.thread_like(event.previous, is_input).find(is_telling) {
                Some(input) => ("came after its thread's last read,", input.id),
                None if event.kind.overwrites() => ("overwrote", event.version?),
                None => return None,
            },
        };
        Some(Reason { relation, event: cause })
    }
}
