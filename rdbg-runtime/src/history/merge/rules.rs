//! Each primitive's own causes: the links of an event, from what came before it at its object.
//!
//! An event's links must depend on its causal past alone, never on the order of unrelated events,
//! or two runs would not recognise it as the same.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::backlog::Backlog;
use crate::format::{Access, Kind, Tally};
use crate::history::{EventId, ThreadId};

/// What one run has done at an object, as far as later links need it.
#[derive(Default)]
pub(super) struct Ledger {
    /// A thread's `Spawn`, and the first of its `Finish` and `End`, and its `End`.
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
    pub backlog: Backlog,
    pub mark_count: u32,
    /// The marks since a version that counted them, and how many of these each thread has counted.
    marks: Vec<(ThreadId, EventId)>,
    counted: FxHashMap<ThreadId, usize>,
}

/// What the rules need to know of an event.
#[derive(Clone, Copy)]
pub(super) struct Deed {
    pub kind: Kind,
    pub thread: ThreadId,
    /// A bounded channel's.
    pub capacity: Option<u64>,
    /// Which waiter a `NotifyOne` chose; whether an `Arrive` was the last.
    pub choice: usize,
}

impl Ledger {
    /// Whether an event of this kind reads or changes a ledger. The commonest do not.
    #[inline]
    pub fn concerns(kind: Kind) -> bool {
        use Kind::*;
        !matches!(kind, Read | Write | Update | Mismatch | Lock | Unlock | Begin | Complete | Get)
    }

    /// Appends the links of `deed` to `links`.
    pub fn links(&self, deed: Deed, links: &mut Vec<EventId>) {
        use Kind::*;
        links.extend(match deed.kind {
            Start => self.spawn,
            Join => self.end,
            ScopeJoin => self.finish,
            Wake | Leave | Delivered => self.releases.get(&deed.thread).copied(),
            Receive | Take => self.queue.front().map(|message| message.0),
            Send if self.needs_vacancy(deed) => self.vacancies.front().copied(),
            _ => self.backlog.link(deed),
        });
        if deed.kind.rule().tally == Tally::Count {
            // Each thread's latest mark is caused by its earlier ones.
            let fresh = &self.marks[self.counted.get(&deed.thread).copied().unwrap_or(0)..];
            let latest: FxHashMap<_, _> =
                fresh.iter().copied().filter(|it| it.0 != deed.thread).collect();
            links.extend(latest.into_values());
            links.sort_unstable();
        }
    }

    /// Enters `deed`, which is the event `id`.
    pub fn enter(&mut self, deed: Deed, id: EventId) {
        use Kind::*;
        let Deed { kind, thread, choice, .. } = deed;
        match kind {
            Spawn => self.spawn = Some(id),
            Finish => self.finish = Some(id),
            End => (self.finish, self.end) = (self.finish.or(Some(id)), Some(id)),
            Wait | Arrive => self.waiters.push(thread),
            WaitTimeout | SpuriousWake => self.waiters.retain(|&waiter| waiter != thread),
            NotifyOne if choice < self.waiters.len() => {
                self.releases.insert(self.waiters.remove(choice), id);
            }
            NotifyOldest if !self.waiters.is_empty() => {
                self.releases.insert(self.waiters.remove(0), id);
            }
            Send | Offer => {
                if self.needs_vacancy(deed) {
                    self.vacancies.pop_front();
                }
                self.sent += 1;
                self.queue.push_back((id, thread));
            }
            Receive => {
                self.queue.pop_front();
                self.vacancies.extend(deed.capacity.map(|_| id));
            }
            Take => self.releases.extend(self.queue.pop_front().map(|(_, sender)| (sender, id))),
            _ => {}
        }
        if kind == NotifyAll || kind == Arrive && choice == 1 {
            self.releases.extend(self.waiters.drain(..).map(|waiter| (waiter, id)));
        }
        self.backlog.enter(deed, id);
        self.enter_in_tally(deed, id);
    }

    fn enter_in_tally(&mut self, Deed { kind, thread, .. }: Deed, id: EventId) {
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

    fn needs_vacancy(&self, deed: Deed) -> bool {
        deed.capacity.is_some_and(|capacity| capacity > 0 && self.sent >= capacity)
    }

    /// Whether a blocking send would have to wait now.
    pub fn is_full(&self, capacity: Option<u64>) -> bool {
        capacity.is_some_and(|capacity| self.queue.len() as u64 >= capacity.max(1))
    }
}
