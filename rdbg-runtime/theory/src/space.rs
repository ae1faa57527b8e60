//! Breadth-first search of the states of anything that moves.

use std::hash::Hash;

use indexmap::IndexSet;

/// A search keeps every move, and a net with parallel transitions may have thousands at each state.
const MOVES_PER_STATE: usize = 50;

/// Something with states and single moves between them.
pub trait Behaviour {
    /// Where it can be.
    type State: Eq + Hash;
    /// One way to go on.
    type Move: Copy;

    /// Where it starts.
    fn initial(&self) -> Self::State;
    /// The moves enabled at `state`.
    fn moves(&self, state: &Self::State) -> Vec<Self::Move>;
    /// Where an enabled move leads.
    fn after(&self, state: &Self::State, taken: Self::Move) -> Self::State;
}

/// Why the states cannot all be listed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TooManyStates {
    /// There are more than the limit.
    #[error("there are more than {0} states")]
    Limit(usize),
    /// There are more moves than the limit on states allows for.
    #[error("there are more than {0} moves")]
    Moves(usize),
    /// A sequence of transitions can repeat for ever, and leaves more tokens each time.
    #[error("the net is unbounded: each firing of `{}` adds tokens to `{place}`", .cycle.join(" "))]
    Unbounded {
        /// A place that fills.
        place: String,
        /// The transitions that repeat.
        cycle: Vec<String>,
    },
    /// A place holds more tokens than a marking can count.
    #[error("`{0}` comes to hold {max} tokens or more", max = u32::MAX)]
    Overflow(String),
}

/// Reachable states, the nearest first.
pub struct StateSpace<B: Behaviour> {
    /// The states. The first is the initial one.
    pub states: IndexSet<B::State>,
    /// `(from, move, to)`, as indices into `states`.
    pub moves: Vec<(usize, B::Move, usize)>,
    /// For each state, the index of the move that first reached it.
    arrivals: Vec<Option<usize>>,
}

impl<B: Behaviour> StateSpace<B> {
    /// All the states of `behaviour`, if there are at most `limit`.
    pub fn explore(behaviour: &B, limit: usize) -> Result<Self, TooManyStates> {
        let (space, end) = Self::search(behaviour, limit, |_, _| None::<()>);
        end.map(|_| space)
    }

    /// The first answer that `visit` gives, on being shown each new state in turn.
    pub fn find<T>(
        behaviour: &B,
        limit: usize,
        visit: impl FnMut(&Self, usize) -> Option<T>,
    ) -> Result<Option<T>, TooManyStates> {
        Self::search(behaviour, limit, visit).1
    }

    /// As [`find`](Self::find), with the states seen until it ended.
    pub(super) fn search<T>(
        behaviour: &B,
        limit: usize,
        mut visit: impl FnMut(&Self, usize) -> Option<T>,
    ) -> (Self, Result<Option<T>, TooManyStates>) {
        let states = IndexSet::from([behaviour.initial()]);
        let mut space = StateSpace { states, moves: Vec::new(), arrivals: vec![None] };
        if let Some(answer) = visit(&space, 0) {
            return (space, Ok(Some(answer)));
        }
        let mut from = 0;
        while from < space.states.len() {
            for taken in behaviour.moves(&space.states[from]) {
                let next = behaviour.after(&space.states[from], taken);
                let (to, is_new) = space.states.insert_full(next);
                space.moves.push((from, taken, to));
                if !is_new {
                    continue;
                }
                space.arrivals.push(Some(space.moves.len() - 1));
                if let Some(answer) = visit(&space, to) {
                    return (space, Ok(Some(answer)));
                }
                if space.states.len() > limit {
                    return (space, Err(TooManyStates::Limit(limit)));
                }
            }
            let most_moves = limit.saturating_mul(MOVES_PER_STATE);
            if space.moves.len() > most_moves {
                return (space, Err(TooManyStates::Moves(most_moves)));
            }
            from += 1;
        }
        (space, Ok(None))
    }

    /// The last move of a shortest way to `state`, with the state that it leaves.
    pub fn arrival(&self, state: usize) -> Option<(usize, B::Move)> {
        self.arrivals[state].map(|index| (self.moves[index].0, self.moves[index].1))
    }

    /// The arrivals that lead to `state`, the last first.
    pub(super) fn way_back(&self, state: usize) -> impl Iterator<Item = (usize, B::Move)> {
        std::iter::successors(self.arrival(state), |&(from, _)| self.arrival(from))
    }

    /// A shortest sequence of moves to `state`.
    pub fn path(&self, state: usize) -> Vec<B::Move> {
        let mut path: Vec<_> = self.way_back(state).map(|(_, taken)| taken).collect();
        path.reverse();
        path
    }
}
