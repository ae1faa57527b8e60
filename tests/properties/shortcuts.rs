//! Each index and shortcut gives the answer that reading the whole history gives.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use rdbg::history::{Class, EventId, History, Kind, ObjectId, Obstacle, Sequence, State, Value};
use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::{Circumstances, Plan, Policy};
use rdbg::session::{self, Among, Frame, Listing, Runner, Session, Variable, View};

use super::programs::{self, Dice, Direct, Program};
use crate::support::{self, Sandbox};

/// A free run of `programs/long.rs`, and one under a random schedule.
static LONG: LazyLock<Recording> = LazyLock::new(|| {
    let executable = Path::new(env!("CARGO_TARGET_TMPDIR")).join("long");
    let source = support::repository("tests/programs/long.rs");
    let arguments = ["build", source.to_str().unwrap(), "-o", executable.to_str().unwrap()];
    Sandbox::new().rdbg(&arguments).succeeds();
    let launch = Launch { executable, ..Launch::default() };
    let mut recording = programs::run(&launch, None);
    let mut plan = Plan::new(Circumstances::default(), Vec::new(), Policy::Random { seed: 1 });
    // Its last loop looks like a livelock at first, and nothing here would run it again.
    plan.livelock.patience = plan.step_limit;
    recording.append(programs::run(&launch, Some(&plan)));
    recording
});

static SHORT: LazyLock<Vec<Recording>> =
    LazyLock::new(|| Program::sample(22, 4).map(|(program, _)| program.record(2)).collect());

