//! Reads and writes of a traced module's `static mut`s.
//!
//! The value of such an event is that of the whole static, where it can be looked at.

use super::cell::{Cell, Outcome};
use crate::format::{self, Class, Kind};
use crate::log::Site;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::value::Value;
use crate::recorder::{At, Operation, is_on};

/// Records `load`, which reads from the static at `address`.
#[inline]
pub(crate) fn read_static<'a, R>(
    site: &'static Site,
    address: usize,
    load: impl FnOnce() -> R,
    value: impl FnOnce() -> Option<Value<'a>>,
) -> R {
    access(Kind::Read, site, address, value, load, || None)
}

/// Records `store`, which writes to the static at `address`.
#[inline]
pub(crate) fn write_static<'a, R>(
    site: &'static Site,
    address: usize,
    before: impl FnOnce() -> Option<Value<'a>>,
    store: impl FnOnce() -> R,
    after: impl FnOnce() -> Option<Value<'a>>,
) -> R {
    access(Kind::Write, site, address, before, store, after)
}

#[inline]
fn access<'a, R>(
    kind: Kind,
    site: &'static Site,
    address: usize,
    before: impl FnOnce() -> Option<Value<'a>>,
    act: impl FnOnce() -> R,
    after: impl FnOnce() -> Option<Value<'a>>,
) -> R {
    if !is_on() {
        return act();
    }
    let (cell, at) = (Cell { class: Class::StaticMut, address }, At::Site(site));
    let render = |recorder: &mut Recorder, value: Option<Value<'_>>| {
        value.map_or(format::Value::Skipped, |value| recorder.render(value, at))
    };
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return act() };
        cell.perform(recorder, Operation::new(kind, at), |recorder| {
            let before = render(recorder, before());
            let result = act();
            Outcome { kind, before, after: render(recorder, after()), result }
        })
    })
}
