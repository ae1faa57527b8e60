//! The paper's translations between event structures and nets.

use super::net::POST;
use super::violation::require;
use super::{
    Arcs, Move, Net, OccurrenceNet, Ppes, PreCausalNet, ReversibleCausalNet, Rpes, Transition,
    Violation,
};

/// The place `(*,e)`, marked until `e` happens.
fn before(e: usize) -> usize {
    2 * e
}

/// The place `(e,*)`, marked once `e` has happened.
fn after(e: usize) -> usize {
    2 * e + 1
}

fn arcs(places: impl IntoIterator<Item = usize>) -> Arcs {
    places.into_iter().map(|place| (place, 1)).collect()
}

impl Ppes {
    /// The pre-causal net of a pPES, and the causal net of a PES. Transition `e` is event `e`.
    pub fn to_net(&self) -> Net {
        let mut net = Net::default();
        for (e, name) in self.events.iter().enumerate() {
            net.add_place(format!("(*,{name})"), 1);
            net.add_place(format!("({name},*)"), 0);
            let causes = self.causality.sources(e).ones().map(before);
            let preventers = self.prevention.sources(e).ones().map(after);
            net.transitions.push(Transition {
                name: name.clone(),
                pre: arcs([before(e)]),
                post: arcs([after(e)]),
                inhibitors: arcs(causes.chain(preventers)),
            });
        }
        for (a, b) in self.conflict.pairs().filter(|(a, b)| a < b) {
            net.add_conflict(a, b);
        }
        net.with_distinct_places()
    }
}

impl Rpes {
    /// The reversible causal net of an rPES: the net of its forward part, then a backward
    /// transition for each reversible event.
    pub fn to_net(&self) -> Net {
        let mut net = self.forward.to_net();
        for u in self.reversible.ones() {
            let causes = self.reverse_causality.sources(u).ones().map(before);
            let preventers = self.prevention.sources(u).ones().map(after);
            net.transitions.push(Transition {
                name: Move::Undo(u).label(self.events()),
                pre: net.transitions[u].post.clone(),
                post: net.transitions[u].pre.clone(),
                inhibitors: arcs(causes.chain(preventers)),
            });
        }
        net
    }

    /// The number of arcs of [`to_net`](Self::to_net).
    pub fn arc_count(&self) -> usize {
        let Ppes { events, causality, conflict, prevention } = &self.forward;
        let inhibitors = [causality, prevention, &self.reverse_causality, &self.prevention];
        let flow = |e: usize| 2 + conflict.sources(e).ones().filter(|&rival| rival != e).count();
        let transitions = (0..events.len()).chain(self.reversible.ones());
        transitions.map(flow).chain(inhibitors.map(|relation| relation.count())).sum()
    }
}

impl PreCausalNet {
    /// The pPES `(T, ⋖, ♮)`.
    pub fn to_ppes(&self) -> Ppes {
        self.relations.clone()
    }

    /// The occurrence net that has a place `(t,t')` in place of the inhibitor arcs behind each
    /// `t ⋖ t'`. It cannot express prevention.
    pub fn to_occurrence_net(&self) -> Result<Net, Violation> {
        let Ppes { events, causality, prevention, .. } = &self.relations;
        let prevented = prevention.pairs().find(|(a, b)| a != b);
        require(
            "an occurrence net cannot express prevention",
            prevented.map(|(a, b)| format!("`{}` prevents `{}`", events[a], events[b])),
        )?;
        // A pre-causal net may have a place that is never marked; an occurrence net may not.
        let mut net = Net::default();
        let places = self.net.places.iter().zip(self.net.by_place(POST));
        let kept: Vec<Option<usize>> = places
            .map(|(s, producers)| {
                (s.tokens > 0 || !producers.is_empty())
                    .then(|| net.add_place(s.name.clone(), s.tokens))
            })
            .collect();
        for t in &self.net.transitions {
            let [pre, post] =
                [&t.pre, &t.post].map(|old| arcs(old.keys().filter_map(|&s| kept[s])));
            net.transitions.push(Transition {
                name: t.name.clone(),
                pre,
                post,
                inhibitors: arcs([]),
            });
        }
        for (t, later) in causality.pairs() {
            let place = net.add_place(format!("({},{})", events[t], events[later]), 0);
            net.transitions[t].post.insert(place, 1);
            net.transitions[later].pre.insert(place, 1);
        }
        Ok(net.with_distinct_places())
    }
}

impl ReversibleCausalNet {
    /// The rPES on the forward transitions. A preset that inhibits a backward transition is a
    /// reverse cause, and a postset that does is a preventer.
    pub fn to_rpes(&self) -> Rpes {
        self.relations.clone()
    }
}

impl OccurrenceNet {
    /// The PES of the net: that of its causal net.
    pub fn to_pes(&self) -> Ppes {
        self.relations.clone()
    }

    /// The causal net, built from `<` and `#` as that of a PES is.
    pub fn to_causal_net(&self) -> Net {
        self.relations.to_net()
    }
}

impl Net {
    /// The event structure of a reversible causal, pre-causal or occurrence net. The error is
    /// why it is not in the class that it looks most like.
    pub fn to_rpes(&self) -> Result<Rpes, Violation> {
        if !self.backward_transitions().is_empty() {
            return Ok(ReversibleCausalNet::new(self)?.relations);
        }
        match PreCausalNet::new(self.clone()) {
            Ok(net) => Ok(net.relations.into()),
            Err(why) if self.transitions.iter().any(|t| !t.inhibitors.is_empty()) => Err(why),
            Err(_) => Ok(OccurrenceNet::new(self)?.relations.into()),
        }
    }

    /// Adds the marked place `({a,b},#)` to the presets of `a` and `b`.
    pub(super) fn add_conflict(&mut self, a: usize, b: usize) {
        let name = format!("({{{},{}}},#)", self.transitions[a].name, self.transitions[b].name);
        let place = self.add_place(name, 1);
        self.transitions[a].pre.insert(place, 1);
        self.transitions[b].pre.insert(place, 1);
    }
}