/// Checks many states of each run of each program, with holes and without.
fn in_many_states(check: impl Fn(&View<'_>, &mut Dice)) {
    for (seed, recording) in [&*LONG].into_iter().chain(&*SHORT).enumerate() {
        let (session, mut dice) =
            (Session::open(recording.clone()).unwrap(), Dice::new(seed as u64));
        let history = session.view().history;
        assert!(seed > 0 || history.runs().all(|run| history.run(run).order.len() > 5 * 1024));
        for guide in history.runs() {
            let order = Vec::from_iter(history.run(guide).order.iter());
            for _ in 0..4 {
                let length = (dice.below(order.len() * 6 / 5) + 1).min(order.len());
                let mut state = State::after(history, order[..length].iter().copied());
                for _ in 0..4 {
                    check(&View { state: &state, guide, ..session.view() }, &mut dice);
                    (0..3).for_each(|_| {
                        disturb(&View { guide, ..session.view() }, &mut state, &mut dice)
                    });
                }
            }
        }
    }
}

/// One random move of any sort.
fn disturb(view: &View<'_>, state: &mut State, dice: &mut Dice) {
    let (history, present) = (view.history, Vec::from_iter(state.events()));
    // Holes matter most where a value comes from.
    let now = View { state, ..*view };
    let frames = history.threads().flat_map(|thread| now.frames(thread));
    let sources = Vec::from_iter(frames.flat_map(|frame| frame.locals).map(|local| local.set_by));
    let holes = Vec::from_iter(state.holes().iter().copied());
    match dice.below(8) {
        0 | 1 => _ = dice.pick(&present).map(|it| state.undo_out_of_order(history, it).unwrap()),
        2 => _ = dice.pick(&sources).map(|it| state.undo_out_of_order(history, it).unwrap()),
        3 => _ = dice.pick(&holes).map(|it| state.fire(history, it)),
        4 => _ = dice.pick(&present[present.len() * 3 / 4..]).map(|it| state.rollback(history, it)),
        5 => _ = state.back(history),
        _ => _ = dice.pick(&state.enabled(history)).map(|it| state.fire(history, it).unwrap()),
    }
}

#[test]
fn orphans_are_the_present_events_with_a_hole_among_their_causes() {
    in_many_states(|&View { history, state, .. }, _| {
        let mut nearest = BTreeMap::new();
        for event in history.events() {
            let own = |cause| Some(cause).filter(|cause| state.holes().contains(cause));
            let holes =
                history.causes(event).filter_map(|it| own(it).or(nearest.get(&it).copied()));
            let hole = holes.max();
            nearest.extend(hole.map(|hole| (event, hole)));
            assert_eq!(state.lost_cause(history, event), hole.filter(|_| state.contains(event)));
        }
        nearest.retain(|&event, _| state.contains(event));
        assert!(state.orphans().eq(nearest.keys().copied()));
        assert_eq!(state.orphan_count(), nearest.len());
    });
}

/// Fills what holes it can, and compares the state's schedule with a sort of all its events.
fn check_schedule(history: &History, mut state: State) {
    state.holes().clone().into_iter().for_each(|hole| _ = state.fire(history, hole));
    let is_reachable = state.holes().is_empty() && state.calmest_schedule(history).is_some();
    assert_eq!(state.is_reachable(history), is_reachable);
    assert_eq!(state.schedule(history).is_some(), is_reachable);
    if let Some(schedule) = state.schedule(history) {
        let mut again = State::start(history);
        schedule.into_iter().for_each(|event| again.fire(history, event).unwrap());
        assert!(again.events().eq(state.events()));
    }
}

#[test]
fn a_state_whose_holes_are_filled_has_a_schedule_if_any_order_is_one() {
    in_many_states(|view, _| check_schedule(view.history, view.state.clone()));

    // Chance seldom does an event while what prevents it is a hole.
    let mut slipped = 0;
    for history in SHORT.iter().map(History::of) {
        for end in history.runs().map(|run| State::end_of(&history, run)) {
            for event in end.events() {
                let mut state = end.clone();
                state.rollback(&history, event).unwrap();
                while let Err(Obstacle::Prevention(preventer)) = state.fire(&history, event) {
                    state.undo_out_of_order(&history, preventer).unwrap();
                }
                slipped += usize::from(state.contains(event) && !state.holes().is_empty());
                check_schedule(&history, state);
            }
        }
    }
    assert!(slipped > 0);
}

#[test]
fn an_outline_gives_the_frames_of_the_whole_past() {
    let picture = |frames: Vec<Frame<'_>>| {
        let frames = frames.into_iter().map(|frame| {
            let locals = frame.locals.iter().map(|it| (it.name, it.set_by, it.changed_by));
            format!("{:?} {:?} {:?}", frame.call, frame.site, Vec::from_iter(locals))
        });
        Vec::from_iter(frames)
    };
    in_many_states(|view, _| {
        for thread in view.history.threads() {
            let mut past =
                Vec::from_iter(view.history.thread_from(view.vantage(thread)).map(|it| it.id));
            past.reverse();
            assert_eq!(picture(view.frames(thread)), picture(view.frames_after(thread, past)));
        }
    });
}

/// What `print` shows of `object`, if that is made up from many events.
fn contents(view: &View<'_>, object: ObjectId) -> Option<String> {
    let history = view.history;
    let events = view.state.events().map(|event| history.event(event));
    let (mut inside, mut handles, mut is_unread) = (BTreeMap::new(), None, false);
    for event in events.filter(|it| it.object == Some(object) && it.kind != Kind::Init) {
        let thread = event.thread.unwrap().to_string();
        *handles.get_or_insert(1) += event.kind.stock();
        match event.kind {
            kind if kind.sends() => {
                // A `force_push` is linked to the message that it displaces.
                history.links(event.id).for_each(|it| _ = inside.remove(&it));
                inside.insert(event.id, history.value(event.id).to_string());
            }
            kind if kind.receives() => {
                history.links(event.id).for_each(|it| _ = inside.remove(&it))
            }
            Kind::DropReceiver => inside.clear(),
            Kind::ReceiverGone | Kind::SenderGone => match history.value(event.id) {
                Value::Int(1) => is_unread = true,
                Value::Bool(true) if is_unread || event.kind == Kind::ReceiverGone => {
                    inside.clear()
                }
                _ => {}
            },
            Kind::Wait | Kind::Arrive => {
                inside.retain(|_, it| *it != thread);
                inside.insert(event.id, thread);
            }
            Kind::Wake | Kind::WaitTimeout | Kind::Leave => inside.retain(|_, it| *it != thread),
            _ => {}
        }
    }
    let more = (inside.len() > 20).then(|| format!("… {} more", inside.len() - 20));
    let list = Vec::from_iter(inside.into_values().take(20).chain(more)).join(", ");
    match history.object(object).class {
        Class::Channel => Some(format!("[{list}]")),
        Class::Condvar | Class::Barrier => Some(format!("waiting: [{list}]")),
        Class::Arc => handles.map(|count| format!("strong count {count}")),
        _ => None,
    }
}

