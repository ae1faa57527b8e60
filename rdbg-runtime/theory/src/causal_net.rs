//! Pre-causal and causal nets: causality comes from inhibitor arcs, never from the flow.

use super::net::{INHIBITORS, POST, PRE};
use super::violation::{Check, Named, require};
use super::{Net, Ppes, Set, Violation};

/// A net that meets the conditions of a pre-causal net.
#[derive(Clone, Debug)]
pub struct PreCausalNet {
    pub(super) net: Net,
    /// `⋖`, `♮` and prevention, on the transitions.
    pub(super) relations: Ppes,
}

impl PreCausalNet {
    /// Checks the conditions. Condition 4, finiteness, always holds. Condition 7 is widened to
    /// let a postset inhibit, which is prevention.
    pub fn new(net: Net) -> Result<Self, Violation> {
        net.check_ordinary()?;
        check_places(&net)?;
        let relations = Ppes {
            events: net.names(),
            causality: net.meets(PRE, INHIBITORS),
            conflict: net.direct_conflict(),
            prevention: net.meets(POST, INHIBITORS),
        };
        let this = PreCausalNet { net, relations };
        let causality = this.named_causality();
        require(
            "causality must be an irreflexive partial order (pre-causal condition 5)",
            causality.against_irreflexivity().or_else(|| causality.against_transitivity()),
        )?;
        require(
            "a transition and its causes must be conflict-free (pre-causal condition 6)",
            this.named_conflict().within(|t| causality.relation.history(t), false),
        )?;
        Ok(this)
    }

    /// Whether this is a causal net.
    pub fn check_causal(&self) -> Result<(), Violation> {
        require(
            "conflict must be inherited along causality",
            self.named_conflict().against_heredity(self.named_causality()),
        )
    }

    /// Whether the transitions `x` are conflict-free and left-closed, and prevention leaves them
    /// an order to fire in.
    pub fn is_configuration(&self, x: &Set) -> bool {
        self.relations.is_configuration(x)
    }

    fn named_causality(&self) -> Named<'_> {
        self.relations.named(&self.relations.causality, "⋖")
    }

    pub(super) fn named_conflict(&self) -> Named<'_> {
        self.relations.named(&self.relations.conflict, "♮")
    }
}

/// The conditions that speak of one place at a time.
fn check_places(net: &Net) -> Check {
    let [consumers, producers, inhibited] = [PRE, POST, INHIBITORS].map(|side| net.by_place(side));
    let name = |t: usize| &net.transitions[t].name;
    let each_place = |condition, against: &dyn Fn(usize) -> Option<String>| {
        let witness = |s: usize| Some(format!("`{}` {}", net.places[s].name, against(s)?));
        require(condition, (0..net.places.len()).find_map(witness))
    };
    each_place("the flow must not order transitions (pre-causal condition 1)", &|s| {
        let (from, to) = (name(*producers[s].first()?), name(*consumers[s].first()?));
        Some(format!("leads from `{from}` to `{to}`"))
    })?;
    each_place("postsets must be disjoint (pre-causal condition 2)", &|s| {
        let [a, b] = producers[s].first_chunk()?.map(name);
        Some(format!("is filled by both `{a}` and `{b}`"))
    })?;
    each_place("a shared place must not inhibit (pre-causal condition 3)", &|s| {
        let ([a, b], t) = (consumers[s].first_chunk()?.map(name), name(*inhibited[s].first()?));
        Some(format!("feeds both `{a}` and `{b}`, and inhibits `{t}`"))
    })?;
    each_place("just the presets must be marked (pre-causal condition 7)", &|s| match (
        net.places[s].tokens,
        consumers[s].first(),
    ) {
        (0, Some(&t)) => Some(format!("feeds `{}` but is empty", name(t))),
        (1.., None) => Some("is marked but feeds no transition".to_owned()),
        _ => None,
    })?;
    each_place("only a preset or a postset may inhibit (pre-causal condition 7)", &|s| {
        let (t, is_loose) = (*inhibited[s].first()?, consumers[s].len() + producers[s].len() == 0);
        is_loose.then(|| format!("is in neither, and inhibits `{}`", name(t)))
    })
}
