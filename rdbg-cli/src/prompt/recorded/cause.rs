//! The cause of a failure, in the manner of a compiler and as JSON.

use rdbg_debugger::history::{Kind, Outcome, Race, StackFrame};
use rdbg_debugger::recording::Observation;
use rdbg_debugger::session::{Cause, Lateness, Shape, Side, View};
use rdbg_format::columns::{Decision, Role, Waiters};
use serde_json::{Value as Json, json};

use super::show::{self, at};
use super::{memory, sentence, side};
use crate::text::{BAD, STRONG, count, inert, paint};

/// How many steps of a cycle are shown with their lines, and how many further deciding races.
const MOST_SIDES: usize = 4;
const MOST_OTHERS: usize = 2;

/// The places that the report marks as the cause: four at most.
pub fn cause_json(view: &View<'_>) -> Json {
    let branch = view.passing_branch();
    view.cause_places().into_iter().chain(&branch).map(|site| format!("{site:#}")).collect()
}

/// The deciding race of the run being followed, for JSON.
pub fn race_json(view: &View<'_>) -> Json {
    if let Some(race) = view.data_race() {
        return memory::race_json(view, race);
    }
    let Some(Race { first, second }) = view.deciding_race() else { return Json::Null };
    let pending = || json!({ "thread": second.thread.to_string(), "label": view.aim(&second), "at": view.history.place_of(&second).map(|site| format!("{site:#}")) });
    let mut race = json!({
        "object": second.object.map(|object| view.name(object)),
        "first": show::event_json(view, first),
        "second": second.event.map_or_else(pending, |event| show::event_json(view, event)),
    });
    race["first"]["stack"] = stack_json(view.history.stack(first));
    race["second"]["stack"] = stack_json(view.history.stack_before(&second));
    race
}

pub(super) fn stack_json<'a>(stack: impl Iterator<Item = &'a StackFrame>) -> Json {
    let at = |frame: &StackFrame| frame.site.as_ref().map(|site| format!("{site:#}"));
    stack.map(|frame| json!({ "function": &*frame.function, "at": at(frame) })).collect()
}

/// The lateness that the failure of the run being followed needs, in whole milliseconds. That of a
/// run which has not been shrunk is only the most that it can need.
pub fn late_ms(view: &View<'_>) -> u64 {
    view.history
        .run(view.guide)
        .lateness()
        .as_nanos()
        .div_ceil(1_000_000)
        .try_into()
        .unwrap_or(u64::MAX)
}

/// A line that says who must be late for the failure, and by how much; or nothing.
pub fn lateness(view: &View<'_>) -> String {
    let late = match late_ms(view) {
        0 => return String::new(),
        milliseconds @ ..10_000 => format!("{milliseconds} ms"),
        milliseconds => format!("{} s", milliseconds.div_ceil(1000)),
    };
    let Some(Lateness { timeout, threads, .. }) = view.lateness() else {
        return format!("In this run, threads were {late} late in all.\n");
    };
    let names = Vec::from_iter(threads.iter().take(3).map(|(thread, _)| thread.to_string()));
    let (subject, outlasts) = match (&names[..], threads.len() - names.len()) {
        ([], _) => ("the end of the process is".into(), "it outlasts"),
        ([name], _) => (format!("{name} is"), "it outlasts"),
        ([others @ .., last], 0) => {
            (format!("{} and {last} are", others.join(", ")), "they outlast")
        }
        (_, more) => (format!("{} and {more} more are", names.join(", ")), "they outlast"),
    };
    let wait = if view.history.event(timeout).kind == Kind::Sleep { "sleep" } else { "timeout" };
    let place = at(view.site(timeout));
    format!("It fails only if {subject} {late} late, so that {outlasts} the {wait}{place}.\n")
}

