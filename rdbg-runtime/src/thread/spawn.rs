//! Spawning. The new thread's first event waits for its parent's `Spawn`, which is recorded only
//! once the system has granted the thread.

use std::sync::Arc;
use std::thread as real;
use std::{fmt, io};

use super::result::Share;
use super::{JoinHandle, Thread, with_recorder};
use crate::recorder::thread::life::Life;
use crate::recorder::{At, thread};
use crate::scheduler;

/// [`std::thread::spawn`], recorded.
#[track_caller]
pub fn spawn<F, T>(f: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    Builder::new().spawn(f).expect("failed to spawn thread")
}

/// [`std::thread::Builder`], recorded.
#[must_use = "must eventually spawn the thread"]
pub struct Builder(pub(super) real::Builder);

#[expect(missing_docs, reason = "std's methods")]
impl Builder {
    #[expect(clippy::new_without_default, reason = "std's has none")]
    pub fn new() -> Builder {
        Builder(real::Builder::new())
    }

    pub fn name(self, name: String) -> Builder {
        Builder(self.0.name(name))
    }

    pub fn stack_size(self, size: usize) -> Builder {
        Builder(self.0.stack_size(size))
    }

    #[track_caller]
    pub fn spawn<F, T>(self, f: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        let (work, life, result) = prepare(f, false);
        Ok(JoinHandle::announce(self.0.spawn(work)?, life, result))
    }

    /// # Safety
    /// As for [`std::thread::Builder::spawn_unchecked`].
    #[track_caller]
    #[expect(unsafe_code)]
    pub unsafe fn spawn_unchecked<F, T>(self, f: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + Send,
        T: Send,
    {
        let (work, life, result) = prepare(f, false);
        // SAFETY: the caller's promise; `work` borrows no more than `f` and its result do.
        Ok(JoinHandle::announce(unsafe { self.0.spawn_unchecked(work) }?, life, result))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T> JoinHandle<T> {
    #[track_caller]
    fn announce(
        real: real::JoinHandle<Option<T>>,
        life: Option<Arc<Life>>,
        result: Share<T>,
    ) -> Self {
        JoinHandle { thread: Thread::announce(real.thread(), life), result, real }
    }
}

impl Thread {
    /// Records the spawn of `real`.
    #[track_caller]
    pub(super) fn announce(real: &real::Thread, life: Option<Arc<Life>>) -> Thread {
        if let Some(life) = &life {
            life.spawn(At::caller());
        }
        Thread { real: real.clone(), life }
    }
}

/// The whole of the work of a new thread that runs `f`, with what its handle needs.
#[track_caller]
pub(super) fn prepare<T: Send>(
    f: impl FnOnce() -> T + Send,
    is_scoped: bool,
) -> (impl FnOnce() -> Option<T> + Send, Option<Arc<Life>>, Share<T>) {
    let at = At::caller();
    let (own, result) = Share::pair();
    let birth = with_recorder(|parent| {
        let key = parent.next_child();
        (Arc::new(Life::unborn(key)), scheduler::reserve_seat(key))
    });
    let life = birth.as_ref().map(|(life, _)| Arc::clone(life));
    let work = move || {
        let _finishing = birth.map(|(life, seat)| {
            thread::begin(Arc::clone(&life), seat, at);
            Finishing { life, is_scoped }
        });
        // Declared later, so that even a panic drops it before the thread counts as finished.
        let own = own;
        own.put(f())
    };
    (work, life, result)
}

/// Records the end of a thread's closure, by return or by panic.
struct Finishing {
    life: Arc<Life>,
    is_scoped: bool,
}

impl Drop for Finishing {
    fn drop(&mut self) {
        self.life.finish(self.is_scoped);
    }
}
