//! How a thread gets from one operation to the next: which calls it stays in, and which it enters.
//!
//! Calls have no identity in a stack. Two operations are taken to be in the same call as far as
//! their stacks agree, unless the source shows that the function must have begun again.

use crate::history::{Class, EventId, Intent, Kind, Site, StackFrame, ThreadId};
use crate::session::{Standing, View};
use rdbg_format::columns::{Local, Role};

/// How many of a thread's events in a row may lack a stack, although its run has stacks.
const LONGEST_GAP: usize = 4;
/// How many of an async runtime's own events in a row are looked past.
const HORIZON: usize = 10_000;

/// A frame of an operation's stack.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    pub frame: &'a StackFrame,
    pub site: Option<&'a Site>,
}

/// The way of a thread to an operation, from the one before it.
pub(crate) struct Passage<'a> {
    /// The operation's frames, the outermost first.
    pub levels: Vec<Level<'a>>,
    /// How many of them are calls that the thread was in already.
    pub kept: usize,
    /// Whether the innermost of those has come to another line, or round a loop.
    starts_line: bool,
}

impl Passage<'_> {
    /// Whether the frame at `depth`, which counts from the outermost, has only just reached its line.
    pub fn arrives(&self, depth: usize) -> bool {
        depth >= self.kept || depth + 1 == self.kept && self.starts_line
    }
}

impl<'a> View<'a> {
    /// The operation that `thread` does next, as far as the history knows.
    pub(crate) fn upcoming(&self, thread: ThreadId) -> Option<Intent> {
        match self.standing(thread) {
            Standing::Ready(event) | Standing::Obstructed(event, _) => self.history.intent(event),
            Standing::Pending(intent) => Some(intent),
            Standing::Unspawned | Standing::Ended | Standing::Unknown => None,
        }
    }

    /// The operation at which the frames of `thread` are shown: the panic that it has just had or
    /// that ended it, the await at which it is suspended, or else its next.
    pub(crate) fn standpoint(&self, thread: ThreadId) -> Option<Intent> {
        let panic = self.vantage(thread).filter(|&it| self.history.event(it).kind == Kind::Panic);
        if let Some(panic) = panic {
            return self.history.intent(panic);
        }
        let next = self.upcoming(thread)?;
        if !next.kind.is_hidden() {
            return Some(next);
        }
        let last = || self.recent(next.previous).next().filter(|last| last.kind.awaits());
        let wait = self.last_await(&next).or_else(last);
        wait.or_else(|| self.coming(thread, next.previous).next()).or(Some(next))
    }

    /// Whether the events around the place of `thread` have stacks. A panic has one in any run.
    pub fn has_stacks(&self, thread: ThreadId) -> bool {
        let tip = self.state.tip(thread);
        let mut near = self.coming(thread, tip).chain(self.recent(tip));
        near.any(|it| it.kind != Kind::Panic && self.history.stack_before(&it).id().is_some())
    }

