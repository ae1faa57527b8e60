//! Fails if the recorder uses the program's allocator in a signal handler, for a new `Arc`, or
//! much for a thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

extern "C" {
    fn raise(signal: i32) -> i32;
    fn signal(signal: i32, handler: extern "C" fn(i32)) -> usize;
}

const SIGALRM: i32 = 14;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static COUNT: AtomicUsize = AtomicUsize::new(0);

thread_local!(static TRAFFIC: Cell<usize> = const { Cell::new(0) });

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        TRAFFIC.set(TRAFFIC.get() + layout.size());
        System.alloc(layout)
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        TRAFFIC.set(TRAFFIC.get() + layout.size());
        System.dealloc(pointer, layout)
    }
}

extern "C" fn count(_: i32) {
    for _ in 0..10_000 {
        COUNT.fetch_add(1, SeqCst);
    }
}

fn main() {
    println!("no event yet");
    let before = TRAFFIC.get();
    unsafe { signal(SIGALRM, count) };
    unsafe { raise(SIGALRM) };
    assert_eq!(TRAFFIC.get(), before);

    let before = TRAFFIC.get();
    (0..1000).for_each(|_| std::mem::forget(std::sync::Arc::new(0_usize)));
    assert_eq!(TRAFFIC.get() - before, 1000 * size_of::<[usize; 3]>());

    let worker = std::thread::spawn(|| (count(0), TRAFFIC.get()).1);
    assert!(worker.join().unwrap() < 512);
}
