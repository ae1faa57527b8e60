//! Tells a recorded raw lock from any other. Only the facade's build can parse this file.

use std::panic::Location;

use super::{Beside, MaybeRecorded, Recorded};

impl<R> MaybeRecorded for R {
    default fn recorded(&self) -> Option<&dyn Beside> {
        None
    }
}

impl<R: Recorded> MaybeRecorded for R {
    fn recorded(&self) -> Option<&dyn Beside> {
        Some(self.beside())
    }
}

/// The owner takes `&mut` to the value of `raw`, which a constant may do too.
#[track_caller]
#[inline]
pub const fn lends<R>(raw: &R) {
    const fn in_constant<R>(_: &R, _: &'static Location<'static>) {}

    fn in_program<R>(raw: &R, place: &'static Location<'static>) {
        if let Some(lock) = raw.recorded() {
            lock.lend_exclusively(place);
        }
    }
    std::intrinsics::const_eval_select((raw, Location::caller()), in_constant, in_program);
}
