//! Each condition of each class, failed by a small example, and each reason to refuse a step.

use rdbg_theory::{
    Event, Model, Move, Net, OccurrenceNet, Place, PreCausalNet, ReversibleCausalNet, Rpes,
    TooManyStates, Transition, Violation,
};

use crate::LIMIT;

/// Places are letters, and capitals are marked. A transition is `name:pre>post!inhibitors`.
fn net(text: &str) -> Net {
    let mut net = Net::default();
    for transition in text.split(' ') {
        let mut parts = transition.split([':', '>', '!']);
        let name = parts.next().unwrap().to_owned();
        let [pre, post, inhibitors] = [(); 3].map(|()| {
            let place = |letter: char| {
                let place = Place { name: letter.into(), tokens: letter.is_uppercase().into() };
                let index = net.places.iter().position(|known| *known == place);
                net.places.extend(index.is_none().then_some(place));
                (index.unwrap_or(net.places.len() - 1), 1)
            };
            parts.next().unwrap_or("").chars().map(place).collect()
        });
        net.transitions.push(Transition { name, pre, post, inhibitors });
    }
    net
}

/// Events `a` to `e`. A fact is `a<b`, `a#b`, `a!b` (prevents), `a≺b`, `a▷b` or `~a` (reversible).
fn rpes(text: &str) -> Rpes {
    let mut model =
        Model { events: ["a", "b", "c", "d", "e"].map(Event::new).into(), ..Model::default() };
    let event = |letter: char| letter as usize - 'a' as usize;
    for fact in text.split(' ') {
        match fact.chars().collect::<Vec<_>>()[..] {
            ['~', u] => model.reversible.push(event(u)),
            [a, '<', b] => model.causes.push((event(a), event(b))),
            [a, '#', b] => model.conflicts.push((event(a), event(b))),
            [a, '!', b] => model.prevents.push((event(a), event(b))),
            [a, '≺', b] => model.undo_needs.push((event(a), event(b))),
            [a, '▷', b] => model.prevents_undo.push((event(a), event(b))),
            _ => panic!("{fact}"),
        }
    }
    Rpes::new(&model).unwrap()
}

#[track_caller]
fn assert_witnesses<T>(check: fn(&str) -> Result<T, Violation>, cases: &[(&str, &str)]) {
    for (text, witness) in cases {
        assert_eq!(check(text).err().map(|why| why.witness).as_deref(), Some(*witness), "{text}");
    }
}

#[test]
fn conditions_of_an_rpes() {
    let cases = [
        ("a#a", "`a # a`"),
        ("a#b a<c b<c", "`a # b`, and doing `c` takes both"),
        ("~c a#b a≺c b≺c", "`a # b`, and undoing `c` takes both"),
        ("~a b≺a b▷a", "`b ≺ undo a` and `b ▷ undo a`"),
        ("~a a<b b<c b▷a", "`a ≪ b` and `b ≪ c`, but not `a ≪ c`"),
        ("a#b b<c", "`a # b` and `b ≪ c`, but not `a # c`"),
    ];
    assert_witnesses(|text| rpes(text).check_rpes(), &cases);
}

#[test]
fn conditions_of_a_causal_net() {
    let cases = [
        ("a:>x", "`a` has an empty preset"),
        ("a:A>x b:x>y", "`x` leads from `a` to `b`"),
        ("a:A>x b:B>x", "`x` is filled by both `a` and `b`"),
        ("a:S>x b:S>y c:C>z!S", "`S` feeds both `a` and `b`, and inhibits `c`"),
        ("a:A>x!A", "`a ⋖ a`"),
        ("a:A>x b:B>y!A c:C>z!B", "`a ⋖ b` and `b ⋖ c`, but not `a ⋖ c`"),
        ("a:AS>x b:S>y!A", "`a ♮ b`, and doing `b` takes both"),
        ("a:s>x", "`s` feeds `a` but is empty"),
        ("a:A>X", "`X` is marked but feeds no transition"),
        ("a:A>x!y", "`y` is in neither, and inhibits `a`"),
        ("a:S>x b:BS>y c:C>z!B", "`a ♮ b` and `b ⋖ c`, but not `a ♮ c`"),
    ];
    assert_witnesses(|text| PreCausalNet::new(net(text))?.check_causal(), &cases);
}

