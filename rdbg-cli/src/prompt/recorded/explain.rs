//! The commands that experiment on a failure, and the diagnostic that they print.

use rdbg::history::{EventId, Kind, Outcome, Race, Site};
use rdbg::session::{Among, Error, View};
use serde_json::{Value as Json, json};

use super::Recorded;
use super::show::{self, at, one_line};
use crate::prompt::{Answer, Reply};
use crate::text::{BAD, EVENT, FAINT, STRONG, WARNING, count, inert, paint};

pub fn explain(this: &mut Recorded, _: &str) -> Answer {
    let shrunk = this.session.explain()?;
    let view = this.session.view();
    let advice = view.deciding_race().map_or("", |_| "`flip` takes that other order.\n");
    let failure = shrunk.map(|run| {
        format!(
            "Run {} fails alike, with as few preemptions as were found.\n{}",
            run.index() + 1,
            show::failure(&view, run)
        )
    });
    let text = (failure.unwrap_or_default() + &diagnostic(&view) + advice).trim_start().to_owned();
    Ok(Reply { text, json: json!({ "run": view.guide.index() + 1, "race": race_json(&view) }) })
}

pub fn flip(this: &mut Recorded, event: &str) -> Answer {
    let view = this.session.view();
    let race = if event.is_empty() {
        let error = Error::new("no race is known to decide this run");
        view.deciding_race().ok_or(
            error.hint("`explain` looks for one, and `flip EVENT` takes one that `races` lists"),
        )?
    } else {
        let event = view.find_event(event, Among::Present)?;
        let object = view.history.event(event).object;
        let races = || view.history.races_at(view.guide, object.as_slice());
        let race = races()
            .filter(|it| it.second.event == Some(event))
            .last()
            .or_else(|| races().find(|it| it.first == event));
        race.ok_or_else(|| {
            Error::new(format!("{} is in no race of this run", view.mention(event)))
                .hint("`races` lists them")
        })?
    };
    let motion = this.session.flip(race)?;
    Ok(this.report(motion))
}

pub fn what_if(this: &mut Recorded, event: &str) -> Answer {
    let event = match event {
        "" => this.session.last_undone_out_of_order().ok_or_else(|| {
            Error::new("nothing is undone out of order")
                .hint("first `undo --out-of-order EVENT`, or say `whatif EVENT`")
        })?,
        name => this.session.view().find_event(name, Among::Present)?,
    };
    let counterfactual = this.session.what_if(event)?;
    let (without, view) = (one_line(&this.session.view().mention(event)), counterfactual.view());
    let mut text = format!(
        "{} without {without}, the run {}.\n",
        paint(WARNING, "Counterfactual:"),
        inert(view.ending(view.guide))
    );
    text += &show::failure(&view, view.guide);
    let readings: Vec<_> =
        view.names.objects().take(show::Page::<()>::SIZE).map(|it| view.read_object(it)).collect();
    for reading in &readings {
        text += &format!("  {} = {}\n", inert(&reading.name), show::cut(one_line(&reading.value)));
    }
    text += &format!(
        "{}\n",
        paint(
            FAINT,
            "No real run does this, so it is not in the history, and its ids are its own."
        )
    );
    let objects: serde_json::Map<_, _> =
        readings.into_iter().map(|it| (it.name, it.value.into())).collect();
    let outcome = view.history.run(view.guide).outcome().to_string();
    Ok(Reply {
        text,
        json: json!({ "counterfactual": true, "outcome": outcome, "objects": objects }),
    })
}

/// The deciding race of the run being followed, for JSON.
pub fn race_json(view: &View<'_>) -> Json {
    let Some(Race { first, second }) = view.deciding_race() else { return Json::Null };
    let pending = || json!({ "thread": second.thread.to_string(), "label": view.aim(&second), "at": second.site.map(|it| format!("{:#}", view.history.site(it))) });
    json!({
        "object": second.object.map(|object| view.name(object)),
        "first": show::event_json(view, first),
        "second": second.event.map_or_else(pending, |event| show::event_json(view, event)),
    })
}

