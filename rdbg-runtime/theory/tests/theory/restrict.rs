//! The projection of a model, held against the closed relations.

use proptest::collection::vec;
use proptest::prelude::*;
use rdbg_theory::{Event, Model, Ppes, Relation, Rpes, Undo};

use crate::{States, configurations, random, seeded};

fn on(relation: &Relation, kept: &[usize]) -> Relation {
    let number = |event| kept.binary_search(&event).ok();
    Relation::new(kept.len(), relation.pairs().filter_map(|(a, b)| number(a).zip(number(b))))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_view_lists_the_least_that_closes_to_the_same_relations(
        model in random::model(90),
        keep in vec(any::<bool>(), 90),
    ) {
        let model = Model { hereditary: true, ..model };
        let kept: Vec<usize> = (0..model.events.len()).filter(|&e| keep[e]).collect();
        let view = model.restrict(|e| keep[e]).unwrap();
        let (whole, part) = (Ppes::new(&model).unwrap(), Ppes::new(&view).unwrap());
        assert_eq!(part.causality, on(&whole.causality, &kept));
        assert_eq!(part.conflict, on(&whole.conflict, &kept));
        let least = Rpes::from(part).to_model();
        assert_eq!((view.causes, view.conflicts), (least.causes, least.conflicts));
    }

    #[test]
    fn a_view_has_the_forward_runs_of_its_model(model in random::model(7), keep in vec(any::<bool>(), 7)) {
        let model = model.with_undo(Undo::None);
        let view = Rpes::new(&model.restrict(|e| keep[e]).unwrap()).unwrap();
        let visible = |state: Vec<String>| state.into_iter().filter(|e| view.events().contains(e)).collect();
        let seen: States = configurations(&Rpes::new(&model).unwrap()).into_iter().map(visible).collect();
        assert!(seen.is_subset(&configurations(&view)));
        if model.prevents.iter().all(|&(a, b)| keep[a] && keep[b]) {
            assert_eq!(seen, configurations(&view));
        }
    }
}

fn events(count: usize) -> Vec<Event> {
    (0..count).map(|e| Event::new(e.to_string())).collect()
}

#[test]
fn a_hidden_preventer_hands_over_to_its_first_visible_consequences() {
    let causes = vec![(1, 2), (2, 3), (3, 4), (1, 5)];
    let model = Model { events: events(6), causes, prevents: vec![(1, 0)], ..Model::default() };
    let view = model.restrict(|e| ![1, 2].contains(&e)).unwrap();
    let id = |e: usize| &*view.events[e].id;
    let prevents: Vec<_> = view.prevents.iter().map(|&(a, b)| (id(a), id(b))).collect();
    assert_eq!(prevents, [("3", "0"), ("5", "0")]);
}

/// One thread writes many objects, and another then reads each: every read is far from its write.
#[test]
fn a_long_run_over_many_objects_is_projected() {
    const OBJECTS: usize = 50_000;
    let [init, write, read] = [0, 1, 2].map(|phase| move |object| phase * OBJECTS + object);
    let chain = (write(0)..read(OBJECTS - 1)).map(|e| (e, e + 1));
    let versions = (0..OBJECTS).flat_map(|x| [(init(x), write(x)), (write(x), read(x))]);
    let causes = chain.chain(versions).collect();
    let model = Model { events: events(3 * OBJECTS), causes, hereditary: true, ..Model::default() };
    let view = model.restrict(|e| e < write(0) || e >= read(0)).unwrap();
    let inits = (0..OBJECTS).map(|x| (x, OBJECTS));
    let reads = (OBJECTS..2 * OBJECTS - 1).map(|e| (e, e + 1));
    assert!(view.causes.into_iter().eq(inits.chain(reads)));
}
