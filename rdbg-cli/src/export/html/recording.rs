//! What the page knows of a recording beyond its event structure: variables, source and runs.

use std::collections::{BTreeMap, BTreeSet};

use rdbg_debugger::history::{Access, Event, EventId, Kind, ObjectId, Outcome, Race, RunId, Tally};
use rdbg_debugger::session::{View, Wait};
use rdbg_format::Contents;
use rdbg_format::columns::{Hold, Needs, Role, Waiters};
use serde::Serialize;

use super::places::{Place, Places};
use crate::export::Selection;

/// The page offers this many runs to follow. The events of all the others are there too.
const MOST_RUNS: usize = 100;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Recording<'a> {
    #[serde(flatten)]
    places: Places<'a>,
    objects: Vec<Object>,
    runs: Vec<Run>,
    run_count: usize,
    waits: Vec<Stuck>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Object {
    name: String,
    holds: Option<&'static str>,
    is_partial: bool,
}

#[derive(Serialize)]
struct Run {
    number: usize,
    outcome: String,
    ending: String,
    order: Vec<usize>,
    panic: Option<usize>,
    message: Option<String>,
    failure: Vec<usize>,
    waits: Vec<usize>,
    race: Option<[Rival; 2]>,
}

/// One side of a race.
#[derive(Serialize)]
struct Rival {
    event: Option<usize>,
    text: String,
}

#[derive(Serialize)]
struct Stuck {
    label: String,
    situation: String,
    holders: Vec<usize>,
    at: Option<Place>,
    stack: Option<usize>,
}

/// An event's part in the rules of `history::State`, and what it does to variables.
#[derive(Serialize)]
pub struct Details<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    at: Option<Place>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stack: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    remark: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    effect: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    object: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replaces: Option<usize>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    marks: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    counts: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    takes: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    local: Option<(&'a str, String)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lines: Vec<(&'static str, String)>,
}

struct Describer<'a> {
    selection: &'a Selection<'a>,
    places: Places<'a>,
    /// The objects that the events are at, in order.
    objects: Vec<ObjectId>,
    waits: Vec<Wait>,
}

/// The recording, the details of each event, and the waits that its runs end in.
pub fn describe<'a>(selection: &'a Selection<'a>) -> (Recording<'a>, Vec<Details<'a>>, Vec<Wait>) {
    let (view, history) = (selection.view, selection.view.history);
    let objects = selection.events.iter().filter_map(|&event| history.event(event).object);
    let objects = Vec::from_iter(BTreeSet::from_iter(objects));
    let mut describer =
        Describer { selection, places: Places::default(), objects, waits: Vec::new() };

    let all_details = selection.events.iter().map(|&event| describer.details(event)).collect();
    let mut runs: Vec<_> = history.runs().collect();
    runs.sort_by_key(|&run| (run != view.guide, !history.run(run).outcome().is_failure()));
    let runs = runs.into_iter().take(MOST_RUNS).map(|run| describer.run(run)).collect();
    let waits = std::mem::take(&mut describer.waits);
    let recording = Recording {
        waits: waits.iter().map(|wait| describer.stuck(wait)).collect(),
        objects: describer.objects(),
        places: describer.places,
        runs,
        run_count: history.runs().len(),
    };
    (recording, all_details, waits)
}

