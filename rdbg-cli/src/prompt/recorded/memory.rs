//! Data races and stale reads, in words and as JSON.

use rdbg_debugger::history::{DataRace, EventId, Kind, RacingAccess, Relation, Site, WeakLink};
use rdbg_debugger::session::{Change, StaleRead, Strength, View};
use serde_json::{Value as Json, json};

use super::cause::{heading, notes, stack_json};
use super::show::{self, at};
use super::side;
use crate::text::{BAD, STRONG, count, inert, paint};

/// How many further races are listed, and how many stale reads have their cycles shown.
const MOST_OTHERS: usize = 3;
const MOST_CYCLES: usize = 2;

/// The data race that the run being followed failed with, and the synchronisation that falls short.
pub fn data_race(view: &View<'_>, race: &DataRace) -> String {
    let (events, [earlier, later]) = (view.racing_events(), &race.accesses);
    let mut text = format!(
        "{}{}: {} {} it, and {} then {} it, with nothing to order the two.\n",
        paint(BAD, "Data race"),
        name(view, race)
            .map(|name| format!(" on {}", paint(STRONG, inert(name))))
            .unwrap_or_default(),
        thread(view, earlier),
        verb(earlier),
        thread(view, later),
        verb(later),
    );
    for (index, (access, when)) in race.accesses.iter().zip(["first", "then"]).enumerate() {
        let remark = match events.map(|events| events[index]) {
            Some(event) => {
                format!("{}: {} ({event})", thread(view, access), show::cut(view.label(event)))
            }
            None => format!("{} {} it", thread(view, access), verb(access)),
        };
        text += &side::stack(view, &access.frames, &format!("{when}, {remark}"));
    }
    text + &notes([shortfall(view, race)].into_iter().chain(other_races(view, race)))
}

/// What the memory of `race` is called.
fn name(view: &View<'_>, race: &DataRace) -> Option<String> {
    let object = view.racing_events().and_then(|[event, _]| view.history.event(event).object);
    let mut sites = race.accesses.iter().filter_map(RacingAccess::site);
    let by_source = || sites.find_map(|site| view.sources.accessed_name(site)).map(String::from);
    object.map(|object| view.name(object)).or_else(by_source)
}

fn thread(view: &View<'_>, access: &RacingAccess) -> String {
    view.history.thread_of(access).map_or("a thread without events".into(), |it| it.to_string())
}

fn verb(access: &RacingAccess) -> &'static str {
    match access.kind {
        Kind::Load => "reads",
        Kind::Store => "writes",
        Kind::Deallocate => "frees",
        _ => "uses an atomic in",
    }
}

fn shortfall(
    view: &View<'_>,
    DataRace { accesses: [earlier, later], link, .. }: &DataRace,
) -> String {
    let Some([release, acquire]) = link else {
        return "no write to an atomic that the later thread has read was found between them"
            .into();
    };
    let did = |access, verb, WeakLink { site, ordering, .. }: &WeakLink| {
        format!("{} {verb} with `{ordering:?}` at {}", thread(view, access), side::place(site))
    };
    let (released, acquired) = (did(earlier, "released", release), did(later, "acquired", acquire));
    match (release.is_enough, acquire.is_enough) {
        (false, true) => format!("{released}, which takes `Release`; {acquired}"),
        (true, false) => format!("{acquired}, which takes `Acquire`; {released}"),
        (false, false) => format!("{released}, and {acquired}; that takes `Release` and `Acquire`"),
        (true, true) => {
            format!("{released}, and {acquired}, but a store between them broke the link")
        }
    }
}

/// The races of the run on other lines than `first`, one for each pair of lines.
fn other_races(view: &View<'_>, first: &DataRace) -> Vec<String> {
    let lines = |race: &DataRace| {
        let mut lines =
            race.accesses.each_ref().map(|it| it.site().map(side::place).unwrap_or_default());
        lines.sort();
        lines
    };
    let races = view.history.run(view.guide).data_races.iter();
    let mut others = indexmap::IndexSet::<_>::from_iter(races.map(lines));
    others.shift_remove(&lines(first));
    let more = others.len().saturating_sub(MOST_OTHERS);
    let listed = others
        .iter()
        .take(MOST_OTHERS)
        .map(|[one, other]| format!("also racing: {one} and {other}"));
    listed
        .chain((more > 0).then(|| format!("and {} of lines", count(more as u64, "more pair"))))
        .collect()
}

