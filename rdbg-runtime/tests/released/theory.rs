//! `rdbg::theory`, as it was released.

use std::collections::BTreeMap;
use std::error;
use std::fmt::Debug;
use std::hash::Hash;

use rdbg::theory::{
    self, Arcs, Behaviour, Blocked, Cycle, Difference, Disabled, Event, MAX_EVENTS, Marking, Model,
    ModelError, Move, Net, OccurrenceNet, Place, Ppes, PreCausalNet, Relation, ReversibleCausalNet,
    Rpes, Set, Side, StateSpace, TooManyStates, Transition, Undo, Violation, Walk,
};

const _: Arcs = BTreeMap::<usize, u32>::new();

/// Its state and its move have no more traits than `Behaviour` asked for.
struct OwnBehaviour;
#[derive(PartialEq, Eq, Hash)]
struct OwnState;
#[derive(Clone, Copy)]
struct OwnMove;

impl Behaviour for OwnBehaviour {
    type State = OwnState;
    type Move = OwnMove;

    fn initial(&self) -> OwnState {
        OwnState
    }

    fn moves(&self, _: &OwnState) -> Vec<OwnMove> {
        Vec::new()
    }

    fn after(&self, _: &OwnState, _: OwnMove) -> OwnState {
        OwnState
    }
}

variants! { Blocked {
    Present { event: usize }, MissingCause { event: usize, cause: usize },
    Conflict { event: usize, rival: usize }, Prevented { event: usize, by: usize },
    Absent { event: usize }, Irreversible { event: usize }, UndoNeeds { event: usize, need: usize },
    UndoPrevented { event: usize, by: usize },
}}
implements!(Blocked: Copy, Debug, Eq, Send, Sync);
functions! { Blocked:
    fn ends(it: Blocked) -> (usize, Option<usize>);
    fn explain(it: Blocked, events: &[String]) -> String;
}

fields!(Cycle { 0: Vec<usize> });
implements!(Cycle: Clone, Eq, Send, Sync, error::Error);

fields!(Difference { in_first: bool, state: Vec<String> });
implements!(Difference: Clone, Debug, Eq, Send, Sync);

variants! { Disabled {
    Lacks { transition: usize, place: usize }, Inhibited { transition: usize, place: usize },
    Overflows { transition: usize, place: usize },
}}
implements!(Disabled: Copy, Debug, Eq, Send, Sync);

fields! { Event {
    id: String, label: Option<String>, thread: Option<String>, kind: Option<String>,
    object: Option<String>, value: Option<String>, at: Option<String>,
    annotations: Vec<(String, String)>,
}}
implements!(Event: Clone, Debug, Default, Eq, Send, Sync);
functions! { Event:
    fn new(id: impl Into<String>) -> Event;
}

const _: usize = MAX_EVENTS;

const _: Marking = Vec::<u32>::new();

fields! { Model {
    events: Vec<Event>, causes: Vec<(usize, usize)>, conflicts: Vec<(usize, usize)>,
    prevents: Vec<(usize, usize)>, reversible: Vec<usize>, undo_needs: Vec<(usize, usize)>,
    prevents_undo: Vec<(usize, usize)>, hereditary: bool, causal_undo: bool,
}}
implements!(Model: Clone, Debug, Default, Eq, Send, Sync);
functions! { Model:
    fn causal_order(it: &Model) -> Result<Vec<usize>, Cycle>;
    fn with_undo(it: Model, undo: Undo) -> Model;
    fn restrict(it: &Model, keep: impl FnMut(usize) -> bool) -> Result<Model, Cycle>;
}

variants!(ModelError { Cycle(Cycle), TooLarge(usize) });
implements!(ModelError: Clone, Eq, From<Cycle>, Send, Sync, error::Error);

variants!(Move { Do(usize), Undo(usize) });
implements!(Move: Copy, Debug, Hash, Ord, Send, Sync);
functions! { Move:
    fn label(it: Move, events: &[String]) -> String;
    fn event(it: Move) -> usize;
    fn done(it: &Move) -> Option<usize>;
    fn undone(it: &Move) -> Option<usize>;
}

