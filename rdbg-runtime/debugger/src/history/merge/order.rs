//! Interleaves the streams of a run, in an order that their sequence numbers and turns agree with.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Merge;
use super::stream::{Entry, Malformed, Stream};
use crate::history::{EventId, ThreadId};

/// A stream, and how far the merge has come in it.
pub(super) struct StreamCursor<'a> {
    pub stream: Stream<'a>,
    pub thread: Option<ThreadId>,
    pub last: Option<EventId>,
    /// An entry that has been read, and waits for events of other threads.
    pub next: Option<Entry>,
}

impl Merge<'_> {
    /// Adds the cursors' events in an order that every counter agrees with. A cursor goes on for as
    /// long as it can, which gives few changes of thread.
    pub(super) fn interleave(
        &mut self,
        cursors: &mut [StreamCursor<'_>],
        progress: &mut dyn FnMut(usize),
    ) {
        let mut ready: VecDeque<usize> = (0..cursors.len()).collect();
        let mut waiting = Waiting::default();
        let (mut turn, mut threads, mut reported) = (0, FxHashSet::default(), 0);
        while let Some(index) = ready.pop_front() {
            let cursor = &mut cursors[index];
            loop {
                // The entry stays where it is: copying one that was just written stalls the processor.
                if cursor.next.is_none() {
                    self.read(cursor);
                }
                let Some(entry) = &mut cursor.next else { break };
                if reported != self.directory.blocks_read {
                    reported = self.directory.blocks_read;
                    progress(reported);
                }
                let counter =
                    entry.subject.map(|subject| self.directory.subjects[subject].counter());
                let early_turn = entry.turn.map(|it| it >> 1).filter(|&number| number != turn);
                let early = counter.filter(|&it| self.directory.counters[it] != entry.sequence);
                let not_yet =
                    early_turn.map(|it| (None, it)).or(early.map(|it| (Some(it), entry.sequence)));
                if let Some(ticket) = not_yet {
                    waiting.insert(ticket, index);
                    break;
                }

                let thread = *cursor
                    .thread
                    .get_or_insert_with(|| self.assign_thread(&cursor.stream, &mut threads));
                let stack = cursor.stream.stack.take();
                if self.directory.is_event(cursor.stream.key, entry) {
                    if let Some((stack, previous)) = stack.zip(cursor.last) {
                        self.history.tables.stacks.assign(previous, entry.site, stack);
                    }
                    cursor.last = Some(self.add(thread, cursor.last, entry));
                }
                if let Some(event) = cursor.last.filter(|_| !cursor.stream.annotations.is_empty()) {
                    self.history.annotate(event, std::mem::take(&mut cursor.stream.annotations));
                }

                if let Some(number) = entry.turn {
                    let is_preemption = number & 1 == 1;
                    self.run.preemptions.extend(is_preemption.then(|| self.run.order.len() - 1));
                    turn += 1;
                    ready.extend(waiting.remove((None, turn)));
                }
                if let Some(counter) = counter {
                    self.directory.counters[counter] += 1;
                    if let Some(waiter) = waiting.remove((Some(counter), entry.sequence + 1)) {
                        ready.push_back(waiter);
                    }
                }
                cursor.next = None;
            }
        }
        self.run.is_scheduled = turn > 0;
        self.run.has_gaps |= cursors.iter().any(|cursor| cursor.next.is_some());
    }

    /// Gives `cursor` its next entry, if it has one.
    #[inline(always)]
    fn read(&mut self, StreamCursor { stream, next, .. }: &mut StreamCursor<'_>) {
        let read = stream.next(&mut self.history.tables, &mut self.directory, next);
        if matches!(read, Err(Malformed)) || self.history.steps.len() >= EventId::MOST_STEPS {
            (self.run.has_gaps, stream.pending, *next) = (true, None, None);
        }
    }

    /// The thread of `stream`, which no other stream of this run has `taken`.
    fn assign_thread(&mut self, stream: &Stream<'_>, taken: &mut FxHashSet<ThreadId>) -> ThreadId {
        let mut key = stream.key;
        loop {
            let thread = self.history.thread_with_key(key);
            if taken.insert(thread) {
                let known = &mut self.history.threads[thread.index()];
                (known.name, known.is_task) = (stream.name.clone(), stream.is_task);
                return thread;
            }
            key = key.child(taken.len() as u64);
        }
    }
}

const BUCKETS: usize = 256;

/// What an entry waits for: a number on a counter, or in the scheduler's turns.
type Ticket = (Option<usize>, u64);

/// The cursors that cannot go on until an event of another has been added. Every event asks whether
/// one waits for it, and mostly none does. So that answer is quick.
struct Waiting {
    cursors: FxHashMap<Ticket, usize>,
    /// How many of the tickets fall into each bucket.
    buckets: [u32; BUCKETS],
}

impl Default for Waiting {
    fn default() -> Self {
        Waiting { cursors: FxHashMap::default(), buckets: [0; _] }
    }
}

impl Waiting {
    fn insert(&mut self, ticket: Ticket, cursor: usize) {
        if self.cursors.insert(ticket, cursor).is_none() {
            *self.bucket(ticket) += 1;
        }
    }

    /// The cursor that waits for `ticket`, which it then no longer does.
    #[inline]
    fn remove(&mut self, ticket: Ticket) -> Option<usize> {
        if *self.bucket(ticket) == 0 {
            return None;
        }
        let cursor = self.cursors.remove(&ticket)?;
        *self.bucket(ticket) -= 1;
        Some(cursor)
    }

    #[inline]
    fn bucket(&mut self, (counter, number): Ticket) -> &mut u32 {
        let mixed = counter.unwrap_or(0).wrapping_mul(37).wrapping_add(number as usize);
        &mut self.buckets[mixed % BUCKETS]
    }
}
