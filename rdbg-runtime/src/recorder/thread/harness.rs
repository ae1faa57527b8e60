//! Rust's test harness, whose main thread starts a thread for each test and waits for them.
//!
//! The harness is compiled with std, so none of that is recorded, and its thread has no events. Its
//! report tells it from a test's own `main`, and says which test failed, or that none ran.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::format::{Kind, Note, ThreadKey};
use crate::log::store;
use crate::os::Tid;
use crate::os::hold;
use crate::recorder::{At, Operation};
use crate::scheduler::{self, Request};

/// How many bytes are kept of a failed test's output.
const OUTPUT_KEPT: usize = 4096;

static HAS_BEGUN: AtomicBool = AtomicBool::new(false);
static MAIN_RECORDS: AtomicBool = AtomicBool::new(false);
/// How many threads that we did not spawn are being recorded.
static TESTS: AtomicUsize = AtomicUsize::new(0);

/// Whether `tid` is the harness's own thread.
pub(in crate::recorder) fn is(tid: Tid) -> bool {
    HAS_BEGUN.load(Relaxed) && !MAIN_RECORDS.load(Relaxed) && tid.is_main()
}

/// Whether `tid` is the harness, and will do nothing until some test ends.
pub(in crate::recorder) fn awaits_tests(tid: Tid) -> bool {
    is(tid) && TESTS.load(Relaxed) > 0 && tid.is_asleep()
}

/// Counts a thread that we did not spawn among the tests, for as long as it is kept.
pub(in crate::recorder) struct Adoption(());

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
pub(in crate::recorder) fn says(output: &[u8]) -> bool {
    if !Tid::current().is_main() {
        return false;
    }
    let text = str::from_utf8(output).unwrap_or_default();
    HAS_BEGUN.fetch_or(is_opening(text), Relaxed);
    if !HAS_BEGUN.load(Relaxed) {
        return false;
    }
    note_results(text);
    is(Tid::current())
}

/// Notes what this piece of the report says about how the tests went.
fn note_results(text: &str) {
    static LISTS_FAILURES: AtomicBool = AtomicBool::new(false);
    /// What the failed tests printed, which comes before the list of their names.
    static OUTPUTS: Mutex<String> = Mutex::new(String::new());
    if text.starts_with("---- ") {
        text.clone_into(&mut hold(&OUTPUTS));
    }
    if text.starts_with(". 0 passed; 0 failed; ") && text.contains("; 0 measured") {
        store::note(&Note::NoTestRan);
    }
    if LISTS_FAILURES.swap(text == "\nfailures:\n", Relaxed)
        && let Some(name) = text.strip_prefix("    ")
    {
        let (name, outputs) = (name.trim_end(), std::mem::take(&mut *hold(&OUTPUTS)));
        store::note(&Note::TestFailed(name.into()));
        if let Some(output) = output_of(name, &outputs) {
            store::note_apart(&Note::TestOutput(output.into()));
        }
    }
}

/// The end of the section of `outputs` that is about `test`.
fn output_of<'a>(test: &str, outputs: &'a str) -> Option<&'a str> {
    let (_, rest) = outputs.split_once(&format!("---- {test} stdout ----\n"))?;
    let is_heading = |line: &str| line.starts_with("---- ") && line.ends_with(" stdout ----\n");
    let length = rest.split_inclusive('\n').take_while(|it| !is_heading(it)).map(str::len).sum();
    let start = usize::saturating_sub(length, OUTPUT_KEPT);
    (start..length).find_map(|start| rest.get(start..length))
}

fn is_opening(text: &str) -> bool {
    let words = text.strip_prefix("\nrunning ").and_then(|rest| rest.split_once(" test"));
    words.is_some_and(|(count, _)| count.parse::<usize>().is_ok())
}

/// Keeps the harness from ending the process before the scheduler has run the threads that
/// outlive their test.
pub(in crate::recorder) fn await_exit() {
    if let Some(seat) = scheduler::reserve_seat(ThreadKey::MAIN) {
        seat.occupy();
        let operation = Operation::new(Kind::Exit, At::Nowhere);
        seat.await_turn(&Request { operation, object: None }, &|| true);
    }
}