/// The lateness that a failure needs, as its cause.
fn late_cause(view: &View<'_>, lateness: &Lateness) -> String {
    let sides = view.late_sides(lateness);
    let remark = |(position, it): (usize, &Side<'_>)| match position {
        0 => side::remark(view, it, "first"),
        _ => format!("by then, {} has not come this far", it.operation.thread),
    };
    let remarks = sides.iter().enumerate().map(remark);
    let confirmed = view.deciding_race().and_then(|race| view.sides_of(race)).map(|[_, loser]| {
        let (thread, place) = (loser.operation.thread, at(loser.site));
        format!("confirmed: with {thread} sooner{place}, the program ends normally")
    });
    let limit = "no run with less lateness failed like this; `--slack` sets how much is allowed";
    heading("a thread that is late decides this failure")
        + &side::excerpts(view, sides.iter().zip(remarks))
        + &notes([limit.into()].into_iter().chain(confirmed))
}

/// The `select!` that decides a failure, as its cause.
fn branch_cause(view: &View<'_>, sides: &[Side<'_>]) -> String {
    let remarks = sides.iter().zip(["first", "then"]);
    let remarks = remarks.map(|(it, when)| (it, side::remark(view, it, when)));
    let other = view.passing_branch().map(|site| format!("the branch that leads to {site}"));
    let other = other.unwrap_or("another branch".into());
    let confirmed = format!("confirmed: with {other} first, the program ends normally");
    let hint = "`biased;` makes a select! poll its branches in the order written";
    heading("the branch that a select! polls first decides this failure")
        + &side::excerpts(view, remarks)
        + &notes([confirmed, hint.into()].into_iter())
}

/// Why the run being followed failed, in the manner of a compiler. The state must be its end.
pub fn diagnostic(view: &View<'_>) -> String {
    if let Some(text) = memory::diagnostic(view) {
        return text;
    }
    let (run, cause) = (view.history.run(view.guide), view.cause());
    let text = if run.outcome() == Outcome::Deadlock {
        deadlock(view, cause.as_ref())
    } else {
        String::new()
    };
    if let Some(lateness) = view.lateness() {
        return text + &late_cause(view, &lateness);
    }
    if let sides @ [_, ..] = &view.branch_sides()[..] {
        return text + &branch_cause(view, sides);
    }
    let preemptions = match run.preemptions.len() {
        0 => "no preemption".to_owned(),
        preemptions => count(preemptions as u64, "preemption"),
    };
    let Some(race) = view.deciding_race() else {
        let cycle = cause.map(|it| heading("threads wait for each other") + &story(view, &it));
        let verdict = match view.history.races(view.guide).next() {
            None => without_race(view),
            Some(_) => format!(
                "The run has {preemptions}. No other order of its races was found to pass.\n"
            ),
        };
        return text + &cycle.unwrap_or_default() + &verdict;
    };
    let object = race.second.object.map(|object| view.name(object)).unwrap_or_default();
    let sides = cause.as_ref().map_or(&[][..], |cause| &cause.sides);
    let is_shown = |event| sides.iter().any(|it| it.operation.event == Some(event));
    let others = view.deciding_races().skip(1).filter(|it| !is_shown(it.first)).take(MOST_OTHERS);
    let place = view.sides_of(race).filter(|_| !is_shown(race.first)).map(|[_, it]| at(it.site));
    let confirmed = format!(
        "confirmed: with {} first{}, the program ends normally",
        race.second.thread,
        place.unwrap_or_default()
    );
    let remarks = [confirmed]
        .into_iter()
        .chain(view.required_races().filter_map(|race| required_race(view, race)))
        .chain(others.filter_map(|race| other_race(view, race)))
        .chain(last_timeout_or_spurious(view))
        .chain([format!("the failing run has {preemptions}")]);
    let title = match view.required_races().count() {
        0 => format!("the race on {object} decides this failure"),
        others => format!(
            "{} races decide this failure together; here, the one on {object} is lost",
            others + 1
        ),
    };
    text + &heading(&title)
        + &cause.as_ref().map(|it| story(view, it)).unwrap_or_default()
        + &notes(remarks)
}

pub(super) fn heading(title: &str) -> String {
    format!("\n{} {}\n", paint(BAD, "cause:"), paint(STRONG, title))
}

pub(super) fn notes(notes: impl Iterator<Item = String>) -> String {
    notes.map(|note| format!("      = {note}\n")).collect()
}

