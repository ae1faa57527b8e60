//! Where in the program an operation is, when one of tokio's methods does it on behalf of another.

use std::cell::Cell;

use crate::recorder::At;

thread_local! {
    /// Where the program called the method that is under way.
    static SCOPE: Cell<Option<At>> = const { Cell::new(None) };
}

/// A place in the source.
#[derive(Clone, Copy)]
pub struct Place(pub(super) At);

impl Place {
    /// That of the caller.
    #[track_caller]
    pub fn here() -> Place {
        Place(At::caller()).or_scope()
    }

    /// The place of the method that is under way, if this one is inside a library.
    pub(super) fn or_scope(self) -> Place {
        SCOPE.get().filter(|_| self.is_in_library()).map_or(self, Place)
    }

    /// This place, unless it is inside a library: a future is often polled by a combinator.
    #[must_use]
    pub fn or(self, other: Place) -> Place {
        if self.is_in_library() { other } else { self }
    }

    fn is_in_library(self) -> bool {
        self.0.place().is_some_and(|place| crate::format::source::is_dependency(place.file))
    }

    pub(super) fn enter(self) -> Scope {
        Scope(SCOPE.replace(Some(self.0)))
    }
}

/// Lends a place to the operations inside a method, for as long as it is kept.
pub struct Scope(Option<At>);

/// Lends the caller's place.
#[track_caller]
pub fn scope() -> Scope {
    Place::here().enter()
}

impl Drop for Scope {
    fn drop(&mut self) {
        SCOPE.set(self.0);
    }
}
