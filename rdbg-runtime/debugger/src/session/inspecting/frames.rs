//! A thread's stack of traced calls, with their locals, rebuilt from its events.

use crate::history::{Event, EventId, Kind, Site, ThreadId, Value};
use crate::session::wording::describe::Given;
use crate::session::{Standing, View};

/// A call that has not returned. Outside every traced function there is a frame without a call.
pub struct Frame<'a> {
    /// The function, if it is known.
    pub function: Option<&'a str>,
    /// The event that entered it.
    pub call: Option<EventId>,
    /// Where it stands: in an outer frame, at its last event before the call.
    pub site: Option<&'a Site>,
    /// The locals in scope there, in order of declaration.
    pub locals: Vec<Local<'a>>,
}

/// A local, as it was last set. What changes it through `&mut` is not recorded.
#[derive(Clone)]
pub struct Local<'a> {
    /// Its name; or a place that was assigned to, such as `self.total`.
    pub name: &'a str,
    /// The value that it was given.
    pub value: Value<'a>,
    /// The event that gave it.
    pub set_by: EventId,
    /// A later assignment to a part of it, which that value does not show.
    pub changed_by: Option<EventId>,
    /// Whether `#[rdbg::trace]` recorded it, rather than the source showing what gave its value.
    pub(super) is_traced: bool,
    declaration: Option<Site>,
}

impl<'a> View<'a> {
    /// The frames of `thread`, the innermost first.
    pub fn frames(&self, thread: ThreadId) -> Vec<Frame<'a>> {
        self.frames_after(thread, self.outline(self.vantage(thread)))
    }

    /// The frames that `events` give `thread`: its whole past, or the outline of that.
    pub fn frames_after(&self, thread: ThreadId, events: Vec<EventId>) -> Vec<Frame<'a>> {
        let mut stack = self.open_calls(events);
        // The next event is the innermost frame's, unless it enters or leaves one.
        let changes_frame = matches!(self.standing(thread), Standing::Ready(next)
            if matches!(self.history.event(next).kind, Kind::Call | Kind::Return));
        let position = self.position(thread).filter(|_| !changes_frame);
        if let Some(innermost) = stack.last_mut() {
            innermost.site = position.or(innermost.site);
        }
        if stack.len() > 1 {
            stack.remove(0);
        }
        for frame in &mut stack {
            frame.function = frame.function.or_else(|| self.sources.function(frame.site?));
            frame.locals = self.visible(std::mem::take(&mut frame.locals), frame.site);
        }
        stack.reverse();
        stack
    }

    /// The frame without a call, and then the calls that `events` leave open, with all their locals.
    pub(super) fn open_calls(&self, events: Vec<EventId>) -> Vec<Frame<'a>> {
        let mut stack = vec![Frame { function: None, call: None, site: None, locals: Vec::new() }];
        for event in events.into_iter().map(|event| self.history.event(event)) {
            let site = self.site(event.id);
            match event.kind {
                Kind::Call => {
                    let function = site.map(|site| &*site.name);
                    stack.push(Frame { function, call: Some(event.id), site, locals: Vec::new() });
                }
                Kind::Return => stack.truncate(stack.len().max(2) - 1),
                _ => self.note_event(&mut stack, event),
            }
        }
        stack
    }

    /// Those of `locals` that are in scope at `site`, and not shadowed.
    pub(super) fn visible(
        &self,
        mut locals: Vec<Local<'a>>,
        site: Option<&Site>,
    ) -> Vec<Local<'a>> {
        locals.retain(|local| self.is_in_scope(local, site));
        let all = locals.clone();
        let last_named = |name| all.iter().rfind(|other| other.name == name).map(|it| it.set_by);
        locals.retain(|local| last_named(local.name) == Some(local.set_by));
        locals
    }

    /// Where `event` shows its frame to stand. A release is recorded where the lock was taken.
    pub(crate) fn frame_site(&self, event: Event) -> Option<&'a Site> {
        self.site(event.id).filter(|_| !event.kind.drops_guard())
    }

    fn note_event(&self, stack: &mut [Frame<'a>], event: Event) {
        let site = self.site(event.id);
        let Some(innermost) = stack.last_mut() else { return };
        innermost.site = self.frame_site(event).or(innermost.site);

        let given = self.local_given(event).filter(|_| self.state.contains(event.id));
        let Some(Given { name, value, declaration }) = given else { return };
        let is_traced = event.local.is_some() || matches!(event.kind, Kind::Bind | Kind::Assign);
        let local =
            Local { name, value, set_by: event.id, changed_by: None, is_traced, declaration };
        if local.declaration.is_some() {
            innermost.locals.retain(|old| {
                // A `Bind` also follows an operation that the source shows to initialise it.
                let line = |local: &Local<'_>| local.declaration.as_ref().map(|it| it.line);
                (old.name != name || line(old) != line(&local))
                    && (old.declaration.is_some() || root(old.name) != name)
            });
            return innermost.locals.push(local);
        }

        // A closure assigns to the locals of the frames around it.
        let outermost =
            stack.iter().rposition(|it| !it.function.is_some_and(is_closure)).unwrap_or(0);
        let declares = |it: &Local<'_>| it.name == root(name) && self.is_in_scope(it, site);
        let owner = stack[outermost..].iter().rposition(|frame| frame.locals.iter().any(declares));
        let locals = &mut stack[owner.map_or(stack.len() - 1, |index| outermost + index)].locals;
        match locals.iter_mut().rfind(|it| declares(it)) {
            Some(whole) if whole.name != name => whole.changed_by = Some(event.id),
            Some(whole) if whole.declaration.is_some() => {
                *whole = Local { declaration: whole.declaration.take(), ..local };
                return locals.retain(|it| it.declaration.is_some() || root(it.name) != name);
            }
            _ => {}
        }
        locals.retain(|old| {
            old.name != name && (old.declaration.is_some() || root(old.name) != name)
        });
        locals.push(local);
    }

    fn is_in_scope(&self, local: &Local<'_>, at: Option<&Site>) -> bool {
        let Some((declaration, at)) = local.declaration.as_ref().zip(at) else { return true };
        let Some(end) = self.sources.scope_end(declaration, local.name) else { return true };
        // A traced frame also stands in the untraced functions that it calls.
        let is_elsewhere = at.file != declaration.file
            || self.sources.function(at) != self.sources.function(declaration);
        if is_elsewhere {
            !declaration.name.is_empty()
        } else {
            (declaration.line..=end).contains(&at.line)
        }
    }
}

/// Whether the traced function of this name is a closure.
pub(crate) fn is_closure(function: &str) -> bool {
    function.ends_with('}')
}

/// The variable that a place such as `*total`, `point.x` or `rows[i]` starts from.
pub(crate) fn root(place: &str) -> &str {
    let place = place.trim_start_matches(['*', '(']);
    place.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap_or(place)
}
