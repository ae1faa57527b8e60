//! Tells the user's own code from that of dependencies and of std.

pub(crate) use rdbg_format::source::is_dependency;

use super::{Class, EventId, History, Kind, ObjectId, Site, SiteId, Stack};

impl Site {
    /// Whether it is in the user's own code.
    pub fn is_own(&self) -> bool {
        !is_dependency(&self.file)
    }
}

impl Stack<'_> {
    /// Whether its operation is part of the workings of an executor that has no hooks. Another order
    /// there may well pass, since it moves a task, but that explains nothing.
    pub(crate) fn belongs_to_executor(self) -> bool {
        const EXECUTORS: [&str; 5] = [
            "async_executor::",
            "async_io::driver::main_loop",
            "async_task::",
            "futures_executor::",
            "smol::spawn::",
        ];
        let is_executor = |function: &str| EXECUTORS.iter().any(|it| function.starts_with(it));
        // An executor that only polls the future which does it has no part in it.
        self.take_while(|it| !it.is_own() && !it.function.contains("Future>::poll"))
            .any(|it| is_executor(it.function.trim_start_matches('<')))
    }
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