/// The shape of `cause` in a sentence, and then each of its steps under its line.
fn story(view: &View<'_>, cause: &Cause<'_>) -> String {
    let is_cycle = matches!(cause.shape, Shape::LockOrder | Shape::Cycle | Shape::HeldWhileWaiting);
    let remark = |(position, it): (usize, &Side<'_>)| match it.operation.kind {
        Kind::Spawn if cause.shape == Shape::UsedBeforeSet && position == 2 => {
            format!(
                "{} was spawned here, and nothing waits for that step",
                cause.sides[1].operation.thread
            )
        }
        _ if is_cycle && it.operation.event.is_some() => side::remark(view, it, "first"),
        _ => side::remark(view, it, if position == 0 { "first" } else { "then" }),
    };
    let sides = cause.sides.iter().zip(cause.sides.iter().enumerate().map(remark));
    sentence::of(view, cause) + &side::excerpts(view, sides.take(MOST_SIDES))
}

/// Whether a free run passed, of the program whose failed run is being followed.
pub fn passes_freely(view: &View<'_>) -> bool {
    view.history.run(view.guide).observations.contains(&Observation::PassesFreely)
}

fn without_race(view: &View<'_>) -> String {
    match (view.room_for_doubt(), passes_freely(view)) {
        (None, false) => "The run has no race, so it fails under every schedule.\n".into(),
        (Some(doubt), false) => format!("The run has no race, but {doubt}.\n"),
        (None, true) => {
            "The run has no race and no late thread, yet a free run of the program passed. \
                         So rdbg's model is the suspect, rather than the program.\n"
                .into()
        }
        (Some(doubt), true) => format!(
            "The run has no race, but {doubt}. A free run of the program passed, so either that or \
             rdbg's model is the suspect.\n"
        ),
    }
}

fn other_race(view: &View<'_>, race: Race) -> Option<String> {
    let ([winner, loser], object) = (view.sides_of(race)?, inert(view.name(race.second.object?)));
    let (won, lost) = (sentence::who_where(&winner), sentence::who_where(&loser));
    Some(format!("also decisive, on {object}: {won} ({}), then {lost}", race.first))
}

fn required_race(view: &View<'_>, race: Race) -> Option<String> {
    let ([winner, loser], object) = (view.sides_of(race)?, inert(view.name(race.second.object?)));
    let (won, lost) = (sentence::who_where(&winner), sentence::who_where(&loser));
    Some(format!("it also fails if {lost} gets to {object} before {won}"))
}

/// The last timeout or spurious event of the run, which no race shows.
fn last_timeout_or_spurious(view: &View<'_>) -> Option<String> {
    let mut events = view.history.run(view.guide).order.iter().rev();
    let (event, what) =
        events.find_map(|event| match view.history.event(event).kind.row().decision {
            Decision::Spurious => Some((event, "woke for no reason")),
            Decision::Weak => Some((event, "failed a weak compare-exchange for no reason")),
            _ => view.history.event(event).kind.is_timeout().then_some((event, "timed out")),
        })?;
    Some(format!("{} {what}{} ({event})", view.history.event(event).thread?, at(view.site(event))))
}

/// The cycle of a run that hung; or, if no `cause` says more, the notifies that its threads missed.
fn deadlock(view: &View<'_>, cause: Option<&Cause<'_>>) -> String {
    let cycle = view.deadlock_cycle();
    if let Some(first) = cycle.first() {
        let threads: Vec<_> = cycle.iter().chain([first]).map(ToString::to_string).collect();
        return format!("{} {}\n", paint(STRONG, "The cycle:"), threads.join(" waits for "));
    }
    let missed = view.history.run(view.guide).pending.iter().filter_map(|intent| {
        let notify = view.missed_notify(intent)?;
        let heading = paint(STRONG, "A lost wake-up:");
        let wakes = view.history.consequences(notify).map(|event| view.history.event(event));
        let woken = wakes.filter(|event| event.kind == Kind::Wake).find_map(|event| event.thread);
        let instead = match (view.history.event(notify).kind.row().role, woken) {
            (Role::Waiters(Waiters::WakesOne), Some(other)) => format!("woke {other} instead"),
            _ => "came before it waited".to_owned(),
        };
        Some(format!(
            "{heading} {} missed the last notify, which {instead}.\n{}",
            intent.thread,
            show::excerpts(view, [notify])
        ))
    });
    missed.filter(|_| cause.is_none()).take(3).collect()
}
