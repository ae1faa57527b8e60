//! The events of a traced function that concern its own thread alone.

use super::value::Value;
use super::{At, Operation, is_on, thread};
use crate::format::{self, Kind};
use crate::log::Site;

/// A value that was rendered ahead of its event.
#[derive(PartialEq, Eq)]
pub struct Rendered(format::Value<'static>);

impl Rendered {
    pub(crate) fn of(value: Value<'_>, site: &'static Site) -> Self {
        Rendered(value.render(At::Site(site)))
    }

    pub(crate) fn unseen() -> Self {
        Rendered(format::Value::Skipped)
    }

    /// Whether it is known, and was not cut short.
    pub(crate) fn is_complete(&self) -> bool {
        self.0.is_known() && !matches!(&self.0, format::Value::Text(text) if text.ends_with('…'))
    }
}

/// Records a new local.
#[inline]
pub fn bind(site: &'static Site, value: Value<'_>) {
    record(Kind::Bind, site, value);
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

/// Records a new local whose value cannot be looked at.
#[inline]
pub fn bind_unseen(site: &'static Site) {
    record_rendered(Kind::Bind, site, format::Value::Skipped);
}

/// Records an assignment.
#[inline]
pub fn assign(site: &'static Site, value: Value<'_>) {
    record(Kind::Assign, site, value);
}

/// Records an assignment whose value cannot be looked at.
#[inline]
pub fn assign_unseen(site: &'static Site) {
    assign_rendered(site, Rendered::unseen());
}

#[inline]
pub(crate) fn assign_rendered(site: &'static Site, value: Rendered) {
    record_rendered(Kind::Assign, site, value.0);
}

/// Records entering a function.
#[inline]
pub(crate) fn call(site: &'static Site) {
    record_rendered(Kind::Call, site, format::Value::None);
}

/// Records leaving a function, with its result if it has one.
#[inline]
pub(crate) fn leave(site: &'static Site, result: Option<Rendered>) {
    record_rendered(Kind::Return, site, result.map_or(format::Value::None, |it| it.0));
}

#[inline]
fn record(kind: Kind, site: &'static Site, value: Value<'_>) {
    if is_on() {
        append(kind, site, Rendered::of(value, site).0);
    }
}

#[inline]
fn record_rendered(kind: Kind, site: &'static Site, value: format::Value<'static>) {
    if is_on() {
        append(kind, site, value);
    }
}

#[inline(never)]
fn append(kind: Kind, site: &'static Site, value: format::Value<'static>) {
    thread::with(|recorder| {
        // Freed in here, where a traced allocator records nothing.
        let value = value;
        let Some(recorder) = recorder else { return };
        recorder.local(Operation::new(kind, At::Site(site)), &value);
    });
}
