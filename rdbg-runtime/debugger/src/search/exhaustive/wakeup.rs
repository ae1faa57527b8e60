//! Wakeup trees: the reversals that are still to be run from one state, with their common starts
//! shared. A tree is no deeper than a reversal is long.

use std::iter::successors;

use super::execution::Move;
use super::reversal::{Lead, Reversal};
use rdbg_format::plan::Step;

/// A move, and the ways to go on after it, in the order in which they are to be run.
#[derive(Clone)]
pub(super) struct Branch {
    pub first: Move,
    pub rest: Vec<Branch>,
    /// Whether `rest` has every reversal that could start with this move.
    pub is_exact: bool,
    /// Whether it has taken in a reversal that does not need it, and is lost if it cannot move.
    pub has_guests: bool,
}

impl Branch {
    pub fn leaf(first: Move) -> Branch {
        Branch { first, rest: Vec::new(), is_exact: true, has_guests: false }
    }

    /// The steps after the first that its first run takes. Insertion never changes them.
    pub fn guide(&self) -> Vec<Step> {
        successors(self.rest.first(), |it| it.rest.first()).map(|it| it.first.step).collect()
    }
}

/// Sees to it that some run along `tree` does `reversal`, or can go on to do it.
pub(super) fn insert(mut tree: &mut Vec<Branch>, mut reversal: Reversal<'_>) {
    while let Some((index, lead)) = first_leader(tree, &reversal) {
        let branch = &mut tree[index];
        branch.has_guests |= lead == Lead::Weak;
        // A move's other choices are all tried, each without a guide.
        let chooses_otherwise = matches!(lead, Lead::Initial(it) if it != branch.first.step.choice);
        branch.is_exact &= !chooses_otherwise;
        if chooses_otherwise || branch.rest.is_empty() {
            return;
        }
        reversal.advance(branch.first.step.thread);
        tree = &mut branch.rest;
    }
    let chain = reversal.moves().rev().fold(None, |rest: Option<Branch>, first| {
        Some(Branch { rest: rest.into_iter().collect(), ..Branch::leaf(first) })
    });
    tree.extend(chain);
}

/// The first branch that can lead `reversal`. Those before it that only might are marked.
fn first_leader(tree: &mut [Branch], reversal: &Reversal<'_>) -> Option<(usize, Lead)> {
    tree.iter_mut().enumerate().find_map(|(index, branch)| match reversal.lead(&branch.first) {
        Lead::No => None,
        Lead::Unknown => {
            branch.is_exact = false;
            None
        }
        lead => Some((index, lead)),
    })
}
