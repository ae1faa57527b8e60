//! Printing that a test harness captures, and that therefore never reaches a standard stream.

use std::cell::RefCell;
use std::fmt::{self, Arguments, Display, Write};
use std::io;

use super::annotations::annotate;
use super::is_on;
use crate::format::Topic;

/// What the facade's `print!` and `println!` call.
pub fn print(text: Arguments<'_>) {
    keep_if_captured(Topic::Stdout, text, io::_print);
}

/// What the facade's `eprint!` and `eprintln!` call.
pub fn eprint(text: Arguments<'_>) {
    keep_if_captured(Topic::Stderr, text, io::_eprint);
}

fn keep_if_captured(topic: Topic, text: Arguments<'_>, print: fn(Arguments<'_>)) {
    if !is_on() || !is_captured() {
        return print(text);
    }
    // The arguments are the program's code, so they are formatted once, as they would have been.
    let tee = Tee { text, copy: RefCell::default() };
    print(format_args!("{tee}"));
    annotate(topic, tee.copy.borrow().as_bytes());
}

fn is_captured() -> bool {
    let Ok(Some(capture)) = io::try_set_output_capture(None) else { return false };
    io::try_set_output_capture(Some(capture)).is_ok()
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
