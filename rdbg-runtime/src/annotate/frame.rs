//! One call of a traced function.

use std::cell::Cell;

use super::Show;
use crate::log::Site;
use crate::recorder::is_on;
use crate::recorder::locals::{self, Rendered};

/// Records the return when it is dropped, which is after the function's locals.
pub struct Frame {
    site: &'static Site,
    has_result: bool,
    result: Cell<Option<Rendered>>,
}

impl Frame {
    /// Records the call.
    #[inline]
    pub fn enter(site: &'static Site, has_result: bool) -> Self {
        locals::call(site);
        Frame { site, has_result, result: Cell::new(None) }
    }

    /// Notes the result on its way out.
    #[inline]
    pub fn returning<T>(&self, result: T, show: Show<T>) -> T {
        if is_on() {
            self.result.set(Some(Rendered::of(show(&result), self.site)));
        }
        result
    }
}

impl Drop for Frame {
    #[inline]
    fn drop(&mut self) {
        if is_on() {
            let missing = || (self.has_result && !std::thread::panicking()).then(Rendered::unseen);
            locals::leave(self.site, self.result.take().or_else(missing));
        }
    }
}
