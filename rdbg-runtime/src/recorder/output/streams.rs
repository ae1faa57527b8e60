//! The locks that std holds while a thread prints.
//!
//! A lock that is never held across an event, or that only one thread uses, keeps no thread from
//! any order of events. So a print is no event until a run shows both to be false of its stream.
//! From then on each print to that stream is a lock and an unlock, as with a `Mutex`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::log::held_streams::Set;

use crate::format::{Class, Detail, Kind, Stream};
use crate::log::families;
use crate::recorder::objects::gate::{Done, Gate, Primitive};
use crate::recorder::{At, Operation, fences, is_on, thread};

pub(crate) static STDOUT: Lock = Lock::new(Stream::Stdout);
pub(crate) static STDERR: Lock = Lock::new(Stream::Stderr);

/// Stands for no thread, in place of its key.
const NOBODY: u64 = u64::MAX;

/// A reentrant lock, which a thread takes before std's own.
pub(crate) struct Lock {
    stream: Stream,
    gate: Gate<State>,
    owner: AtomicU64,
    first_user: AtomicU64,
}

struct State {
    stream: Stream,
    /// How many guards its owner has.
    depth: usize,
    /// Where its owner took it, if that was logged.
    logged_at: Option<At>,
}

impl Primitive for State {
    const CLASS: Class = Class::Mutex;
    const SERVES_ONE: bool = true;

    fn origin(&self) -> Option<u64> {
        Some(self.stream as u64)
    }
}

impl State {
    fn take(&mut self, logged_at: Option<At>) {
        (self.depth, self.logged_at) = (1, logged_at);
    }
}

/// Holds a [`Lock`], and must be dropped on the thread that took it.
pub(crate) struct Guard(&'static Lock);

impl Lock {
    pub const fn new(stream: Stream) -> Lock {
        Lock {
            stream,
            gate: Gate::new(State { stream, depth: 0, logged_at: None }, At::Nowhere),
            owner: AtomicU64::new(NOBODY),
            first_user: AtomicU64::new(NOBODY),
        }
    }

    /// Takes it, unless this thread is not being recorded just now.
    pub fn hold(&'static self, at: At) -> Option<Guard> {
        is_on().then_some(())?;
        let key = thread::with(|recorder| Some(recorder?.life.key.0))?;
        if self.owner.load(Relaxed) == key {
            self.gate.unrecorded(|state| state.depth += 1);
            return Some(Guard(self));
        }
        let first = self.first_user.compare_exchange(NOBODY, key, Relaxed, Relaxed);
        if first.is_err_and(|first| first != key) {
            Set::note_shared(self.stream);
        }
        // Two streams can deadlock by themselves, whether or not this run logs their locks.
        with_held(Set::note_held_across_event);

        if families::logs(Detail::Lock(self.stream)) || !self.take_unlogged() {
            let is_free = |state: &State| state.depth == 0;
            self.gate.perform(Operation::new(Kind::Lock, at), is_free, |state, _| {
                state.take(Some(at));
                Done::new(Kind::Lock, ())
            });
        }
        self.owner.store(key, Relaxed);
        with_held(|held| held.insert(self.stream));
        Some(Guard(self))
    }

    pub fn is_held_by_another(&self) -> bool {
        ![NOBODY, thread::key().map_or(NOBODY, |key| key.0)].contains(&self.owner.load(Relaxed))
    }

    /// If another thread has it, this one has to wait at the scheduler, whatever its plan says.
    fn take_unlogged(&self) -> bool {
        fences::unseen_lock();
        let is_taken = self.gate.unrecorded(|it| (it.depth == 0).then(|| it.take(None)).is_some());
        if !is_taken {
            families::matters(Detail::Lock(self.stream));
        }
        is_taken
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let Lock { stream, gate, owner, .. } = self.0;
        let outermost = gate.unrecorded(|state| {
            let is_outermost = state.depth == 1;
            state.depth -= usize::from(!is_outermost);
            is_outermost.then_some(state.logged_at)
        });
        let Some(logged_at) = outermost else { return };
        with_held(|held| held.remove(*stream));
        owner.store(NOBODY, Relaxed);
        match logged_at {
            Some(at) => gate.apply(Operation::new(Kind::Unlock, at), |state| {
                state.depth = 0;
                Done::new(Kind::Unlock, ())
            }),
            None => gate.unrecorded(|state| state.depth = 0),
        }
    }
}

fn with_held(action: impl FnOnce(&mut Set)) {
    thread::with(|recorder| recorder.map(|it| action(&mut it.log.streams)));
}
