//! Tells a recorded raw lock from any other. Only the facade's build can parse this file.

use std::panic::Location;

use super::{Guards, MaybeRecorded, Recorded};

impl<R> MaybeRecorded for R {
    default fn recorded(&self) -> Option<&dyn Guards> {
        None
    }
}

impl<R: Recorded> MaybeRecorded for R {
    fn recorded(&self) -> Option<&dyn Guards> {
        Some(self.guards())
    }
}

/// Records that the owner takes `&mut` to the value of `raw`, unless it does so in a constant.
#[track_caller]
#[inline]
pub const fn before_get_mut<R>(raw: &R) {
    const fn in_constant<R>(_: &R, _: &'static Location<'static>) {}

    fn in_program<R>(raw: &R, place: &'static Location<'static>) {
        if let Some(lock) = raw.recorded() {
            lock.lend_exclusively(place);
        }
    }
    std::intrinsics::const_eval_select((raw, Location::caller()), in_constant, in_program);
}
