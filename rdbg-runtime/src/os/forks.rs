//! The fork server, and what makes its children cheap to run.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_long};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::slice;
use std::sync::OnceLock;

unsafe extern "C" {
    fn fork() -> c_int;
    fn waitpid(child: c_int, status: *mut c_int, options: c_int) -> c_int;
    fn sched_setaffinity(task: c_int, size: usize, processors: *const Processors) -> c_int;
    fn syscall(number: c_long, ...) -> c_long;
    safe fn sched_getcpu() -> c_int;
    safe fn dup2(from: c_int, to: c_int) -> c_int;
}

/// A `cpu_set_t`: one bit for each.
type Processors = [u8; 128];

/// Those that the process could use before it kept to one.
static ALLOWED: OnceLock<Processors> = OnceLock::new();

/// Becomes a fork server, and returns in each child with the request that it was forked for. Only
/// the constructor may call it.
///
/// Standard input is a socket. A request is a length and that many bytes. The server answers with
/// the child's id and then its wait status. Each number has four bytes.
pub fn serve_forks() -> Vec<u8> {
    let serve = || -> io::Result<Vec<u8>> {
        let mut control = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        dup2(File::open("/dev/null")?.as_raw_fd(), 0);
        loop {
            let mut length = [0; 4];
            control.read_exact(&mut length)?;
            // SAFETY: before `main` there is one thread, so the child has a whole process.
            let child = match unsafe { fork() } {
                -1 => return Err(io::Error::last_os_error()),
                // The child reads it, so that every child starts from the same heap.
                0 => {
                    super::end_with_parent();
                    let mut request = vec![0; u32::from_le_bytes(length) as usize];
                    control.read_exact(&mut request)?;
                    return Ok(request);
                }
                child => child,
            };
            control.write_all(&child.to_le_bytes())?;
            let mut status = 0;
            // SAFETY: `status` is valid for writing.
            unsafe { waitpid(child, &mut status, 0) };
            control.write_all(&status.to_le_bytes())?;
        }
    };
    serve().unwrap_or_else(|_| super::end_process(0))
}

/// Keeps this thread, and those that it spawns, to the processor that it is on. Threads that take
/// turns lose nothing by that, and are spared waking another processor at each turn.
pub fn keep_to_one_processor() {
    let (mut allowed, mut only) = ([0; _], [0; _]);
    let Some(current) = usize::try_from(sched_getcpu()).ok().filter(|it| it / 8 < only.len())
    else {
        return;
    };
    only[current / 8] = 1 << (current % 8);
    // SAFETY: both sets have the size that is given.
    unsafe {
        if sched_getaffinity(0, size_of::<Processors>(), allowed.as_mut_ptr()) == 0 {
            ALLOWED.get_or_init(|| allowed);
            sched_setaffinity(0, size_of::<Processors>(), &only);
        }
    }
}

/// Stands in for the C library's, so that a program that is kept to one processor counts as many
/// as it would have.
///
/// # Safety
/// `processors` must be valid for writing `size` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn sched_getaffinity(task: c_int, size: usize, processors: *mut u8) -> c_int {
    const SYS_SCHED_GETAFFINITY: c_long = if cfg!(target_arch = "x86_64") { 204 } else { 123 };
    // SAFETY: the caller's arguments, passed on.
    let filled = unsafe { syscall(SYS_SCHED_GETAFFINITY, task, size, processors) };
    let Ok(filled) = usize::try_from(filled) else { return -1 };
    // SAFETY: the caller gave us this many bytes, and the kernel has written the first of them.
    let processors = unsafe {
        processors.add(filled).write_bytes(0, size - filled);
        slice::from_raw_parts_mut(processors, size)
    };
    if let Some(allowed) = ALLOWED.get() {
        processors.iter_mut().zip(allowed).for_each(|(own, allowed)| *own = *allowed);
    }
    0
}
