//! The versions of one atomic. Writes append, so their order is that of the run.

use std::collections::VecDeque;
use std::sync::atomic::Ordering;

use super::view::{Floor, Thread, View};
use crate::format::memory::{acquires, releases};
use crate::memory::clock::{Clock, Join, Stamp};

/// How many versions are kept. No read gets an older one.
const MOST_VERSIONS: usize = 16;

pub(super) struct Location {
    /// The latest first. There is always one.
    versions: VecDeque<Version>,
    /// The floors of all its accesses, and what precedes them. The next write comes after both.
    floor: Floor,
    preceding: Clock,
}

#[derive(Default)]
pub(super) struct Version {
    pub number: u32,
    pub value: u64,
    /// Its write, unless it is the initial value; and then each thread's first read of it.
    accesses: Vec<Stamp>,
    is_seq_cst: bool,
    /// What a read of it acquires.
    carried: View,
    /// The floors of the accesses that coherence puts before a read of it, and what precedes its write.
    floor: Floor,
    preceding: Clock,
}

/// The order among `SeqCst` operations that a stale read implies. Only such a read puts an operation
/// before one that is over, so no floor has this built in.
pub(super) struct Inversion {
    earlier: Floor,
    /// The accesses to the versions that it missed, each with whether it is a `SeqCst` write.
    later: Vec<(Stamp, bool)>,
}

impl Location {
    pub fn new(value: u64) -> Location {
        let initial = Version { value, ..Version::default() };
        Location {
            versions: [initial].into(),
            floor: Floor::default(),
            preceding: Clock::default(),
        }
    }

    /// The version that `age` writes have followed.
    pub fn version(&self, age: usize) -> &Version {
        &self.versions[age]
    }

    pub fn is_untouched(&self) -> bool {
        self.versions[0].accesses.is_empty()
    }

    /// The ages of the old versions that a read with this `view` and `ordering` may get.
    pub fn readable<'a>(
        &'a self,
        view: &'a View,
        ordering: Ordering,
        inversions: &'a [Inversion],
    ) -> impl Iterator<Item = usize> + 'a {
        let is_coherent = move |&age: &usize| {
            !self.versions[age - 1].accesses.iter().any(|&access| view.happened.has(access))
        };
        (1..self.versions.len()).take_while(is_coherent).filter(move |&age| {
            let mut floor = view.floor(ordering).clone();
            if acquires(ordering) {
                floor.join(self.versions[age].carried.floor(ordering));
            }
            !reaches(&closed(floor, inversions), self.missed(age))
        })
    }

    /// Whether the write after the version at `age` precedes a thread with this `view`. If not, a
    /// read could get that version by coming sooner, and has no need to be stale.
    pub fn is_past(&self, age: usize, view: &View) -> bool {
        view.preceding.has(self.versions[age - 1].accesses[0])
    }

    fn missed(&self, age: usize) -> impl Iterator<Item = (Stamp, bool)> + '_ {
        self.versions.range(..age).flat_map(|version| {
            let accesses = version.accesses.iter().enumerate();
            accesses.map(|(position, &access)| (access, position == 0 && version.is_seq_cst))
        })
    }

    /// Has `thread` read the version at `age`. If that is stale, gives the order that it implies.
    pub fn read(
        &mut self,
        thread: &mut Thread,
        age: usize,
        ordering: Ordering,
    ) -> Option<Inversion> {
        let version = &mut self.versions[age];
        let acquirer = if acquires(ordering) { &mut thread.view } else { &mut thread.unacquired };
        acquirer.join(&version.carried);
        let view = &mut thread.view;
        view.preceding.join(&version.preceding);
        view.of_next_fence.join(&version.floor);
        if version.accesses.iter().all(|access| access.thread != thread.now.thread) {
            version.accesses.push(thread.now);
        }

        let floor = view.floor(ordering);
        self.floor.join(floor);
        if age == 0 {
            self.preceding.join(&view.preceding);
            return None;
        }
        self.versions.range_mut(..age).for_each(|missed| missed.floor.join(floor));
        Some(Inversion { earlier: floor.clone(), later: self.missed(age).collect() })
    }

    /// Has `thread` write `value`. An update also carries on what the version before it carried.
    pub fn write(&mut self, thread: &mut Thread, value: u64, ordering: Ordering, is_update: bool) {
        let (view, is_seq_cst) = (&mut thread.view, ordering == Ordering::SeqCst);
        view.preceding.join(&self.preceding);
        self.preceding.join(&view.preceding);
        if is_seq_cst {
            view.of_access.join(&self.floor);
        }
        self.floor.join(view.floor(ordering));
        view.of_next_fence.join(&self.floor);

        let mut carried = if releases(ordering) { view.clone() } else { thread.released.clone() };
        if is_update {
            carried.join(&self.versions[0].carried);
        }
        self.versions.truncate(MOST_VERSIONS - 1);
        self.versions.push_front(Version {
            number: self.versions[0].number + 1,
            value,
            accesses: vec![thread.now],
            is_seq_cst,
            carried,
            floor: self.floor.clone(),
            preceding: view.preceding.clone(),
        });
    }
}

/// Whether one of these `accesses` is under `floor`, so that a read above it cannot miss that one.
fn reaches(floor: &Floor, mut accesses: impl Iterator<Item = (Stamp, bool)>) -> bool {
    accesses.any(|(it, is_seq_cst)| floor.fenced.has(it) || is_seq_cst && floor.accesses.has(it))
}

/// `floor`, with all that the `inversions` put under it.
fn closed(mut floor: Floor, inversions: &[Inversion]) -> Floor {
    let mut open = Vec::from_iter(inversions);
    while let Some(found) = open.iter().position(|it| reaches(&floor, it.later.iter().copied())) {
        floor.join(&open.swap_remove(found).earlier);
    }
    floor
}
