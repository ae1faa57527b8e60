//! One step of a cause: its line of source, underlined, and a short stack under it.

use rdbg_debugger::history::{EventId, Site, StackFrame};
use rdbg_debugger::session::{Side, View};

use super::show::{self, one_line};
use crate::text::{self, EVENT, FAINT, inert, paint};

/// How much of a function's name is shown, and of its line.
const WIDEST: usize = 70;
/// How many frames of a whole stack are shown on either side of the one that is underlined.
const MOST_FRAMES: usize = 5;

/// What `side` did, as what came `when`.
pub fn remark(view: &View<'_>, side: &Side<'_>, when: &str) -> String {
    let (thread, aim) = (side.operation.thread, view.aim(&side.operation));
    match side.operation.event {
        Some(event) => {
            let remark = view.remark(event).map(|remark| format!(", {remark}")).unwrap_or_default();
            format!("{when}, {thread}: {} ({event}{remark})", show::cut(view.label(event)))
        }
        None if view.unfinished(view.guide).is_empty() => {
            format!("too late, {thread} comes to {aim}")
        }
        None if side.is_spin => format!("{thread} spins here"),
        None => format!("{when}, {thread} {}", waits(view, side)),
    }
}

/// What the thread of `side` waits for. A task's operation is worded as a wait already.
pub fn waits(view: &View<'_>, side: &Side<'_>) -> String {
    let aim = view.aim(&side.operation);
    match aim.strip_prefix("wait ").filter(|_| side.operation.kind.awaits()) {
        Some(rest) => format!("waits {rest}"),
        None => format!("waits to {aim}"),
    }
}

/// `event` under its line of source, as what came `when`.
pub fn excerpt(view: &View<'_>, event: EventId, when: &str) -> String {
    let Some(side) = view.history.intent(event).map(|operation| view.side(operation)) else {
        return show::excerpts(view, [event]);
    };
    excerpts(view, [(&side, remark(view, &side, when))].into_iter())
}

/// Each side with its remark. Sides that follow each other on one line share it.
pub fn excerpts<'a>(
    view: &View<'_>,
    sides: impl Iterator<Item = (&'a Side<'a>, String)>,
) -> String {
    let (mut text, mut earlier) = (String::new(), Vec::<&Side<'_>>::new());
    for (side, remark) in sides {
        let line = |side: &Side<'a>| side.site.map(|site| (&site.file, site.line));
        let is_same_line = earlier.last().is_some_and(|last| line(last) == line(side));
        // Calls that an earlier side is in too need not be repeated.
        let shared = |other: &&Side<'_>| {
            other.frames.iter().zip(&side.frames).take_while(|(a, b)| a == b).count()
        };
        let known = earlier.iter().map(shared).max().unwrap_or(0);
        text += &underlined(view, side.site, side.frames.first().copied(), &remark, is_same_line);
        text += &calls(view, side, known);
        earlier.push(side);
    }
    text
}

/// The innermost of the user's own `frames` with this `remark`, the calls that it makes, and its callers.
pub fn stack(view: &View<'_>, frames: &[StackFrame], remark: &str) -> String {
    let frames = Vec::from_iter(frames.iter().filter(|frame| frame.site.is_some()));
    let pivot = frames.iter().position(|frame| frame.is_own()).unwrap_or(0);
    let frame = frames.get(pivot).copied();
    let mut text = underlined(view, frame.and_then(|it| it.site.as_ref()), frame, remark, false);
    let callees = frames[..pivot].iter().take(MOST_FRAMES).rev().map(|frame| ("in", frame));
    let callers = frames.iter().skip(pivot + 1).take(MOST_FRAMES).map(|frame| ("called by", frame));
    for (relation, frame) in callees.chain(callers) {
        let place = frame.site.as_ref().map(place).unwrap_or_default();
        let call = paint(FAINT, format_args!("|   {relation} {}, at {place}", name(view, frame)));
        text += &format!("      {call}\n");
    }
    text
}

fn underlined(
    view: &View<'_>,
    site: Option<&Site>,
    frame: Option<&StackFrame>,
    remark: &str,
    is_same_line: bool,
) -> String {
    let (remark, margin) = (paint(EVENT, remark.replace('\n', "\\n")), paint(FAINT, "|"));
    let Some(site) = site else { return format!("    {} {remark}\n", paint(FAINT, "-->")) };
    let function = frame.map(|frame| format!(", in {}", name(view, frame)));
    let place = format!("{}:{}{}", place(site), site.column, function.unwrap_or_default());
    let place = format!("    {} {place}\n", paint(FAINT, "-->"));
    let Some(line) = view.sources.line(site) else {
        return format!("{place}      {margin} {remark}\n");
    };
    let spread = |text: &str| text.replace('\t', "    ");
    let (before, after) = line.split_at(
        line.char_indices()
            .nth((site.column as usize).saturating_sub(1))
            .map_or(line.len(), |it| it.0),
    );
    let word = after.chars().take_while(|&it| it.is_alphanumeric() || it == '_').count();
    let (indent, carets) = (spread(before).chars().count(), paint(EVENT, "^".repeat(word.max(1))));
    let head = if is_same_line {
        String::new()
    } else {
        place + &show::numbered(' ', site.line, &spread(line))
    };
    format!("{head}      {margin} {:indent$}{carets} {remark}\n", "")
}

/// The calls from the line of `side` down to its operation. Of the first `known` frames, only the
/// culprit and the operation's own are shown.
fn calls(view: &View<'_>, side: &Side<'_>, known: usize) -> String {
    let (mut text, mut previous) = (String::new(), 0);
    for at in view.short_stack(side) {
        let (frame, is_culprit) = (side.frames[at], Some(side.frames[at]) == side.culprit);
        let is_new = at >= known || is_culprit || at + 1 == side.frames.len();
        let Some(site) = frame.site.as_ref().filter(|_| is_new) else { continue };
        let gap = if at > std::mem::replace(&mut previous, at) + 1 { "…" } else { " " };
        let call =
            paint(FAINT, format_args!("| {gap} in {}, at {}", name(view, frame), place(site)));
        let source = view.sources.line(site).filter(|_| is_culprit);
        let source = source.map(|it| format!("  {}", text::cut(one_line(it.trim()), WIDEST)));
        text += &format!("      {call}{}\n", source.unwrap_or_default());
    }
    text
}

fn name(view: &View<'_>, frame: &StackFrame) -> String {
    text::cut(one_line(&view.function_name(frame)), WIDEST)
}

/// `file:line`. A file from a registry starts at its package, as in `bus-2.0.1/src/lib.rs`.
pub fn place(site: &Site) -> String {
    let file = rdbg_format::source::from_package(&site.file);
    inert(format_args!("{file}:{}", site.line)).replace('\n', "\\n")
}
