//! Splits the executions of a program into cells that can be searched apart.
//!
//! Each bit of a cell's number decides one event that could come next. With 0, it happens. With 1,
//! its thread sleeps until something that it depends on has happened first. Every execution does
//! one or the other, so it lies in exactly one cell. Every shard makes the same runs on the way to
//! a decision, and so picks the same event for it.

use std::collections::VecDeque;

use super::execution::{Execution, Move};
use super::node::Sleeper;
use crate::history::{Access, Class, Event, Kind, Tally};
use rdbg_format::mix;

/// There are about two to this power cells to a shard, since they differ much in size.
const EXTRA_BITS: u32 = 4;

/// One of several parts of a search.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// Which shard it is, counted from 0.
    pub index: u32,
    /// How many there are.
    pub count: u32,
}

/// The decisions that are still to be made on the way into a cell, the next in the lowest bit.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    bits: u32,
    left: u32,
}

impl Shard {
    /// All of the search.
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };
    /// The most that a search can be split into.
    pub const MOST: u32 = 1024;

    pub(super) fn cells(self) -> Vec<Cell> {
        let left = match self.count {
            1 => 0,
            count => count.next_power_of_two().ilog2() + EXTRA_BITS,
        };
        // Cells with the same first decisions are alike in size, so they are shuffled.
        let mut cells: Vec<_> = (0..1 << left).map(|bits| Cell { bits, left }).collect();
        cells.sort_by_key(|cell| mix(cell.bits.into(), 0));
        cells.into_iter().skip(self.index as usize).step_by(self.count as usize).collect()
    }
}

impl Cell {
    pub fn is_entered(self) -> bool {
        self.left == 0
    }

    /// Makes the decisions that `execution` can tell of, from position `floor` on. It gives the
    /// moves that all of the cell's executions then start with, and updates who is `asleep` after
    /// them; or nothing, if the cell is empty.
    pub fn enter(
        &mut self,
        execution: &Execution<'_>,
        floor: usize,
        asleep: &mut Vec<Sleeper>,
    ) -> Option<Vec<Move>> {
        let (mut frontier, mut moves) = (Frontier::new(execution, floor), Vec::new());
        while !self.is_entered() {
            let at = match (frontier.inevitable(), frontier.worth_deciding()) {
                (Some(at), _) => at,
                (None, Some(at)) if !self.puts_off() => at,
                (None, Some(at)) => {
                    asleep.push(Sleeper { postponed: execution.done(at), is_trusted: false });
                    break;
                }
                // With nothing left to decide by, the cell of all zeros takes what there is.
                (None, None) => return (std::mem::take(self).bits == 0).then_some(moves),
            };
            asleep.retain(|sleeper| sleeper.sleeps_through(execution, at));
            moves.push(execution.done(at));
            frontier.pass(at);
        }
        Some(moves)
    }

    fn puts_off(&mut self) -> bool {
        let is_put_off = self.bits & 1 == 1;
        (self.bits, self.left) = (self.bits >> 1, self.left - 1);
        is_put_off
    }
}

/// What each thread has still to do in an execution.
struct Frontier<'a> {
    execution: &'a Execution<'a>,
    threads: Vec<VecDeque<usize>>,
}

impl<'a> Frontier<'a> {
    fn new(execution: &'a Execution<'a>, floor: usize) -> Self {
        let mut threads = vec![VecDeque::new(); execution.history.threads().len()];
        for (at, event) in execution.events.iter().enumerate().skip(floor) {
            event.thread.inspect(|thread| threads[thread.index()].push_back(at));
        }
        Frontier { execution, threads }
    }

    fn pass(&mut self, at: usize) {
        self.execution.events[at].thread.and_then(|it| self.threads[it.index()].pop_front());
    }

    fn next(&self) -> impl Iterator<Item = (usize, Event)> + '_ {
        self.threads.iter().filter_map(VecDeque::front).map(|&at| (at, self.execution.events[at]))
    }

    /// The events that can happen now, and in one way only.
    fn possible(&self) -> impl Iterator<Item = (usize, Event)> + '_ {
        self.next().filter(|&(at, event)| {
            event.kind != Kind::Exit
                && !self.next().any(|(other, _)| other < at && self.execution.precedes(other, at))
                && self.execution.choices(at).is_empty()
        })
    }

    /// An event that nothing can come before: it cannot race, or every other thread waits for it.
    fn inevitable(&self) -> Option<usize> {
        let could_race = |event: Event| {
            let rule = event.kind.rule();
            event.object.is_some()
                && (event.is_attempt || rule.access != Access::None || rule.tally != Tally::None)
        };
        let mut possible = self.possible();
        possible.find(|it| !could_race(it.1)).map(|it| it.0).or_else(|| {
            let (at, _) = self.possible().next()?;
            let waits = |(other, event): (usize, Event)| other == at || !could_race(event);
            let has_ended = self.execution.history.run(self.execution.run).pending.is_empty();
            (has_ended && self.next().all(waits)).then_some(at)
        })
    }

    /// The event that is likeliest to have executions on both sides.
    fn worth_deciding(&self) -> Option<usize> {
        let is_contested = |(at, event): &(usize, Event)| {
            self.next().any(|(other, rival)| {
                other != *at
                    && rival.object == event.object
                    && !rival.kind.rule().commutes_with(event.kind.rule())
            })
        };
        // Hardly anything races with the end of a thread.
        let is_shared = |(_, event): &(usize, Event)| {
            event.object.is_some_and(|it| self.execution.history.object(it).class != Class::Thread)
        };
        self.possible()
            .find(is_contested)
            .or_else(|| self.possible().find(is_shared))
            .map(|it| it.0)
    }
}