/// What the page's panels need to know of the kind of `event`.
fn effect(view: &View<'_>, Event { id, kind, .. }: Event) -> Option<&'static str> {
    Some(match kind.row().role {
        _ if kind == Kind::Init => "creates",
        _ if kind.row().needs == Needs::Spawn => "starts",
        _ if kind.ends_thread() => "ends",
        _ if kind.sends() => "sends",
        _ if kind.keeps_owner() => "keeps",
        _ if kind.ownership().is_some_and(|it| it != Hold::Claims) => "holds",
        Role::Queue(_) if view.discards_messages(id) => "discards",
        Role::Waiters(Waiters::Enters) => "waits",
        Role::Waiters(Waiters::Quits | Waiters::Resumes) => "leaves",
        _ => return None,
    })
}

impl<'a> Describer<'a> {
    fn details(&mut self, id: EventId) -> Details<'a> {
        let (selection, view) = (self.selection, self.selection.view);
        let event = view.history.event(id);
        let rule = event.kind.rule();
        let version = |access| selection.index(event.version.filter(|_| rule.access == access)?);
        let is_receipt = event.kind.removes_message();
        let is_message = event.kind.sends();
        Details {
            at: self.places.place(&view, view.site(id)),
            stack: self.places.stack(&view, view.history.stack(id)),
            remark: view.remark(id),
            effect: effect(&view, event),
            object: event.object.and_then(|object| self.objects.binary_search(&object).ok()),
            reads: version(Access::Read),
            replaces: version(Access::Replace),
            marks: rule.tally == Tally::Mark,
            counts: view.history.count(id),
            takes: view.history.links(id).find(|_| is_receipt).and_then(|it| selection.index(it)),
            value: view
                .value_left_by(id)
                .or_else(|| is_message.then(|| view.history.value(id).to_string())),
            local: view.local_set_by(id).map(|(name, value)| (name, value.to_string())),
            lines: (view.history.annotation_lines(id).into_iter())
                .map(|(topic, line)| (topic.name(), line))
                .collect(),
        }
    }

    fn objects(&self) -> Vec<Object> {
        let (view, history) = (self.selection.view, self.selection.view.history);
        // A value is known only where every event at its object is in the slice.
        let mut left_out = BTreeMap::<ObjectId, isize>::new();
        let all = history.events().map(|event| (event, 1));
        for (event, change) in all.chain(self.selection.events.iter().map(|&event| (event, -1))) {
            if let Some(object) = history.event(event).object {
                *left_out.entry(object).or_default() += change;
            }
        }
        let object = |&object: &ObjectId| Object {
            name: view.name(object),
            holds: match history.object(object).class.row().contents {
                Contents::Nothing | Contents::Unseen => None,
                Contents::Messages => Some("messages"),
                Contents::Waiters => Some("threads"),
                Contents::Cell | Contents::Guarded | Contents::Handles => Some("value"),
            },
            is_partial: left_out[&object] > 0,
        };
        self.objects.iter().map(object).collect()
    }

    fn run(&mut self, run: RunId) -> Run {
        let (selection, view) = (self.selection, self.selection.view);
        let (outcome, panic) = (view.history.run(run).outcome(), view.first_panic(run));
        let mut waits = view.waits(run);
        waits.retain(|wait| wait.intent.previous.is_some_and(|it| selection.index(it).is_some()));
        if outcome == Outcome::Incomplete && run != view.guide {
            waits.clear();
        }
        let waits: Vec<_> = waits.into_iter().map(|wait| self.tile_of(wait)).collect();
        // The last events of a deadlock are not at fault: its waits are.
        let failure = view.failure_events(run).into_iter().filter(|_| outcome != Outcome::Deadlock);
        Run {
            number: run.index() + 1,
            outcome: view.history.run(run).outcome_name(),
            ending: view.ending(run),
            order: selection.order_in(run).collect(),
            panic: panic.and_then(|panic| selection.index(panic)),
            message: panic.map(|panic| view.history.value(panic).to_string()),
            failure: failure.filter_map(|event| selection.index(event)).collect(),
            race: self.race(run, &waits),
            waits,
        }
    }

    /// The deciding race of `run`. A loser that never happened is in the tile of its wait.
    fn race(&self, run: RunId, tiles: &[usize]) -> Option<[Rival; 2]> {
        let (selection, view) = (self.selection, View { guide: run, ..self.selection.view });
        let Race { first, second } = view.deciding_race()?;
        let rival = |event| {
            let thread = view.history.event(event).thread.map(|it| format!(" in {it}"));
            let text = view.mention(event) + &thread.unwrap_or_default();
            Rival { event: selection.index(event), text }
        };
        let unfinished = || {
            let wait = |tile: usize| &self.waits[tile - selection.events.len()];
            Rival {
                event: tiles.iter().copied().find(|&it| wait(it).intent.thread == second.thread),
                text: format!("{} could {}", second.thread, view.aim(&second)),
            }
        };
        Some([rival(first), second.event.map_or_else(unfinished, rival)])
    }

    /// Runs that end in the same wait share its tile, which comes after those of the events.
    fn tile_of(&mut self, wait: Wait) -> usize {
        let is_same = |it: &Wait| {
            (it.intent.previous, &it.situation) == (wait.intent.previous, &wait.situation)
        };
        let index = self.waits.iter().position(is_same).unwrap_or(self.waits.len());
        if index == self.waits.len() {
            self.waits.push(wait);
        }
        self.selection.events.len() + index
    }

    fn stuck(&mut self, wait: &Wait) -> Stuck {
        let view = self.selection.view;
        Stuck {
            label: view.aim(&wait.intent),
            situation: wait.situation.clone(),
            holders: wait.holders.iter().filter_map(|&it| self.selection.index(it)).collect(),
            at: self.places.place(&view, view.history.place_of(&wait.intent)),
            stack: self.places.stack(&view, view.history.stack_before(&wait.intent)),
        }
    }
}
