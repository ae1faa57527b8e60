//! Events, threads and endings as lines of text. Everything from the recording is made inert here.

use rdbg_debugger::history::{EventId, Intent, Site, ThreadId};
use rdbg_debugger::session::{Listing, Standing, View};
use rdbg_format::columns::Needs;
use serde_json::{Value as Json, json};

use super::annotations;
use crate::text::{self, EVENT, FAINT, STRONG, THREAD, WARNING, count, inert, paint};

/// A label is cut here in a table; `print` shows a whole value.
const WIDEST_LABEL: usize = 100;
/// Labels up to this wide line up the places after them.
const ALIGNED_LABEL: usize = 44;

/// The size of the history, and how its run ended.
pub fn summary(view: &View<'_>) -> String {
    let history = view.history;
    let events = count(history.event_count() as u64, "event");
    let threads = count(history.threads().len() as u64, "thread");
    let ending = inert(view.ending(view.guide));
    match history.runs().len() {
        1 => format!("{events} in {threads}. The run {ending}.\n"),
        runs => format!(
            "{events} in {threads}, from {runs} runs. Run {} {ending}.\n",
            view.guide.index() + 1
        ),
    }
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
    let (name, place) = (self::thread(view, thread), located_line(view, view.location(thread)));
    let is_on_file = |intent: Intent| {
        intent.site.is_none()
            && intent.object.is_some_and(|it| view.history.object(it).class.has_given_name())
    };
    // A call on a socket, a pipe or a `File` has no place without a stack, so this is that of
    // an earlier event.
    let place = match view.standing(thread) {
        Standing::Pending(intent) if view.history.stack_before(&intent).id().is_some() => place,
        Standing::Pending(intent)
            if intent.kind.row().needs == Needs::Peer || is_on_file(intent) =>
        {
            place.replacen("    ", "    some time after ", 1)
        }
        _ => place,
    };
    format!("{name} {}\n{place}", one_line(&view.situation(thread)))
}

/// `file:line`, and the text there.
pub fn located_line(view: &View<'_>, site: Option<&Site>) -> String {
    let Some(site) = site else { return String::new() };
    let text =
        view.sources.line(site).map_or(String::new(), |it| format!("  {}", one_line(it.trim())));
    format!("    {}{text}\n", paint(FAINT, site))
}

/// The numbered line of source at `site`.
pub fn source_line(view: &View<'_>, site: Option<&Site>) -> String {
    let line = site.and_then(|site| Some((site.line, view.sources.line(site)?)));
    line.map(|(number, text)| numbered(' ', number, text)).unwrap_or_default()
}

/// A line of source, with a mark in the margin.
pub fn numbered(mark: char, number: u32, text: &str) -> String {
    let line = format!("{mark}{} {}", paint(FAINT, format_args!("{number:>4} |")), inert(text));
    line.trim_end().to_owned() + "\n"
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
    let fields = |(mark, event): (char, EventId)| {
        let thread = view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default();
        if is_anchor(event) {
            return (mark, event, thread, String::new(), "(in a dependency)".into());
        }
        let remark = view.remark(event).map_or(String::new(), |it| format!(" ({})", one_line(&it)));
        (mark, event, thread, cut(one_line(&view.label(event))), remark)
    };
    let fields: Vec<_> = events.into_iter().map(fields).collect();
    let id_width = fields.iter().map(|row| row.1.to_string().len()).max().unwrap_or(0).max(3);
    let length = |label: &str, remark: &str| label.chars().count() + remark.chars().count();
    let lengths = fields.iter().map(|row| length(&row.3, &row.4));
    let width = lengths.filter(|&it| it <= ALIGNED_LABEL).max().unwrap_or(0);
    let row = |(mark, event, thread, label, remark): (char, EventId, String, String, String)| {
        let mut row = format!(
            "{mark} {} {}  ",
            paint(EVENT, format_args!("{event:<id_width$}")),
            paint(THREAD, format_args!("{thread:<4}"))
        );
        row += &(paint(STRONG, &label) + &paint(FAINT, &remark));
        if let Some(site) = view.site(event).filter(|_| !is_anchor(event)) {
            let gap = width.saturating_sub(length(&label, &remark));
            row += &format!("{:gap$}  {}", "", paint(FAINT, site));
        }
        if let Some(hole) = view.state.lost_cause(view.history, event) {
            row += &paint(WARNING, format_args!("  orphan of {hole}"));
        }
        row + "\n"
    };
    fields.into_iter().map(row).collect()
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
