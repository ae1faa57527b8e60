//! What is known of the cause of a failure, without running the program.

use std::time::Duration;

use crate::history::{EventId, Kind, Outcome, Race, SiteId, ThreadId, ThreadKey, Window};
use crate::recording::{Assumption, Observation};
use crate::session::View;
use rdbg_format::columns::Decision;
use rdbg_format::plan::Step;

/// Limits on what a file may claim: each race is looked up in the run, and a schedule is unpacked.
const MOST_REQUIRED: usize = 8;
const MOST_FURTHER_STEPS: usize = 2_000_000;

/// The lateness that a failure needs.
#[non_exhaustive]
pub struct Lateness {
    /// In all.
    pub total: Duration,
    /// The sleep or timeout that accounts for most of it.
    pub timeout: EventId,
    /// The threads that outlast that, each with the place of its next step.
    pub threads: Vec<(ThreadId, Option<SiteId>)>,
}

impl View<'_> {
    /// The race whose other order was run and passed, if the run being followed has a note of one.
    pub fn deciding_race(&self) -> Option<Race> {
        self.deciding_races().next()
    }

    /// Every race whose other order was run and passed, the deciding one first.
    pub fn deciding_races(&self) -> impl Iterator<Item = Race> {
        let decided = &self.history.run(self.guide).decided;
        decided.iter().filter_map(|&(winner, loser)| self.race_between(winner, loser))
    }

    /// The races that went the other way in the failing run that was found first. Each of those
    /// orders fails too, so only they and the deciding race together decide that run.
    pub fn required_races(&self) -> impl Iterator<Item = Race> {
        let observations = self.history.run(self.guide).observations.iter();
        let required = observations.filter_map(|observation| match *observation {
            Observation::Required(winner, loser) => Some((winner, loser)),
            _ => None,
        });
        required.take(MOST_REQUIRED).filter_map(|(winner, loser)| self.race_between(winner, loser))
    }

    /// The window that `lead`, the deciding race, opens or closes.
    pub(super) fn window(&self, lead: Race) -> Option<Window> {
        let run = self.history.run(self.guide);
        let step = |position: u64| run.order.get(position.try_into().ok()?);
        let other_end = run.observations.iter().find_map(|observation| match *observation {
            Observation::WindowEnd(first, second) => {
                Some(Race { first: step(first)?, second: self.history.intent(step(second)?)? })
            }
            _ => None,
        });
        let races = Vec::from_iter(self.deciding_races().chain(other_end));
        let opened_by = |race| self.history.window(self.guide, race, &races);
        opened_by(lead).or_else(|| opened_by(other_end?))
    }

    /// The steps of the run that passed with `race` flipped: those before the loser's, and the rest.
    pub(crate) fn confirmation(&self, race: Race) -> Option<(Vec<Step>, Vec<Step>)> {
        let run = self.history.run(self.guide);
        let name =
            (run.order.position(race.first)? as u64, self.history.thread(race.second.thread).key);
        self.race_between(name.0, name.1)
            .filter(|it| it.second.previous == race.second.previous)?;
        run.observations.iter().find_map(|observation| match observation {
            Observation::Confirmed { race, shared, schedule } if *race == name => {
                let steps =
                    schedule.iter().flat_map(|&(step, times)| (0..times).map(move |_| step));
                let mut steps = Vec::from_iter(steps.take(run.order.len() + MOST_FURTHER_STEPS));
                let rest = steps.split_off(usize::try_from(*shared).ok()?.min(steps.len()));
                Some((steps, rest))
            }
            _ => None,
        })
    }

    fn race_between(&self, winner: u64, loser: ThreadKey) -> Option<Race> {
        let winner = self.history.run(self.guide).order.get(winner.try_into().ok()?)?;
        let is_it = |race: &Race| {
            race.first == winner && self.history.thread(race.second.thread).key == loser
        };
        self.history
            .races_at(self.guide, self.history.event(winner).object.as_slice())
            .filter(is_it)
            .last()
    }

    /// How late threads must be for the run being followed to fail, if its diagnosis found that some
    /// must.
    pub fn lateness(&self) -> Option<Lateness> {
        let run = self.history.run(self.guide);
        run.observations.contains(&Observation::NeedsLateness).then_some(())?;
        let mut before = 0;
        let shares = run.late_steps().map(|(step, total, held)| {
            (total.saturating_sub(std::mem::replace(&mut before, total)), step, held)
        });
        let (_, step, held) = shares.max_by_key(|&(share, ..)| share)?;
        let timeout = run.order.get(step.try_into().ok()?)?;
        let threads =
            self.history.threads().filter(|&it| held.contains(&self.history.thread(it).key));
        let later = || run.order.iter().skip(step as usize).map(|it| self.history.event(it));
        let next_site = |thread| {
            let mut events = later().filter(|event| event.thread == Some(thread));
            let pending = || run.pending.iter().find(|intent| intent.thread == thread)?.site;
            (thread, events.find_map(|event| event.site).or_else(pending))
        };
        Some(Lateness { total: run.lateness(), timeout, threads: threads.map(next_site).collect() })
    }

    /// For a failed run that has no race: what could still make it go another way, as a clause. If
    /// there is nothing, it fails under every schedule.
    pub fn room_for_doubt(&self) -> Option<&'static str> {
        let run = self.history.run(self.guide);
        let decides =
            |decision| self.history.exemplars().any(|it| it.kind.row().decision == decision);
        let assumes = |assumption| run.assumes(assumption);
        let is_threaded =
            self.history.threads().filter(|&it| self.state.tip(it).is_some()).count() > 1;
        let says_unsafe =
            |file: &str| self.sources.text(file).is_none_or(|it| it.contains("unsafe"));
        let has_unsafe =
            assumes(Assumption::PlainMemory) || self.files().iter().any(|file| says_unsafe(file));
        let has_timeout = self.history.exemplars().any(|it| it.is_attempt && it.kind.is_timeout());
        let is_cut_short = !run.is_exact || run.outcome() == Outcome::Signal || run.has_gaps;
        let doubts = [
            (decides(Decision::Arm), "a `select!` or a timed wait in it could go another way"),
            (run.pending.iter().any(|it| it.kind == Kind::Exit), "another thread could exit first"),
            (decides(Decision::Waiter), "a `notify_one` could wake another thread"),
            (
                decides(Decision::Spurious) || decides(Decision::Weak),
                "a wake-up or a failure in it was spurious",
            ),
            (
                assumes(Assumption::Randomness),
                "it may depend on the order of a HashMap, or on other random numbers",
            ),
            (assumes(Assumption::Outside), "it may depend on files, input or another process"),
            (run.reads_clock(), "it may depend on what the clock says"),
            (is_threaded && has_timeout, "a timeout in it could come later"),
            (is_threaded && is_cut_short, "not every thread went as far as it could"),
            (
                is_threaded && has_unsafe,
                "its threads may race on plain memory, which is not recorded",
            ),
        ];
        doubts.into_iter().find_map(|(applies, doubt)| applies.then_some(doubt))
    }
}
