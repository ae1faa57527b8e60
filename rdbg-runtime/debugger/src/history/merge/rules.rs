//! Each primitive's own causes: the links of an event, from what came before it at its object.
//!
//! An event's links must depend on its causal past alone, never on the order of unrelated events,
//! or two runs would not recognise it as the same.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::history::{EventId, ThreadId};
use rdbg_format::columns::{Life, Needs, Queue, Role, Waiters};
use rdbg_format::{Access, Kind, Tally};

/// The state of a primitive in one run, as far as the links of later events need it.
#[derive(Default)]
pub(super) struct PrimitiveState {
    /// The events that spawned a thread, that ended its closure, and that ended it.
    spawn: Option<EventId>,
    finish: Option<EventId>,
    end: Option<EventId>,
    /// The threads that wait at a condition variable or a barrier, the oldest first.
    waiters: Vec<ThreadId>,
    /// What has let each such thread go, or has taken its offer.
    releases: FxHashMap<ThreadId, EventId>,
    /// The messages in a channel.
    queue: VecDeque<(EventId, ThreadId)>,
    sent: u64,
    /// The receives whose room no send has filled yet.
    vacancies: VecDeque<EventId>,
    /// How much room selects have taken and not filled.
    reserved: u64,
    /// The events that handed a message straight to a partner.
    handovers: Vec<EventId>,
    is_disconnected: bool,
    pub mark_count: u32,
    /// The marks since a version that counted them, and how many of these each thread has counted.
    marks: Vec<(ThreadId, EventId)>,
    counted: FxHashMap<ThreadId, usize>,
}

/// What the rules need to know of an event.
#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub kind: Kind,
    pub thread: ThreadId,
    /// The capacity of its object, if that is a bounded channel.
    pub capacity: Option<u64>,
    /// Its value as a number: a position among waiters or handovers, or 1 for `true`.
    pub choice: usize,
}

impl PrimitiveState {
    /// Whether an event of this kind reads or changes the state of its primitive. The commonest do
    /// not.
    #[inline]
    pub fn concerns(kind: Kind) -> bool {
        let row = kind.row();
        let is_plain =
            matches!((row.role, row.needs), (Role::Hold(_), _) | (Role::None, Needs::None));
        !is_plain || kind.rule().tally != Tally::None
    }

    /// Appends the links of `operation` to `links`.
    pub fn links(&self, operation: Operation, links: &mut Vec<EventId>) {
        use Needs::*;
        links.extend(match operation.kind.row().needs {
            Spawn => self.spawn,
            Finish => self.finish,
            End => self.end,
            Notify | Partner => self.releases.get(&operation.thread).copied(),
            Handover => self.handovers.get(operation.choice).copied(),
            Room => self.vacancies.front().copied().filter(|_| self.needs_vacancy(operation)),
            Message | None => {
                self.queue.front().filter(|_| operation.kind.removes_message()).map(|it| it.0)
            }
            // The version that it reads, or the marks that it counts, are all the causes that it
            // has.
            NoOwner | NoWriter | NoLoneWriter | NoWriteLock | NoReaders | NoInitialiser
            | Completion | Token | Time | Closure | NoSenders | Selection | Peer | Wake => {
                Option::None
            }
        });
        if operation.kind.rule().tally == Tally::Count {
            // Each thread's latest mark is caused by its earlier ones.
            let fresh = &self.marks[self.counted.get(&operation.thread).copied().unwrap_or(0)..];
            let latest: FxHashMap<_, _> =
                fresh.iter().copied().filter(|it| it.0 != operation.thread).collect();
            links.extend(latest.into_values());
            links.sort_unstable();
        }
    }

