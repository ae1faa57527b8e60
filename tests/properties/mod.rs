//! What must hold of every program, tried on seeded random ones.

mod programs;
mod shortcuts;

use std::collections::{BTreeSet, HashSet};

use rdbg::history::{EventId, History, Kind, State};
use rdbg::scheduler::{Choice, Policy, Step};
use rdbg::session::Session;
use rdbg::theory::{Behaviour, Rpes, Undo};

use crate::support::Sandbox;
use programs::{Dice, Direct, Program};

/// Everything that can be seen of a state.
fn picture(history: &History, state: &State) -> impl PartialEq + std::fmt::Debug + use<> {
    let versions: Vec<_> = history.objects().map(|object| state.version(object)).collect();
    let tips: Vec<_> = history.threads().map(|thread| state.tip(thread)).collect();
    (present(state), state.enabled(history), state.undoable(history), versions, tips)
}

fn present(state: &State) -> BTreeSet<EventId> {
    state.events().collect()
}

/// One random step forward, or less often one causal undo.
fn wander(history: &History, state: &mut State, dice: &mut Dice) {
    match dice.pick(&state.enabled(history)).filter(|_| dice.below(4) > 0) {
        Some(event) => state.fire(history, event).unwrap(),
        None => dice
            .pick(&state.undoable(history))
            .into_iter()
            .for_each(|it| state.undo(history, it).unwrap()),
    }
}

#[test]
fn do_then_undo_restores_the_state() {
    for (program, mut dice) in Program::sample(33, 3) {
        let history = History::of(&program.record(3));
        let mut state = State::start(&history);
        for _ in 0..100 {
            let before = picture(&history, &state);
            for event in state.enabled(&history) {
                state.fire(&history, event).unwrap();
                assert_ne!(picture(&history, &state), before);
                state.undo(&history, event).unwrap();
                assert_eq!(picture(&history, &state), before, "{program:?} {event}");
            }
            wander(&history, &mut state, &mut dice);
        }
    }
}

#[test]
fn rollback_removes_the_least_that_it_can() {
    for (program, _) in Program::sample(33, 3) {
        let history = History::of(&program.record(2));
        for run in history.runs() {
            let end = State::end_of(&history, run);
            for event in end.events() {
                // Undoing all that can be undone, `event` apart, leaves just its causes. So an
                // event is a consequence if it stays then, and none is that can go while it stays.
                let needs_it = |&other: &EventId| {
                    let mut state = end.clone();
                    while let Some(&next) = state.undoable(&history).iter().find(|&&it| it != other)
                    {
                        state.undo(&history, next).unwrap();
                    }
                    state.contains(event)
                };
                let expected: BTreeSet<_> =
                    end.events().filter(|it| *it >= event).filter(needs_it).collect();
                let mut state = end.clone();
                let undone = state.rollback(&history, event).unwrap();
                assert_eq!(BTreeSet::from_iter(undone.iter()), expected, "{program:?} {event}");
                assert_eq!(present(&state), &present(&end) - &expected);
            }
            if history.event_count() > 25 {
                break;
            }
        }
    }
}

#[test]
fn every_causally_reached_state_is_reproduced_live() {
    for (program, mut dice) in Program::sample(33, 3) {
        let mut session = Session::open(program.record(2)).unwrap();
        session.go_live(Box::new(Direct));
        session.start();
        for _ in 0..12 {
            for _ in 0..8 {
                let view = session.view();
                let (enabled, done) =
                    (view.state.enabled(view.history), Vec::from_iter(view.state.events()));
                let thread = dice.pick(&Vec::from_iter(view.history.threads())).unwrap();
                let moved = match dice.below(16) {
                    0 => dice.pick(&done).map(|event| session.rollback(event)),
                    1 | 2 => dice
                        .pick(&view.state.undoable(view.history))
                        .map(|event| session.undo(event)),
                    3..=6 => Some(session.step(Some(thread), 1)).filter(|step| {
                        step.as_ref().err().is_none_or(|error| error.message.contains("diverged"))
                    }),
                    _ => dice.pick(&enabled).map(|event| session.fire(event)),
                };
                if let Some(Err(error)) = moved {
                    panic!("{program:?}: {error}");
                }
            }
            session.reproduce().unwrap_or_else(|error| panic!("{program:?}: {error}"));
        }
        let motion = session.resume().unwrap_or_else(|error| panic!("{program:?}: {error}"));
        assert!(matches!(motion.stop, Some(rdbg::session::Stop::End(_))), "{program:?}");
        assert!(session.value_differences().is_empty(), "{program:?}");
    }
}

