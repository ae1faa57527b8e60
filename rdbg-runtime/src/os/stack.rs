//! The running thread's stack, as bytes.

#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::hint::black_box;
use std::os::unix::fs::FileExt;
use std::ptr;

use crate::format::mix;

/// Large enough for a `pthread_attr_t`.
type Attributes = [u64; 8];

unsafe extern "C" {
    safe fn pthread_self() -> usize;
    fn pthread_getattr_np(thread: usize, attributes: *mut Attributes) -> c_int;
    fn pthread_attr_getstack(of: *const Attributes, start: *mut usize, size: *mut usize) -> c_int;
    fn pthread_attr_destroy(attributes: *mut Attributes) -> c_int;
}

/// The most bytes that are hashed. A loop's own variables are in the innermost frames.
const HASHED: usize = 64 << 10;
/// More than the scheduler's frames take.
const CLEARED: usize = 4 << 10;
/// More than the frames of a recorded operation take, unoptimised.
const NEAR: usize = 16 << 10;

/// A hash of the frame that holds `local` and of its callers' frames, if they can be read.
pub fn hash_from<T>(local: &T) -> Option<u64> {
    let start = ptr::from_ref(local).addr();
    let stack = bounds().filter(|stack| stack.contains(&start))?;
    let mut bytes = vec![0; HASHED.min(stack.end - start)];
    // The kernel copies the bytes, since Rust may not read the padding among them.
    File::open("/proc/self/mem").ok()?.read_exact_at(&mut bytes, start as u64).ok()?;
    Some(bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word)).fold(0, mix))
}

/// Wipes what earlier calls left beyond the caller's frame. It would show in the padding of later
/// frames, and so in their hash.
#[inline(never)]
pub fn clear_unused() {
    black_box(&mut [0_u8; CLEARED]);
}

/// Whether `address` is in one of the last few frames.
#[inline(never)]
pub fn is_near(address: usize) -> bool {
    let local = 0_u8;
    address.wrapping_sub(ptr::from_ref(black_box(&local)).addr()) < NEAR
}

/// Where it lies. Unless this is the main thread, that takes in the thread-locals too.
pub fn bounds() -> Option<std::ops::Range<usize>> {
    let (mut attributes, mut start, mut size) = ([0; _], 0, 0);
    // SAFETY: each pointer is valid for writing, and the attributes are used only once they are set.
    unsafe {
        (pthread_getattr_np(pthread_self(), &mut attributes) == 0).then_some(())?;
        pthread_attr_getstack(&attributes, &mut start, &mut size);
        pthread_attr_destroy(&mut attributes);
    }
    Some(start..start + size)
}
