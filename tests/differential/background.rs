//! Operations that may block, each on a thread of its own.
//!
//! After every step, the main thread waits until each of these has ended or is blocked. It asks
//! the kernel, which answers alike for real and recorded types. So no result depends on timing.

use std::cell::RefCell;
use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::sequence::{outcome, require};
use crate::std::sync::{Arc, OnceLock};
use crate::std::thread::{self, JoinHandle, Thread};

/// Longer than any pause by which a lock backs off before it blocks.
const INTERVAL: Duration = Duration::from_micros(200);

unsafe extern "C" {
    safe fn sched_yield() -> i32;
}

struct Operation {
    /// The folder of its thread under `/proc`.
    folder: PathBuf,
    handle: JoinHandle<Option<String>>,
}

thread_local! {
    static UNDER_WAY: RefCell<Vec<Operation>> = const { RefCell::new(Vec::new()) };
}

pub fn is_idle() -> bool {
    UNDER_WAY.with_borrow(Vec::is_empty)
}

/// Starts `operation` on `input`, unless one is under way: two could be woken in either order.
pub fn start<T: Send + 'static, R: Debug>(
    input: impl FnOnce() -> Option<T>,
    operation: impl FnOnce(T) -> R + Send + 'static,
) -> Option<()> {
    require(is_idle())?;
    start_another(input()?, operation);
    Some(())
}

/// Starts `operation` on `input`, for a primitive that serves its waiters in order.
pub fn start_another<T: Send + 'static, R: Debug>(
    input: T,
    operation: impl FnOnce(T) -> R + Send + 'static,
) {
    let folder = Arc::new(OnceLock::new());
    let own_folder = Arc::clone(&folder);
    let handle = thread::spawn(move || {
        own_folder.set(fs::read_link("/proc/thread-self").unwrap()).unwrap();
        outcome(|| Some(format!("{:?}", operation(input))))
    });
    let folder = Path::new("/proc").join(folder.wait());
    UNDER_WAY.with_borrow_mut(|operations| operations.push(Operation { folder, handle }));
}

/// The thread of the oldest operation under way.
pub fn blocked_thread() -> Option<Thread> {
    UNDER_WAY.with_borrow(|operations| Some(operations.first()?.handle.thread().clone()))
}

/// Waits until no other thread can move, and prints the results of those that have ended.
pub fn settle() {
    let operations = UNDER_WAY.take();
    // This does not sleep while a thread runs: to the scheduler, many sleeps look like a hang.
    let look = || loop {
        let states: Vec<_> = operations.iter().map(Operation::state).collect();
        if !states.contains(&State::Running) {
            return states;
        }
        sched_yield();
    };
    let mut states = look();
    while states.iter().any(|state| *state != State::Ended) {
        thread::sleep(INTERVAL);
        let earlier = std::mem::replace(&mut states, look());
        if states == earlier {
            break;
        }
    }
    for (operation, state) in operations.into_iter().zip(states) {
        if state == State::Ended {
            println!("  the other thread => {}", operation.handle.join().unwrap().unwrap());
        } else {
            UNDER_WAY.with_borrow_mut(|operations| operations.push(operation));
        }
    }
}

#[derive(PartialEq)]
enum State {
    Running,
    /// With its count of context switches, which shows whether it has run between two looks.
    Asleep(String),
    Ended,
}

impl Operation {
    fn state(&self) -> State {
        match fs::read_to_string(self.folder.join("status")) {
            Ok(status) if status.contains("(sleeping)") => {
                State::Asleep(status.lines().filter(|it| it.contains("ctxt_switches")).collect())
            }
            Ok(_) => State::Running,
            Err(_) => State::Ended,
        }
    }
}
