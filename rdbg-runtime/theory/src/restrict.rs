//! The projection of a model on some of its events.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::order::{Order, predecessors};
use super::{Cycle, Model};

type Pairs = Vec<(usize, usize)>;

impl Model {
    /// This model as seen through the events whose indices `keep` accepts, in their old order.
    ///
    /// Causes are followed through hidden events. A hidden event hands its conflicts, and what it
    /// prevents, to its first visible consequences. The result lists only immediate causes and,
    /// if it is hereditary, only minimal conflicts.
    ///
    /// What prevents a *hidden* event is dropped, since no relation between two visible events
    /// says the same. So the projection has every forward run of the model, and may have more.
    pub fn restrict(&self, keep: impl FnMut(usize) -> bool) -> Result<Model, Cycle> {
        let size = self.events.len();
        let mut view = View {
            visible: (0..size).map(keep).collect(),
            past: Order::new(size, self.causes.iter().copied())?,
            future: Order::new(size, self.causes.iter().map(|&(a, b)| (b, a)))?,
            heirs: HashMap::new(),
        };
        let kept: Vec<usize> = (0..size).filter(|&event| view.visible[event]).collect();
        let mut index = vec![None; size];
        for (new, &old) in kept.iter().enumerate() {
            index[old] = Some(new);
        }
        let renumber = |pairs: Pairs| -> Pairs {
            let pairs = pairs.into_iter().filter_map(|(a, b)| index[a].zip(index[b]));
            pairs.collect::<BTreeSet<_>>().into_iter().collect()
        };

        let mut causes = Vec::new();
        for &event in &kept {
            causes.extend(view.last_causes(event).into_iter().map(|cause| (cause, event)));
        }
        let conflicts = match self.hereditary {
            true => view.minimal_conflicts(&self.conflicts),
            false => view.listed_conflicts(&self.conflicts),
        };
        Ok(Model {
            events: kept.iter().map(|&event| self.events[event].clone()).collect(),
            causes: renumber(causes),
            conflicts: renumber(conflicts),
            prevents: renumber(view.hand_over(&self.prevents, View::heirs)),
            reversible: self.reversible.iter().filter_map(|&event| index[event]).collect(),
            undo_needs: renumber(view.hand_over(&self.undo_needs, View::last_causes)),
            prevents_undo: renumber(view.hand_over(&self.prevents_undo, View::heirs)),
            hereditary: self.hereditary,
            causal_undo: self.causal_undo,
        })
    }
}

struct View {
    visible: Vec<bool>,
    past: Order,
    /// Causality, reversed.
    future: Order,
    heirs: HashMap<usize, Vec<usize>>,
}

impl View {
    fn last_causes(&mut self, event: usize) -> Vec<usize> {
        self.past.latest_below(event, |cause| self.visible[cause])
    }

    /// `event` if it is visible, or else its first visible consequences.
    fn heirs(&mut self, event: usize) -> Vec<usize> {
        if self.visible[event] {
            return vec![event];
        }
        let first = || self.future.latest_below(event, |later| self.visible[later]);
        self.heirs.entry(event).or_insert_with(first).clone()
    }

    /// The pairs that constrain a visible event, each hidden source replaced by its `stand_ins`.
    fn hand_over(&mut self, pairs: &Pairs, stand_ins: fn(&mut Self, usize) -> Vec<usize>) -> Pairs {
        let mut handed = Vec::new();
        for &(source, target) in pairs {
            match (self.visible[source], self.visible[target]) {
                (_, false) => {}
                (true, true) => handed.push((source, target)),
                (false, true) => {
                    let others = stand_ins(self, source).into_iter().filter(|&e| e != target);
                    handed.extend(others.map(|event| (event, target)));
                }
            }
        }
        handed
    }

    fn minimal_conflicts(&mut self, conflicts: &Pairs) -> Pairs {
        let mut pairs = across(conflicts, |event| self.heirs(event));
        let both_ways = pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let rivals = predecessors(self.visible.len(), both_ways);
        pairs.retain(|&pair| !self.is_inherited(pair, &rivals));
        pairs
    }

    /// Whether `a # b` follows from another conflict among the `rivals`.
    fn is_inherited(&self, (a, b): (usize, usize), rivals: &[Vec<usize>]) -> bool {
        let (mut pending, mut seen) = (vec![a], HashSet::new());
        while let Some(x) = pending.pop() {
            if rivals[x].iter().any(|&y| (x, y) != (a, b) && self.past.le(y, b)) {
                return true;
            }
            // The past that the two share is free of conflicts with either.
            let causes = self.past.causes(x).iter().copied();
            pending.extend(causes.filter(|&cause| !self.past.le(cause, b) && seen.insert(cause)));
        }
        false
    }

    /// Without heredity, each visible consequence of a hidden event needs its conflicts listed.
    fn listed_conflicts(&self, conflicts: &Pairs) -> Pairs {
        let visible = (0..self.visible.len()).filter(|&event| self.visible[event]);
        across(conflicts, |event| match self.visible[event] {
            true => vec![event],
            false => visible.clone().filter(|&later| self.past.le(event, later)).collect(),
        })
    }
}

/// Each conflict between a stand-in for one end of a conflict and one for the other, once.
fn across(conflicts: &Pairs, mut stand_ins: impl FnMut(usize) -> Vec<usize>) -> Pairs {
    let mut pairs = BTreeSet::new();
    for &(a, b) in conflicts {
        let others = stand_ins(b);
        for x in stand_ins(a) {
            pairs.extend(others.iter().map(|&y| (x.min(y), x.max(y))));
        }
    }
    pairs.into_iter().collect()
}
