//! The printing macros. What a test harness captures never reaches a standard stream: std formats
//! it into a buffer, under one lock for all the threads of the test.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::{self, Arguments, Display, Write};
use std::io;
use std::sync::{Arc, Mutex, Weak};

use super::annotations::annotate;
use super::streams::{Guard, Lock, STDERR, STDOUT};
use crate::format::{Stream, Topic};
use crate::os::hold;
use crate::recorder::{At, is_on, thread};

type Buffer = Mutex<Vec<u8>>;

/// What the facade's `print!` and `println!` call.
#[track_caller]
pub fn print(text: Arguments<'_>) {
    keep_if_captured(Topic::Stdout, &STDOUT, text, io::_print);
}

/// What the facade's `eprint!` and `eprintln!` call.
#[track_caller]
pub fn eprint(text: Arguments<'_>) {
    keep_if_captured(Topic::Stderr, &STDERR, text, io::_eprint);
}

#[track_caller]
fn keep_if_captured(
    topic: Topic,
    lock: &'static Lock,
    text: Arguments<'_>,
    print: fn(Arguments<'_>),
) {
    let Some(buffer) = buffer() else {
        let _held = lock.hold(At::caller());
        return print(text);
    };
    let _held = hold_buffer(&buffer, At::caller());
    // The arguments are the program's code, so they are formatted once, as they would have been.
    let tee = Tee { text, copy: RefCell::default() };
    print(format_args!("{tee}"));
    annotate(topic, tee.copy.borrow().as_bytes());
}

/// Takes the lock that std's panic hook needs for its message. Without a harness it needs none.
pub(in crate::recorder) fn hold_for_panic(at: impl FnOnce() -> At) -> Option<Guard> {
    hold_buffer(&buffer()?, at())
}

/// The buffer that captures this thread's output, if the program is being recorded.
fn buffer() -> Option<Arc<Buffer>> {
    is_on().then_some(())?;
    let buffer = io::try_set_output_capture(None).ok()??;
    io::try_set_output_capture(Some(Arc::clone(&buffer))).ok()?;
    Some(buffer)
}

fn hold_buffer(buffer: &Arc<Buffer>, at: At) -> Option<Guard> {
    /// By the buffer's address, which the weak handle keeps from passing to another.
    static LOCKS: Mutex<BTreeMap<usize, (Weak<Buffer>, &Lock)>> = Mutex::new(BTreeMap::new());
    // A test that has had no event has spawned no thread to share its buffer with.
    thread::key()?;
    // The recorder is lent so that the program's allocator records nothing under this lock.
    let lock = thread::with(|recorder| {
        recorder?;
        let fresh = || (Arc::downgrade(buffer), &*Box::leak(Box::new(Lock::new(Stream::Captured))));
        Some(hold(&LOCKS).entry(Arc::as_ptr(buffer).addr()).or_insert_with(fresh).1)
    })?;
    lock.hold(at)
}

struct Tee<'a> {
    text: Arguments<'a>,
    copy: RefCell<String>,
}

impl Display for Tee<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Both(f, &mut *self.copy.borrow_mut()).write_fmt(self.text)
    }
}

struct Both<A, B>(A, B);

impl<A: Write, B: Write> Write for Both<A, B> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write_str(text)?;
        self.1.write_str(text)
    }
}