pub fn race_json(view: &View<'_>, race: &DataRace) -> Json {
    let side = |index: usize| {
        let access = &race.accesses[index];
        let thread = view.history.thread_of(access).map(|thread| thread.to_string());
        let bare =
            json!({ "thread": thread, "kind": access.kind.name(), "at": access.site().map(place) });
        let mut side =
            view.racing_events().map_or(bare, |events| show::event_json(view, events[index]));
        side["stack"] = stack_json(access.frames.iter());
        side
    };
    let end = |WeakLink { site, ordering, is_enough, .. }: &WeakLink| json!({ "at": place(site), "ordering": format!("{ordering:?}"), "enough": is_enough });
    let [release, acquire] = [0, 1].map(|index| race.link.as_ref().map(|ends| end(&ends[index])));
    json!({ "object": name(view, race), "first": side(0), "second": side(1), "release": release, "acquire": acquire })
}

fn place(site: &Site) -> String {
    format!("{site:#}")
}

/// A line that says that the run being followed has stale reads; or nothing.
pub fn staleness(view: &View<'_>) -> String {
    let stale = view.history.stale_reads(view.guide);
    let Some(event) = stale.first().map(|&read| view.history.event(read)) else {
        return String::new();
    };
    let reads = if stale.len() == 1 {
        "a stale read".into()
    } else {
        count(stale.len() as u64, "stale read")
    };
    let (thread, object) =
        (event.thread.map(|it| it.to_string()), event.object.map(|it| view.name(it)));
    format!(
        "This run needs {reads}: {} gets an old value of {}{}, as the orderings allow.\n",
        thread.unwrap_or_default(),
        inert(object.unwrap_or_default()),
        at(view.site(event.id))
    )
}

pub fn stale_json(view: &View<'_>) -> Json {
    let describe = |StaleRead { read, missed, .. }| json!({ "read": show::event_json(view, read), "missed": show::event_json(view, missed) });
    view.stale_reads().into_iter().map(describe).collect()
}

/// The cause of a failure that comes from the memory model, if this is one.
pub fn diagnostic(view: &View<'_>) -> Option<String> {
    let stale = view.stale_reads();
    let tried = view.repair().map(|repair| {
        let changes =
            Vec::from_iter(repair.changes.iter().map(|it| change(view, it))).join(", and ");
        format!(
            "tried: with {changes}, this order and {} pass",
            count(repair.runs.saturating_sub(1), "other run")
        )
    });
    if view.data_race().is_some() {
        return Some(notes(tried.into_iter()));
    }
    let object = view.history.event(stale.first()?.read).object.map(|object| view.name(object));
    let title =
        format!("a stale read of {} decides this failure", inert(object.unwrap_or_default()));
    let cycles = String::from_iter(stale.iter().take(MOST_CYCLES).map(|it| cycle(view, it)));
    let untried = "no stronger orderings or fences that were tried removed the failure";
    let hint = "`--memory sc` searches without stale reads";
    Some(
        heading(&title)
            + &cycles
            + &notes([tried.unwrap_or(untried.into()), hint.into()].into_iter()),
    )
}

/// The steps from the write that a stale read misses to that read.
fn cycle(view: &View<'_>, &StaleRead { read, missed, ref chain, .. }: &StaleRead) -> String {
    let mut steps: Vec<(EventId, String)> = vec![(missed, String::new())];
    for hop in chain.iter().flatten() {
        let relation = match hop.relation {
            Relation::Prevents => "prevents",
            Relation::Overwrites => "overwrites",
            _ => "sees",
        };
        steps.extend([
            (hop.from, String::new()),
            (hop.to, format!(", which {relation} {}", hop.from)),
        ]);
    }
    steps.push((read, format!(", although {missed} prevents it")));
    steps.dedup_by_key(|step| step.0);
    let sides =
        steps.iter().filter_map(|(event, relation)| Some((view.side_of(*event)?, relation)));
    let sides = Vec::from_iter(sides);
    let remarks = sides.iter().enumerate().map(|(position, (side, relation))| {
        (side, side::remark(view, side, if position == 0 { "first" } else { "then" }) + relation)
    });
    let sentence = match chain {
        Some(_) => {
            "These steps make a cycle of causes and prevention, which no order of the threads has:\n"
        }
        None => "The read comes after a write that would prevent it:\n",
    };
    sentence.to_owned() + &side::excerpts(view, remarks)
}

fn change(view: &View<'_>, Change { site, writes, strength, .. }: &Change) -> String {
    let is_failure =
        !writes && view.sources.line(site).is_some_and(|it| it.contains("compare_exchange"));
    let role = if is_failure { " as the failure ordering" } else { "" };
    match strength {
        Strength::Fence => format!("a `fence(SeqCst)` after {}", side::place(site)),
        ordering => format!("`{ordering:?}`{role} at {}", side::place(site)),
    }
}

pub fn repair_json(view: &View<'_>) -> Json {
    let change = |Change { site, strength, .. }| json!({ "at": place(&site), "change": format!("{strength:?}") });
    view.repair().map_or(Json::Null, |repair| repair.changes.into_iter().map(change).collect())
}
