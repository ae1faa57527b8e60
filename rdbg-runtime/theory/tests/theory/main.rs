//! The paper's theorems, as seeded properties of random structures and nets.

mod classes;
mod event_structures;
mod nets;
mod random;
mod restrict;
mod walk;

use std::collections::BTreeSet;

use proptest::test_runner::{Config, RngSeed};
use rdbg_theory::{Behaviour, Net, Rpes, Set};

const LIMIT: usize = 10_000;

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(256) }
}

/// States by name, so that those of different structures compare.
type States = BTreeSet<Vec<String>>;

fn named(names: &[String], members: impl IntoIterator<Item = usize>) -> Vec<String> {
    let mut members: Vec<String> = members.into_iter().map(|e| names[e].clone()).collect();
    members.sort();
    members
}

fn subsets(size: usize) -> impl Iterator<Item = Set> {
    (0..1 << size).map(move |bits| Set::with_capacity_and_blocks(size, [bits]))
}

/// The sets that a definition of configuration accepts.
fn accepted(names: &[String], is_configuration: impl Fn(&Set) -> bool) -> States {
    subsets(names.len()).filter(is_configuration).map(|x| named(names, x.ones())).collect()
}

fn configurations(rpes: &Rpes) -> States {
    let space = rpes.configurations(LIMIT).unwrap();
    space.states.iter().map(|x| named(rpes.events(), x.ones())).collect()
}

/// The multisets of transitions that fire, by playing the token game of a net without cycles.
fn states(net: &Net) -> States {
    let (mut states, mut pending) = (States::new(), vec![(net.initial(), Vec::new())]);
    while let Some((marking, fired)) = pending.pop() {
        assert!(fired.len() < 50, "the net has a cycle");
        if states.insert(named(&net.names(), fired.iter().copied())) {
            let fire =
                |t| Some((net.fire(&marking, &[t]).ok()?, [fired.clone(), vec![t]].concat()));
            pending.extend((0..net.transitions.len()).filter_map(fire));
        }
    }
    states
}
