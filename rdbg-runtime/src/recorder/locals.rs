//! The events of a traced function that concern its own thread alone.

use super::value::Value;
use super::{At, Operation, is_on, thread};
use crate::format::{self, Kind};

/// A token of the source that `#[rdbg::trace]` saw.
pub struct Site {
    /// The variable, the assigned place or the function.
    pub name: &'static str,
    /// As `file!` gives it.
    pub file: &'static str,
    /// As `line!` gives it.
    pub line: u32,
    /// As `column!` gives it.
    pub column: u32,
}

/// Records a new local.
#[inline]
pub fn bind(site: &'static Site, value: Value<'_>) {
    record(Kind::Bind, site, Some(value));
}

/// Records a new local whose initialiser may have been a recorded read, at line and column
/// `read_at`. If so, the two are one event.
#[inline]
pub fn bind_read(site: &'static Site, read_at: (u32, u32), value: Value<'_>) {
    if is_on() && !name_last_read(site, read_at) {
        bind(site, value);
    }
}

fn name_last_read(site: &'static Site, read_at: (u32, u32)) -> bool {
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return false };
        let read = std::mem::replace(&mut recorder.last_read, At::Nowhere).place();
        let fits = read.is_some_and(|at| (at.line, at.column) == read_at && at.file == site.file);
        if fits {
            recorder.log.named(At::Site(site));
        }
        fits
    })
}

/// Records an assignment.
#[inline]
pub fn assign(site: &'static Site, value: Value<'_>) {
    record(Kind::Assign, site, Some(value));
}

/// Records entering a function.
#[inline]
pub fn call(site: &'static Site) {
    record(Kind::Call, site, None);
}

/// Records leaving a function, with what it returns if that is known.
#[inline]
pub fn leave(site: &'static Site, value: Option<Value<'_>>) {
    record(Kind::Return, site, value);
}

#[inline]
fn record(kind: Kind, site: &'static Site, value: Option<Value<'_>>) {
    #[inline(never)]
    fn record(operation: Operation, value: Option<Value<'_>>) {
        thread::with(|recorder| {
            let Some(recorder) = recorder else { return };
            let value = value.map_or(format::Value::None, |it| recorder.render(it, operation.at));
            recorder.local(operation, &value);
        });
    }
    if is_on() {
        record(Operation::new(kind, At::Site(site)), value);
    }
}
