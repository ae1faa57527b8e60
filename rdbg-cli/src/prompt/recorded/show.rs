//! Events, threads and endings as lines of text. Everything from the recording is made inert here.

use rdbg::history::{Annotation, EventId, Outcome, RunId, Site, ThreadId};
use rdbg::session::{Listing, View};
use serde_json::{Value as Json, json};

use super::annotations;
use crate::text::{self, BAD, EVENT, FAINT, STRONG, THREAD, WARNING, count, inert, paint};

/// A label is cut here in a table; `print` shows a whole value.
const WIDEST_LABEL: usize = 100;
/// Labels up to this wide line up the places after them.
const ALIGNED_LABEL: usize = 44;
const MOST_BLOCKED: usize = 20;
/// How many lines of its output are shown for a run that failed without a panic, and how wide.
const LAST_LINES: usize = 5;
const WIDEST_LINE: usize = 300;

/// The size of the history, and how its run ended.
pub fn summary(view: &View<'_>) -> String {
    let history = view.history;
    let (events, threads) = (
        count(history.event_count() as u64, "event"),
        count(history.threads().len() as u64, "thread"),
    );
    let ending = inert(view.ending(view.guide));
    match history.runs().len() {
        1 => format!("{events} in {threads}. The run {ending}.\n"),
        runs => format!(
            "{events} in {threads}, from {runs} runs. Run {} {ending}.\n",
            view.guide.index() + 1
        ),
    }
}

/// What went wrong at the end of `run`, where the state must be: its panic; or else what it
/// printed last, and who waits for what.
pub fn failure(view: &View<'_>, run: RunId) -> String {
    if let Some(&panic) = view.history.fatal_panics(run).first() {
        let thread =
            view.history.event(panic).thread.map(|it| thread(view, it)).unwrap_or_default();
        let place = at(view.site(panic));
        let message = inert(view.history.value(panic)).replace('\n', "\n  ");
        return format!(
            "{thread} {}{place} ({}):\n  {message}\n{}",
            paint(BAD, "panicked"),
            paint(EVENT, panic),
            source_line(view, view.site(panic))
        );
    }
    let printed = if fails_quietly(view, run) { last_printed(view, run) } else { String::new() };
    printed + &blocked(view, run)
}

/// Whether `run` failed with neither a panic nor a deadlock to show for it.
pub fn fails_quietly(view: &View<'_>, run: RunId) -> bool {
    let outcome = view.history.run(run).outcome();
    outcome.is_failure()
        && outcome != Outcome::Deadlock
        && view.history.fatal_panics(run).is_empty()
}

/// The last lines from the test that failed, or else from the whole program.
fn last_printed(view: &View<'_>, run: RunId) -> String {
    let output = view.history.run(run).test_output.clone().unwrap_or_else(|| {
        let pieces = view.history.printed(view.state).into_iter();
        let piece = |it: &Annotation| match it.topic.is_printed() {
            true => it.text().into_owned(),
            false => format!("\n[rdbg: {}]\n", it.text()),
        };
        pieces.map(piece).collect()
    });
    let lines = output.lines().rev().filter(|line| !line.trim().is_empty()).take(LAST_LINES);
    let lines = lines.map(|line| format!("  {}\n", text::cut(inert(line), WIDEST_LINE)));
    match Vec::from_iter(lines) {
        lines if lines.is_empty() => String::new(),
        lines => "It last printed:\n".to_owned() + &String::from_iter(lines.into_iter().rev()),
    }
}

/// Where each thread stands that `run` left waiting.
fn blocked(view: &View<'_>, run: RunId) -> String {
    let mut blocked: Vec<_> = view.unfinished(run).iter().map(|intent| intent.thread).collect();
    blocked.sort();
    let more = blocked.len().checked_sub(MOST_BLOCKED).filter(|&more| more > 0);
    let more = more.map(|more| format!("… and {more} more; `threads` lists them\n"));
    blocked.iter().take(MOST_BLOCKED).map(|&thread| position(view, thread)).chain(more).collect()
}

