//! The C library's threads, locks and mappings. `rdbg` has the linker send the program's calls here.

use std::ffi::{c_int, c_uint, c_void};
use std::ptr;
use std::sync::OnceLock;

use crate::log::heap::HeapBox;
use crate::memory::races::{self, Inheritance};
use crate::memory::{self, Handover};

type Routine = unsafe extern "C" fn(*mut c_void) -> *mut c_void;

unsafe extern "C" {
    fn __real_pthread_create(
        thread: usize,
        how: usize,
        routine: Routine,
        argument: *mut c_void,
    ) -> c_int;
    fn __real_pthread_join(thread: usize, result: usize) -> c_int;
    fn __real_munmap(start: usize, size: usize) -> c_int;
    fn pthread_key_create(key: *mut c_uint, destructor: extern "C" fn(*mut c_void)) -> c_int;
    fn pthread_setspecific(key: c_uint, value: *const c_void) -> c_int;
    safe fn pthread_self() -> usize;
}

struct Birth {
    routine: Routine,
    argument: *mut c_void,
    inheritance: Inheritance,
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
unsafe extern "C" fn __wrap_pthread_create(
    thread: usize,
    how: usize,
    routine: Routine,
    argument: *mut c_void,
) -> c_int {
    unsafe extern "C" fn start(birth: *mut c_void) -> *mut c_void {
        // SAFETY: the pointer is the one that is made below, and only this thread gets it.
        let mut birth = unsafe { HeapBox::<Birth>::from_raw(birth.cast()) };
        races::begin(std::mem::take(&mut birth.inheritance));
        let Birth { routine, argument, .. } = *birth;
        drop(birth);
        after_destructors(1);
        // SAFETY: the creator's routine, with its argument.
        unsafe { routine(argument) }
    }
    let inheritance = Inheritance::of_this_thread();
    let birth = HeapBox::new(Birth { routine, argument, inheritance }).into_raw();
    // SAFETY: the caller's arguments, and a routine that calls the caller's.
    unsafe { __real_pthread_create(thread, how, start, birth.cast()) }
}

/// Has this thread hand its clock to whoever joins it, after this many further `rounds` of the
/// destructors of its keys. One of those records its last event.
fn after_destructors(rounds: usize) {
    extern "C" fn destructor(value: *mut c_void) {
        match value.addr() - 1 {
            0 => {
                races::pass(pthread_self(), 0, Handover::RELEASE);
                races::end();
            }
            rounds => after_destructors(rounds - 1),
        }
    }
    static KEY: OnceLock<c_uint> = OnceLock::new();
    let key = KEY.get_or_init(|| {
        let mut key = c_uint::MAX;
        // SAFETY: `key` is valid for writing.
        unsafe { pthread_key_create(&mut key, destructor) };
        key
    });
    // SAFETY: nothing reads through the value, and a key that does not exist is only refused.
    unsafe { pthread_setspecific(*key, ptr::without_provenance(rounds + 1)) };
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
unsafe extern "C" fn __wrap_pthread_join(thread: usize, result: usize) -> c_int {
    // SAFETY: the caller's arguments, passed on.
    let status = unsafe { __real_pthread_join(thread, result) };
    races::pass(thread, 0, Handover::ACQUIRE);
    status
}

#[cfg_attr(rdbg_races, unsafe(no_mangle))]
unsafe extern "C" fn __wrap_munmap(start: usize, size: usize) -> c_int {
    memory::forget(start..start.saturating_add(size));
    // SAFETY: the caller's arguments, passed on.
    unsafe { __real_munmap(start, size) }
}

/// Wraps functions of up to three words, each with the position of its lock among those.
macro_rules! locks {
    ($($wrapper:ident $real:ident $lock:literal;)*) => {$(
        #[cfg_attr(rdbg_races, unsafe(no_mangle))]
        unsafe extern "C" fn $wrapper(a: usize, b: usize, c: usize) -> c_int {
            unsafe extern "C" {
                fn $real(a: usize, b: usize, c: usize) -> c_int;
            }
            races::pass([a, b][$lock], 0, Handover::RELEASE);
            // SAFETY: the caller's arguments, passed on in the same registers.
            let status = unsafe { $real(a, b, c) };
            races::pass([a, b][$lock], 0, Handover::ACQUIRE);
            status
        }
    )*};
}

locks! {
    __wrap_pthread_mutex_lock __real_pthread_mutex_lock 0;
    __wrap_pthread_mutex_trylock __real_pthread_mutex_trylock 0;
    __wrap_pthread_mutex_unlock __real_pthread_mutex_unlock 0;
    __wrap_pthread_rwlock_rdlock __real_pthread_rwlock_rdlock 0;
    __wrap_pthread_rwlock_wrlock __real_pthread_rwlock_wrlock 0;
    __wrap_pthread_rwlock_unlock __real_pthread_rwlock_unlock 0;
    __wrap_pthread_cond_wait __real_pthread_cond_wait 1;
    __wrap_pthread_cond_timedwait __real_pthread_cond_timedwait 1;
    __wrap_sem_wait __real_sem_wait 0;
    __wrap_sem_post __real_sem_post 0;
}
