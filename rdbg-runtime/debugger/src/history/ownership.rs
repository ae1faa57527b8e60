//! Tells the user's own code from that of dependencies and of std.

use super::{Class, EventId, History, Kind, ObjectId, SiteId};

/// Whether `file` belongs to std, to rdbg, or to a crate that Cargo fetched. Cargo gives the files
/// of the workspace by relative paths, and a path dependency counts as the user's.
pub(crate) fn is_dependency(file: &str) -> bool {
    const FOLDERS: [&str; 6] = [
        "/registry/src/",
        "/git/checkouts/",
        "/vendor/",
        "/rustlib/src/",
        "/rust/deps/",
        "/facades/",
    ];
    file.starts_with("/rustc/")
        || file.starts_with("library/std/src/")
        || file.starts_with('/') && FOLDERS.iter().any(|folder| file.contains(folder))
}

impl History {
    /// Whether `site` is in the user's own code.
    pub fn is_own_site(&self, site: SiteId) -> bool {
        !self.tables.is_in_dependency(site)
    }

    /// Whether the user's own code does `event`. One without a site goes by its object, and a
    /// panic concerns the user wherever it is.
    pub fn is_own(&self, event: EventId) -> bool {
        let event = self.event(event);
        match event.site {
            _ if event.kind == Kind::Panic => true,
            _ if self.is_of_runtime(event.id) => false,
            Some(site) if event.kind != Kind::Init => self.is_own_site(site),
            _ => event.object.is_none_or(|object| self.is_own_object(object)),
        }
    }

    /// Whether `event` is part of an async runtime's workings.
    pub fn is_of_runtime(&self, event: EventId) -> bool {
        let event = self.event(event);
        let is_inner = |object| {
            matches!(
                self.object(object).class,
                Class::Task | Class::Outcome | Class::Waker | Class::Runtime
            )
        };
        event.kind.is_hidden() || event.kind == Kind::Init && event.object.is_some_and(is_inner)
    }

    /// Whether the user's own code creates `object`, or is among the first places to use it.
    pub fn is_own_object(&self, object: ObjectId) -> bool {
        let object = self.object(object);
        let mut sites = object.uses.into_iter().chain([object.birth]).flatten().peekable();
        sites.peek().is_none() || sites.any(|site| self.is_own_site(site))
    }
}
