//! Linux. The C functions are declared here so that a recorded program need not build `libc`.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_long, c_uint, c_ulong, c_void};
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU32;
use std::{io, ptr, slice};

use crate::format::Topic;
use crate::recorder::{annotations, panics, process};

unsafe extern "C" {
    static __executable_start: c_char;
    static _end: c_char;

    fn mmap(
        at: *mut c_void,
        size: usize,
        how: c_int,
        flags: c_int,
        fd: c_int,
        offset: c_long,
    ) -> *mut c_void;
    fn madvise(at: *mut c_void, size: usize, advice: c_int) -> c_int;
    safe fn posix_fallocate(fd: c_int, offset: c_long, size: c_long) -> c_int;
    fn getrlimit(resource: c_int, limits: *mut [c_ulong; 2]) -> c_int;
    safe fn on_exit(hook: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    safe fn pthread_atfork(
        prepare: Option<extern "C" fn()>,
        parent: Option<extern "C" fn()>,
        child: Option<extern "C" fn()>,
    ) -> c_int;
    fn pthread_key_create(key: *mut c_uint, destructor: extern "C" fn(*mut c_void)) -> c_int;
    fn pthread_setspecific(key: c_uint, value: *const c_void) -> c_int;
    fn syscall(number: c_long, ...) -> c_long;
    fn __write(fd: c_int, bytes: *const c_void, size: usize) -> isize;
    fn prctl(option: c_int, ...) -> c_int;
    safe fn raise(signal: c_int) -> c_int;
    safe fn gettid() -> c_int;
    safe fn _exit(status: c_int) -> !;
}

const READ_WRITE: c_int = 3;

/// Runs before `main`, while the process has one thread.
// SAFETY: the section holds pointers to functions that take no arguments that they must read.
#[unsafe(link_section = ".init_array")]
#[used]
static CONSTRUCTOR: extern "C" fn() = {
    extern "C" fn constructor() {
        process::configure(|name| {
            let value = std::env::var_os(name)?;
            // SAFETY: no other thread exists yet to read the environment.
            unsafe { std::env::remove_var(name) };
            Some(value)
        });
    }
    constructor
};

/// Stands in for the C library's, to give `HashMap`s the same keys in every run of a recording.
/// std asks for those keys, and for nothing secret, with `GRND_INSECURE`.
///
/// # Safety
/// `buffer` must be valid for writing `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut u8, size: usize, flags: c_uint) -> isize {
    const GRND_INSECURE: c_uint = 4;
    const SYS_GETRANDOM: c_long = if cfg!(target_arch = "x86_64") { 318 } else { 278 };
    if flags == GRND_INSECURE
        && size == size_of::<[u64; 2]>()
        && let Some(keys) = process::hash_keys()
    {
        // SAFETY: the caller gave us this many bytes.
        unsafe { buffer.cast::<[u64; 2]>().write_unaligned(keys) };
        return size.cast_signed();
    }
    // SAFETY: the caller's arguments, passed on.
    unsafe { syscall(SYS_GETRANDOM, buffer, size, flags) as isize }
}

/// Stands in for the C library's, to see what the program prints.
///
/// # Safety
/// `bytes` must be valid for reading `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn write(fd: c_int, bytes: *const c_void, size: usize) -> isize {
    // SAFETY: the caller's arguments, passed on to the library's other name for this function.
    let result = unsafe { __write(fd, bytes, size) };
    if let (1 | 2, Ok(size @ 1..)) = (fd, usize::try_from(result)) {
        let topic = if fd == 1 { Topic::Stdout } else { Topic::Stderr };
        // SAFETY: this many of the caller's bytes were just written.
        annotations::written(topic, unsafe { slice::from_raw_parts(bytes.cast(), size) });
    }
    result
}

/// `rdbg` has the linker make this the first function to run in a `panic=abort` program.
#[unsafe(no_mangle)]
extern "C" fn rdbg_abort_on_panic() {
    panics::abort_from_now_on();
}

/// Whether the program has a handler for a signal that can come from outside.
pub fn handles_signals() -> bool {
    // std's for SIGBUS and SIGSEGV, and the two that the C library keeps for itself.
    const USUAL: u64 = 1 << (7 - 1) | 1 << (11 - 1) | 1 << (32 - 1) | 1 << (33 - 1);
    let status = fs::read("/proc/self/status").unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:"));
    caught.and_then(|it| u64::from_str_radix(it.trim(), 16).ok()).is_some_and(|it| it & !USUAL != 0)
}

/// Has [`process::exiting`] and [`process::forked`] called at those moments.
pub fn watch_process() {
    extern "C" fn exiting(status: c_int, _: *mut c_void) {
        process::exiting(status & 0xff);
    }
    extern "C" fn forked() {
        process::forked();
    }
    on_exit(exiting, ptr::null_mut());
    pthread_atfork(None, None, Some(forked));
}

