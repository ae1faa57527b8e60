//! Rust's test harness, whose main thread starts a thread for each test and waits for them.
//!
//! The harness is compiled with std, so none of that is recorded, and its thread has no events. Its
//! report tells it from a test's own `main`, and says which test failed.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::{At, Operation, store};
use crate::format::{Kind, Note, ThreadKey};
use crate::os::Task;
use crate::scheduler::{self, Request};

static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
static MAIN_RECORDS: AtomicBool = AtomicBool::new(false);
/// How many threads that we did not spawn are being recorded.
static TESTS: AtomicUsize = AtomicUsize::new(0);

/// Whether `task` is the harness's own thread.
pub(super) fn is(task: Task) -> bool {
    HAS_BEGUN.load(Relaxed) && !MAIN_RECORDS.load(Relaxed) && task.is_main()
}

/// Whether `task` is the harness, and will do nothing until some test ends.
pub(super) fn awaits_tests(task: Task) -> bool {
    is(task) && TESTS.load(Relaxed) > 0 && task.is_asleep()
}

/// Counts a thread that we did not spawn among the tests, for as long as it is kept.
pub(super) struct Adoption(());

impl Adoption {
    pub fn of(key: ThreadKey) -> Adoption {
        MAIN_RECORDS.fetch_or(key == ThreadKey::MAIN, Relaxed);
        TESTS.fetch_add(1, Relaxed);
        Adoption(())
    }
}

impl Drop for Adoption {
    fn drop(&mut self) {
        TESTS.fetch_sub(1, Relaxed);
    }
}

/// Whether `output`, which this thread has just written in one piece, is the harness's report.
pub(super) fn says(output: &[u8]) -> bool {
    static LISTS_FAILURES: AtomicBool = AtomicBool::new(false);
    if !Task::current().is_main() {
        return false;
    }
    let text = str::from_utf8(output).unwrap_or_default();
    HAS_BEGUN.fetch_or(is_opening(text), Relaxed);
    if !HAS_BEGUN.load(Relaxed) {
        return false;
    }
    if LISTS_FAILURES.swap(text == "\nfailures:\n", Relaxed)
        && let Some(name) = text.strip_prefix("    ")
    {
        store::note(&Note::TestFailed(name.trim_end().into()));
    }
    is(Task::current())
}

fn is_opening(text: &str) -> bool {
    let words = text.strip_prefix("\nrunning ").and_then(|rest| rest.split_once(" test"));
    words.is_some_and(|(count, _)| count.parse::<usize>().is_ok())
}

/// Keeps the harness from ending the process before the scheduler has run the threads that
/// outlive their test.
pub(super) fn await_exit() {
    if let Some(seat) = scheduler::reserve_seat(ThreadKey::MAIN) {
        seat.occupy();
        let operation = Operation::new(Kind::Exit, At::Nowhere);
        seat.await_turn(Request { operation, object: None }, &|| true);
    }
}
