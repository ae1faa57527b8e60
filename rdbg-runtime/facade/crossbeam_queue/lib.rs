//! `crossbeam-queue` 0.3, recorded: a push is a send, and a pop is a receive that does not wait.

#![allow(missing_docs, reason = "crossbeam's own API")]

use std::fmt;

use rdbg_runtime::ecosystem::channel::Channel;
use rdbg_runtime::ecosystem::{Wait, uses_stand_in};

pub struct ArrayQueue<T>(Channel<T>);

impl<T> ArrayQueue<T> {
    #[track_caller]
    pub fn new(cap: usize) -> ArrayQueue<T> {
        assert!(cap > 0, "capacity must be non-zero");
        ArrayQueue(Channel::queue(Some(cap)))
    }

    #[track_caller]
    pub fn push(&self, value: T) -> Result<(), T> {
        uses_stand_in("crossbeam-queue");
        self.0.push(value, Wait::No).map_err(|(value, _)| value)
    }

    #[track_caller]
    pub fn push_mut(&mut self, value: T) -> Result<(), T> {
        self.push(value)
    }

    #[track_caller]
    pub fn force_push(&self, value: T) -> Option<T> {
        uses_stand_in("crossbeam-queue");
        self.0.force_push(value)
    }

    pub fn capacity(&self) -> usize {
        self.0.capacity().unwrap_or(usize::MAX)
    }

    #[track_caller]
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }
}

pub struct SegQueue<T>(Channel<T>);

impl<T> SegQueue<T> {
    #[track_caller]
    pub const fn new() -> SegQueue<T> {
        SegQueue(Channel::queue(None))
    }

    #[track_caller]
    pub fn push(&self, value: T) {
        uses_stand_in("crossbeam-queue");
        self.0.force_push(value);
    }

    #[track_caller]
    pub fn push_mut(&mut self, value: T) {
        self.push(value);
    }
}

impl<T> Default for SegQueue<T> {
    #[track_caller]
    fn default() -> SegQueue<T> {
        SegQueue::new()
    }
}

#[derive(Debug)]
pub struct IntoIter<Q>(Q);

macro_rules! both_queues {
    ($($queue:ident),*) => {$(
        impl<T> $queue<T> {
            #[track_caller]
            pub fn pop(&self) -> Option<T> {
                self.0.pop(Wait::No).ok()
            }

            #[track_caller]
            pub fn pop_mut(&mut self) -> Option<T> {
                self.pop()
            }

            #[track_caller]
            pub fn len(&self) -> usize {
                self.0.count()
            }

            #[track_caller]
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }
        }

        impl<T> Unpin for $queue<T> {}

        impl<T> fmt::Debug for $queue<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(concat!(stringify!($queue), " { .. }"))
            }
        }

        impl<T> IntoIterator for $queue<T> {
            type Item = T;
            type IntoIter = IntoIter<$queue<T>>;

            fn into_iter(self) -> Self::IntoIter {
                IntoIter(self)
            }
        }

        impl<T> Iterator for IntoIter<$queue<T>> {
            type Item = T;

            #[track_caller]
            fn next(&mut self) -> Option<T> {
                self.0.pop()
            }
        }
    )*};
}

both_queues!(ArrayQueue, SegQueue);