fields!(Net { places: Vec<Place>, transitions: Vec<Transition> });
implements!(Net: Behaviour<State = Vec<u32>, Move = usize>, Clone, Debug, Default, Eq, Send, Sync);
functions! { Net:
    fn enabled(it: &Net, marking: &Marking, step: &[usize]) -> Result<(), Disabled>;
    fn fire(it: &Net, marking: &Marking, step: &[usize]) -> Result<Marking, Disabled>;
    fn reachable_markings(it: &Net, limit: usize) -> Result<StateSpace<Net>, TooManyStates>;
    fn check_safe(it: &Net, limit: usize) -> Result<Result<(), Violation>, TooManyStates>;
    fn names(it: &Net) -> Vec<String>;
    fn backward_transitions(it: &Net) -> BTreeMap<usize, usize>;
    fn labels(it: &Net) -> Vec<String>;
    fn check_single_execution(
        it: &Net, limit: usize,
    ) -> Result<Result<(), Violation>, TooManyStates>;
    fn check_conflict_saturated(
        it: &Net, limit: usize,
    ) -> Result<Result<(), Violation>, TooManyStates>;
    fn saturate(it: &Net, limit: usize) -> Result<Result<Net, Violation>, TooManyStates>;
    fn to_rpes(it: &Net) -> Result<Rpes, Violation>;
}

implements!(OccurrenceNet: Clone, Debug, Send, Sync);
functions! { OccurrenceNet:
    fn new(net: &Net) -> Result<OccurrenceNet, Violation>;
    fn is_configuration(it: &OccurrenceNet, x: &Set) -> bool;
    fn to_pes(it: &OccurrenceNet) -> Ppes;
    fn to_causal_net(it: &OccurrenceNet) -> Net;
}

fields!(Place { name: String, tokens: u32 });
implements!(Place: Clone, Debug, Eq, Send, Sync);

fields! { Ppes {
    events: Vec<String>, causality: Relation, conflict: Relation, prevention: Relation,
}}
implements!(Ppes: Clone, Debug, Eq, Send, Sync);
functions! { Ppes:
    fn new(model: &Model) -> Result<Ppes, ModelError>;
    fn check_ppes(it: &Ppes) -> Result<(), Violation>;
    fn check_pes(it: &Ppes) -> Result<(), Violation>;
    fn is_conflict_free(it: &Ppes, x: &Set) -> bool;
    fn is_configuration(it: &Ppes, x: &Set) -> bool;
    fn enabled(it: &Ppes, x: &Set, a: impl Iterator<Item = usize> + Clone) -> Result<(), Blocked>;
    fn hereditary_closure(it: &Ppes) -> Ppes;
    fn immediate_causes(it: &Ppes) -> Vec<(usize, usize)>;
    fn to_net(it: &Ppes) -> Net;
}

implements!(PreCausalNet: Clone, Debug, Send, Sync);
functions! { PreCausalNet:
    fn new(net: Net) -> Result<PreCausalNet, Violation>;
    fn check_causal(it: &PreCausalNet) -> Result<(), Violation>;
    fn is_configuration(it: &PreCausalNet, x: &Set) -> bool;
    fn to_ppes(it: &PreCausalNet) -> Ppes;
    fn to_occurrence_net(it: &PreCausalNet) -> Result<Net, Violation>;
}

