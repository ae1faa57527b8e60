//! The messages in a channel, and the threads at a condition variable or a barrier.

use std::collections::BTreeSet;

use crate::history::{Event, EventId, ObjectId, Value};
use crate::session::View;
use rdbg_format::columns::{Queue, Role, Waiters};

const MOST_SHOWN: usize = 20;

impl View<'_> {
    /// The messages in `channel`, the oldest first.
    pub(crate) fn messages(&self, channel: ObjectId) -> String {
        let (sends, all) = self.queue(channel);
        listed(sends.into_iter().map(|send| self.history.value(send).to_string()), all)
    }

    /// The oldest sends whose messages are in `channel`, and how many messages it has.
    fn queue(&self, channel: ObjectId) -> (Vec<EventId>, usize) {
        let (history, state) = (self.history, self.state);
        let present = || history.search().at(channel).present_in(state);
        let sends = || present().like(|event| event.kind.sends());
        let takes = |event: Event| event.kind.removes_message();
        let is_taken =
            |send| history.linked_to(send).any(|it| takes(history.event(it)) && state.contains(it));
        let is_inside = |&send: &EventId| state.contains(send) && !is_taken(send);

        let last =
            |role| present().like(|it| it.kind.row().role == Role::Queue(role)).backward().next();
        let drops = [Queue::Closes, Queue::DropsReceiver, Queue::DropsSender].into_iter();
        let end = drops.filter_map(last).find(|it| self.discards_messages(it.id));
        if let Some(end) = end {
            let late = sends().after(end.id).forward().map(|send| send.id).filter(is_inside);
            let late = Vec::from_iter(late);
            return (late.iter().copied().take(MOST_SHOWN).collect(), late.len());
        }

        let all_holes = || state.holes().iter().map(|&it| history.event(it));
        let holes = || all_holes().filter(|it| it.object == Some(channel));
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

    /// Whether the messages that are left in its channel go with `event`.
    #[doc(hidden)]
    pub fn discards_messages(&self, event: EventId) -> bool {
        let is = |it: &Event, role| it.kind.row().role == Role::Queue(role);
        let is_last = |role| {
            is(&self.history.event(event), role) && self.history.value(event) == Value::Bool(true)
        };
        let outlive_receivers = || {
            let last = self.history.versions_from(event).find(|it| is(it, Queue::DropsReceiver));
            last.is_some_and(|it| self.history.value(it.id) == Value::Int(1))
        };
        is(&self.history.event(event), Queue::Closes)
            || is_last(Queue::DropsReceiver)
            || is_last(Queue::DropsSender) && outlive_receivers()
    }

    /// The threads that wait at `object`, the first to come first.
    pub(crate) fn waiters(&self, object: ObjectId) -> String {
        use Waiters::*;
        let comes = |event: &Event| event.kind.row().role == Role::Waiters(Enters);
        let goes = |event: &Event| matches!(event.kind.row().role, Role::Waiters(Quits | Resumes));
        // While it waits, a thread does no more than let go of its lock.
        let wait_of = |thread| {
            let past = self.history.thread_from(self.state.tip(thread));
            let mut past = past.filter(|event| self.state.contains(event.id));
            past.find(|event| !event.kind.drops_guard())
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

/// The first few of `all` items, in brackets.
fn listed(first: impl Iterator<Item = String>, all: usize) -> String {
    let more = (all > MOST_SHOWN).then(|| format!("… {} more", all - MOST_SHOWN));
    format!("[{}]", Vec::from_iter(first.chain(more)).join(", "))
}
