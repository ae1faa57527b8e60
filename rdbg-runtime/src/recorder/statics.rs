//! Reads and writes of a traced module's `static mut`s.

use super::cell::{Cell, Outcome};
use super::locals::Site;
use super::value::{Renderer, Value};
use super::{At, Operation, is_on, thread};
use crate::format::{self, Class, Kind};

/// Records `load`, which copies the value at `address`.
#[inline]
pub fn read_static<T>(
    site: &'static Site,
    address: usize,
    load: impl FnOnce() -> T,
    renderer: Renderer<T>,
) -> T {
    if !is_on() {
        return load();
    }
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return load() };
        let (cell, at) = (Cell { class: Class::StaticMut, address }, At::Site(site));
        cell.perform(recorder, Operation::new(Kind::Read, at), |recorder| {
            let result = load();
            let before = recorder.render(Value::new(&result, renderer), at);
            Outcome { kind: Kind::Read, before, after: format::Value::None, result }
        })
    })
}

/// Records `store`, which writes to `address`. `peek` lends out what is there at the moment.
#[inline]
pub fn write_static<R>(
    site: &'static Site,
    address: usize,
    store: impl FnOnce() -> R,
    peek: impl Fn(&mut dyn FnMut(Value<'_>)),
) -> R {
    if !is_on() {
        return store();
    }
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return store() };
        let (cell, at) = (Cell { class: Class::StaticMut, address }, At::Site(site));
        cell.perform(recorder, Operation::new(Kind::Write, at), |recorder| {
            let (mut before, mut after) = Default::default();
            peek(&mut |value| before = recorder.render(value, at));
            let result = store();
            peek(&mut |value| after = recorder.render(value, at));
            Outcome { kind: Kind::Write, before, after, result }
        })
    })
}
