//! Causality for models too large to close: answers `a ≤ b` without a table of all pairs.
//!
//! The events are covered by chains, and the past of an event is how far it reaches along each
//! chain. These vector clocks are tries that share their nodes, so each costs only as much as it
//! differs from those of its causes.

use std::collections::BinaryHeap;

/// Events each of which causes the next, and the last the first.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the causes form a cycle")]
pub struct Cycle(pub Vec<usize>);

/// For each of `size` events, the `a` of every pair `(a, event)`.
pub(super) fn predecessors(
    size: usize,
    pairs: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); size];
    for (a, b) in pairs {
        lists[b].push(a);
    }
    lists
}

/// Every event, each after its `causes`.
pub(super) fn topological(causes: &[Vec<usize>]) -> Result<Vec<usize>, Cycle> {
    let mut sorted = Vec::with_capacity(causes.len());
    let mut entered = vec![false; causes.len()];
    let mut placed = entered.clone();
    let mut unvisited: Vec<_> = causes.iter().map(|causes| causes.iter()).collect();
    for root in 0..causes.len() {
        let mut path = if placed[root] { continue } else { vec![root] };
        while let Some(&event) = path.last() {
            entered[event] = true;
            match unvisited[event].find(|&&cause| !placed[cause]) {
                Some(&cause) if entered[cause] => {
                    let between = path.iter().rev().take_while(|&&event| event != cause);
                    return Err(Cycle([cause].into_iter().chain(between.copied()).collect()));
                }
                Some(&cause) => path.push(cause),
                None => {
                    placed[event] = true;
                    sorted.extend(path.pop());
                }
            }
        }
    }
    Ok(sorted)
}

/// The partial order that some pairs generate.
pub(super) struct Order {
    causes: Vec<Vec<usize>>,
    /// Each event's position in a topological order.
    rank: Vec<usize>,
    /// Each event's chain, and its position there, counted from 1.
    place: Vec<(usize, u32)>,
    /// Each event's past, itself included.
    past: Vec<Clock>,
    clocks: Clocks,
}

impl Order {
    pub fn new(
        size: usize,
        pairs: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Order, Cycle> {
        let causes = predecessors(size, pairs);
        let sorted = topological(&causes)?;
        let (mut rank, mut place) = (vec![0; size], vec![(0, 0); size]);
        let mut lengths: Vec<u32> = Vec::new();
        for (position, &event) in sorted.iter().enumerate() {
            let ends = causes[event].iter().map(|&cause| place[cause]);
            let longest = ends.filter(|&(chain, at)| lengths[chain] == at).max_by_key(|end| end.1);
            let (chain, at) = longest.unwrap_or((lengths.len(), 0));
            lengths.resize(lengths.len().max(chain + 1), 0);
            lengths[chain] = at + 1;
            (rank[event], place[event]) = (position, (chain, at + 1));
        }
        let mut clocks = Clocks::new(lengths.len());
        let mut past = vec![EMPTY; size];
        for event in sorted {
            let before = causes[event].iter().fold(EMPTY, |all, &c| clocks.join(all, past[c]));
            past[event] = clocks.with(before, place[event]);
        }
        Ok(Order { causes, rank, place, past, clocks })
    }

    /// The `a` of each generating pair `(a, event)`.
    pub fn causes(&self, event: usize) -> &[usize] {
        &self.causes[event]
    }

    /// `a ≤ b`.
    pub fn le(&self, a: usize, b: usize) -> bool {
        self.clocks.reaches(self.past[b], self.place[a])
    }

    /// The maximal events among the `wanted` ones that are strictly below `event`.
    pub fn latest_below(&mut self, event: usize, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let lasting_nodes = self.clocks.nodes.len();
        let ranked = |event: usize| self.causes[event].iter().map(|&c| (self.rank[c], c));
        let mut queue: BinaryHeap<_> = ranked(event).collect();
        let (mut latest, mut covered, mut previous) = (Vec::new(), EMPTY, event);
        while let Some((_, cause)) = queue.pop() {
            if cause == previous || self.clocks.reaches(covered, self.place[cause]) {
                continue;
            }
            previous = cause;
            if wanted(cause) {
                latest.push(cause);
                covered = self.clocks.join(covered, self.past[cause]);
            } else {
                queue.extend(ranked(cause));
            }
        }
        self.clocks.nodes.truncate(lasting_nodes);
        latest
    }
}

/// The root of a trie from chains to positions, as an index into [`Clocks::nodes`].
type Clock = u32;
const EMPTY: Clock = 0;
const FAN_OUT: usize = 8;

struct Clocks {
    /// A leaf holds positions, any other node its children.
    nodes: Vec<[u32; FAN_OUT]>,
    /// The level of a root. Leaves are at level 0.
    height: u32,
}

impl Clocks {
    fn new(chains: usize) -> Self {
        Clocks { nodes: vec![[0; FAN_OUT]], height: chains.max(1).ilog(FAN_OUT) }
    }

    fn slot(chain: usize, level: u32) -> usize {
        (chain >> (level * FAN_OUT.ilog2())) % FAN_OUT
    }

    fn add(&mut self, node: [u32; FAN_OUT]) -> Clock {
        self.nodes.push(node);
        Clock::try_from(self.nodes.len() - 1).expect("memory runs out before 2³² nodes")
    }

    fn reaches(&self, clock: Clock, (chain, position): (usize, u32)) -> bool {
        let descend = |node: u32, level| self.nodes[node as usize][Self::slot(chain, level)];
        (0..=self.height).rev().fold(clock, descend) >= position
    }

    fn with(&mut self, clock: Clock, place: (usize, u32)) -> Clock {
        self.with_at(self.height, clock, place)
    }

    fn with_at(&mut self, level: u32, node: Clock, place: (usize, u32)) -> Clock {
        let mut node = self.nodes[node as usize];
        let slot = &mut node[Self::slot(place.0, level)];
        *slot = if level == 0 { place.1 } else { self.with_at(level - 1, *slot, place) };
        self.add(node)
    }

    fn join(&mut self, a: Clock, b: Clock) -> Clock {
        self.join_at(self.height, a, b)
    }

    fn join_at(&mut self, level: u32, a: Clock, b: Clock) -> Clock {
        if a == b || a == EMPTY || b == EMPTY {
            return a.max(b);
        }
        let (left, right) = (self.nodes[a as usize], self.nodes[b as usize]);
        let joined = std::array::from_fn(|slot| match level {
            0 => left[slot].max(right[slot]),
            _ => self.join_at(level - 1, left[slot], right[slot]),
        });
        // Of two equal nodes the older wins, so that clocks come to share it.
        let existing = [a.min(b), a.max(b)].into_iter().find(|&n| self.nodes[n as usize] == joined);
        existing.unwrap_or_else(|| self.add(joined))
    }
}
