//! Random members of each class.

use proptest::collection::vec;
use proptest::prelude::*;
use rdbg_theory::{
    Arcs, Event, Model, Net, OccurrenceNet, Place, Ppes, PreCausalNet, ReversibleCausalNet, Rpes,
    Transition,
};

fn pairs(size: usize, most: usize) -> impl Strategy<Value = Vec<(usize, usize)>> {
    vec((0..size, 0..size), 0..=most).prop_map(|mut pairs| {
        pairs.retain(|(a, b)| a != b);
        pairs
    })
}

/// A model whose forward part is a pPES, with any rules of undoing.
pub fn model(most: usize) -> impl Strategy<Value = Model> {
    let parts = (1..=most).prop_flat_map(|n| {
        let ranks = Just(Vec::from_iter(0..n)).prop_shuffle();
        let forward = (ranks, pairs(n, n + 2), pairs(n, n), pairs(n, n / 2), any::<bool>());
        (forward, (vec(0..n, 0..=2 * n), pairs(n, n / 2), pairs(n, n), any::<bool>()))
    });
    parts.prop_map(|(forward, backward)| {
        let (ranks, causes, mut conflicts, prevents, hereditary) = forward;
        let (reversible, undo_needs, prevents_undo, causal_undo) = backward;
        let events = (0..ranks.len()).map(|e| Event::new(format!("e{e}"))).collect();
        let upward = |(a, b): (usize, usize)| if ranks[a] < ranks[b] { (a, b) } else { (b, a) };
        let causes = causes.into_iter().map(upward).collect();
        let model = Model { events, causes, prevents, hereditary, ..Model::default() };
        let causality = Ppes::new(&model).unwrap().causality;
        let pasts: Vec<_> = (0..ranks.len()).map(|e| causality.history(e)).collect();
        conflicts.retain(|&(a, b)| !pasts.iter().any(|past| past[a] && past[b]));
        Model { conflicts, reversible, undo_needs, prevents_undo, causal_undo, ..model }
    })
}

/// With prevention between forward events.
pub fn extended_ppes() -> impl Strategy<Value = Ppes> {
    model(6).prop_map(|model| Ppes::new(&model).unwrap())
}

pub fn ppes() -> impl Strategy<Value = Ppes> {
    model(6).prop_map(|model| Ppes::new(&Model { prevents: vec![], ..model }).unwrap())
}

pub fn pes() -> impl Strategy<Value = Ppes> {
    ppes().prop_map(|ppes| ppes.hereditary_closure())
}

pub fn rpes() -> impl Strategy<Value = Rpes> {
    let any_rules = model(5).prop_map(|model| Rpes::new(&model).unwrap());
    any_rules.prop_filter("an rPES", |rpes| rpes.check_rpes().is_ok())
}

/// The net of `rpes` in a shape that no translation gives: with arcs and places added and taken
/// away for as long as it stays `in_class`, and its transitions in any order.
fn mutant(
    rpes: impl Strategy<Value = Rpes>,
    in_class: fn(&Net) -> bool,
) -> impl Strategy<Value = Net> {
    let edits = vec((0..6u8, 0..99usize, 0..99usize), 0..30);
    let edited = (rpes, edits).prop_map(move |(rpes, edits)| {
        edits.into_iter().fold(rpes.to_net(), |net, (kind, t, s)| {
            let edited = edit(net.clone(), kind, t % net.transitions.len(), s % net.places.len());
            if in_class(&edited) { edited } else { net }
        })
    });
    edited.prop_flat_map(|Net { places, transitions }| {
        let shuffled = Just(transitions).prop_shuffle();
        shuffled.prop_map(move |transitions| Net { places: places.clone(), transitions })
    })
}

