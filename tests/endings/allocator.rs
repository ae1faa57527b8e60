//! An allocator with a counter and a lock.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

struct Counting {
    bytes: AtomicUsize,
    frees: Mutex<usize>,
}

#[global_allocator]
static ALLOCATOR: Counting = Counting { bytes: AtomicUsize::new(0), frees: Mutex::new(0) };
static COUNT: AtomicUsize = AtomicUsize::new(0);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.bytes.fetch_add(layout.size(), SeqCst);
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        *self.frees.lock().unwrap() += 1;
        System.dealloc(pointer, layout)
    }
}

fn main() {
    let work = || COUNT.fetch_add(vec![1].len(), SeqCst);
    let worker = std::thread::spawn(work);
    work();
    worker.join().unwrap();
    assert!(ALLOCATOR.bytes.load(SeqCst) > 0 && *ALLOCATOR.frees.lock().unwrap() > 0);
}