    /// The last few operations of a thread up to `tip`, the latest first, less its runtime's.
    pub(super) fn recent(&self, tip: Option<EventId>) -> impl Iterator<Item = Intent> + use<'a> {
        let history = self.history;
        let past = history.thread_from(tip).take(HORIZON).filter(|event| !event.kind.is_hidden());
        past.take(LONGEST_GAP).filter_map(|event| history.intent(event.id))
    }

    /// The next few after `tip`, likewise. Where the history branches, they follow the guide.
    fn coming(
        &self,
        thread: ThreadId,
        tip: Option<EventId>,
    ) -> impl Iterator<Item = Intent> + use<'a> {
        let (history, run) = (self.history, self.history.run(self.guide));
        let next = move |last| {
            history.next_events(thread, last).min_by_key(|&it| run.order.position(it).is_none())
        };
        let events =
            std::iter::successors(next(tip), move |&event| next(Some(event))).take(HORIZON);
        events
            .filter_map(|it| history.intent(it))
            .filter(|it| !it.kind.is_hidden())
            .take(LONGEST_GAP)
    }

    /// The frames of `operation`, the outermost first. An async runtime's own operations have none:
    /// a task stays in its calls while it is suspended.
    pub(crate) fn levels(&self, operation: &Intent) -> Vec<Level<'a>> {
        // Until it is done, a traced call belongs to its caller.
        let frames = self.history.stack_before(operation);
        let frames = frames.skip(usize::from(operation.kind == Kind::Call));
        let frames = frames.take_while(|_| !operation.kind.is_hidden());
        let mut levels =
            Vec::from_iter(frames.map(|frame| Level { frame, site: frame.site.as_ref() }));
        // The code that the macro adds has no good place in the debug information.
        let class = operation.object.map(|object| self.history.object(object).class);
        if let Some(innermost) = levels.first_mut()
            && (operation.kind.row().role == Role::Local(Local::Sets)
                || class == Some(Class::StaticMut))
        {
            innermost.site = operation.site.map(|site| self.history.site(site)).or(innermost.site);
        }
        levels.reverse();
        levels
    }

    /// The way to `operation`. It has no levels if the operation has no stack.
    pub(crate) fn passage(&self, operation: &Intent) -> Passage<'a> {
        let levels = self.levels(operation);
        let mut past = self.recent(operation.previous.filter(|_| !levels.is_empty()));
        let Some(last) = past.find(|it| self.history.stack_before(it).id().is_some()) else {
            return Passage { levels, kept: 0, starts_line: false };
        };
        let before = self.levels(&last);
        let mut pairs = before.iter().zip(&levels);
        let same = pairs.clone().take_while(|(old, new)| old.frame == new.frame).count();
        let has_moved = pairs.nth(same).is_some_and(|(a, b)| a.frame.function == b.frame.function);
        let kept = same + usize::from(has_moved);
        let sites = kept.checked_sub(1).and_then(|it| before[it].site.zip(levels[it].site));
        let Some((from, to)) = sites else { return Passage { levels, kept, starts_line: false } };

        let is_traced = |it: &Intent| matches!(it.kind.row().role, Role::Local(_));
        let goes_back = match (last.kind, operation.kind) {
            (Kind::Return, Kind::Call) if from == to => true,
            _ if is_traced(&last) && last.kind != Kind::Return || is_traced(operation) => {
                from.line > to.line && self.sources.share_loop(from, to)
            }
            _ if has_moved => self.sources.goes_back(from, to),
            _ => before.len() == levels.len() && self.repeats(&last, operation, to),
        };
        let round = goes_back.then(|| self.kept_in_next_round(&levels[..kept], from)).flatten();
        let starts_line = operation.kind != Kind::Return && from.line != to.line;
        let (kept, starts_line) = round.unwrap_or((kept, starts_line));
        Passage { levels, kept, starts_line }
    }

    /// Whether the code at `site` made a call of its own for each of two operations. A drop, an
    /// iterator or the end of a scope does many in one.
    fn repeats(&self, last: &Intent, operation: &Intent, site: &Site) -> bool {
        let own = operation.site.map(|own| self.history.site(own));
        (last.kind, last.site) == (operation.kind, operation.site)
            && operation.kind != Kind::ScopeJoin
            && own.is_some_and(|own| (own.line, own.column) == (site.line, site.column))
    }

    /// The innermost of `levels` has gone backward `from` a place. Finds the loop or the closure
    /// that explains it, and gives the `kept` and the `starts_line` of that passage.
    fn kept_in_next_round(&self, levels: &[Level<'_>], from: &Site) -> Option<(usize, bool)> {
        levels.iter().enumerate().rev().find_map(|(depth, level)| {
            let site = level.site?;
            if self.sources.share_loop(if depth + 1 == levels.len() { from } else { site }, site) {
                return Some((depth + 1, true));
            }
            // The loop that calls a closure may be std's, which has no frame.
            let may_repeat = depth > 0 && level.frame.is_closure() && !self.sources.is_async(site);
            may_repeat.then_some((depth, false))
        })
    }

    /// Whether steps and backtraces keep to `frame`, rather than pass over it.
    pub(crate) fn shows_frame(&self, frame: &StackFrame) -> bool {
        !self.hides_dependencies || frame.is_own()
    }
}