/// ` at file:line`, if there is a place.
pub fn at(site: Option<&Site>) -> String {
    site.map(|site| format!(" at {}", inert(site))).unwrap_or_default()
}

/// A thread's id, with its name if the program gave it one.
pub fn thread(view: &View<'_>, thread: ThreadId) -> String {
    match view.history.thread(thread).name.as_str() {
        name if name.is_empty() || thread == ThreadId::MAIN => paint(THREAD, thread),
        name => format!("{} {}", paint(THREAD, thread), inert(format_args!("{name:?}"))),
    }
}

/// Where `thread` stands, with the line of source.
pub fn position(view: &View<'_>, thread: ThreadId) -> String {
    let site = view.position(thread);
    format!(
        "{} {}\n{}",
        self::thread(view, thread),
        one_line(&view.situation(thread)),
        located_line(view, site)
    )
}

/// `file:line`, and the text there.
fn located_line(view: &View<'_>, site: Option<&Site>) -> String {
    let Some(site) = site else { return String::new() };
    let text = view
        .sources
        .line(site)
        .map(|line| format!("  {}", one_line(line.trim())))
        .unwrap_or_default();
    format!("    {}{text}\n", paint(FAINT, site))
}

fn source_line(view: &View<'_>, site: Option<&Site>) -> String {
    let line = site.and_then(|site| Some((site.line, view.sources.line(site)?)));
    line.map(|(number, text)| numbered(' ', number, text)).unwrap_or_default()
}

/// A line of source, with a mark in the margin.
pub fn numbered(mark: char, number: u32, text: &str) -> String {
    format!("{mark}{} {}", paint(FAINT, format_args!("{number:>4} |")), inert(text))
        .trim_end()
        .to_owned()
        + "\n"
}

/// Each of `events` with its thread and its line of source.
pub fn excerpts(view: &View<'_>, events: impl IntoIterator<Item = EventId>) -> String {
    let excerpt = |event| rows(view, [(' ', event)]) + &source_line(view, view.site(event));
    events.into_iter().map(excerpt).collect()
}

/// A table of events, each with a mark in the margin.
pub fn rows(view: &View<'_>, events: impl IntoIterator<Item = (char, EventId)>) -> String {
    table(view, events, |_| false)
}

/// An event that `is_anchor` is there only for what follows it, so it gets no label and no place.
fn table(
    view: &View<'_>,
    events: impl IntoIterator<Item = (char, EventId)>,
    is_anchor: impl Fn(EventId) -> bool,
) -> String {
    let cells = |(mark, event): (char, EventId)| {
        let thread = view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default();
        if is_anchor(event) {
            return (mark, event, thread, String::new(), "(in a dependency)".into());
        }
        let remark = view
            .remark(event)
            .map(|remark| format!(" ({})", one_line(&remark)))
            .unwrap_or_default();
        (mark, event, thread, cut(one_line(&view.label(event))), remark)
    };
    let cells: Vec<_> = events.into_iter().map(cells).collect();
    let id_width = cells.iter().map(|row| row.1.to_string().len()).max().unwrap_or(0).max(3);
    let length = |label: &str, remark: &str| label.chars().count() + remark.chars().count();
    let width = cells
        .iter()
        .map(|row| length(&row.3, &row.4))
        .filter(|&it| it <= ALIGNED_LABEL)
        .max()
        .unwrap_or(0);
    let row = |(mark, event, thread, label, remark): (char, EventId, String, String, String)| {
        let mut row = format!(
            "{mark} {} {}  ",
            paint(EVENT, format_args!("{event:<id_width$}")),
            paint(THREAD, format_args!("{thread:<4}"))
        );
        row += &(paint(STRONG, &label) + &paint(FAINT, &remark));
        if let Some(site) = view.site(event).filter(|_| !is_anchor(event)) {
            row += &format!(
                "{:1$}  {2}",
                "",
                width.saturating_sub(length(&label, &remark)),
                paint(FAINT, site)
            );
        }
        if let Some(hole) = view.state.lost_cause(view.history, event) {
            row += &paint(WARNING, format_args!("  orphan of {hole}"));
        }
        row + "\n"
    };
    cells.into_iter().map(row).collect()
}