#[test]
fn an_object_holds_what_its_present_events_leave() {
    in_many_states(|view, _| {
        for object in view.names.objects() {
            let reading = view.read_object(object);
            if let Some(expected) = contents(view, object) {
                assert_eq!(reading.value, expected, "{}", reading.name);
            } else if view.history.object(object).class == Class::Mutex {
                let versions = view.history.versions_from(view.state.version(object));
                let mut changes = versions.map(|it| it.id).filter(|&it| view.is_assignment(it));
                let change = changes.find(|&change| view.state.contains(change));
                assert!(change.is_none() || reading.set_by == change, "{}", reading.name);
            }
        }
    });
}

#[test]
fn a_label_finds_the_events_that_have_it() {
    in_many_states(|view, dice| {
        let labels = Vec::from_iter(view.history.events().map(|it| (it, view.label(it))));
        for _ in 0..4 {
            let label = &labels[dice.below(labels.len())].1;
            let among = dice.pick(&[Among::Present, Among::Absent]).unwrap();
            let mut found =
                Vec::from_iter(labels.iter().filter(|it| it.1 == *label).map(|it| it.0));
            let fits = |it: &EventId| view.state.contains(*it) == (among == Among::Present);
            if found.iter().any(fits) {
                found.retain(fits);
            }
            let is_enabled = |it: &EventId| view.state.can_do(view.history, *it).is_ok();
            if among == Among::Absent && found.iter().any(is_enabled) {
                found.retain(is_enabled);
            }
            let expected = match found.len() {
                1 => Ok(found[0]),
                many @ ..=100 => Err(format!("{many} events are labelled `{label}`")),
                _ => Err(format!("more than 100 events are labelled `{label}`")),
            };
            assert_eq!(view.find_event(label, among).map_err(|it| it.message), expected);
        }
    });
}

#[test]
fn a_listing_has_each_event_at_its_position() {
    let compare = |listing: Listing<'_>, expected: &[EventId], focus: usize, dice: &mut Dice| {
        let start = dice.below(expected.len() + 2);
        assert!(listing.from(start).take(50).eq(expected.iter().copied().skip(start).take(50)));
        assert_eq!(listing.focus(), focus);
    };
    in_many_states(|view, dice| {
        let view = View { hides_dependencies: dice.below(2) == 0, ..*view };
        let (history, is_present) = (view.history, |it: &EventId| view.state.contains(*it));

        let thread =
            dice.pick(&Vec::from_iter(history.threads().map(Some).chain([None; 2]))).unwrap();
        let events =
            view.timeline().filter(|&it| thread.is_none() || history.event(it).thread == thread);
        let events = Vec::from_iter(events.filter(|&event| view.lists(event)));
        let focus = events.iter().copied().take_while(is_present).count().saturating_sub(1);
        compare(view.chronicle(thread), &events, focus, dice);

        let timeline = Vec::from_iter(view.timeline());
        let centre = dice.below(timeline.len());
        compare(view.timeline_around(&timeline[centre..=centre]), &timeline, centre, dice);
        let window = &timeline[centre..timeline.len().min(centre + 30)];
        let mut sorted = window.to_vec();
        sorted.sort();
        assert!(
            view.timeline_across(&sorted)
                .filter(|it| sorted.contains(it))
                .eq(window.iter().copied())
        );

        let names = Vec::from_iter(view.names.all().chain(view.local_names()));
        let Some(name) = dice.pick(&names) else { return };
        let variable = view.variable(name).unwrap();
        let events = Vec::from_iter(history.events().filter(|&event| match &variable {
            Variable::Shared(all) => {
                history.event(event).object.is_some_and(|it| all.contains(&it))
            }
            Variable::Local(..) => view.local_set_by(event).is_some_and(|it| it.0 == name),
        }));
        compare(
            view.accesses(&variable),
            &events,
            events.iter().rposition(is_present).unwrap_or(0),
            dice,
        );
    });
}

