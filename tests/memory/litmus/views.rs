//! The simple scheme of views: writes append, and a read takes any version from its thread's view on.
//! One floor, raised by `SeqCst` writes and fences, bounds the `SeqCst` loads.

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::Ordering::SeqCst;

use super::{Kind, LOCATIONS, Operation, Outcome, Program, acquires, releases};

/// The position of a version for each location.
type View = [usize; LOCATIONS];

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Thread {
    done: usize,
    read: Vec<u32>,
    view: View,
    acquirable: View,
    released: View,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    threads: Vec<Thread>,
    /// Each version's value, and the view that it carries.
    memory: [Vec<(u32, View)>; LOCATIONS],
    floor: View,
}

fn join(one: View, other: View) -> View {
    std::array::from_fn(|location| one[location].max(other[location]))
}

pub fn outcomes(program: &Program) -> BTreeSet<Outcome> {
    let memory = std::array::from_fn(|_| vec![Default::default()]);
    let start =
        State { threads: vec![Thread::default(); program.len()], memory, floor: View::default() };
    let (mut open, mut seen, mut outcomes) = (vec![start], HashSet::new(), BTreeSet::new());
    while let Some(state) = open.pop() {
        let next = (0..program.len())
            .filter_map(|it| Some((it, program[it].get(state.threads[it].done)?)));
        let next =
            Vec::from_iter(next.flat_map(|(thread, operation)| state.after(thread, operation)));
        if next.is_empty() {
            let read = state.threads.iter().flat_map(|thread| thread.read.clone());
            outcomes
                .insert(read.chain(state.memory.iter().map(|it| it.last().unwrap().0)).collect());
        }
        open.extend(next.into_iter().filter(|state| seen.insert(state.clone())));
    }
    outcomes
}

impl State {
    fn after(&self, thread: usize, operation: &Operation) -> Vec<State> {
        if operation.kind == Kind::Fence {
            return vec![self.fence(thread, operation)];
        }
        let versions =
            self.threads[thread].view[operation.location]..self.memory[operation.location].len();
        versions.filter_map(|version| self.access(thread, operation, version)).collect()
    }

    fn fence(&self, thread: usize, &Operation { ordering, .. }: &Operation) -> State {
        let mut state = self.clone();
        let thread = &mut state.threads[thread];
        thread.done += 1;
        if acquires(ordering) {
            thread.view = join(thread.view, thread.acquirable);
        }
        if ordering == SeqCst {
            thread.view = join(thread.view, state.floor);
            state.floor = thread.view;
        }
        if releases(ordering) {
            thread.released = thread.view;
        }
        state
    }

    fn access(&self, thread: usize, operation: &Operation, version: usize) -> Option<State> {
        let (mut state, location) = (self.clone(), operation.location);
        let (thread, versions) = (&mut state.threads[thread], &mut state.memory[location]);
        let (found, mut carried) = versions[version];
        let (writes, ordering) =
            (operation.writes(found), operation.ordering(operation.writes(found)));
        if writes && version + 1 < versions.len()
            || ordering == SeqCst && version < state.floor[location]
        {
            return None;
        }
        (thread.done, thread.view[location]) = (thread.done + 1, version + usize::from(writes));
        if operation.reads() {
            thread.read.push(found);
            thread.acquirable = join(thread.acquirable, carried);
            thread.view = if acquires(ordering) { join(thread.view, carried) } else { thread.view };
        } else {
            carried = View::default();
        }
        if writes {
            let own = if releases(ordering) { thread.view } else { thread.released };
            versions.push((operation.value, join(own, carried)));
            state.floor[location] =
                if ordering == SeqCst { version + 1 } else { state.floor[location] };
        }
        Some(state)
    }
}
