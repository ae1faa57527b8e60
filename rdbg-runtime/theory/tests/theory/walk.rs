//! A debugger's walk keeps to the structure.

use proptest::collection::vec;
use proptest::prelude::*;
use rdbg_theory::{Behaviour, Move, Rpes, Set, Walk};

use crate::{LIMIT, random, seeded};

/// Whether `moves` can all be taken from `x`, in some order.
fn has_order(rpes: &Rpes, x: &Set, moves: &[Move]) -> bool {
    let goes_first = |&first: &Move| {
        let rest: Vec<_> = moves.iter().copied().filter(|&it| it != first).collect();
        rpes.step(x, &[first]).is_ok_and(|y| has_order(rpes, &y, &rest))
    };
    moves.is_empty() || moves.iter().any(goes_first)
}

fn wander(walk: &mut Walk, choices: &[usize]) {
    for choice in choices {
        let moves = walk.rpes().moves(walk.present());
        if !moves.is_empty() {
            walk.step(&[moves[choice % moves.len()]]).unwrap();
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rewinding_passes_only_through_configurations(
        model in random::model(6),
        choices in vec(0..60usize, 0..20),
    ) {
        let mut walk = Walk::new(&model).unwrap();
        let configurations = walk.rpes().configurations(LIMIT).unwrap().states;
        wander(&mut walk, &choices);
        while walk.back().is_some() {
            assert!(configurations.contains(walk.present()));
        }
        assert!(walk.present().is_clear());
    }

    #[test]
    fn replay_and_rollback_find_an_order_whenever_there_is_one(
        model in random::model(6),
        choices in vec(0..60usize, 0..12),
    ) {
        let mut walk = Walk::new(&model).unwrap();
        wander(&mut walk, &choices);
        let (rpes, x) = (walk.rpes(), walk.present());
        for event in 0..model.events.len() {
            let history = |e| rpes.forward.causality.history(e);
            let (wanted, plan): (Vec<_>, _) = if x.contains(event) {
                let consequences = x.ones().filter(|&e| history(e).contains(event));
                (consequences.map(Move::Undo).collect(), walk.rollback_of(event))
            } else {
                (history(event).difference(x).map(Move::Do).collect(), walk.replay_of(event))
            };
            assert_eq!(plan.is_ok(), has_order(rpes, x, &wanted));
            let Ok(mut plan) = plan else { continue };
            plan.iter().try_fold(x.clone(), |x, &part| rpes.step(&x, &[part])).unwrap();
            plan.sort();
            assert_eq!(plan, wanted);
        }
    }
}
