//! Programs whose reads may be stale, and some that only seem to allow it. The argument names one.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{compiler_fence, fence, AtomicU32};
use std::sync::{mpsc, Arc, Mutex};
use std::thread;

static DATA: AtomicU32 = AtomicU32::new(0);
static FLAG: AtomicU32 = AtomicU32::new(0);

fn both(one: impl FnOnce() + Send, other: impl FnOnce()) {
    thread::scope(|scope| {
        scope.spawn(one);
        other();
    });
}

/// Each thread raises its flag and looks at the other's, with `barrier` between.
fn store_buffering(barrier: fn()) {
    let mut seen = [0; 2];
    let [first, second] = &mut seen;
    let enter = |own: &AtomicU32, other: &AtomicU32| {
        own.store(1, Release); // raise
        barrier();
        other.load(Acquire)
    };
    both(|| *first = enter(&DATA, &FLAG), || *second = enter(&FLAG, &DATA));
    assert_ne!(seen, [0; 2]);
}

/// One thread writes, and the other sees its `Relaxed` flag. Each then does its part of a handover.
fn handover(give: impl FnOnce() + Send, take: impl FnOnce()) {
    both(
        || {
            DATA.store(1, Relaxed);
            give();
            FLAG.store(1, Relaxed);
        },
        || {
            if FLAG.load(Relaxed) == 1 {
                take();
                assert_eq!(DATA.load(Relaxed), 1);
            }
        },
    );
}

fn main() {
    match std::env::args().nth(1).unwrap().as_str() {
        "unreleased" => both(
            || {
                DATA.store(1, Relaxed);
                FLAG.fetch_add(1, Relaxed); // announce
            },
            || assert!(FLAG.load(Acquire) <= DATA.load(Relaxed)),
        ),
        "failed-exchange" => both(
            || {
                DATA.store(1, Relaxed);
                FLAG.store(1, Relaxed);
            },
            || {
                assert!(
                    FLAG.load(Relaxed) == 0 || DATA.compare_exchange(1, 2, SeqCst, Relaxed).is_ok()
                )
            },
        ),
        "unfenced" => store_buffering(|| ()),
        "compiler-fence" => store_buffering(|| compiler_fence(SeqCst)),
        "fence" => store_buffering(|| fence(SeqCst)),
        "assembly" => store_buffering(|| unsafe { std::arch::asm!("") }),
        "local-update" => store_buffering(|| _ = AtomicU32::new(0).swap(1, SeqCst)),
        "fences" => handover(|| fence(Release), || fence(Acquire)),
        "print" => handover(|| println!(), || println!()),
        "mutex" => {
            let lock = Mutex::new(());
            handover(|| drop(lock.lock()), || drop(lock.lock()));
        }
        "channel" => {
            let (sender, receiver) = mpsc::channel();
            handover(|| sender.send(()).unwrap(), || receiver.recv().unwrap());
        }
        "arc" => {
            let (own, other) = (|it: Arc<()>| (it.clone(), it))(Arc::new(()));
            handover(|| drop(other), || drop(own));
        }
        "spin" => both(
            || {
                DATA.store(1, Relaxed);
                FLAG.store(1, Relaxed);
            },
            || {
                while FLAG.load(Relaxed) == 0 || DATA.load(Relaxed) == 0 {
                    std::hint::spin_loop();
                }
            },
        ),
        // A block this large goes back to the kernel, and so comes again at the same address.
        "reused" => {
            let fresh = |value| {
                let mut block = Vec::with_capacity(16 << 20);
                block.push(AtomicU32::new(value));
                block
            };
            both(
                || {
                    fresh(0)[0].store(7, Relaxed);
                    FLAG.store(1, Relaxed);
                },
                || assert!(FLAG.load(Relaxed) == 0 || fresh(7)[0].load(Relaxed) == 7),
            );
        }
        other => panic!("no scenario {other}"),
    }
}
