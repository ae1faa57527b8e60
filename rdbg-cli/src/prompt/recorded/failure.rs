//! What went wrong at the end of a run, in words and as JSON.

use indexmap::IndexMap;
use rdbg_debugger::history::{EventId, Outcome, RunId, ThreadId};
use rdbg_debugger::session::View;
use serde_json::{Value as Json, json};

use super::show::{self, at};
use crate::text::{self, BAD, EVENT, aside, count, inert, paint};

/// How many waits are shown, and how many threads are named in one line.
const MOST_WAITS: usize = 20;
const MOST_NAMED: usize = 6;
/// How many lines of its output are shown for a run that failed without a panic, and how wide.
const LAST_LINES: usize = 5;
const WIDEST_LINE: usize = 300;

/// What went wrong at the end of `run`, where the state must be: its data race, its panic, or else
/// what it printed last; and unless that ended it, where its threads stand.
pub fn text(view: &View<'_>, run: RunId) -> String {
    let view = &View { guide: run, ..*view };
    if let Some(race) = view.data_race() {
        return super::memory::data_race(view, race);
    }
    match view.first_panic(run) {
        Some(panic) if view.history.run(run).outcome() == Outcome::Deadlock => {
            self::panic(view, panic) + "After that panic, the run hung:\n" + &threads(view)
        }
        Some(panic) => self::panic(view, panic),
        None if is_quiet(view, run) => last_printed(view, run) + &threads(view),
        None => threads(view),
    }
}

/// Whether `run` failed with neither a panic nor a hang to show for it.
pub fn is_quiet(view: &View<'_>, run: RunId) -> bool {
    let outcome = view.history.run(run).outcome();
    let has_more = view.first_panic(run).is_some() || view.history.run(run).data_race().is_some();
    outcome.is_failure() && outcome != Outcome::Deadlock && !has_more
}

/// The thread that failed in `run`, with whichever of its message, place and test there are.
pub fn json(view: &View<'_>, run: RunId) -> Json {
    let Some(failure) = view.failure(run) else { return Json::Null };
    let mut fields = json!({
        "thread": failure.thread.map(|thread| thread.to_string()),
        "message": failure.message,
        "at": failure.site.map(|site| format!("{site:#}")),
        "test": failure.test,
    });
    if let Some(fields) = fields.as_object_mut() {
        fields.retain(|key, value| key == "thread" || !value.is_null());
    }
    fields
}

fn panic(view: &View<'_>, panic: EventId) -> String {
    let thread = view.history.event(panic).thread.map(|it| show::thread(view, it));
    format!(
        "{} {}{} ({}):\n  {}\n{}",
        thread.unwrap_or_default(),
        paint(BAD, "panicked"),
        at(view.site(panic)),
        paint(EVENT, panic),
        inert(view.history.value(panic)).replace('\n', "\n  "),
        show::source_line(view, view.site(panic))
    )
}

/// The last lines from the test that failed, or else from the whole program.
fn last_printed(view: &View<'_>, run: RunId) -> String {
    let captured = view.history.run(run).test_output.clone();
    let output = captured.unwrap_or_else(|| super::annotations::printed(view));
    let lines = output.lines().rev().filter(|line| !line.trim().is_empty()).take(LAST_LINES);
    let lines = lines.map(|line| format!("  {}\n", text::cut(inert(line), WIDEST_LINE)));
    match Vec::from_iter(lines) {
        lines if lines.is_empty() => String::new(),
        lines => "It last printed:\n".to_owned() + &String::from_iter(lines.into_iter().rev()),
    }
}

/// Where each thread stands that the run left unfinished. Threads that wait alike share an entry.
fn threads(view: &View<'_>) -> String {
    let bystanders = view.bystanders();
    let mut waiting = Vec::from_iter(view.unfinished(view.guide).iter().map(|it| it.thread));
    waiting.retain(|thread| bystanders.binary_search(thread).is_err());
    waiting.sort();
    let mut alike = IndexMap::<_, Vec<_>>::new();
    for thread in waiting {
        alike.entry((view.situation(thread), view.position(thread))).or_default().push(thread);
    }

    let is_cut = view.history.run(view.guide).outcome() == Outcome::Incomplete;
    let running = if is_cut {
        view.running_at_end(view.guide)
    } else {
        Vec::from_iter(view.signal_source(view.guide))
    };
    let mut text = String::new();
    for thread in running.into_iter().take(MOST_WAITS) {
        let place = show::located_line(view, view.position(thread));
        let since = if place.is_empty() { "" } else { ", and had its last event here" };
        text += &format!("{} was running{since}\n{place}", show::thread(view, thread));
    }
    for threads in alike.values().take(MOST_WAITS) {
        text += &show::position(view, threads[0]);
        // A thread that waits inside a dependency is also shown at the user's own line.
        let own = View { hides_dependencies: true, ..*view }.location(threads[0]);
        if own != view.location(threads[0]) && own.is_some_and(|site| site.is_own()) {
            text += &show::located_line(view, own).replacen("    ", "    in a call from ", 1);
        }
        if threads.len() > 1 {
            text += &format!("    {}", aside(format!("and likewise {}", list(&threads[1..]))));
        }
    }
    let hidden: usize = alike.values().skip(MOST_WAITS).map(Vec::len).sum();
    if hidden > 0 {
        text += &format!("… and {hidden} more; `threads` lists them\n");
    }
    if !bystanders.is_empty() {
        let others = count(bystanders.len() as u64, "other thread");
        text += &format!(
            "No part in this, as far as rdbg can see: {others} ({}).\n",
            list(&bystanders)
        );
    }
    text
}

fn list(threads: &[ThreadId]) -> String {
    let named = Vec::from_iter(threads.iter().take(MOST_NAMED).map(ToString::to_string)).join(", ");
    match threads.len().saturating_sub(MOST_NAMED) {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
