//! Causal nets, occurrence nets and saturation.

use proptest::prelude::*;
use rdbg_theory::{Net, OccurrenceNet, PreCausalNet, Side, difference};

use crate::{LIMIT, accepted, configurations, random, seeded, states};

fn to_occurrence_net(net: &Net) -> Net {
    PreCausalNet::new(net.clone()).unwrap().to_occurrence_net().unwrap()
}

/// By the definition: two transitions share a state or a place.
fn is_saturated(net: &Net) -> bool {
    let states = states(net);
    let mut pairs =
        net.transitions.iter().flat_map(|a| net.transitions.iter().map(move |b| (a, b)));
    pairs.all(|(a, b)| {
        states.iter().any(|state| state.contains(&a.name) && state.contains(&b.name))
            || a.pre.keys().any(|place| b.pre.contains_key(place))
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn pre_causal_and_occurrence_nets_are_safe_and_single_execution(
        net in prop_oneof![random::extended_pre_causal_net(), random::occurrence_net()],
    ) {
        assert_eq!(net.check_safe(LIMIT), Ok(Ok(())));
        assert_eq!(net.check_single_execution(LIMIT), Ok(Ok(())));
    }

    #[test]
    fn a_causal_net_is_conflict_saturated(net in random::causal_net()) {
        assert!(is_saturated(&net));
    }

    #[test]
    fn saturating_a_single_execution_net_keeps_its_states(
        net in prop_oneof![random::acyclic_net(), random::pre_causal_net(), random::occurrence_net()],
    ) {
        assert_eq!(net.check_conflict_saturated(LIMIT).unwrap().is_ok(), is_saturated(&net));
        let repeats = states(&net).iter().any(|state| state.windows(2).any(|two| two[0] == two[1]));
        let saturated = net.saturate(LIMIT).unwrap();
        assert_eq!(saturated.is_err(), repeats);
        if let Ok(saturated) = saturated {
            assert!(is_saturated(&saturated));
            assert_eq!(states(&saturated), states(&net));
        }
    }

    #[test]
    fn an_occurrence_net_gives_a_causal_net_and_comes_back(net in random::occurrence_net()) {
        let o = OccurrenceNet::new(&net).unwrap();
        let causal = o.to_causal_net();
        assert_eq!(accepted(&net.names(), |x| o.is_configuration(x)), states(&net));
        assert_eq!(states(&causal), states(&net));
        assert_eq!(states(&to_occurrence_net(&causal)), states(&net));

        let causal = PreCausalNet::new(causal).unwrap();
        assert_eq!((causal.check_causal(), causal.to_ppes().check_pes()), (Ok(()), Ok(())));
        assert_eq!(configurations(&causal.to_ppes().into()), states(&net));
    }

    #[test]
    fn a_pre_causal_net_gives_an_occurrence_net_and_comes_back(net in random::pre_causal_net()) {
        let occurrence = to_occurrence_net(&net);
        assert_eq!(states(&occurrence), states(&net));
        assert_eq!(states(&OccurrenceNet::new(&occurrence).unwrap().to_causal_net()), states(&net));
    }

    #[test]
    fn a_smallest_state_tells_two_nets_apart(a in random::acyclic_net(), b in random::acyclic_net()) {
        let smallest = states(&a).symmetric_difference(&states(&b)).map(Vec::len).min();
        let found = difference(Side::Net(&a), Side::Net(&b), LIMIT).unwrap();
        assert_eq!(found.as_ref().map(|found| found.state.len()), smallest);
        if let Some(found) = found {
            let holders = (states(&a).contains(&found.state), states(&b).contains(&found.state));
            assert_eq!(holders, (found.in_first, !found.in_first));
        }
    }
}