    /// Enters `operation`, which is the event `id`.
    pub fn enter(&mut self, operation: Operation, id: EventId) {
        let Operation { thread, choice, .. } = operation;
        match operation.kind.row().role {
            Role::Life(Life::Spawns) => self.spawn = Some(id),
            Role::Life(Life::Finishes) => self.finish = Some(id),
            Role::Life(Life::Ends) => {
                (self.finish, self.end) = (self.finish.or(Some(id)), Some(id))
            }
            Role::Waiters(role) => {
                let woken = match role {
                    Waiters::Enters => {
                        self.waiters.push(thread);
                        0..if choice == 1 { self.waiters.len() } else { 0 }
                    }
                    Waiters::Quits => {
                        self.waiters.retain(|&waiter| waiter != thread);
                        0..0
                    }
                    Waiters::WakesOne if choice < self.waiters.len() => choice..choice + 1,
                    Waiters::WakesAll => 0..self.waiters.len(),
                    Waiters::WakesOne | Waiters::WakesNone | Waiters::Resumes => 0..0,
                };
                self.releases.extend(self.waiters.drain(woken).map(|waiter| (waiter, id)));
            }
            Role::Queue(role) => self.enter_in_queue(role, operation, id),
            Role::None | Role::Local(_) | Role::Hold(_) | Role::Handles(_) => {}
        }
        self.enter_in_tally(operation, id);
    }

    fn enter_in_queue(&mut self, role: Queue, operation: Operation, id: EventId) {
        use Queue::*;
        match role {
            Pushes if self.needs_vacancy(operation) => drop(self.vacancies.pop_front()),
            Pops | Displaces => drop(self.queue.pop_front()),
            Vacates => {
                self.queue.pop_front();
                self.vacancies.extend(operation.capacity.map(|_| id));
            }
            Accepts => self.releases.extend(self.queue.pop_front().map(|(_, sender)| (sender, id))),
            Reserves => self.reserved += 1,
            Fills => self.reserved = self.reserved.saturating_sub(1),
            Hands => self.handovers.push(id),
            DropsSender | DropsReceiver => self.is_disconnected |= operation.choice == 1,
            Pushes | Collects | Closes | Watches | Probes => {}
        }
        if operation.kind.sends() && role != Hands {
            self.sent += 1;
            self.queue.push_back((id, operation.thread));
        }
    }

    fn enter_in_tally(&mut self, Operation { kind, thread, .. }: Operation, id: EventId) {
        match (kind.rule().tally, kind.rule().access) {
            (Tally::None, _) => {}
            (Tally::Mark, _) => {
                self.mark_count += 1;
                self.marks.push((thread, id));
            }
            // Every later count is caused by this version, and so by the marks before it.
            (Tally::Count, Access::Replace) => {
                self.marks.clear();
                self.counted.clear();
            }
            (Tally::Count, _) => {
                self.counted.insert(thread, self.marks.len());
            }
        }
    }

    fn needs_vacancy(&self, operation: Operation) -> bool {
        operation.capacity.is_some_and(|capacity| capacity > 0 && self.sent >= capacity)
    }

    /// Whether a send and a receive would have had to wait just before `operation`, where that can
    /// decide a race.
    pub fn would_wait(&self, operation: Operation) -> (bool, bool) {
        use Queue::*;
        let is_open = !self.is_disconnected;
        let is_empty = is_open && self.queue.is_empty();
        let is_full = is_open
            && operation.capacity.is_some_and(|it| self.queue.len() as u64 + self.reserved >= it);
        match operation.kind.row().role {
            Role::Queue(Pushes) => (false, is_empty),
            Role::Queue(
                Pops | Displaces | Reserves | Fills | Watches | DropsSender | DropsReceiver,
            ) => (is_full, is_empty),
            Role::Queue(Vacates | Accepts | Hands | Collects | Closes | Probes) => (false, false),
            _ if operation.kind.row().needs != Needs::Closure => (false, false),
            // At a rendezvous, a sender waits once it has made its offer.
            _ if operation.capacity == Some(0) => {
                (self.queue.iter().any(|it| it.1 == operation.thread), false)
            }
            _ => (is_full, false),
        }
    }
}
