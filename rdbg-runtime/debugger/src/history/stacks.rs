//! The call stacks of events, as a tree of calls.
//!
//! A stack is no part of an event's identity. It follows from the thread's past, so it is kept by
//! the event before and the site: an operation then has one stack on every branch, done or pending.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::tables::Interner;
use super::{EventId, History, Intent, Site, SiteId, StackId, ownership};
use rdbg_format::Symbol;

/// A function that a thread was in. Those of std and of rdbg are left out of every stack.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct StackFrame {
    /// Its path, such as `store::Store::get` or `store::main::{{closure}}`.
    pub function: Arc<str>,
    /// Where it stands, if its crate has debug information.
    pub site: Option<Site>,
}

/// The frames of a call stack, the innermost first.
#[derive(Clone)]
pub struct Stack<'a> {
    stacks: &'a Stacks,
    top: Option<StackId>,
}

#[derive(Clone, Default)]
pub(super) struct Stacks {
    frames: Interner<StackFrame>,
    /// Each stack as the position of its innermost frame, and the stack of that frame's callers.
    calls: Interner<(u32, Option<StackId>)>,
    operations: FxHashMap<(EventId, Option<SiteId>), StackId>,
}

impl Stacks {
    /// The position of the frame that `symbol` describes.
    pub fn add_frame(&mut self, symbol: &Symbol) -> u32 {
        self.frames.insert_full(StackFrame::of(symbol)).0 as u32
    }

    /// The stack of `callers` with that `frame` on top.
    pub fn push(&mut self, callers: Option<StackId>, frame: u32) -> StackId {
        StackId::new(self.calls.insert_full((frame, callers)).0)
    }

    /// Gives `stack` to the operation at `site` that follows `previous` in its thread.
    pub fn assign(&mut self, previous: EventId, site: Option<SiteId>, stack: StackId) {
        self.operations.insert((previous, site), stack);
    }

    fn of(&self, previous: Option<EventId>, site: Option<SiteId>) -> Stack<'_> {
        let top = previous.and_then(|previous| self.operations.get(&(previous, site)));
        self.frames_of(top.copied())
    }

    pub fn frames_of(&self, top: Option<StackId>) -> Stack<'_> {
        Stack { stacks: self, top }
    }
}

impl Stack<'_> {
    /// What stands for the frames that are left, unless there are none.
    pub fn id(&self) -> Option<StackId> {
        self.top
    }
}

impl<'a> Iterator for Stack<'a> {
    type Item = &'a StackFrame;

    fn next(&mut self) -> Option<&'a StackFrame> {
        let (frame, callers) = self.stacks.calls[self.top?.index()];
        self.top = callers;
        Some(&self.stacks.frames[frame as usize])
    }
}

impl StackFrame {
    pub(super) fn of(Symbol { function, file, line, column }: &Symbol) -> StackFrame {
        let site =
            Site { file: file.as_str().into(), line: *line, column: *column, name: "".into() };
        let site = Some(site).filter(|site| site.line > 0 && !file.is_empty());
        StackFrame { function: function.as_str().into(), site }
    }

    /// Whether it is known to be in the user's own code.
    pub fn is_own(&self) -> bool {
        self.site.as_ref().is_some_and(|site| !ownership::is_dependency(&site.file))
    }

    /// Whether it is the body of a closure, or of an `async` function or block.
    pub fn is_closure(&self) -> bool {
        self.function.ends_with('}')
    }

    /// The segments of its function's path, without traits or type arguments.
    pub(crate) fn segments(&self) -> Vec<&str> {
        segments(&self.function)
    }

    /// Its function without modules, traits or type arguments: `Store::get`, `main::{closure}`.
    pub fn short_name(&self) -> String {
        let segments = segments(&self.function);
        let Some(last) = segments.iter().rposition(|it| !it.starts_with('{')) else {
            return self.function.to_string();
        };
        let is_type = |segment: &&str| segment.starts_with(char::is_uppercase);
        let owner = segments[..last].last().copied().filter(is_type);
        let closure = (last + 1 < segments.len()).then_some("{closure}");
        Vec::from_iter(owner.into_iter().chain([segments[last]]).chain(closure)).join("::")
    }
}

