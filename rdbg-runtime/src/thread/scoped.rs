//! Scoped threads. The end of a scope is one event for each thread that was not joined, caused by
//! the end of that thread's closure and the drop of its result, and not by its thread-local
//! destructors.

#![allow(unsafe_code)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::thread::{self as real, Result};
use std::{fmt, io, ptr};

use super::result::Share;
use super::spawn::prepare;
use super::{Builder, Thread, current_life};
use crate::os::hold;
use crate::recorder::At;
use crate::recorder::thread::life::Life;

/// [`std::thread::Scope`], recorded.
#[repr(transparent)]
pub struct Scope<'scope, 'env: 'scope>(real::Scope<'scope, 'env>);

/// [`std::thread::ScopedJoinHandle`], recorded.
pub struct ScopedJoinHandle<'scope, T> {
    /// Dropped first: the scope waits for std's handle, and so for the result.
    result: Share<T>,
    real: real::ScopedJoinHandle<'scope, Option<T>>,
    thread: Thread,
}

/// The threads of each open scope, by the scope's address: std's type has no room for them.
static MEMBERS: Mutex<BTreeMap<usize, Members>> = Mutex::new(BTreeMap::new());

/// By the key of the thread that spawned them, in its order.
type Members = BTreeMap<u64, Vec<Arc<Life>>>;

/// [`std::thread::scope`], recorded.
#[track_caller]
pub fn scope<'env, F, T>(f: F) -> T
where
    F: for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
{
    let at = At::caller();
    real::scope(|real| {
        // SAFETY: `Scope` is a transparent wrapper.
        let scope = unsafe { &*ptr::from_ref(real).cast::<Scope<'_, 'env>>() };
        let owner = current_life().inspect(|owner| owner.expect_unpark(false));
        let _closing = owner.map(|owner| Closing { scope: scope.address(), owner, at });
        f(scope)
    })
}

/// Waits for a scope's threads when its closure returns or panics.
struct Closing {
    scope: usize,
    owner: Arc<Life>,
    at: At,
}

impl Drop for Closing {
    /// Parents come before their children, so that the order is the same in every run.
    fn drop(&mut self) {
        let mut parents = VecDeque::from([self.owner.key.0]);
        while let Some(parent) = parents.pop_front().or_else(|| self.any_parent()) {
            let children = hold(&MEMBERS).get_mut(&self.scope).and_then(|it| it.remove(&parent));
            for child in children.into_iter().flatten() {
                if !child.was_joined_by(self.owner.key) {
                    child.await_finish(self.at);
                }
                parents.push_back(child.key.0);
            }
        }
        hold(&MEMBERS).remove(&self.scope);
        self.owner.leave_scope(self.at);
    }
}

impl Closing {
    /// A thread outside the scope that has spawned into it.
    fn any_parent(&self) -> Option<u64> {
        hold(&MEMBERS).get(&self.scope)?.keys().next().copied()
    }
}

impl<'scope> Scope<'scope, '_> {
    /// [`std::thread::Scope::spawn`], recorded.
    #[track_caller]
    pub fn spawn<F, T>(&'scope self, f: F) -> ScopedJoinHandle<'scope, T>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        Builder::new().spawn_scoped(self, f).expect("failed to spawn thread")
    }

    fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

impl Builder {
    /// [`std::thread::Builder::spawn_scoped`], recorded.
    #[track_caller]
    pub fn spawn_scoped<'scope, 'env, F, T>(
        self,
        scope: &'scope Scope<'scope, 'env>,
        f: F,
    ) -> io::Result<ScopedJoinHandle<'scope, T>>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        let (work, life, result) = prepare(f, true);
        let real = self.0.spawn_scoped(&scope.0, work)?;
        if let Some((life, parent)) = life.clone().zip(current_life()) {
            parent.expect_unpark(true);
            let mut scopes = hold(&MEMBERS);
            scopes.entry(scope.address()).or_default().entry(parent.key.0).or_default().push(life);
        }
        Ok(ScopedJoinHandle { thread: Thread::announce(real.thread(), life), result, real })
    }
}

#[expect(missing_docs, reason = "std's methods")]
impl<T> ScopedJoinHandle<'_, T> {
    #[must_use]
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    #[track_caller]
    pub fn join(self) -> Result<T> {
        self.thread.await_end();
        current_life().inspect(|joiner| joiner.expect_unpark(true));
        self.real.join().map(|carried| self.result.take(carried))
    }

    #[track_caller]
    pub fn is_finished(&self) -> bool {
        self.thread.is_finished(|| self.real.is_finished())
    }
}

impl fmt::Debug for Scope<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T> fmt::Debug for ScopedJoinHandle<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.real.fmt(f)
    }
}
