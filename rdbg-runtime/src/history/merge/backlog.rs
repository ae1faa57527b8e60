//! The links at a channel that may have several receivers, and when it makes a thread wait.

use std::collections::VecDeque;

use super::rules::Deed;
use crate::format::Kind;
use crate::history::EventId;

/// What one run has done at such a channel.
#[derive(Default)]
pub(super) struct Backlog {
    queue: VecDeque<EventId>,
    reserved: u64,
    hands: Vec<EventId>,
    is_disconnected: bool,
}

impl Backlog {
    /// The send whose message `deed` takes out.
    pub fn link(&self, deed: Deed) -> Option<EventId> {
        match deed.kind {
            Kind::Dequeue | Kind::Displace => self.queue.front().copied(),
            Kind::Collect => self.hands.get(deed.choice).copied(),
            _ => None,
        }
    }

    /// If `deed` makes a version, whether a send and a receive would have had to wait before it.
    pub fn stalls_before(&self, deed: Deed) -> Option<(bool, bool)> {
        use Kind::*;
        let is_change = matches!(deed.kind, Enqueue | Dequeue | Displace | Reserve | Fill)
            || matches!(deed.kind, SenderGone | ReceiverGone | WatchSend | WatchReceive);
        is_change.then(|| {
            let is_full =
                deed.capacity.is_some_and(|it| self.queue.len() as u64 + self.reserved >= it);
            (is_full && !self.is_disconnected, self.queue.is_empty() && !self.is_disconnected)
        })
    }

    /// Enters `deed`, which is the event `id`.
    pub fn enter(&mut self, deed: Deed, id: EventId) {
        use Kind::*;
        match deed.kind {
            Dequeue | Displace => drop(self.queue.pop_front()),
            Reserve => self.reserved += 1,
            Fill => self.reserved = self.reserved.saturating_sub(1),
            Hand => self.hands.push(id),
            SenderGone | ReceiverGone => self.is_disconnected |= deed.choice == 1,
            _ => {}
        }
        if matches!(deed.kind, Enqueue | Displace | Fill) {
            self.queue.push_back(id);
        }
    }
}