#[test]
fn the_history_plays_the_token_game_of_its_net() {
    for (number, (program, mut dice)) in Program::sample(33, 2).enumerate() {
        let session = Session::open(program.record(number as u64 % 3 * 2)).unwrap();
        let history = session.view().history;
        let events: Vec<_> = history.events().collect();
        for undo in [Undo::Causal, Undo::OutOfOrder] {
            let net = Rpes::new(&session.view().model(undo).unwrap()).unwrap().to_net();
            let labels: Vec<_> = net.transitions.iter().map(|it| it.name.as_str()).collect();
            let (mut state, mut marking) = (State::start(history), net.initial());
            for _ in 0..150 {
                let undoable = if undo == Undo::Causal {
                    state.undoable(history)
                } else {
                    state.events().collect()
                };
                let ours = state.enabled(history).into_iter().map(|event| event.to_string());
                let ours: BTreeSet<_> =
                    ours.chain(undoable.iter().map(|event| format!("~{event}"))).collect();
                let moves: Vec<_> = (0..labels.len())
                    .filter_map(|it| Some((it, net.fire(&marking, &[it]).ok()?)))
                    .collect();
                let theirs: BTreeSet<_> =
                    moves.iter().map(|(it, _)| labels[*it].to_string()).collect();
                assert_eq!(ours, theirs, "{program:?} {undo:?} at {:?}", present(&state));

                let goes_forward =
                    dice.below(5) > 0 && ours.iter().any(|label| !label.starts_with('~'));
                let options: Vec<_> = moves
                    .iter()
                    .filter(|it| labels[it.0].starts_with('~') != goes_forward)
                    .collect();
                let Some((transition, next)) = dice.pick(&options) else { continue };
                let event = *events
                    .iter()
                    .find(|it| it.to_string() == labels[*transition].trim_start_matches('~'))
                    .unwrap();
                if goes_forward {
                    state.fire(history, event)
                } else {
                    state.undo_out_of_order(history, event)
                }
                .unwrap();
                marking = next.clone();
            }
        }
    }
}

/// Counts the states in which no thread can move, by trying every thread in every state.
fn executions_by_brute_force(program: &Program) -> usize {
    let mut history = History::of(&program.run(Vec::new(), Policy::Fair));
    let (mut seen, mut blocked) = (HashSet::new(), HashSet::new());
    let (mut frontier, mut executions) = (vec![Vec::new()], 0);
    while let Some(schedule) = frontier.pop() {
        let mut is_final = true;
        for thread in history.threads() {
            let state = State::after(&history, schedule.iter().copied());
            let tip = state.tip(thread);
            let known = |history: &History| -> Vec<EventId> {
                let mut state = State::after(history, schedule.iter().copied());
                history
                    .events()
                    .take_while(|it| it.is_init())
                    .for_each(|init| _ = state.fire(history, init));
                history
                    .next_events(thread, tip)
                    .filter(|&it| state.can_do(history, it).is_ok())
                    .collect()
            };
            let is_choice = |history: &History, event| {
                matches!(history.event(event).kind, Kind::NotifyOne | Kind::Choose)
            };
            let has_ended =
                tip.is_some_and(|tip| matches!(history.event(tip).kind, Kind::End | Kind::Exit));
            for choice in 0..2 {
                let next = known(&history);
                let is_news =
                    next.len() == choice && next.iter().all(|&it| is_choice(&history, it));
                if is_news && !has_ended && blocked.insert((present(&state), thread, choice)) {
                    let steps = schedule.iter().filter(|&&it| history.event(it).kind != Kind::Exit);
                    let mut steps: Vec<_> = steps.filter_map(|&it| history.plan_step(it)).collect();
                    steps.push(Step {
                        thread: history.thread(thread).key,
                        choice: Choice::Way(choice as u32),
                    });
                    let (_, difference) =
                        history.add_run(&program.run(steps, Policy::Pause).runs[0]);
                    assert!(difference.is_none(), "{program:?}");
                }
            }
            for event in known(&history) {
                is_final = false;
                let longer = [&schedule[..], &[event]].concat();
                if seen.insert(BTreeSet::from_iter(longer.clone())) {
                    frontier.push(longer);
                }
            }
        }
        executions += usize::from(is_final);
    }
    executions
}

#[test]
#[ignore = "slow"]
fn explore_all_counts_what_brute_force_counts() {
    // In each, the loser of a race turns into another kind of event, with other dependencies.
    let changing = [["W", "r", "w"], ["Em", "V", "1"], ["d", "3", "0"], ["D", "0", "0"]];
    let recursive = Program::on_ecosystem(["q", "W", "x"]);
    let changing = changing.map(Program::on_std).into_iter().chain([recursive]);
    // Brute force is slow, so only a soak has threads do more than one thing.
    let length = if std::env::var_os("RDBG_TEST_SCALE").is_some() { 2 } else { 1 };
    for program in Program::sample(4, length).map(|sample| sample.0.simplified()).chain(changing) {
        let mut arguments =
            vec!["explore", "--all", "--json", program.interpreter.to_str().unwrap(), "--"];
        arguments.extend(program.threads.iter().map(String::as_str));
        let report = Sandbox::new().rdbg(&arguments).json();
        assert_eq!(report["runs"], executions_by_brute_force(&program), "{program:?}");
        assert_eq!(report["complete"], true, "{program:?}");

        arguments.splice(1..1, ["--shard", ""]);
        let shards = ["1/2", "2/2"].map(|shard| {
            arguments[2] = shard;
            Sandbox::new().rdbg(&arguments).json()["runs"].as_u64().unwrap()
        });
        assert_eq!(report["runs"], shards[0] + shards[1], "{program:?}");
    }
}