#[test]
fn the_races_at_an_object_and_the_end_of_a_run_are_as_if_found_step_by_step() {
    for history in [&*LONG].into_iter().chain(&*SHORT).map(History::of) {
        for run in history.runs() {
            for object in history.objects() {
                let all = history.races(run).filter(|race| race.second.object == Some(object));
                let sides = |race: rdbg::history::Race| (race.first, race.second.event);
                assert!(all.map(sides).eq(history.races_at(run, &[object]).map(sides)));
            }
            let quick = State::end_of(&history, run);
            let slow = State::after(&history, history.run(run).order.iter());
            assert_eq!(super::picture(&history, &quick), super::picture(&history, &slow));
            assert_eq!(quick.schedule(&history), slow.schedule(&history));
        }
    }
}

/// Runs the program under some other schedule than it is asked to.
struct Wayward(u64);

impl Runner for Wayward {
    fn run(&mut self, launch: &Launch, plan: &Plan) -> session::Result<Recording> {
        self.0 += 1;
        let policy = Policy::Random { seed: self.0 };
        Direct.run(launch, &Plan::new(plan.circumstances.clone(), Vec::new(), policy))
    }
}

#[test]
fn a_live_run_that_is_not_kept_leaves_the_history_as_it_was() {
    let picture = |history: &History| {
        let events = history
            .events()
            .map(|it| (history.event(it), Vec::from_iter(history.consequences(it))));
        format!("{:?}", (history.runs().len(), Vec::from_iter(events)))
    };
    for (program, mut dice) in Program::sample(11, 3) {
        let mut session = Session::open(program.record(0)).unwrap();
        session.prepare(&mut |_| {});
        session.go_live(Box::new(Wayward(0)));
        let before = picture(session.view().history);
        (0..3).for_each(|_| _ = session.reproduce());
        assert_eq!(picture(session.view().history), before, "{program:?}");

        session.go_live(Box::new(Direct));
        session.start();
        for _ in 0..25 {
            let before = picture(session.view().history);
            let thread = dice.pick(&Vec::from_iter(session.view().history.threads()));
            if session.step(thread, 1).is_err() {
                assert_eq!(picture(session.view().history), before, "{program:?}");
            }
        }
        // The runs that were kept are all that it has, and its index has kept up with them.
        let (history, afresh) = (session.view().history, History::of(session.recording()));
        assert_eq!(picture(history), picture(&afresh), "{program:?}");
        for object in history.objects() {
            let at = |history: &History| Vec::from_iter(history.events_at(object).map(|it| it.id));
            assert_eq!(at(history), at(&afresh), "{program:?}");
        }
    }
}

#[test]
fn opening_reports_its_way_to_the_end() {
    let mut fractions = Vec::new();
    History::with_progress(&LONG, &mut |fraction| fractions.push(fraction));
    assert!(fractions.len() > 4 && fractions.is_sorted(), "{fractions:?}");
    assert!(
        fractions[0] < 0.5 && (0.75..=1.0).contains(fractions.last().unwrap()),
        "{fractions:?}"
    );
}

#[test]
fn a_sequence_keeps_ids_that_count_up_or_down() {
    let mut dice = Dice::new(0);
    let numbers = std::iter::successors(Some(500), |last| Some(last + dice.below(4) - 1));
    let events: Vec<EventId> =
        numbers.take(300).map(|it| format!("e{it}").parse().unwrap()).collect();
    let sequence = Sequence::from_iter(events.iter().copied());
    assert!(sequence.iter().eq(events.iter().copied()));
    for (position, &event) in events.iter().enumerate() {
        assert_eq!(sequence.get(position), Some(event));
        assert_eq!(sequence.position(event), events.iter().position(|&it| it == event));
    }
    assert_eq!(sequence.len(), events.len());
}
