//! The kernel's threads.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_long, c_uint, c_void};
use std::sync::OnceLock;
use std::{fs, ptr};

unsafe extern "C" {
    fn pthread_key_create(key: *mut c_uint, destructor: extern "C" fn(*mut c_void)) -> c_int;
    fn pthread_setspecific(key: c_uint, value: *const c_void) -> c_int;
    safe fn gettid() -> c_int;
    safe fn getrusage(who: c_int, usage: &mut [c_long; 34]) -> c_int;
}

/// Has `ending` called on this thread after its thread-local destructors,
/// which glibc runs before those of pthread keys.
/// Every call must give the same function.
pub fn watch_thread(ending: extern "C" fn(*mut c_void)) {
    static KEY: OnceLock<Option<c_uint>> = OnceLock::new();
    let key = KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: `key` is valid for writing.
        (unsafe { pthread_key_create(&mut key, ending) } == 0).then_some(key)
    });
    if let Some(key) = *key {
        // SAFETY: the key exists, and nothing reads through the value.
        unsafe { pthread_setspecific(key, ptr::dangling()) };
    }
}

/// How often this thread has given up its processor to wait for something.
pub fn sleeps_of_this_thread() -> u64 {
    const RUSAGE_THREAD: c_int = 1;
    /// Where `ru_nvcsw` is in a `struct rusage`, which has 18 words in glibc and 34 in musl.
    const VOLUNTARY_SWITCHES: usize = 16;
    let mut usage = [0; 34];
    getrusage(RUSAGE_THREAD, &mut usage);
    usage[VOLUNTARY_SWITCHES] as u64
}

/// The kernel's name for a thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tid(pub c_int);

impl Tid {
    pub fn current() -> Tid {
        thread_local!(static CURRENT: Tid = Tid(gettid()));
        CURRENT.with(|tid| *tid)
    }

    pub fn is_main(self) -> bool {
        self.0.cast_unsigned() == std::process::id()
    }

    /// Every thread of the process, or none if that cannot be told.
    pub fn all() -> Option<Vec<Tid>> {
        let tids = fs::read_dir("/proc/self/task").ok()?;
        tids.map(|tid| tid.ok()?.file_name().to_str()?.parse().ok().map(Tid)).collect()
    }

    /// Whether it is waiting in the kernel rather than computing.
    pub fn is_asleep(self) -> bool {
        self.state() == Some(b'S')
    }

    /// Whether it has a processor, or waits for one.
    pub fn is_running(self) -> bool {
        self.state() == Some(b'R')
    }

    fn state(self) -> Option<u8> {
        let stat = fs::read(format!("/proc/self/task/{}/stat", self.0)).ok()?;
        // The state follows the thread's name, which may hold anything.
        stat.rsplit(|&byte| byte == b')').next()?.get(1).copied()
    }
}
