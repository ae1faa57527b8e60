//! What the kernel says about a file. The recorder must be busy when it asks, or the question
//! would pass for the program's.

#![allow(unsafe_code)]

use std::ffi::{OsStr, c_int};
use std::fs::{self, File, Metadata};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

/// A device and a number on it.
pub(crate) type Inode = (u64, u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sort {
    File,
    Folder,
    /// A pipe, a socket or a device.
    Special,
}

pub(crate) struct Status {
    pub inode: Inode,
    pub sort: Sort,
    /// In nanoseconds since 1970.
    pub modified: u64,
}

impl Status {
    /// That of the absolute `path`, where the empty one is the root.
    pub fn of_path(path: &[u8]) -> Option<Status> {
        let path = if path.is_empty() { b"/" } else { path };
        fs::metadata(OsStr::from_bytes(path)).ok().map(Status::new)
    }

    pub fn of_descriptor(descriptor: c_int) -> Option<Status> {
        // SAFETY: the file is only asked about, and never closed.
        let file = ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) });
        file.metadata().ok().map(Status::new)
    }

    fn new(metadata: Metadata) -> Status {
        let sort = match metadata.file_type() {
            sort if sort.is_file() => Sort::File,
            sort if sort.is_dir() => Sort::Folder,
            _ => Sort::Special,
        };
        let modified = nanoseconds(metadata.mtime(), metadata.mtime_nsec());
        Status { inode: (metadata.dev(), metadata.ino()), sort, modified }
    }
}

/// A time of the kernel's as one number.
pub(crate) fn nanoseconds(seconds: i64, fraction: i64) -> u64 {
    seconds.wrapping_mul(1_000_000_000).wrapping_add(fraction).cast_unsigned()
}
