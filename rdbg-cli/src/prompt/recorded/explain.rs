//! The commands that experiment on a failure.

use rdbg_debugger::session::{Among, Error};
use serde_json::json;

use super::cause::{cause_json, diagnostic, late_ms, lateness, race_json};
use super::show::{self, one_line};
use super::{Recorded, failure, memory};
use crate::prompt::{Answer, Reply};
use crate::text::{WARNING, aside, inert, paint};

pub fn explain(this: &mut Recorded, _: &str) -> Answer {
    let shrunk = this.session.explain()?;
    let view = this.session.view();
    let advice = match view.deciding_race().or_else(|| view.race_of_data()) {
        Some(_) => "`flip` takes that other order.\n",
        None if view.stale_reads().is_empty() => "",
        None => "`flip` has that read get the latest value.\n",
    };
    let failure = shrunk.map(|run| {
        format!(
            "Run {} fails alike, with as few preemptions as were found.\n{}",
            run.index() + 1,
            failure::text(&view, run)
        )
    });
    let race = || view.data_race().map(|race| memory::data_race(&view, race));
    let needs = lateness(&view) + &memory::staleness(&view);
    let text = failure.or_else(race).unwrap_or_default() + &needs + &diagnostic(&view) + advice;
    let text = text.trim_start().to_owned();
    Ok(Reply {
        text,
        json: json!({ "run": view.guide.index() + 1, "race": race_json(&view), "cause": cause_json(&view), "late_ms": late_ms(&view) }),
    })
}

pub fn flip(this: &mut Recorded, event: &str) -> Answer {
    let view = this.session.view();
    let stale = match event {
        "" => view.history.stale_reads(view.guide).pop().filter(|_| view.data_race().is_none()),
        event => Some(view.find_event(event, Among::Present)?),
    };
    if let Some(read) = stale.filter(|&event| view.history.event(event).kind.is_stale()) {
        let motion = this.session.refresh(read)?;
        return Ok(this.report(motion));
    }
    let race = if event.is_empty() {
        let error = Error::new("no race is known to decide this run");
        view.deciding_race().or_else(|| view.race_of_data()).ok_or(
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
    text += &failure::text(&view, view.guide);
    let readings: Vec<_> =
        view.names.objects().take(show::Page::<()>::SIZE).map(|it| view.read_object(it)).collect();
    for reading in &readings {
        text += &format!("  {} = {}\n", inert(&reading.name), show::cut(one_line(&reading.value)));
    }
    text += &aside("No real run does this, so it is not in the history, and its ids are its own.");
    let objects: serde_json::Map<_, _> =
        readings.into_iter().map(|it| (it.name, it.value.into())).collect();
    let outcome = view.history.run(view.guide).outcome_name();
    Ok(Reply {
        text,
        json: json!({ "counterfactual": true, "outcome": outcome, "objects": objects }),
    })
}