#[test]
fn conditions_of_a_reversible_causal_net() {
    let cases = [
        ("a:A>x u:x>A", "`a` and `u` undo each other, and neither is"),
        ("a:A>x u:x>A!A v:x>A!A", "both `u` and `v` reverse `a`"),
        ("a:A>x b:S>y c:S>z u:x>A!AS", "`b ♮ c`, and undoing `a` takes both"),
        ("a:A>x b:B>y u:x>A!ABy", "both the preset and the postset of `b` inhibit `~a`"),
        ("a:A>x b:B>y!A c:C>z!AB u:x>A!Ay", "`a ⋘ b` and `b ⋘ c`, but not `a ⋘ c`"),
        ("a:S>x b:BS>y c:C>z!B u:y>BS!Bz", "`a ♮ b` and `b ⋘ c`, but not `a ♮ c`"),
    ];
    assert_witnesses(|text| ReversibleCausalNet::new(&net(text)), &cases);
}

#[test]
fn conditions_of_an_occurrence_net() {
    let cases = [
        ("a:A>x!B", "`B` inhibits `a`"),
        ("a:A>x b:x>A", "it runs in a circle through `a b`"),
        ("a:A>x b:B>x", "`a` and `b` fill `x`"),
        ("a:A>B", "`B` is marked, and `a` fills it"),
        ("a:s>x", "`s` is empty, and nothing fills it"),
        ("a:S>x b:S>y c:xy>z", "`a # b`, and doing `c` takes both"),
    ];
    assert_witnesses(|text| OccurrenceNet::new(&net(text)), &cases);
}

#[test]
fn only_growth_that_nothing_inhibits_is_unbounded() {
    let unbounded =
        TooManyStates::Unbounded { place: "z".into(), cycle: vec!["b".into(), "a".into()] };
    assert_eq!(net("a:A>xz b:x>A").reachable_markings(LIMIT).err(), Some(unbounded));
    let mut counter = net("a:A>Az!z");
    counter.transitions[0].inhibitors.insert(1, 100);
    assert_eq!(counter.reachable_markings(LIMIT).unwrap().states.len(), 101);
}

#[test]
fn a_refused_step_names_the_event_in_the_way() {
    use Move::{Do, Undo};
    let p = rpes("a<b a#c d!e ~a ~d e≺d b▷a e▷a");
    let [a, b, c, d, e] = [0, 1, 2, 3, 4];
    let cases: [(&[usize], &[Move], &str); 11] = [
        (&[a], &[Do(a)], "`a` has already happened"),
        (&[], &[Do(a), Do(b)], "`b` needs its cause `a`"),
        (&[a], &[Undo(a), Do(b)], "`b` needs its cause `a`"),
        (&[a], &[Undo(a), Do(c)], "`c` is in conflict with `a`"),
        (&[], &[Do(a), Do(c)], "`a` is in conflict with `c`"),
        (&[], &[Do(d), Do(e)], "`d` prevents `e`"),
        (&[], &[Undo(a)], "`a` has not happened"),
        (&[c], &[Undo(c)], "`c` is not reversible"),
        (&[d], &[Undo(d)], "undoing `d` needs `e`"),
        (&[a, b], &[Undo(a)], "`b` prevents undoing `a`"),
        (&[a], &[Undo(a), Do(e)], "`e` prevents undoing `a`"),
    ];
    for (x, step, reason) in cases {
        let blocked = p.step(&p.set(x.iter().copied()), step).unwrap_err();
        assert_eq!(blocked.explain(p.events()), reason);
    }
    assert_eq!(p.step(&p.set([a]), &[Undo(a), Do(d)]), Ok(p.set([d])));
}
