//! The failures that come from the memory model: data races, and stale reads.

pub use rdbg_format::memory::Strength;

use super::sides::Side;
use crate::history::{DataRace, EventId, Hop, Race, Site};
use crate::recording::Observation;
use crate::session::View;

/// A stale read, and why no order of the threads gives what it got.
#[non_exhaustive]
pub struct StaleRead {
    /// The read.
    pub read: EventId,
    /// The write that has replaced its version, and so would prevent it.
    pub missed: EventId,
    /// The chain by which that write comes before the read, if one was found.
    pub chain: Option<Vec<Hop>>,
}

/// A change of the source with which a failure did not happen.
#[non_exhaustive]
pub struct Repair {
    /// How many runs passed with it.
    pub runs: u64,
    /// Its parts.
    pub changes: Vec<Change>,
}

/// One operation of a [`Repair`].
#[non_exhaustive]
pub struct Change {
    /// Where it is.
    pub site: Site,
    /// Whether it writes. A compare-exchange has one ordering for that, and one for its failure.
    pub writes: bool,
    /// What it has to be at least.
    pub strength: Strength,
}

impl<'a> View<'a> {
    /// The data race that the run being followed failed with.
    pub fn data_race(&self) -> Option<&'a DataRace> {
        self.history.run(self.guide).data_race()
    }

    /// Its two accesses, if they are events.
    pub fn racing_events(&self) -> Option<[EventId; 2]> {
        self.history.events_of(self.guide, self.data_race()?)
    }

    /// The race at its place that is nearest before its later access, if the history has one. Where
    /// an atomic lies between the two accesses, only that can go the other way.
    pub fn race_of_data(&self) -> Option<Race> {
        let [first, second] = self.racing_events()?;
        let object = self.history.event(first).object;
        let races = self.history.races_at(self.guide, object.as_slice());
        races.filter(|race| race.second.event.is_some_and(|it| it <= second)).last()
    }

    /// The stale reads of the run being followed.
    pub fn stale_reads(&self) -> Vec<StaleRead> {
        let describe = |read| {
            let missed = self.history.missed_write(read)?;
            Some(StaleRead { read, missed, chain: self.history.chain(self.guide, missed, read) })
        };
        self.history.stale_reads(self.guide).into_iter().filter_map(describe).collect()
    }

    /// The repair that the diagnosis of the run being followed has tried, if it found one.
    pub fn repair(&self) -> Option<Repair> {
        let change = |&(ref file, [line, column], writes, strength): &(String, [u32; 2], _, _)| {
            let site = Site { file: file.as_str().into(), line, column, name: "".into() };
            Change { site, writes, strength }
        };
        self.history.run(self.guide).observations.iter().find_map(|observation| match observation {
            Observation::Repaired { runs, changes } => {
                Some(Repair { runs: *runs, changes: changes.iter().map(change).collect() })
            }
            _ => None,
        })
    }

    /// The places of a failure that comes from the memory model, those to change first.
    pub(super) fn places_of_memory(&self) -> Vec<&'a Site> {
        let changes = self.repair().into_iter().flat_map(|repair| repair.changes);
        let repair = changes.filter_map(|change| {
            self.history.sites().map(|(_, site)| site).find(|site| **site == change.site)
        });
        let race = self.data_race();
        let links = race.into_iter().flat_map(|race| race.link.iter().flatten());
        let accesses = race.into_iter().flat_map(|race| &race.accesses).filter_map(|access| {
            let own = access.frames.iter().find(|frame| frame.is_own());
            own.and_then(|frame| frame.site.as_ref()).or(access.site())
        });
        let stale = self.stale_reads().into_iter().flat_map(|StaleRead { read, missed, chain }| {
            let hops = chain.into_iter().flatten().flat_map(|hop| [hop.to, hop.from]);
            [read, missed].into_iter().chain(hops)
        });
        let stale = stale.filter_map(|event| self.side_of(event)?.site);
        let weak = links.filter(|link| !link.is_enough).map(|link| &link.site);
        repair.chain(weak).chain(accesses).chain(stale).collect()
    }

    /// `event`, at the frame that tells its story.
    pub fn side_of(&self, event: EventId) -> Option<Side<'a>> {
        Some(self.side(self.history.intent(event)?))
    }
}
