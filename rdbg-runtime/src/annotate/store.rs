//! One assignment to a field, an element or the target of a pointer.

use super::Show;
use crate::log::Site;
use crate::recorder::is_on;
use crate::recorder::locals::{self, Rendered};

/// Renders the value before the store, which moves it, and records it after, since the place may
/// take a lock or be out of bounds.
pub struct Store {
    site: &'static Site,
    value: Option<Rendered>,
}

impl Store {
    /// An assignment that has yet to happen.
    #[inline]
    pub fn new(site: &'static Site) -> Self {
        Store { site, value: None }
    }

    /// Notes the value on its way in.
    #[inline]
    pub fn stage<T>(&mut self, value: T, show: Show<T>) -> T {
        if is_on() {
            self.value = Some(Rendered::of(show(&value), self.site));
        }
        value
    }

    /// Records the assignment.
    #[inline]
    pub fn commit(self) {
        if let Some(value) = self.value {
            locals::assign_rendered(self.site, value);
        }
    }
}
