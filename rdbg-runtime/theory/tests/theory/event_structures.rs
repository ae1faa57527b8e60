//! Event structures, and their correspondence with nets.

use std::collections::HashSet;

use proptest::prelude::*;
use rdbg_theory::{
    Behaviour, Model, Move, Net, OccurrenceNet, PreCausalNet, ReversibleCausalNet, Rpes, Set, Side,
    Undo, difference,
};

use crate::{LIMIT, States, accepted, configurations, named, random, seeded, states, subsets};

/// Every step at `x` that does absent events and undoes present ones.
fn steps(rpes: &Rpes, x: &Set) -> Vec<Vec<Move>> {
    let flip = |e| if x.contains(e) { Move::Undo(e) } else { Move::Do(e) };
    subsets(rpes.events().len()).map(|events| events.ones().map(flip).collect()).collect()
}

/// The pre-configurations whose markings are reachable.
fn net_configurations(net: &Net) -> States {
    let (rcn, markings) =
        (ReversibleCausalNet::new(net).unwrap(), net.reachable_markings(LIMIT).unwrap());
    accepted(rcn.to_rpes().events(), |x| {
        rcn.associated_marking(x).is_some_and(|marking| markings.states.contains(&marking))
    })
}

/// At every conflict-free set, reachable or not, the two take the same steps to the same place.
fn assert_same_steps(rpes: &Rpes, net: &Net) {
    let (rcn, labels) = (ReversibleCausalNet::new(net).unwrap(), net.labels());
    let transition = |part: &Move| labels.iter().position(|l| *l == part.label(rpes.events()));
    for x in subsets(rpes.events().len()) {
        let marking = rcn.associated_marking(&x);
        assert_eq!(marking.is_some(), rpes.forward.is_conflict_free(&x));
        let Some(marking) = marking else { continue };
        for step in steps(rpes, &x) {
            let transitions: Option<Vec<usize>> = step.iter().map(transition).collect();
            let fired = transitions.and_then(|transitions| net.fire(&marking, &transitions).ok());
            let stepped = rpes.step(&x, &step).ok().map(|y| rcn.associated_marking(&y).unwrap());
            assert_eq!(fired, stepped, "{step:?} at {x}");
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_configurations_of_a_ppes_are_the_reachable_ones(p in random::extended_ppes()) {
        assert_eq!(p.check_ppes(), Ok(()));
        assert_eq!(accepted(&p.events, |x| p.is_configuration(x)), configurations(&p.clone().into()));
    }

    #[test]
    fn hereditary_closure_gives_a_pes_with_the_same_configurations(p in random::extended_ppes()) {
        let closed = p.hereditary_closure();
        assert_eq!(closed.check_pes(), Ok(()));
        assert_eq!(p.check_pes().is_ok(), closed == p);
        for (a, b) in closed.conflict.pairs() {
            let (below_a, below_b) = (p.causality.history(a), p.causality.history(b));
            assert!(p.conflict.pairs().any(|(x, y)| below_a[x] && below_b[y]));
        }
        assert_eq!(configurations(&closed.into()), configurations(&p.into()));
    }

    #[test]
    fn a_ppes_gives_a_pre_causal_net_and_comes_back(p in random::extended_ppes()) {
        let net = PreCausalNet::new(p.to_net()).unwrap();
        let expected = accepted(&p.events, |x| p.is_configuration(x));
        assert_eq!(accepted(&p.events, |x| net.is_configuration(x)), expected);
        assert_eq!(states(&p.to_net()), expected);
        assert_eq!(net.check_causal().is_ok(), p.check_pes().is_ok());
        assert_eq!(net.to_ppes(), p);
    }

    #[test]
    fn a_pre_causal_net_gives_a_ppes_and_comes_back(net in random::extended_pre_causal_net()) {
        let c = PreCausalNet::new(net.clone()).unwrap();
        let p = c.to_ppes();
        assert_eq!(p.check_ppes(), Ok(()));
        assert_eq!(p.check_pes().is_ok(), c.check_causal().is_ok());
        assert_eq!(accepted(&p.events, |x| c.is_configuration(x)), states(&net));
        assert_eq!(states(&p.to_net()), states(&net));
        assert_eq!(configurations(&p.into()), states(&net));
    }

    #[test]
    fn an_rpes_gives_a_reversible_causal_net_and_comes_back(p in random::rpes()) {
        let net = p.to_net();
        assert_eq!(net_configurations(&net), configurations(&p));
        assert_eq!(ReversibleCausalNet::new(&net).unwrap().to_rpes(), p);
    }

    #[test]
    fn only_an_rpes_gives_a_reversible_causal_net(model in random::model(6)) {
        let p = Rpes::new(&model).unwrap();
        assert_eq!(ReversibleCausalNet::new(&p.to_net()).is_ok(), p.check_rpes().is_ok());
    }

    #[test]
    fn a_reversible_causal_net_gives_an_rpes_and_comes_back(net in random::reversible_causal_net()) {
        let p = ReversibleCausalNet::new(&net).unwrap().to_rpes();
        assert_eq!(p.check_rpes(), Ok(()));
        assert_eq!(configurations(&p), net_configurations(&net));
        assert_eq!(net_configurations(&p.to_net()), net_configurations(&net));
    }

    #[test]
    fn an_rpes_and_its_net_take_the_same_mixed_steps(p in random::rpes()) {
        assert_same_steps(&p, &p.to_net());
    }

    #[test]
    fn a_net_and_its_rpes_take_the_same_mixed_steps(net in random::reversible_causal_net()) {
        assert_same_steps(&net.to_rpes().unwrap(), &net);
    }

    #[test]
    fn a_reachable_marking_is_that_of_a_configuration(net in random::reversible_causal_net()) {
        let v = ReversibleCausalNet::new(&net).unwrap();
        for marking in net.reachable_markings(LIMIT).unwrap().states {
            assert_eq!(v.associated_marking(&v.configuration_of(&marking)), Some(marking));
        }
    }

    #[test]
    fn mixed_steps_reach_nothing_that_single_moves_do_not(p in random::rpes()) {
        let reached = p.configurations(LIMIT).unwrap().states;
        for x in &reached {
            assert!(steps(&p, x).iter().flat_map(|step| p.step(x, step)).all(|y| reached.contains(&y)));
        }
    }

    #[test]
    fn a_pes_gives_an_occurrence_net_with_its_configurations(p in random::pes()) {
        let net = PreCausalNet::new(p.to_net()).unwrap().to_occurrence_net().unwrap();
        let o = OccurrenceNet::new(&net).unwrap();
        assert_eq!(accepted(&p.events, |x| o.is_configuration(x)), configurations(&p.clone().into()));
        assert_eq!(o.to_pes(), p);
    }

    #[test]
    fn the_run_against_causal_undoing_is_a_shortest_one(model in random::model(6)) {
        let p = Rpes::new(&model).unwrap();
        let forward = configurations(&p.forward.clone().into());
        let is_strange = |x: &Set| !forward.contains(&named(p.events(), x.ones()));
        let run = p.out_of_order_run(LIMIT).unwrap();
        assert_eq!(run.is_none(), configurations(&p) == forward);
        let Some((moves, state)) = run else { return Ok(()) };
        let (mut x, mut nearer) = (p.initial(), HashSet::from([p.initial()]));
        for taken in moves {
            assert!(!nearer.iter().any(is_strange));
            x = p.step(&x, &[taken]).unwrap();
            let onward = |y: &Set| p.moves(y).iter().map(|&m| p.after(y, m)).collect::<Vec<_>>();
            nearer = nearer.iter().flat_map(onward).collect();
        }
        assert!(x == state && is_strange(&x));
    }

    #[test]
    fn each_rule_of_undoing_gives_what_it_says(model in random::model(6)) {
        let under = |undo| Rpes::new(&Model { hereditary: true, ..model.clone() }.with_undo(undo)).unwrap();
        let [causal, free, none] = [Undo::Causal, Undo::OutOfOrder, Undo::None].map(under);
        assert_eq!(configurations(&causal), configurations(&none));
        for x in none.configurations(LIMIT).unwrap().states {
            for e in x.ones() {
                let can_undo = |p: &Rpes| p.enabled(&x, &[Move::Undo(e)]).is_ok();
                let is_last = !x.ones().any(|later| none.forward.causality.holds(e, later));
                assert_eq!([&causal, &free, &none].map(can_undo), [is_last, true, false]);
            }
        }
        assert_eq!([causal, free, none].map(|p| p.check_rpes()), [Ok(()), Ok(()), Ok(())]);
    }

    #[test]
    fn a_structure_is_the_closure_of_its_short_model(model in random::model(8)) {
        let p = Rpes::new(&model).unwrap();
        assert_eq!(Rpes::new(&p.to_model()).unwrap(), p);
        let arcs = p.to_net().transitions.into_iter().map(|t| t.pre.len() + t.post.len() + t.inhibitors.len());
        assert_eq!(p.arc_count(), arcs.sum());
    }

    #[test]
    fn a_smallest_configuration_tells_two_structures_apart(a in random::rpes(), b in random::rpes()) {
        let (of_a, of_b, net) = (configurations(&a), configurations(&b), b.to_net());
        for other in [Side::Structure(&b), Side::Net(&net)] {
            let found = difference(Side::Structure(&a), other, LIMIT).unwrap();
            let smallest = of_a.symmetric_difference(&of_b).map(Vec::len).min();
            assert_eq!(found.as_ref().map(|found| found.state.len()), smallest);
            if let Some(found) = found {
                let holders = (of_a.contains(&found.state), of_b.contains(&found.state));
                assert_eq!(holders, (found.in_first, !found.in_first));
            }
        }
        assert_eq!(difference(Side::Net(&net), Side::Structure(&b), LIMIT), Ok(None));
    }
}
