//! Programs that race on plain memory, and some that only seem to. The argument names one.

use std::cell::{Cell, UnsafeCell};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::sync::atomic::{fence, AtomicBool, AtomicU32};
use std::sync::{mpsc, Arc, Barrier, Condvar, LazyLock, Mutex, OnceLock, RwLock};
use std::thread;

struct Shared<T>(UnsafeCell<T>);

unsafe impl<T> Sync for Shared<T> {}
unsafe impl<T> Send for Shared<T> {}

impl<T> Shared<T> {
    fn new(value: T) -> Self {
        Shared(UnsafeCell::new(value))
    }

    fn get(&self) -> *mut T {
        self.0.get()
    }
}

fn both(one: impl FnOnce() + Send, other: impl FnOnce()) {
    thread::scope(|scope| {
        scope.spawn(one);
        other();
    });
}

/// Does `first` and then `second`, in two threads, with a flag of these orderings between.
fn in_turn(
    release: Ordering,
    acquire: Ordering,
    first: impl FnOnce() + Send,
    second: impl FnOnce(),
) {
    let flag = AtomicBool::new(false);
    both(
        || {
            first();
            flag.store(true, release); // release
        },
        || {
            loop {
                let is_set = flag.load(acquire); // acquire
                if is_set {
                    break second();
                }
                thread::yield_now();
            }
        },
    );
}

fn publish(release: Ordering, acquire: Ordering, fenced: fn(Ordering)) {
    let total = Shared::new(0_u64);
    let write = || {
        unsafe { *total.get() = 11 }; // write
        fenced(Release);
    };
    let read = || {
        fenced(Acquire);
        assert_eq!(unsafe { *total.get() }, 11); // read
    };
    in_turn(release, acquire, write, read);
}

/// Hands heap memory from thread to thread through each of std's primitives.
fn safe() {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| vec!["a".into()]);
    thread_local!(static OWN: Cell<u32> = const { Cell::new(0) });
    let text = || String::from("text");
    let (list, table, once) = (Mutex::new(vec![text()]), RwLock::new(text()), OnceLock::new());
    let (changed, barrier, kept) = (Condvar::new(), Barrier::new(2), Arc::new(text()));
    let (sender, receiver) = mpsc::channel();
    let (bounded, taker) = mpsc::sync_channel(0);
    let (weak, copy) = (Arc::downgrade(&kept), Arc::clone(&kept));
    let work = |kept: Arc<String>| {
        OWN.set(NAMES[0].len() as u32 + once.get_or_init(text).len() as u32);
        list.lock().unwrap().push(table.read().unwrap().clone() + &kept);
        changed.notify_all();
        table.write().unwrap().push('!');
        drop(kept);
        sender.send(weak.upgrade().map(|it| String::clone(&it))).unwrap();
        barrier.wait();
    };
    both(
        || {
            work(copy);
            bounded.send(text()).unwrap();
        },
        || {
            work(kept);
            drop(changed.wait_while(list.lock().unwrap(), |list| list.len() < 3));
            assert_eq!(receiver.try_iter().count() + taker.recv().unwrap().len(), 6);
        },
    );
    // Each of these may get the stack of one that nobody has joined.
    for _ in 0..3 {
        drop(thread::spawn(move || OWN.set(text().len() as u32)));
        assert!(thread::spawn(move || panic!("{}", text())).join().is_err());
    }
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "unreleased" => publish(Relaxed, Acquire, |_| ()),
        "unacquired" => publish(Release, Relaxed, |_| ()),
        "free" => {
            let block = Shared::new(Box::into_raw(Box::new(5_u32)));
            let read = || assert_eq!(unsafe { **block.get() }, 5);
            in_turn(Relaxed, Acquire, read, || drop(unsafe { Box::from_raw(*block.get()) }));
        }
        "atomic-and-free" => {
            let block = Shared::new(Box::into_raw(Box::new(AtomicU32::new(0))));
            let count = || _ = unsafe { &**block.get() }.fetch_add(1, Relaxed);
            in_turn(Relaxed, Acquire, count, || drop(unsafe { Box::from_raw(*block.get()) }));
        }
        "copy" => {
            let page = Shared::new([0_u64; 64]);
            both(|| unsafe { *page.get() = [1; 64] }, || _ = unsafe { (*page.get())[40] + 1 });
        }
        "read-locks" => {
            let hits = RwLock::new(Shared::new(0_u32));
            let count = || unsafe { *hits.read().unwrap().get() += 1 };
            both(count, count);
        }
        "paired" => publish(Release, Acquire, |_| ()),
        "fenced" => publish(Relaxed, Relaxed, fence),
        "neighbours" => {
            let mut bytes = [0_u8; 2];
            let [one, other] = &mut bytes;
            both(|| *one += 1, || *other += 1);
        }
        "safe" => safe(),
        other => panic!("no scenario {other}"),
    }
}