/// Why the run being followed failed, in the manner of a compiler. The state must be its end.
pub fn diagnostic(view: &View<'_>) -> String {
    let run = view.history.run(view.guide);
    let mut text = if run.outcome() == Outcome::Deadlock { deadlock(view) } else { String::new() };
    let preemptions = count(run.preemptions.len() as u64, "preemption");
    let Some(Race { first, second }) = view.deciding_race() else {
        return text
            + &match view.history.races(view.guide).next() {
                None if run.order.iter().any(|it| view.history.event(it).kind == Kind::Choose) => {
                    "The run has no race, but a `select!` in it could try another arm first.\n"
                        .into()
                }
                None => "The run has no race, so it fails under every schedule.\n".to_owned(),
                Some(_) => format!(
                    "The run has {preemptions}. No one race was found whose other order passes.\n"
                ),
            };
    };
    let object = second.object.map(|object| view.name(object)).unwrap_or_default();
    text += &format!(
        "\n{} {}\n",
        paint(BAD, "cause:"),
        paint(STRONG, format_args!("the race on {object} decides this failure"))
    );
    text += &excerpt(view, first, "first");
    text += &match second.event {
        Some(event) => excerpt(view, event, "then"),
        None => {
            let remark = format!("too late, {} comes to {}", second.thread, view.aim(&second));
            underlined(view, second.site.map(|site| view.history.site(site)), &remark)
        }
    };
    let notes = [format!("confirmed: with {} first, the program ends normally", second.thread)]
        .into_iter()
        .chain(view.deciding_races().skip(1).map(|race| other_race(view, race)))
        .chain(mishap(view))
        .chain([format!("the failing run has {preemptions}")]);
    notes.fold(text, |text, note| text + &format!("      = {note}\n"))
}

fn other_race(view: &View<'_>, Race { first, second }: Race) -> String {
    let object = second.object.map(|object| view.name(object)).unwrap_or_default();
    let winner = view.history.event(first).thread.map(|it| it.to_string()).unwrap_or_default();
    let (won, lost) = (at(view.site(first)), at(second.site.map(|site| view.history.site(site))));
    format!(
        "also decisive, on {}: {winner}{won} ({first}), then {}{lost}",
        inert(object),
        second.thread
    )
}

/// The last timeout or spurious event of the run, which no race shows.
fn mishap(view: &View<'_>) -> Option<String> {
    let mut events = view.history.run(view.guide).order.iter().rev();
    let (event, what) = events.find_map(|event| match view.history.event(event).kind {
        Kind::SpuriousWake => Some((event, "woke for no reason")),
        Kind::SpuriousFailure => Some((event, "failed a weak compare-exchange for no reason")),
        kind => (kind.name() == "timeout").then_some((event, "timed out")),
    })?;
    Some(format!("{} {what}{} ({event})", view.history.event(event).thread?, at(view.site(event))))
}

fn deadlock(view: &View<'_>) -> String {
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
        let instead = match (view.history.event(notify).kind, woken) {
            (Kind::NotifyOne | Kind::NotifyOldest, Some(other)) => format!("woke {other} instead"),
            _ => "came before it waited".to_owned(),
        };
        Some(format!(
            "{heading} {} missed the last notify, which {instead}.\n{}",
            intent.thread,
            show::excerpts(view, [notify])
        ))
    });
    missed.take(3).collect()
}

/// `event` under its line of source, as what came `when`.
pub fn excerpt(view: &View<'_>, event: EventId, when: &str) -> String {
    let thread = view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default();
    let remark = view.remark(event).map(|remark| format!(", {remark}")).unwrap_or_default();
    underlined(
        view,
        view.site(event),
        &format!("{when}, {thread}: {} ({event}{remark})", show::cut(view.label(event))),
    )
}

fn underlined(view: &View<'_>, site: Option<&Site>, remark: &str) -> String {
    let remark = paint(EVENT, remark.replace('\n', "\\n"));
    let Some(site) = site else { return format!("    {} {remark}\n", paint(FAINT, "-->")) };
    let place = format!("    {} {}\n", paint(FAINT, "-->"), inert(format_args!("{site:#}")));
    let Some(line) = view.sources.line(site).map(|line| line.replace('\t', "    ")) else {
        return format!("{place}      {} {remark}\n", paint(FAINT, "|"));
    };
    let indent = (site.column as usize).saturating_sub(1).min(line.len());
    let word =
        line.chars().skip(indent).take_while(|&it| it.is_alphanumeric() || it == '_').count();
    let carets = paint(EVENT, "^".repeat(word.max(1)));
    format!(
        "{place}{}      {} {:indent$}{carets} {remark}\n",
        show::numbered(' ', site.line, &line),
        paint(FAINT, "|"),
        ""
    )
}