/// The segments of `path` without their type arguments. `<T as Trait>` and `<impl Trait for T>`
/// become the name of `T`.
fn segments(path: &str) -> Vec<&str> {
    let (mut segments, mut start, mut depth) = (Vec::new(), 0, 0_usize);
    for (at, character) in path.char_indices() {
        match character {
            '<' => depth += 1,
            '>' if !path[..at].ends_with('-') => depth = depth.saturating_sub(1),
            ':' if depth == 0 && at >= start && path[at..].starts_with("::") => {
                segments.push(&path[start..at]);
                start = at + 2;
            }
            _ => {}
        }
    }
    segments.push(&path[start..]);
    let names = segments.into_iter().enumerate().filter_map(|(position, segment)| {
        let of_type = match segment.strip_prefix('<') {
            None => segment,
            Some(inner) if inner.starts_with("impl ") => inner.rsplit(" for ").next()?,
            Some(inner) => inner.split(" as ").next().filter(|_| position == 0)?,
        };
        of_type.split(['<', '>']).next()?.rsplit([':', ' ', '&']).next()
    });
    names.filter(|name| !name.is_empty()).collect()
}

impl History {
    /// The call stack of `event`. It is empty if none was recorded.
    pub fn stack(&self, event: EventId) -> Stack<'_> {
        let event = self.event(event);
        self.tables.stacks.of(event.previous, event.site)
    }

    /// The call stack of a thread that is about to do `intent`.
    pub fn stack_before(&self, intent: &Intent) -> Stack<'_> {
        self.tables.stacks.of(intent.previous, intent.site)
    }

    /// Whether `function` is called from more than one place in the stacks.
    pub(crate) fn has_several_callers(&self, function: &str) -> bool {
        let Stacks { frames, calls, .. } = &self.tables.stacks;
        let callees = calls.iter().filter(|call| *frames[call.0 as usize].function == *function);
        let mut callers = callees.filter_map(|call| Some(calls[call.1?.index()].0));
        callers.next().is_some_and(|first| callers.any(|other| other != first))
    }

    /// Whether any event or pending operation has a stack.
    pub fn has_stacks(&self) -> bool {
        self.stack_count() > 0
    }

    /// Every frame of any stack, once.
    pub fn stack_frames(&self) -> impl Iterator<Item = &StackFrame> {
        self.tables.stacks.frames.iter()
    }

    /// How many operations have one.
    pub(crate) fn stack_count(&self) -> usize {
        self.tables.stacks.operations.len()
    }

    /// Where in the source `event` is. A destructor is not told its caller, so without a stack a
    /// release is where its lock was taken, another drop is where its object was made, and a system
    /// call is nowhere.
    pub fn place(&self, event: EventId) -> Option<&Site> {
        match self.intent(event) {
            Some(intent) => self.place_of(&intent),
            None => self.event(event).site.map(|site| self.site(site)),
        }
    }

    /// Where in the source the operation of `intent` is, as [`place`](Self::place) has it.
    pub fn place_of(&self, intent: &Intent) -> Option<&Site> {
        let recorded = intent.site.map(|site| self.site(site));
        let birth = intent.object.and_then(|object| self.object(object).birth);
        let is_borrowed = intent.kind.drops_guard() || intent.site == birth;
        match recorded {
            Some(site) if !is_borrowed => Some(site),
            _ => self.stack_before(intent).find_map(|frame| frame.site.as_ref()).or(recorded),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_name_has_the_type_and_the_function() {
        let names = [
            ("shop::login", "login"),
            ("shop::store::Store<K,V>::get", "Store::get"),
            ("shop::main::{{closure}}::{{closure}}", "main::{closure}"),
            ("shop::main::{closure#1}", "main::{closure}"),
            ("<shop::Permit<T> as core::ops::drop::Drop>::drop", "Permit::drop"),
            ("<shop::Store<alloc::string::String>>::get::<u32>", "Store::get"),
            ("<&mut shop::Store as shop::Read>::read", "Store::read"),
            ("shop::<impl core::fmt::Debug for shop::Store<T>>::fmt", "Store::fmt"),
            ("shop::Job<fn() -> u8>::run", "Job::run"),
            (":::", ":::"),
        ];
        for (function, short) in names {
            assert_eq!(StackFrame { function: function.into(), site: None }.short_name(), short);
        }
    }
}
