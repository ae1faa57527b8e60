//! Breakpoints on functions, and the names by which a user may call one.

use std::collections::BTreeSet;

use crate::history::{Event, Kind, Site, StackFrame};
use crate::session::{Breakpoint, Condition, Error, Result, Session, Trigger, View};

impl Session {
    /// Adds a breakpoint before the first event of each call of `function`, which is a name or the
    /// end of a path. Its trigger is only the first line in there that the history has.
    pub fn add_function_breakpoint(
        &mut self,
        function: &str,
        condition: Option<Condition>,
    ) -> Result<Breakpoint> {
        let view = self.view();
        let frames = view.history.stack_frames().filter(|it| view.is_function(it, function));
        let traced = view.traced_functions().filter(|site| ends_in(&site.name, function));
        let sites = Vec::from_iter(frames.map(|it| it.site.as_ref()).chain(traced.map(Some)));
        if sites.is_empty() {
            return Err(Error::unknown("function with events", function, view.function_names()));
        }
        let first = sites.into_iter().flatten().min_by_key(|it| (&it.file, it.line));
        let (file, line) = first.map_or(("".into(), 0), |it| (it.file.clone(), it.line));
        let breakpoint = self.add_breakpoint(Trigger::Line(file, line), condition)?;
        self.broken_functions.insert(breakpoint.number, function.to_owned());
        Ok(breakpoint)
    }

    /// The function that `breakpoint` is on, if it is on one.
    pub fn function_of(&self, breakpoint: &Breakpoint) -> Option<&str> {
        self.broken_functions.get(&breakpoint.number).map(String::as_str)
    }

    /// `breakpoint` in words.
    pub fn describe(&self, breakpoint: &Breakpoint) -> String {
        let Some(function) = self.function_of(breakpoint) else { return breakpoint.to_string() };
        let condition = breakpoint.condition.as_ref().map(|it| format!(" if {it}"));
        format!("Breakpoint {} in {function}{}", breakpoint.number, condition.unwrap_or_default())
    }
}

impl<'a> View<'a> {
    /// The short names of the functions that are traced or in some stack.
    pub fn function_names(&self) -> BTreeSet<String> {
        let native = self.history.stack_frames().filter(|frame| self.shows_frame(frame));
        let traced = self.traced_functions().map(|site| site.name.to_string());
        native.map(|frame| self.function_name(frame)).chain(traced).collect()
    }

    /// Whether `#[rdbg::trace]` recorded calls of the function that the user calls `name`.
    pub fn is_traced_function(&self, name: &str) -> bool {
        self.traced_functions().any(|site| ends_in(&site.name, name))
    }

    fn traced_functions(&self) -> impl Iterator<Item = &'a Site> {
        let calls = self.history.exemplars().filter(|event| event.kind == Kind::Call);
        calls.filter_map(|call| self.site(call.id))
    }

    /// Whether `frame` is in the function that the user calls `name`.
    pub(super) fn is_function(&self, frame: &StackFrame, name: &str) -> bool {
        // This runs for each frame of each event, and most fail the quick test.
        let word = name.rsplit("::").find(|it| !it.starts_with('{')).unwrap_or(name);
        frame.function.contains(word) && {
            let (short, path) = (self.function_name(frame), frame.segments().join("::"));
            let path = match short.ends_with('}') {
                true => &path,
                false => path.split("::{").next().unwrap_or(&path),
            };
            ends_in(&short, name) || ends_in(path, name)
        }
    }

    /// Whether `event` is the first in a traced call of the function that the user calls `name`.
    pub(super) fn enters_traced(&self, event: Event, name: &str) -> bool {
        let call = event.previous.filter(|&it| self.history.event(it).kind == Kind::Call);
        call.and_then(|call| self.site(call)).is_some_and(|site| ends_in(&site.name, name))
    }
}

/// Whether the last segments of `path` are `name`.
fn ends_in(path: &str, name: &str) -> bool {
    path.strip_suffix(name).is_some_and(|start| start.is_empty() || start.ends_with("::"))
}
