//! crossbeam's scoped threads, whose only events are those of threads: a scope joins what is left.
//!
//! Its own locks are not recorded, so nothing may depend on who gets one first. A handle cannot
//! leave the closure that spawned its thread. So once a thread has ended, it is settled which of
//! its children are still to be joined, and the scope joins parents before their children.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::os::unix::thread::{JoinHandleExt, RawPthread};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::{fmt, io, mem};

use crate::os::hold;
use crate::thread::{Builder, JoinHandle, Result, Thread};

/// Runs `f`, and joins every thread that it spawned. If any of those panicked, gives their payloads.
#[track_caller]
pub fn scope<'env, F, R>(f: F) -> Result<R>
where
    F: FnOnce(&Scope<'env>) -> R,
{
    super::uses_stand_in("crossbeam-utils");
    let scope = Scope::new(Children::default());
    let result = catch_unwind(AssertUnwindSafe(|| f(&scope)));

    let unwinding = AbortOnDrop;
    let mut panics = Vec::new();
    let mut members = VecDeque::from(mem::take(&mut *hold(&scope.children)));
    while let Some(member) = members.pop_front() {
        if let Some(handle) = member.take_handle() {
            panics.extend(handle.join().err());
        }
        members.extend(hold(&member.children).drain(..));
    }
    mem::forget(unwinding);

    match result {
        Err(payload) => crate::panic::resume_unwind(payload),
        Ok(value) if panics.is_empty() => Ok(value),
        Ok(_) => Err(Box::new(panics)),
    }
}

/// To unwind past threads that still run would free what they borrow.
struct AbortOnDrop;

impl Drop for AbortOnDrop {
    fn drop(&mut self) {
        std::process::abort();
    }
}

type Children = Arc<Mutex<Vec<Arc<Member>>>>;

struct Member {
    /// Until it is joined.
    handle: Mutex<Option<JoinHandle<()>>>,
    children: Children,
}

impl Member {
    fn take_handle(&self) -> Option<JoinHandle<()>> {
        hold(&self.handle).take()
    }
}

/// One closure's way to spawn into a scope.
pub struct Scope<'env> {
    children: Children,
    invariant: PhantomData<&'env mut &'env ()>,
}

impl<'env> Scope<'env> {
    fn new(children: Children) -> Self {
        Scope { children, invariant: PhantomData }
    }

    /// Spawns a thread that may borrow what outlives the scope.
    #[track_caller]
    pub fn spawn<'scope, F, T>(&'scope self, f: F) -> ScopedJoinHandle<'scope, T>
    where
        F: FnOnce(&Scope<'env>) -> T + Send + 'env,
        T: Send + 'env,
    {
        self.builder().spawn(f).expect("failed to spawn scoped thread")
    }

    /// For a thread with a name or a stack size.
    pub fn builder<'scope>(&'scope self) -> ScopedThreadBuilder<'scope, 'env> {
        ScopedThreadBuilder { scope: self, builder: Builder::new() }
    }
}

/// The settings of a scoped thread.
#[derive(Debug)]
#[must_use = "must eventually spawn the thread"]
pub struct ScopedThreadBuilder<'scope, 'env> {
    scope: &'scope Scope<'env>,
    builder: Builder,
}

impl<'scope, 'env> ScopedThreadBuilder<'scope, 'env> {
    /// See [`Builder::name`].
    pub fn name(self, name: String) -> Self {
        ScopedThreadBuilder { builder: self.builder.name(name), ..self }
    }

    /// See [`Builder::stack_size`].
    pub fn stack_size(self, size: usize) -> Self {
        ScopedThreadBuilder { builder: self.builder.stack_size(size), ..self }
    }

    /// See [`Scope::spawn`].
    #[track_caller]
    #[expect(unsafe_code)]
    pub fn spawn<F, T>(self, f: F) -> io::Result<ScopedJoinHandle<'scope, T>>
    where
        F: FnOnce(&Scope<'env>) -> T + Send + 'env,
        T: Send + 'env,
    {
        let (result, children) = (Slot::new(Mutex::new(None)), Children::default());
        let (slot, scope) = (Slot::clone(&result), Scope::new(Arc::clone(&children)));
        let work = move || {
            let value = f(&scope);
            *hold(&slot) = Some(value);
        };
        // SAFETY: `scope` joins every member before `'env` ends. The thread that runs this is a
        // member itself, or is borrowing from one, so that has not been joined yet.
        let handle = unsafe { self.builder.spawn_unchecked(work) }?;
        let thread = handle.thread().clone();
        let member = Arc::new(Member { handle: Mutex::new(Some(handle)), children });
        hold(&self.scope.children).push(Arc::clone(&member));
        Ok(ScopedJoinHandle { member, result, thread, scope: PhantomData })
    }
}

/// Recorded, since whoever lets go last runs the destructor of a result that nobody took.
type Slot<T> = crate::sync::Arc<Mutex<Option<T>>>;

/// The right to join a scoped thread.
pub struct ScopedJoinHandle<'scope, T> {
    member: Arc<Member>,
    result: Slot<T>,
    thread: Thread,
    scope: PhantomData<&'scope ()>,
}

// SAFETY: only a spawn makes one, and that requires `T: Send`.
#[expect(unsafe_code)]
unsafe impl<T> Send for ScopedJoinHandle<'_, T> {}
// SAFETY: a shared reference gives no access to the result.
#[expect(unsafe_code)]
unsafe impl<T> Sync for ScopedJoinHandle<'_, T> {}

const UNJOINED: &str = "a scope outlives its handles";

impl<T> ScopedJoinHandle<'_, T> {
    /// Waits for the thread, and gives its result or its panic.
    #[track_caller]
    pub fn join(self) -> Result<T> {
        self.member.take_handle().expect(UNJOINED).join()?;
        Ok(hold(&self.result).take().expect("a thread that returns leaves its result"))
    }

    /// Its thread.
    pub fn thread(&self) -> &Thread {
        &self.thread
    }
}

impl<T> JoinHandleExt for ScopedJoinHandle<'_, T> {
    fn as_pthread_t(&self) -> RawPthread {
        hold(&self.member.handle).as_ref().expect(UNJOINED).as_pthread_t()
    }

    fn into_pthread_t(self) -> RawPthread {
        self.as_pthread_t()
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Scope { .. }")
    }
}

impl<T> fmt::Debug for ScopedJoinHandle<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("ScopedJoinHandle { .. }")
    }
}