fn edit(mut net: Net, kind: u8, t: usize, mut s: usize) -> Net {
    let toggle = |arcs: &mut Arcs, s| {
        if arcs.remove(&s).is_none() {
            arcs.insert(s, 1);
        }
    };
    if kind >= 3 {
        s = net.places.len();
        net.places.push(Place { name: format!("s{s}"), tokens: u32::from(kind == 3) });
    }
    let mirror = net.backward_transitions().into_iter().find(|&(_, forward)| forward == t);
    let mut flow = |inward: bool| {
        for (t, inward) in [(t, inward)].into_iter().chain(mirror.map(|(back, _)| (back, !inward)))
        {
            let Transition { pre, post, .. } = &mut net.transitions[t];
            toggle(if inward { pre } else { post }, s);
        }
    };
    match kind {
        0 | 3 => flow(true),
        1 | 4 => flow(false),
        2 => toggle(&mut net.transitions[t].inhibitors, s),
        _ => {}
    }
    net
}

pub fn extended_pre_causal_net() -> impl Strategy<Value = Net> {
    mutant(extended_ppes().prop_map(Rpes::from), |net| PreCausalNet::new(net.clone()).is_ok())
}

pub fn pre_causal_net() -> impl Strategy<Value = Net> {
    mutant(ppes().prop_map(Rpes::from), |net| {
        PreCausalNet::new(net.clone()).is_ok_and(|net| net.to_ppes().prevention.count() == 0)
    })
}

pub fn causal_net() -> impl Strategy<Value = Net> {
    mutant(pes().prop_map(Rpes::from), |net| {
        PreCausalNet::new(net.clone())
            .is_ok_and(|net| net.check_causal().is_ok() && net.to_ppes().prevention.count() == 0)
    })
}

/// Each of its transitions has a postset, so that a marking tells which have fired.
pub fn reversible_causal_net() -> impl Strategy<Value = Net> {
    mutant(rpes(), |net| {
        ReversibleCausalNet::new(net).is_ok() && net.transitions.iter().all(|t| !t.post.is_empty())
    })
}

/// Grown a transition at a time, as an unfolding is.
pub fn occurrence_net() -> impl Strategy<Value = Net> {
    (1..4usize, vec((vec(0..99usize, 1..3), 0..3usize), 0..8)).prop_map(|(marked, growth)| {
        let place = |s, tokens| Place { name: format!("s{s}"), tokens };
        let start = Net { places: (0..marked).map(|s| place(s, 1)).collect(), ..Net::default() };
        growth.into_iter().fold(start, |net, (preset, products)| {
            let (mut grown, old) = (net.clone(), net.places.len());
            grown.places.extend((old..old + products).map(|s| place(s, 0)));
            grown.transitions.push(Transition {
                name: format!("t{}", net.transitions.len()),
                pre: preset.into_iter().map(|s| (s % old, 1)).collect(),
                post: (old..old + products).map(|s| (s, 1)).collect(),
                inhibitors: Arcs::new(),
            });
            if OccurrenceNet::new(&grown).is_ok() { grown } else { net }
        })
    })
}

/// Any net with weights and inhibitor arcs in which tokens only flow to later places.
pub fn acyclic_net() -> impl Strategy<Value = Net> {
    const PLACES: usize = 5;
    let arcs = |places, count| proptest::collection::btree_map(places, 1..3u32, count);
    let transition = (1..PLACES).prop_flat_map(move |split| {
        (arcs(0..split, 1..2), arcs(split..PLACES, 0..2), arcs(0..PLACES, 0..2))
    });
    (vec(0..3u32, PLACES), vec(transition, 1..5)).prop_map(|(tokens, transitions)| {
        let place = |(s, tokens)| Place { name: format!("s{s}"), tokens };
        let transition = |(t, (pre, post, inhibitors))| Transition {
            name: format!("t{t}"),
            pre,
            post,
            inhibitors,
        };
        Net {
            places: tokens.into_iter().enumerate().map(place).collect(),
            transitions: transitions.into_iter().enumerate().map(transition).collect(),
        }
    })
}
