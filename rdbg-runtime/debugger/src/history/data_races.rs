//! The races on plain memory that a run has noted, and their events if it has those.

use std::sync::atomic::Ordering;

use rdbg_format::memory::{LinkEnd, PlainAccess, Watch};

use super::merge::executor::is_inside;
use super::{Event, EventId, History, Kind, RunId, Site, StackFrame, ThreadId, ThreadKey};
use crate::recording::{self, Observation};

/// A file must not claim any number of frames.
const MOST_RACES: usize = 64;
const MOST_FRAMES: usize = 256;

/// Two accesses to plain memory, one of them a write, that happens-before does not order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DataRace {
    /// The earlier access and the later.
    pub accesses: [RacingAccess; 2],
    /// A write to an atomic after the earlier access, and a read that saw it before the later.
    pub link: Option<[WeakLink; 2]>,
}

/// One side of a [`DataRace`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RacingAccess {
    /// `Load`, `Store` or `Deallocate`; or `Read`, for any operation on an atomic.
    pub kind: Kind,
    /// Its call stack, the innermost first.
    pub frames: Vec<StackFrame>,
    thread: ThreadKey,
    pub(crate) watch: Watch,
}

/// An operation on an atomic that could have ordered the sides of a [`DataRace`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WeakLink {
    /// Where it is.
    pub site: Site,
    /// The ordering that it has.
    pub ordering: Ordering,
    /// Whether it does its part, by that or by a fence.
    pub is_enough: bool,
}

impl DataRace {
    pub(super) fn all_of(run: &recording::Run) -> Vec<DataRace> {
        let access = |&PlainAccess { thread, kind, ref stack, watch }: &PlainAccess| {
            let symbols = stack.iter().filter_map(|address| run.symbols.get(address)).flatten();
            let frames = symbols.filter(|it| !is_inside(it)).take(MOST_FRAMES).map(StackFrame::of);
            RacingAccess { kind, frames: frames.collect(), thread, watch }
        };
        let end = |&LinkEnd { ref file, line, column, ordering, is_enough }: &LinkEnd| {
            let site = Site { file: file.as_str().into(), line, column, name: "".into() };
            WeakLink { site, ordering, is_enough }
        };
        let races = run.observations.iter().filter_map(|observation| match observation {
            Observation::Raced(race) => Some(DataRace {
                accesses: race.accesses.each_ref().map(access),
                link: race.link.as_ref().map(|ends| ends.each_ref().map(end)),
            }),
            _ => None,
        });
        races.take(MOST_RACES).collect()
    }
}

impl RacingAccess {
    /// The innermost place of its stack.
    pub fn site(&self) -> Option<&Site> {
        self.frames.iter().find_map(|frame| frame.site.as_ref())
    }
}

impl History {
    /// The thread that did `access`, if that has events.
    pub fn thread_of(&self, access: &RacingAccess) -> Option<ThreadId> {
        self.by_key.get(&access.thread).copied()
    }

    /// The events of the two accesses of `race`, if `run` has them.
    pub fn events_of(&self, run: RunId, race: &DataRace) -> Option<[EventId; 2]> {
        let [earlier, later] = &race.accesses;
        let is = |access: &RacingAccess, event: &Event| {
            (event.kind, event.thread) == (access.kind, self.thread_of(access))
                && event.site.map(|site| self.site(site)) == access.site()
        };
        let mut latest = rustc_hash::FxHashMap::default();
        self.exemplars().any(|event| is(later, &event)).then_some(())?;
        self.run(run).order.iter().map(|event| self.event(event)).find_map(|event| {
            latest.extend(is(earlier, &event).then_some((event.object, event.id)));
            Some([*latest.get(&event.object).filter(|_| is(later, &event))?, event.id])
        })
    }

    /// What makes events of the accesses that have raced in `run`, as far as they are none yet.
    pub(crate) fn missing_watches(&self, run: RunId) -> Vec<Watch> {
        let (run, mut missing) = (self.run(run), Vec::new());
        for access in run.data_races.iter().flat_map(|race| &race.accesses) {
            let is_known =
                run.circumstances.watches.iter().chain(&missing).any(|it| *it == access.watch);
            missing.extend((!is_known && access.kind.is_plain()).then_some(access.watch));
        }
        missing
    }
}
