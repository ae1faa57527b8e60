//! Spawning. The new thread's first event waits for its parent's `Spawn`, which is recorded only
//! once the system has granted the thread.

use std::sync::Arc;
use std::thread as real;
use std::{fmt, io};

use super::{JoinHandle, Thread, with_recorder};
use crate::recorder::life::Life;
use crate::recorder::{At, thread};
use crate::scheduler::{self, Seat};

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
        let (birth, life) = Birth::prepare();
        Ok(JoinHandle::announce(self.0.spawn(birth.then(f))?, life))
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
        let (birth, life) = Birth::prepare();
        // SAFETY: the caller's promise; `birth` borrows nothing.
        Ok(JoinHandle::announce(unsafe { self.0.spawn_unchecked(birth.then(f)) }?, life))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T> JoinHandle<T> {
    #[track_caller]
    fn announce(real: real::JoinHandle<T>, life: Option<Arc<Life>>) -> Self {
        JoinHandle { thread: Thread::announce(real.thread(), life), real }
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

/// What a new thread needs to start recording.
pub(super) struct Birth(Option<(Arc<Life>, Option<Seat>, At)>);

impl Birth {
    #[track_caller]
    pub fn prepare() -> (Birth, Option<Arc<Life>>) {
        let at = At::caller();
        let birth = with_recorder(|parent| {
            let key = parent.next_child();
            (Arc::new(Life::unborn(key)), scheduler::reserve_seat(key), at)
        });
        let life = birth.as_ref().map(|(life, ..)| Arc::clone(life));
        (Birth(birth), life)
    }

    /// The whole of the new thread's work.
    pub fn then<T>(self, f: impl FnOnce() -> T + Send) -> impl FnOnce() -> T + Send {
        move || {
            if let Birth(Some((life, seat, at))) = self {
                thread::begin(life, seat, at);
            }
            f()
        }
    }
}
