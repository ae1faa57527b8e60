//! The commands that show a thread's calls, and select one.

use std::collections::BTreeSet;

use rdbg_debugger::history::{Kind, ThreadId};
use rdbg_debugger::session::{CallFrame, Error, Standing, View};
use rdbg_format::source::from_package;
use serde_json::{Value as Json, json};

use super::{Recorded, show, times};
use crate::prompt::{Answer, Reply};
use crate::text::{FAINT, STRONG, aside, count, inert, paint};

/// More frames of dependencies than this in a row are folded into one line.
const MOST_UNFOLDED: usize = 6;

pub fn backtrace(this: &mut Recorded, thread: &str) -> Answer {
    let (view, thread) = (this.session.view(), this.thread_or_selected(thread)?);
    let (frames, selected) = (view.backtrace(thread), this.frame_of(thread));
    let numbered = Vec::from_iter(frames.iter().enumerate());
    let is_folded = |&(number, frame): &(usize, &CallFrame<'_>)| {
        !frame.is_shown && ![0, selected].contains(&number)
    };
    let mut text = String::new();
    for group in numbered.chunk_by(|one, other| is_folded(one) && is_folded(other)) {
        text += &match group {
            [first, ..] if group.len() > MOST_UNFOLDED => {
                folded(first.0, group.iter().map(|it| it.1))
            }
            _ => String::from_iter(group.iter().map(|&(number, frame)| {
                let mark = if number == selected && number > 0 { "  (selected)" } else { "" };
                format!("{}{}\n", heading(number, frame), paint(FAINT, mark))
            })),
        };
    }
    let mut starts = view.history.next_events(thread, None).filter(|&it| view.state.contains(it));
    let start = starts.find(|&start| view.history.event(start).kind == Kind::Start);
    if let Some(spawn) = start.and_then(|start| view.history.links(start).next()) {
        let parent = view.history.event(spawn).thread.map(|parent| show::thread(&view, parent));
        let place = view.site(spawn).map(|site| format!(" at {}", from_package(&site.to_string())));
        let place = show::one_line(&place.unwrap_or_default());
        text += &format!("spawned by {}{}\n", parent.unwrap_or_default(), place);
    }
    if frames.iter().all(|frame| frame.call.is_none()) {
        text += &this.lack_of_callers(thread).map(aside).unwrap_or_default();
    }
    let frames = Json::from_iter(frames.iter().map(described));
    Ok(Reply { text, json: json!({ "frames": frames, "selected": selected }) })
}

pub fn frame(this: &mut Recorded, number: &str) -> Answer {
    if !number.is_empty() {
        let unreadable = |_| Error::new(format!("`{number}` is not the number of a frame"));
        let number = number.trim_start_matches('#').parse().map_err(unreadable)?;
        this.session.select_frame(number).map_err(|error| this.with_advice(error))?;
    }
    let (view, number) = (this.session.view(), this.session.selected_frame());
    let frame = view.backtrace(this.session.selected()).swap_remove(number);
    let mut json = described(&frame);
    json["frame"] = number.into();
    let text = format!("{}\n{}", heading(number, &frame), show::source_line(&view, frame.site));
    Ok(Reply { text, json })
}

pub fn up(this: &mut Recorded, steps: &str) -> Answer {
    let (steps, selected) = (times(steps)?, this.session.selected_frame());
    let outer = this.shown_frames().into_iter().filter(|&number| number > selected);
    let none = || this.with_advice(Error::new("this is the outermost frame"));
    let number = outer.take(steps).last().ok_or_else(none)?;
    frame(this, &number.to_string())
}

pub fn down(this: &mut Recorded, steps: &str) -> Answer {
    let (steps, selected) = (times(steps)?, this.session.selected_frame());
    let inner = this.shown_frames().into_iter().rev().filter(|&number| number < selected);
    let none = || match selected {
        0 => Error::new("this is the innermost frame"),
        _ => Error::new("the inner frames are in dependencies")
            .hint("`frame N` selects one, and `dependencies show` has `down` include them"),
    };
    let number = inner.take(steps).last().ok_or_else(none)?;
    frame(this, &number.to_string())
}

