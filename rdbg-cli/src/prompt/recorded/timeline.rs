//! `timeline`: the run in a column for each thread.

use std::collections::BTreeMap;

use clap::Parser;
use rdbg_debugger::history::{EventId, ThreadId};
use rdbg_debugger::session::{Error, View};
use unicode_width::UnicodeWidthStr;

use super::show::{self, Page, one_line};
use super::{Recorded, annotations, dependencies, positive};
use crate::export::{self, Slice};
use crate::prompt::{Answer, Reply};
use crate::text::{self, BAD, EVENT, FAINT, THREAD, WARNING, inert, paint};

/// The columns share this width, unless that would make one narrower than the next constant.
const WIDTH: usize = 110;
const NARROWEST: usize = 14;

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct Arguments {
    #[command(flatten)]
    slice: Slice,
    page: Option<String>,
}

pub fn timeline(this: &mut Recorded, arguments: &str) -> Answer {
    let Arguments { slice, page } = Arguments::try_parse_from(arguments.split_whitespace())
        .map_err(|error| {
            let error = error.to_string();
            let problem = error.split("\n\n").next().unwrap_or("").trim_start_matches("error: ");
            Error::new(problem.replace("\n ", "")).hint("`help timeline` lists the options")
        })?;
    let options = arguments.strip_suffix(page.as_deref().unwrap_or("")).unwrap_or(arguments);
    let (number, command) =
        (page.as_deref().map(positive).transpose()?, format!("timeline {options}"));
    let view = this.session.view();
    let (view, page, statement) = if slice.is_everything() {
        (view, Page::in_listing(&view.chronicle(None), number, &command), None)
    } else {
        let selection = slice.of_history(view)?;
        let view = selection.view;
        let events = selection.order_in(view.guide).map(|index| selection.events[index]);
        let events = Vec::from_iter(events.filter(|&event| view.lists(event)));
        let focus =
            events.iter().take_while(|&&it| view.state.contains(it)).count().saturating_sub(1);
        let number = number.unwrap_or(focus / Page::<()>::SIZE + 1);
        (view, Page::of(events, number, &command), selection.left_out)
    };

    let left_out = statement.as_ref().map(|it| inert(it) + "\n").unwrap_or_default();
    let text =
        columns(&view, &page.items) + &page.footer + &left_out + &dependencies::reminder(&view);
    let Reply { mut json, .. } = this.listing(page);
    json["left_out"] = statement.into();
    Ok(Reply { text, json })
}

/// A row for each of `events`, and a column for each thread that has one of them.
fn columns(view: &View<'_>, events: &[EventId]) -> String {
    let thread_of = |event| view.history.event(event).thread;
    let title = |thread| one_line(&export::title(view.history, thread));
    let label = |event| one_line(&view.label(event));
    let mut widths = BTreeMap::<Option<ThreadId>, usize>::new();
    for &event in events {
        let width = widths.entry(thread_of(event)).or_insert(title(thread_of(event)).width());
        *width = label(event).width().max(*width);
    }
    let Some(share) = WIDTH.checked_div(widths.len()) else { return String::new() };
    widths.values_mut().for_each(|width| *width = share.max(NARROWEST).min(*width));
    let margin = events.iter().map(|event| event.to_string().len()).max().unwrap_or(0);
    let bar = paint(FAINT, " │ ");

    let mut text = format!("  {:margin$}", "");
    for (&thread, &width) in &widths {
        text += &(bar.clone() + &paint(THREAD, fit(title(thread), width)));
    }
    text += "\n";
    let (failure, waits) = (view.failure_events(view.guide), view.unfinished(view.guide));
    for &event in events {
        let (mark, _) = show::marked(view, event);
        text += &format!("{mark} {}", paint(EVENT, format_args!("{event:<margin$}")));
        for (&thread, &width) in &widths {
            let own = if thread == thread_of(event) { label(event) } else { String::new() };
            text += &(bar.clone() + &fit(own, width));
        }
        let mut causes: Vec<_> = view.history.causes(event).collect();
        causes.retain(|&cause| thread_of(cause) != thread_of(event));
        causes.dedup();
        for cause in causes {
            text += &paint(FAINT, format_args!(" ← {cause}"));
        }
        if let Some(hole) = view.state.lost_cause(view.history, event) {
            text += &paint(WARNING, format_args!("  orphan of {hole}"));
        }
        if let Some(wait) = waits.iter().find(|wait| wait.previous == Some(event)) {
            text += &paint(BAD, one_line(&format!("  then waits to {}", view.aim(wait))));
        } else if failure.contains(&event) {
            text += &paint(BAD, "  failure");
        }
        text.truncate(text.trim_end().len());
        text += "\n";
        text += &annotations::lines(view, event);
    }
    text
}

/// `text`, cut or padded to `width` columns of the terminal.
fn fit(mut text: String, width: usize) -> String {
    let mut characters = width;
    while text.width() > width {
        characters -= 1;
        text = text::cut(text, characters);
    }
    let padding = " ".repeat(width - text.width());
    text + &padding
}
