//! The fork server.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd};

unsafe extern "C" {
    fn fork() -> c_int;
    fn waitpid(child: c_int, status: *mut c_int, options: c_int) -> c_int;
    safe fn dup2(from: c_int, to: c_int) -> c_int;
}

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