implements!(Relation: Clone, Debug, Eq, Send, Sync);
functions! { Relation:
    fn new(size: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Relation;
    fn holds(it: &Relation, a: usize, b: usize) -> bool;
    fn sources(it: &Relation, b: usize) -> &Set;
    fn pairs(it: &Relation) -> impl Iterator<Item = (usize, usize)> + '_;
    fn count(it: &Relation) -> usize;
    fn history(it: &Relation, b: usize) -> Set;
}

implements!(ReversibleCausalNet: Clone, Debug, Send, Sync);
functions! { ReversibleCausalNet:
    fn new(net: &Net) -> Result<ReversibleCausalNet, Violation>;
    fn associated_marking(it: &ReversibleCausalNet, x: &Set) -> Option<Marking>;
    fn configuration_of(it: &ReversibleCausalNet, marking: &Marking) -> Set;
    fn to_rpes(it: &ReversibleCausalNet) -> Rpes;
}

fields!(Rpes { forward: Ppes, reversible: Set, reverse_causality: Relation, prevention: Relation });
implements!(Rpes: Behaviour<State = Set, Move = Move>, Clone, Debug, Eq, From<Ppes>, Send, Sync);
functions! { Rpes:
    fn new(model: &Model) -> Result<Rpes, ModelError>;
    fn to_model(it: &Rpes) -> Model;
    fn immediate(it: &Rpes) -> Rpes;
    fn events(it: &Rpes) -> &[String];
    fn set(it: &Rpes, events: impl IntoIterator<Item = usize>) -> Set;
    fn sustained_causation(it: &Rpes) -> Relation;
    fn check_rpes(it: &Rpes) -> Result<(), Violation>;
    fn check_translatable(it: &Rpes) -> Result<(), Violation>;
    fn configurations(it: &Rpes, limit: usize) -> Result<StateSpace<Rpes>, TooManyStates>;
    fn out_of_order_run(it: &Rpes, limit: usize) -> Result<Option<(Vec<Move>, Set)>, TooManyStates>;
    fn enabled(it: &Rpes, x: &Set, step: &[Move]) -> Result<(), Blocked>;
    fn step(it: &Rpes, x: &Set, step: &[Move]) -> Result<Set, Blocked>;
    fn to_net(it: &Rpes) -> Net;
    fn arc_count(it: &Rpes) -> usize;
}

// `Set` is fixedbitset's `FixedBitSet`.
functions! { Set:
    fn with_capacity(bits: usize) -> Set;
    fn contains(it: &Set, bit: usize) -> bool;
    fn ones(it: &Set) -> impl Iterator<Item = usize>;
}

variants!(Side<'a> { Structure(&'a Rpes), Net(&'a Net) });
implements!(Side<'a>: Copy, Send, Sync);

fn state_space<B: Behaviour>(it: &StateSpace<B>, state: &B::State) {
    let _: (Option<&B::State>, Option<usize>) =
        (it.states.get_index(0), it.states.get_index_of(state));
    let _: &Vec<(usize, B::Move, usize)> = &it.moves;
}
implements!(StateSpace<Net>: Send, Sync);
functions! { StateSpace:
    fn explore<B: Behaviour>(behaviour: &B, limit: usize) -> Result<StateSpace<B>, TooManyStates>;
    fn find<B: Behaviour, T>(
        behaviour: &B, limit: usize, visit: impl FnMut(&StateSpace<B>, usize) -> Option<T>,
    ) -> Result<Option<T>, TooManyStates>;
    fn arrival<B: Behaviour>(it: &StateSpace<B>, state: usize) -> Option<(usize, B::Move)>;
    fn path<B: Behaviour>(it: &StateSpace<B>, state: usize) -> Vec<B::Move>;
}

variants! { TooManyStates {
    Limit(usize), Moves(usize), Unbounded { place: String, cycle: Vec<String> }, Overflow(String),
}}
implements!(TooManyStates: Clone, Eq, Send, Sync, error::Error);

fields!(Transition { name: String, pre: Arcs, post: Arcs, inhibitors: Arcs });
implements!(Transition: Clone, Debug, Default, Eq, Send, Sync);
functions! { Transition:
    fn is_enabled(it: &Transition, marking: &Marking) -> bool;
}

variants!(Undo { Causal, OutOfOrder, None });
implements!(Undo: Copy, Debug, Eq, Send, Sync);

fields!(Violation { condition: &'static str, witness: String });
implements!(Violation: Clone, Eq, Send, Sync, error::Error);

implements!(Walk: Send, Sync);
functions! { Walk:
    fn new(model: &Model) -> Result<Walk, ModelError>;
    fn rpes(it: &Walk) -> &Rpes;
    fn present(it: &Walk) -> &Set;
    fn in_order(it: &Walk) -> Vec<usize>;
    fn allows(it: &Walk, step: &[Move]) -> Result<(), Blocked>;
    fn allows_out_of_order(it: &Walk, step: &[Move]) -> Result<(), Blocked>;
    fn enabled(it: &Walk) -> impl Iterator<Item = usize> + '_;
    fn undoable(it: &Walk) -> impl Iterator<Item = usize> + '_;
    fn missing_causes(it: &Walk, event: usize) -> impl Iterator<Item = usize> + '_;
    fn orphans(it: &Walk) -> impl Iterator<Item = usize> + '_;
    fn holes(it: &Walk) -> Set;
    fn step(it: &mut Walk, step: &[Move]) -> Result<(), Blocked>;
    fn step_out_of_order(it: &mut Walk, step: &[Move]) -> Result<(), Blocked>;
    fn replay_of(it: &Walk, event: usize) -> Result<Vec<Move>, Blocked>;
    fn rollback_of(it: &Walk, event: usize) -> Result<Vec<Move>, Blocked>;
    fn back(it: &mut Walk) -> Option<Move>;
    fn start(it: &mut Walk);
}

functions! { theory:
    fn difference(
        first: Side<'_>, second: Side<'_>, limit: usize,
    ) -> Result<Option<Difference>, TooManyStates>;
}