impl Recorded {
    /// The number of the frame of `thread` that commands apply to.
    pub(super) fn frame_of(&self, thread: ThreadId) -> usize {
        if thread == self.session.selected() {
            return self.session.selected_frame();
        }
        let frames = self.session.view().backtrace(thread);
        frames.iter().position(|frame| frame.is_shown).unwrap_or(0)
    }

    /// Where the selected thread stands; and its selected frame, if that is further out.
    pub(super) fn selected_position(&self) -> String {
        let (view, thread) = (self.session.view(), self.session.selected());
        let (frames, number) = (view.backtrace(thread), self.session.selected_frame());
        if !frames[..number].iter().any(|frame| frame.is_shown) {
            return show::position(&view, thread);
        }
        let frame = &frames[number];
        let function = paint(STRONG, frame.function.as_deref().unwrap_or("?"));
        format!(
            "{} {}, in a call from #{number} {function}\n{}",
            show::thread(&view, thread),
            show::one_line(&view.situation(thread)),
            show::located_line(&view, frame.site)
        )
    }

    /// Why `thread` has no stack where it stands, and how to get one.
    pub(super) fn lack_of_callers(&self, thread: ThreadId) -> Option<String> {
        let view = self.session.view();
        view.backtrace(thread)[0].native.is_none().then(|| match view.has_stacks(thread) {
            true => between_calls(&view, thread),
            false => format!("Callers are not known: {}.", self.way_to_stacks()),
        })
    }

    pub fn way_to_stacks(&self) -> &'static str {
        match self.runner {
            Some(_) => "`check` gets the call stacks up to this state",
            None => "call stacks take `check` with --live, or `rdbg record --stacks`",
        }
    }

    fn with_advice(&self, error: Error) -> Error {
        self.lack_of_callers(self.session.selected()).into_iter().fold(error, Error::hint)
    }

    fn shown_frames(&self) -> Vec<usize> {
        let frames = self.session.view().backtrace(self.session.selected());
        (0..frames.len()).filter(|&number| frames[number].is_shown).collect()
    }
}

/// Why a thread whose run has stacks is shown without one.
fn between_calls(view: &View<'_>, thread: ThreadId) -> String {
    match view.standing(thread) {
        Standing::Ended | Standing::Unspawned | Standing::Unknown => {
            format!("{thread} {}, so it has no stack.", view.situation(thread))
        }
        _ => format!("The next event of {thread} has no stack."),
    }
}

fn heading(number: usize, frame: &CallFrame<'_>) -> String {
    let relation = if frame.is_past_site { ", after" } else { " at" };
    let place = frame.site.map(|site| format!("{relation} {}", from_package(&site.to_string())));
    let place = place.unwrap_or_default();
    let function = show::one_line(frame.function.as_deref().unwrap_or("?"));
    let style = if frame.is_shown { STRONG } else { FAINT };
    format!("#{number} {}{}", paint(style, function), show::one_line(&place))
}

/// One line for `frames` in dependencies, of which the first has the number `first`.
fn folded<'a>(first: usize, frames: impl ExactSizeIterator<Item = &'a CallFrame<'a>>) -> String {
    let length = frames.len();
    let paths =
        frames.filter_map(|frame| Some(frame.native?.function.trim_start_matches(['<', '&'])));
    let crates =
        BTreeSet::from_iter(paths.filter_map(|path| path.split_once("::")?.0.rsplit(' ').next()));
    let crates = inert(Vec::from_iter(crates).join(", "));
    let place = if crates.is_empty() { "dependencies" } else { &crates };
    aside(format!(
        "#{first} to #{}: {} in {place}",
        first + length - 1,
        count(length as u64, "frame")
    ))
}

fn described(frame: &CallFrame<'_>) -> Json {
    let mut json =
        json!({ "function": frame.function, "at": frame.site.map(|site| format!("{site:#}")) });
    if let Some(native) = frame.native {
        json["path"] = (*native.function).into();
    }
    json
}