/// Such a table, with what was printed and traced under each event.
pub fn annotated_rows(
    view: &View<'_>,
    events: impl IntoIterator<Item = (char, EventId)>,
) -> String {
    let events: Vec<_> = events.into_iter().collect();
    let is_anchor = |event| !view.shows(event) && !view.history.annotations(event).is_empty();
    let rows = table(view, events.iter().copied(), is_anchor);
    let with_annotations =
        |(row, &(_, event)): (&str, _)| row.to_owned() + &annotations::lines(view, event);
    rows.split_inclusive('\n').zip(&events).map(with_annotations).collect()
}

/// The margin of an event in a listing: `*` if it is done, `o` if it is a hole.
pub fn marked(view: &View<'_>, event: EventId) -> (char, EventId) {
    match view.state.contains(event) {
        true => ('*', event),
        false if view.state.holes().contains(&event) => ('o', event),
        false => (' ', event),
    }
}

/// A warning that the state is not one that the program can be in, if it is not.
pub fn unreachability(view: &View<'_>) -> String {
    if view.state.is_reachable(view.history) {
        return String::new();
    }
    let holes: Vec<_> = view.state.holes().iter().take(5).map(|&hole| view.mention(hole)).collect();
    let reason = match view.state.orphan_count() as u64 {
        0 => "its events prevent each other in every order".into(),
        orphans => format!("{} without {}", count(orphans, "orphan"), holes.join(", ")),
    };
    format!("{} {}\n", paint(WARNING, "No forward run reaches this state:"), one_line(&reason))
}

/// `event` for JSON, with the fields that an export gives it.
pub fn event_json(view: &View<'_>, event: EventId) -> Json {
    let event = view.export(event);
    let mut fields = json!({
        "id": event.id, "label": event.label, "thread": event.thread, "kind": event.kind,
        "object": event.object, "value": event.value, "at": event.at,
    });
    fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, it| !it.is_null()));
    fields
}

/// The ids of `events`, for JSON.
pub fn ids(events: impl IntoIterator<Item = EventId>) -> Json {
    events.into_iter().map(|event| event.to_string()).collect()
}

/// The user's `text`, inert and on one line.
pub fn one_line(text: &str) -> String {
    inert(text).replace('\n', "\\n")
}

/// `text`, cut to the width of a label.
pub fn cut(text: String) -> String {
    text::cut(text, WIDEST_LABEL)
}

/// One page of a long listing.
pub struct Page<T> {
    pub items: Vec<T>,
    /// A line that says how to see the rest, or nothing.
    pub footer: String,
}

impl<T> Page<T> {
    pub const SIZE: usize = 40;

    /// Page `number` of `items`, which `command` with a number lists. Only that much is computed.
    pub fn of(items: impl IntoIterator<Item = T>, number: usize, command: &str) -> Page<T> {
        Page::starting(items.into_iter().skip(Self::start(number)), number, command)
    }

    fn start(number: usize) -> usize {
        (number - 1).saturating_mul(Self::SIZE)
    }

    /// Page `number`, whose first item is that of `items`.
    fn starting(items: impl Iterator<Item = T>, number: usize, command: &str) -> Page<T> {
        let mut items: Vec<_> = items.take(Self::SIZE + 1).collect();
        let command = one_line(command.trim_end());
        let footer = match (number, items.len() > Self::SIZE) {
            (1, false) => String::new(),
            (_, true) => format!("Page {number}; `{command} {}` has more.\n", number + 1),
            (_, false) if items.is_empty() => format!("There is no page {number}.\n"),
            (_, false) => format!("Page {number}, the last; `{command} 1` is the first.\n"),
        };
        items.truncate(Self::SIZE);
        Page { items, footer }
    }
}

impl Page<EventId> {
    /// Page `number` of `listing`, or else the one at which the present state stands.
    pub fn in_listing(listing: &Listing<'_>, number: Option<usize>, command: &str) -> Self {
        let number = number.unwrap_or(listing.focus() / Self::SIZE + 1);
        Page::starting(listing.from(Self::start(number)), number, command)
    }
}