/// Has [`process::thread_ending`] called on this thread after its thread-local destructors,
/// which glibc runs before those of pthread keys.
pub fn watch_thread() {
    extern "C" fn ending(_: *mut c_void) {
        process::thread_ending();
    }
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

/// Stops this thread for the debugger that the process runs under.
pub fn trap() {
    const SIGTRAP: c_int = 5;
    raise(SIGTRAP);
}

/// Has the kernel kill this process when its parent ends.
pub fn end_with_parent() {
    const PR_SET_PDEATHSIG: c_int = 1;
    const SIGKILL: c_ulong = 9;
    // SAFETY: this option takes one integer.
    unsafe { prctl(PR_SET_PDEATHSIG, SIGKILL) };
}

/// Ends the process without running any more of its code.
pub fn end_process(status: i32) -> ! {
    _exit(status)
}

/// Grows `file` by `size` bytes at `offset`, a multiple of the page size, and maps them for good.
/// The space is reserved first: on a full disk, writing to a sparse mapping raises SIGBUS.
pub fn extend_and_map(file: &File, offset: u64, size: usize) -> io::Result<&'static mut [u8]> {
    const SHARED: c_int = 1;
    const MADV_HUGEPAGE: c_int = 14;
    const HUGE_PAGE: usize = 2 << 20;
    // Past this limit the kernel would kill the program with SIGXFSZ.
    if offset + size as u64 > file_size_limit() {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    let offset = c_long::try_from(offset).map_err(|_| io::ErrorKind::FileTooLarge)?;
    loop {
        match posix_fallocate(file.as_raw_fd(), offset, size as c_long) {
            0 => break,
            code => match io::Error::from_raw_os_error(code) {
                error if error.kind() == io::ErrorKind::Interrupted => {}
                error => return Err(error),
            },
        }
    }
    // SAFETY: a new mapping, at an address of the kernel's choice.
    let start =
        unsafe { mmap(ptr::null_mut(), size, READ_WRITE, SHARED, file.as_raw_fd(), offset) };
    if start.addr() == usize::MAX {
        return Err(io::Error::last_os_error());
    }
    // Where the file system has huge pages, they spare most faults. It may refuse.
    if size >= HUGE_PAGE {
        // SAFETY: this advice changes nothing that the program can see.
        unsafe { madvise(start, size, MADV_HUGEPAGE) };
    }
    // SAFETY: the mapping is never unmapped, and the recorder maps each part of its own fresh
    // file once, so nothing else in the process refers to these bytes.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

/// Maps `size` bytes of fresh memory for good.
pub fn map_memory(size: usize) -> Option<&'static mut [u8]> {
    const PRIVATE_ANONYMOUS: c_int = 0x22;
    // SAFETY: a new mapping, at an address of the kernel's choice.
    let start = unsafe { mmap(ptr::null_mut(), size, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0) };
    // SAFETY: the mapping is never unmapped, and nothing else refers to it.
    (start.addr() != usize::MAX).then(|| unsafe { slice::from_raw_parts_mut(start.cast(), size) })
}

fn file_size_limit() -> c_ulong {
    const RLIMIT_FSIZE: c_int = 1;
    let mut limits = [c_ulong::MAX; 2];
    // SAFETY: `limits` has the layout of `struct rlimit`.
    unsafe { getrlimit(RLIMIT_FSIZE, &mut limits) };
    limits[0]
}

/// Views mapped bytes as words that can be stored to in one step.
pub fn as_words(bytes: &'static mut [u8]) -> &'static [AtomicU32] {
    // SAFETY: any bits are a valid `AtomicU32`, and `align_to_mut` sees to the alignment.
    unsafe { bytes.align_to_mut() }.1
}

/// Where `address` lies in the executable, if it is a static's. The same in every run.
pub fn static_offset(address: usize) -> Option<u64> {
    let image = (&raw const __executable_start).addr()..(&raw const _end).addr();
    image.contains(&address).then(|| (address - image.start) as u64)
}

/// The kernel's name for a thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Task(c_int);

impl Task {
    pub fn current() -> Task {
        thread_local!(static CURRENT: Task = Task(gettid()));
        CURRENT.with(|task| *task)
    }

    pub fn is_main(self) -> bool {
        self.0.cast_unsigned() == std::process::id()
    }

    /// Every thread of the process, or none if that cannot be told.
    pub fn all() -> Option<Vec<Task>> {
        let tasks = fs::read_dir("/proc/self/task").ok()?;
        tasks.map(|task| task.ok()?.file_name().to_str()?.parse().ok().map(Task)).collect()
    }

    /// Whether it is waiting in the kernel rather than computing.
    pub fn is_asleep(self) -> bool {
        let stat = fs::read(format!("/proc/self/task/{}/stat", self.0)).unwrap_or_default();
        // The state follows the thread's name, which may hold anything.
        stat.rsplit(|&byte| byte == b')').next().is_some_and(|rest| rest.starts_with(b" S"))
    }
}
