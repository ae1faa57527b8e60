//! Reversible causal nets: a pre-causal net, and backward transitions that undo its own.

use std::collections::{BTreeMap, HashMap};

use super::net::{INHIBITORS, POST, PRE};
use super::relation::set;
use super::violation::require;
use super::{
    Arcs, Behaviour, Marking, Net, PreCausalNet, Relation, Rpes, Set, Transition, Violation,
};

impl Net {
    /// For each backward transition, the forward one that it reverses.
    ///
    /// By condition 2 of a reversible causal net, it swaps that one's preset and postset, and is
    /// inhibited by a place that only that one consumes. By condition 1, the forward one has a
    /// marked preset, and a postset that is not.
    pub fn backward_transitions(&self) -> BTreeMap<usize, usize> {
        let consumers = self.by_place(PRE);
        let is_marked = |arcs: &Arcs| arcs.keys().all(|&s| self.places[s].tokens > 0);
        let reversed_by = |backward: &Transition| {
            backward.inhibitors.keys().find_map(|&s| {
                let &[t] = consumers[s].as_slice() else { return None };
                let Transition { pre, post, .. } = &self.transitions[t];
                let is_mirror = *pre == backward.post && *post == backward.pre;
                (is_mirror && is_marked(pre) && !is_marked(post)).then_some(t)
            })
        };
        let transitions = self.transitions.iter().enumerate();
        transitions.filter_map(|(index, t)| Some((index, reversed_by(t)?))).collect()
    }

    /// The label of each transition: its name, or `~t` for the one that reverses `t`.
    pub fn labels(&self) -> Vec<String> {
        let mut labels = self.names();
        for (backward, forward) in self.backward_transitions() {
            labels[backward] = format!("~{}", self.transitions[forward].name);
        }
        labels
    }
}

/// A net that meets the conditions of a reversible causal net. Sets of its forward transitions
/// number them in their order in the net, skipping the backward ones.
#[derive(Clone, Debug)]
pub struct ReversibleCausalNet {
    forward: PreCausalNet,
    /// The relations that the inhibitor arcs of the backward transitions add.
    pub(super) relations: Rpes,
}

impl ReversibleCausalNet {
    /// Finds the backward transitions of `net`, and checks the conditions.
    pub fn new(net: &Net) -> Result<Self, Violation> {
        net.check_ordinary()?;
        let reverses = net.backward_transitions();
        let forwards: Vec<usize> =
            (0..net.transitions.len()).filter(|t| !reverses.contains_key(t)).collect();
        check_mirrors(net, &forwards, &reverses)?;
        let transitions = forwards.iter().map(|&t| net.transitions[t].clone()).collect();
        let forward = PreCausalNet::new(Net { places: net.places.clone(), transitions })?;

        let number = |t: usize| forwards.binary_search(&t).ok();
        let on_undoing = |side| {
            let renumber = |(t, backward)| number(t).zip(number(*reverses.get(&backward)?));
            Relation::new(forwards.len(), net.meets(side, INHIBITORS).pairs().filter_map(renumber))
        };
        let relations = Rpes {
            forward: forward.relations.clone(),
            reversible: set(forwards.len(), reverses.values().filter_map(|&t| number(t))),
            reverse_causality: on_undoing(PRE),
            prevention: on_undoing(POST),
        };

        let conflict = forward.named_conflict();
        let needs = |u| relations.reverse_causality.sources(u);
        require(
            "the causes of a backward transition must be conflict-free (reversible condition 3)",
            conflict.within(|u| needs(u).clone(), true),
        )?;
        let both = relations
            .needed_preventer()
            .map(|(t, u)| format!("both the preset and the postset of `{t}` inhibit `~{u}`"));
        require("a cause must not also prevent (reversible condition 4)", both)?;
        let sustained = relations.sustained_causation();
        let sustained = relations.forward.named(&sustained, "⋘");
        require(
            "sustained causation must be transitive (reversible condition 5)",
            sustained.against_transitivity(),
        )?;
        require(
            "conflict must be inherited along sustained causation (reversible condition 6)",
            conflict.against_heredity(sustained),
        )?;
        Ok(ReversibleCausalNet { forward, relations })
    }

    /// `m − •X + X•`, if the forward transitions `x` are a pre-configuration. They are a
    /// configuration if that marking is reachable.
    pub fn associated_marking(&self, x: &Set) -> Option<Marking> {
        let net = &self.forward.net;
        let fire_all = || x.ones().fold(net.initial(), |marking, t| net.after(&marking, t));
        self.forward.relations.is_conflict_free(x).then(fire_all)
    }

    /// The forward transitions with a token in their postset.
    pub fn configuration_of(&self, marking: &Marking) -> Set {
        let transitions = &self.forward.net.transitions;
        let has_fired = |&t: &usize| transitions[t].post.keys().any(|&s| marking[s] > 0);
        set(transitions.len(), (0..transitions.len()).filter(has_fired))
    }
}

/// Condition 2, for what would otherwise surface as a puzzling failure of the forward part.
fn check_mirrors(
    net: &Net,
    forwards: &[usize],
    reverses: &BTreeMap<usize, usize>,
) -> Result<(), Violation> {
    let name = |t: usize| &net.transitions[t].name;
    let mut reversed = HashMap::new();
    let twice = reverses.iter().find_map(|(&backward, &t)| {
        let other = name(reversed.insert(t, backward)?);
        Some(format!("both `{other}` and `{}` reverse `{}`", name(backward), name(t)))
    });
    require("a transition has at most one reverse (reversible condition 2)", twice)?;
    let mut seen = HashMap::new();
    let uninhibited = forwards.iter().find_map(|&t| {
        let arcs = &net.transitions[t];
        let mirror = seen.get(&(&arcs.post, &arcs.pre)).copied();
        seen.insert((&arcs.pre, &arcs.post), t);
        Some(format!("`{}` and `{}` undo each other, and neither is", name(mirror?), name(t)))
    });
    require(
        "a backward transition must be inhibited by its forward one's own marked place \
         (reversible condition 2)",
        uninhibited,
    )
}
