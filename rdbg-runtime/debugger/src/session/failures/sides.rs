//! Chooses the frame at which a step of a cause is shown.
//!
//! Real code reaches a lock through helpers and libraries, so the line of the operation is seldom
//! the line to fix.

use crate::history::{Intent, Site, StackFrame};
use crate::session::View;

/// A function of more lines than this is no helper. One with several callers may be longer.
const LONGEST_HELPER: u32 = 8;
const LONGEST_SHARED_HELPER: u32 = 24;

/// How many frames a short stack has.
const SHORT_STACK: usize = 4;

/// What a function has to say about an operation in it.
#[derive(PartialEq)]
enum Part {
    /// Nothing: the operation is its one statement.
    Wrapper,
    /// Less than its caller: it is short, and has no other operation.
    Helper,
    Story,
}

/// One step of a cause.
#[non_exhaustive]
pub struct Side<'a> {
    /// What the thread did, or waits to do.
    pub operation: Intent,
    /// Whether that is one round of a loop in which the thread spins for ever.
    pub is_spin: bool,
    /// The line that tells the story: in the user's own code, if the stack has any.
    pub site: Option<&'a Site>,
    /// The frame of that line and those that it called, the operation's own last. It is empty if the
    /// run has no stacks.
    pub frames: Vec<&'a StackFrame>,
    /// The one of those at which the step goes wrong, if that is inside a dependency or a helper.
    pub culprit: Option<&'a StackFrame>,
}

impl<'a> View<'a> {
    /// `operation`, shown at its innermost frame that is no helper's.
    pub fn side(&self, operation: Intent) -> Side<'a> {
        let frames = self.frames_of(&operation);
        // A dependency's own dependencies are to it as std is to the user.
        let called = frames.iter().rev().take_while(|it| !it.is_own()).last().map(|it| package(it));
        let is_near = |frame: &StackFrame| frame.is_own() || Some(package(frame)) == called;
        let may_be_at_fault = |frame: &&StackFrame| match self.part_of(frame) {
            Part::Wrapper => false,
            Part::Helper => frame.is_own(),
            Part::Story => is_near(frame),
        };
        let culprit = frames.iter().rposition(may_be_at_fault);
        let caller = frames.iter().rposition(|frame| self.part_of(frame) == Part::Story);
        // The closure that a thread starts in says less than the one helper that it calls.
        let pivot = caller.filter(|&at| at > 0 || !frames[at].is_closure()).or(culprit);
        self.side_at(operation, frames, pivot, culprit)
    }

    /// The positions among the frames of `side` that are worth showing under its line: the
    /// operation's own, the culprit, and the outermost that do more than pass a call on.
    pub fn short_stack(&self, Side { frames, culprit, .. }: &Side<'_>) -> Vec<usize> {
        let is_needed = |at: usize| at + 1 == frames.len() || Some(frames[at]) == *culprit;
        let tells = |&at: &usize| {
            frames.len() <= 3 || is_needed(at) || self.part_of(frames[at]) != Part::Wrapper
        };
        let mut chosen = Vec::from_iter((1..frames.len()).filter(tells));
        chosen.sort_by_key(|&at| !is_needed(at));
        chosen.truncate(SHORT_STACK);
        chosen.sort_unstable();
        chosen
    }

    /// Two operations of one thread, shown in the function that does both.
    pub(super) fn two_sides(&self, one: Intent, other: Intent) -> [Side<'a>; 2] {
        let (ones, others) = (self.frames_of(&one), self.frames_of(&other));
        let shared = ones.iter().zip(&others).take_while(|(one, other)| one == other).count();
        let pivots = match (ones.get(shared), others.get(shared)) {
            (Some(one), Some(other)) if one.function == other.function => [shared; 2],
            // The one runs a closure that does the other, as `get_or_init` does.
            (None, Some(_)) if shared > 0 => [shared - 1, shared],
            _ => return [self.side(one), self.side(other)],
        };
        let [first, second] = pivots.map(Some);
        [self.side_at(one, ones, first, first), self.side_at(other, others, second, second)]
    }

    /// `operation` at the `pivot` among its `frames`; or at the user's call, if that is not theirs.
    fn side_at(
        &self,
        operation: Intent,
        mut frames: Vec<&'a StackFrame>,
        pivot: Option<usize>,
        culprit: Option<usize>,
    ) -> Side<'a> {
        let is_spin = operation.event.is_none() && self.is_spin(&operation);
        let Some(pivot) = pivot.or(frames.len().checked_sub(1)) else {
            let site = self.history.place_of(&operation);
            return Side { operation, is_spin, site, frames, culprit: None };
        };
        let callers = || frames[..pivot].iter();
        let own = callers().rposition(|it| it.is_own() && self.part_of(it) != Part::Wrapper);
        let own = own.or_else(|| callers().rposition(|frame| frame.is_own()));
        let shown = own.filter(|_| !frames[pivot].is_own()).unwrap_or(pivot);
        let culprit = culprit.filter(|&at| at > shown).map(|at| frames[at]);
        let frames = frames.split_off(shown);
        Side { operation, is_spin, site: frames[0].site.as_ref(), frames, culprit }
    }

    /// The frames of `operation` that have a place, the outermost first.
    fn frames_of(&self, operation: &Intent) -> Vec<&'a StackFrame> {
        // A runtime lets a timer expire far from where that was set.
        if operation.kind.is_hidden() && operation.site.is_some() {
            return Vec::new();
        }
        let stack = self.history.stack_before(operation);
        let mut frames = Vec::from_iter(stack.filter(|frame| frame.site.is_some()));
        frames.reverse();
        frames
    }

    fn part_of(&self, frame: &StackFrame) -> Part {
        let short = frame.site.as_ref().filter(|_| !frame.is_closure()).and_then(|site| {
            let lines = self.sources.function_lines(site)?;
            let is_shared = self.history.has_several_callers(&frame.function);
            let longest = if is_shared { LONGEST_SHARED_HELPER } else { LONGEST_HELPER };
            (lines.end() - lines.start() < longest).then_some((site, lines))
        });
        let Some((site, lines)) = short else { return Part::Story };
        // A guard is dropped at a closing brace, which is no other operation.
        let is_elsewhere = |other: &Site| {
            other.line != site.line && self.sources.line(other).is_some_and(|it| it.trim() != "}")
        };
        let mut others =
            self.history.stack_frames().filter(|other| other.function == frame.function);
        if others.any(|other| other.site.as_ref().is_some_and(is_elsewhere)) {
            return Part::Story;
        }
        let text = self.sources.text(&site.file).unwrap_or_default().lines();
        let text =
            String::from_iter(text.take(*lines.end() as usize).skip(*lines.start() as usize - 1));
        let statements = text.trim_end().trim_end_matches(['}', ' ', '\t', ';']).split(';');
        if statements.count() > 1 { Part::Helper } else { Part::Wrapper }
    }
}

/// The folder of the package that `frame` is in.
fn package(frame: &StackFrame) -> Option<&str> {
    frame.site.as_ref()?.file.rsplit_once("/src/").map(|(folder, _)| folder)
}
