//! A thread's calls: those of its stack, with the locals of the traced ones. Without a stack, the
//! traced calls are all that is known.

use super::frames::is_closure;
use super::passage::Level;
use crate::history::{EventId, Intent, Kind, Site, StackFrame, ThreadId};
use crate::session::{Error, Frame, Local, Result, Session, View};

/// A call that a thread is in.
#[non_exhaustive]
pub struct CallFrame<'a> {
    /// The function's short name, if it is known.
    pub function: Option<String>,
    /// Where it stands.
    pub site: Option<&'a Site>,
    /// Whether it is somewhere after `site`, which is only that of its last event.
    pub is_past_site: bool,
    /// Whether it is the user's own, or else dependencies are shown.
    pub is_shown: bool,
    /// Its frame in the stack, if there is a stack.
    pub native: Option<&'a StackFrame>,
    /// The event that entered it, if it is traced.
    pub call: Option<EventId>,
    /// The recorded locals in scope there, in order of declaration.
    pub locals: Vec<Local<'a>>,
}

impl<'a> View<'a> {
    /// The calls that `thread` is in, the innermost first. There is at least one.
    pub fn backtrace(&self, thread: ThreadId) -> Vec<CallFrame<'a>> {
        let (operation, everything) =
            (self.standpoint(thread), View { hides_dependencies: false, ..*self });
        match operation.map(|it| (it, self.levels(&it))).filter(|it| !it.1.is_empty()) {
            Some((operation, levels)) => self.native_frames(&operation, &levels),
            // A thread that begins with a traced call has no caller to be shown in.
            None if let Some(call) = operation.filter(|it| it.kind == Kind::Call)
                && let Some(frame) = self.history.stack_before(&call).next() =>
            {
                self.native_frames(&call, &[Level { frame, site: self.history.place_of(&call) }])
            }
            None if let Some(last) =
                self.last_frame(thread).or_else(|| everything.last_frame(thread)) =>
            {
                vec![CallFrame {
                    function: Some(self.function_name(last)),
                    site: last.site.as_ref(),
                    is_past_site: true,
                    is_shown: true,
                    native: None,
                    call: None,
                    locals: self.frames(thread).swap_remove(0).locals,
                }]
            }
            None => {
                let frames = self.frames(thread).into_iter().enumerate();
                let frame = |(number, Frame { function, call, site, locals })| CallFrame {
                    function: Option::map(function, str::to_owned),
                    site,
                    is_past_site: number > 0,
                    is_shown: true,
                    native: None,
                    call,
                    locals,
                };
                frames.map(frame).collect()
            }
        }
    }

    /// Where `thread` stands. With a stack, that may be a drop or a call into a dependency.
    pub fn location(&self, thread: ThreadId) -> Option<&'a Site> {
        let by_stack = self.standpoint(thread).and_then(|operation| {
            let mut levels = self.levels(&operation).into_iter().rev().peekable();
            levels.peek()?;
            // A traced call has the place of its callee.
            let site = operation.site.filter(|_| operation.kind != Kind::Call);
            match site.is_some_and(|site| self.shows_site(site)) {
                true => self.history.place_of(&operation),
                false => levels.filter(|it| self.shows_frame(it.frame)).find_map(|it| it.site),
            }
        });
        by_stack
            .or_else(|| self.last_frame(thread)?.site.as_ref())
            .or_else(|| self.position(thread))
    }

    /// The innermost shown frame of the last stack of `thread`, if it has left all its functions.
    fn last_frame(&self, thread: ThreadId) -> Option<&'a StackFrame> {
        let is_placed = |it: Intent| !it.kind.is_hidden() && self.history.place_of(&it).is_some();
        (!self.standpoint(thread).is_some_and(is_placed)).then_some(())?;
        let past = self.recent(self.state.tip(thread));
        past.flat_map(|operation| self.history.stack_before(&operation))
            .find(|it| self.shows_frame(it))
    }

    /// The short name of the function of `frame`. The body of an `async fn` goes by that function.
    pub fn function_name(&self, frame: &StackFrame) -> String {
        let name = frame.short_name();
        let is_async = || frame.site.as_ref().is_some_and(|site| self.sources.is_async(site));
        match name.strip_suffix("::{closure}") {
            Some(function) if is_async() => function.to_owned(),
            _ => name,
        }
    }

    fn native_frames(&self, operation: &Intent, levels: &[Level<'a>]) -> Vec<CallFrame<'a>> {
        let thread = operation.thread;
        let mut traced = self.open_calls(self.outline(self.vantage(thread))).into_iter().peekable();
        let mut around = traced.next();
        // The stack of each frame's callers, in the order of `levels` from the back.
        let mut stack = self.history.stack_before(operation);
        let mut callers = Vec::from_iter(std::iter::from_fn(|| stack.next().map(|_| stack.id())));
        let mut frames = Vec::new();
        for (depth, level) in levels.iter().enumerate() {
            let (callers, is_innermost) = (callers.pop().flatten(), depth + 1 == levels.len());
            let entered = traced.next_if(|call| self.is_call_of(call, level));
            let call = entered.as_ref().and_then(|it| it.call);
            around = entered.or(around);
            let site = match operation.site.map(|site| self.history.site(site)) {
                Some(_) if is_innermost && operation.kind == Kind::Return => {
                    around.as_ref().filter(|_| call.is_some()).and_then(|it| it.site)
                }
                _ => level.site,
            };
            // What the source shows an operation to initialise is kept by the traced call around.
            let is_its_own = |local: &Local<'_>| {
                let mut stack = self.history.stack(local.set_by);
                match stack.next() {
                    _ if local.is_traced => call.is_some(),
                    Some(it) => it.function == level.frame.function && stack.id() == callers,
                    None => call.is_some() || is_innermost,
                }
            };
            let locals = around.iter().flat_map(|it| &it.locals).filter(|it| is_its_own(it));
            frames.push(CallFrame {
                function: Some(self.function_name(level.frame)),
                site,
                is_past_site: false,
                is_shown: self.shows_frame(level.frame),
                native: Some(level.frame),
                call,
                locals: self.visible(locals.cloned().collect(), site),
            });
        }
        frames.reverse();
        frames
    }

    /// Whether the frame at `level` is of the function that the traced `call` entered.
    fn is_call_of(&self, call: &Frame<'_>, level: &Level<'_>) -> bool {
        let entry = call.call.and_then(|call| self.site(call));
        entry.zip(level.site).is_some_and(|(entry, site)| {
            let is_async = level.frame.is_closure() && self.sources.is_async(site);
            entry.file == site.file
                && self.sources.function(entry) == self.sources.function(site)
                && is_closure(&entry.name) == (level.frame.is_closure() && !is_async)
        })
    }
}

impl Session {
    /// The number in its backtrace of the selected thread's selected frame. Unless a move or the
    /// user chose another, that is the innermost one that is shown.
    pub fn selected_frame(&self) -> usize {
        let frames = self.view().backtrace(self.selected);
        let chosen = self.chosen_frame.filter(|&number| number < frames.len());
        chosen.or_else(|| frames.iter().position(|frame| frame.is_shown)).unwrap_or(0)
    }

    /// Selects the frame with this `number`, until the next move.
    pub fn select_frame(&mut self, number: usize) -> Result<()> {
        let (thread, outermost) = (self.selected, self.view().backtrace(self.selected).len() - 1);
        if number > outermost {
            let message = format!("{thread} has no frame {number}; its outermost is {outermost}");
            return Err(Error::new(message));
        }
        self.chosen_frame = Some(number);
        Ok(())
    }

    /// Selects the frame at `depth`, which counts from the outermost.
    pub(crate) fn select_depth(&mut self, depth: usize) {
        let view = self.view();
        let frames = view.standpoint(self.selected).map_or(0, |it| view.levels(&it).len());
        self.chosen_frame = frames.checked_sub(depth + 1);
    }
}
