//! The messages in a channel, and the threads at a condition variable or a barrier.

use std::collections::BTreeSet;

use super::View;
use crate::history::{Event, EventId, Kind, ObjectId, Value};

const MOST_SHOWN: usize = 20;

impl View<'_> {
    /// The messages in `channel`, the oldest first.
    pub(super) fn messages(&self, channel: ObjectId) -> String {
        let (sends, all) = self.queue(channel);
        listed(sends.into_iter().map(|send| self.history.value(send).to_string()), all)
    }

    /// The oldest sends whose messages are in `channel`, and how many messages it has.
    fn queue(&self, channel: ObjectId) -> (Vec<EventId>, usize) {
        let (history, state) = (self.history, self.state);
        let present = || history.search().at(channel).present_in(state);
        let sends = || present().like(|event| event.kind.sends());
        let is_taken =
            |send| history.linked_to(send).any(|it| takes(history.event(it)) && state.contains(it));
        let is_inside = |&send: &EventId| state.contains(send) && !is_taken(send);

        // The messages go with the last receiver.
        let ends = present().like(|it| matches!(it.kind, Kind::DropReceiver | Kind::ReceiverGone));
        let is_last =
            |it: &Event| it.kind == Kind::DropReceiver || history.value(it.id) == Value::Bool(true);
        if let Some(end) = ends.backward().find(is_last) {
            let late = sends().after(end.id).forward().map(|send| send.id).filter(is_inside);
            let late = Vec::from_iter(late);
            return (late.iter().copied().take(MOST_SHOWN).collect(), late.len());
        }

        let holes = || {
            state
                .holes()
                .iter()
                .map(|&it| history.event(it))
                .filter(|it| it.object == Some(channel))
        };
        let taken_from_nowhere = holes().filter(|it| it.kind.sends() && is_taken(it.id)).count();
        let all = (state.stock(history, channel) + taken_from_nowhere as i64).max(0) as usize;

        // Messages leave in order, so those that are left follow the last one that was taken, or
        // came back by a hole. Only the hand-overs of a rendezvous can overtake each other.
        let last_taken =
            present().like(takes).backward().find_map(|it| history.links(it.id).next());
        let last_taken = last_taken.unwrap_or(EventId::init(channel));
        let returned = holes().filter(|&it| takes(it)).flat_map(|it| history.links(it.id));
        let mut oldest: BTreeSet<_> = returned.filter(is_inside).collect();
        let others =
            sends().after(last_taken).forward().chain(sends().through(last_taken).backward());
        let others = others.map(|send| send.id).filter(|it| !oldest.contains(it) && is_inside(it));
        let others = Vec::from_iter(others.take(all.saturating_sub(oldest.len()).min(MOST_SHOWN)));
        oldest.extend(others);
        (oldest.into_iter().take(MOST_SHOWN).collect(), all)
    }

    /// The threads that wait at `object`, the first to come first.
    pub(super) fn waiters(&self, object: ObjectId) -> String {
        use Kind::*;
        let comes = |event: &Event| matches!(event.kind, Wait | Arrive);
        let goes = |event: &Event| matches!(event.kind, Wake | SpuriousWake | WaitTimeout | Leave);
        // While it waits, a thread does no more than let go of its lock.
        let wait_of = |thread| {
            let past = self.history.thread_from(self.state.tip(thread));
            let mut past = past.filter(|event| self.state.contains(event.id));
            past.find(|event| !matches!(event.kind, Unlock | Poison | ReadUnlock))
                .filter(comes)
                .filter(|event| event.object == Some(object))
        };
        // So does one whose leaving is a hole, if it has not been here since.
        let stranded = self.state.holes().iter().map(|&hole| self.history.event(hole));
        let stranded =
            stranded.filter(|it| it.object == Some(object) && goes(it)).filter_map(|hole| {
                let visits = self.history.search().at(object).present_in(self.state);
                let mut visits = visits
                    .like(|it| it.thread == hole.thread && (comes(&it) || goes(&it)))
                    .backward();
                visits.next().filter(comes)
            });
        let waits = self.history.threads().filter_map(wait_of).chain(stranded);
        let waits: BTreeSet<_> = waits.filter_map(|wait| Some((wait.id, wait.thread?))).collect();
        let threads = waits.iter().take(MOST_SHOWN).map(|(_, thread)| thread.to_string());
        format!("waiting: {}", listed(threads, waits.len()))
    }
}

/// Whether `event` takes the message of the send that it is linked to out of its channel.
fn takes(event: Event) -> bool {
    event.kind.receives() || event.kind == Kind::Displace
}

/// The first few of `all` items, in brackets.
fn listed(first: impl Iterator<Item = String>, all: usize) -> String {
    let more = (all > MOST_SHOWN).then(|| format!("… {} more", all - MOST_SHOWN));
    format!("[{}]", Vec::from_iter(first.chain(more)).join(", "))
}
