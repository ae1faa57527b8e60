//! Passes Cargo's progress on, unless it has nothing to do.

use std::io::{self, BufRead, IsTerminal};

use anstream::adapter::strip_str;

use crate::build::compiler::pass_on;

/// Cargo's words for work that takes time.
const WORKING: [&str; 4] = ["Updating ", "Downloading ", "Locking ", "Compiling "];

/// Cargo's words for starting the program, which it only seems to do.
const STARTING: [&str; 3] = ["Finished ", "Running ", "Doc-tests "];

/// Shows `messages` from the first sign of work. Without one, returns them instead.
pub fn relay(messages: impl BufRead) -> Vec<u8> {
    let mut held_back = Vec::new();
    let mut working = false;
    for line in messages.split(b'\n').map_while(Result::ok) {
        let plain = strip_str(&String::from_utf8_lossy(&line)).to_string();
        let starts_with = |word: &&str| plain.trim_start().starts_with(word);
        if STARTING.iter().any(starts_with) {
            continue;
        }
        held_back.extend(line);
        held_back.push(b'\n');
        working |= WORKING.iter().any(starts_with);
        // A wait for another Cargo matters only to someone who is watching.
        if working || (starts_with(&"Blocking ") && io::stderr().is_terminal()) {
            pass_on(&held_back);
            held_back.clear();
        }
    }
    held_back
}
