//! A failing schedule in a form that can be kept in a repository, and that outlasts edits.
//!
//! A plan counts each thread's steps, so one more lock anywhere would shift all that follows. A
//! regression says instead how far each thread goes before the next takes over: up to its second
//! event at some line, say. It knows a line by a hash of its text, wherever that has moved.

mod align;
mod text;
mod trace;

use std::time::Duration;

use rdbg_format::plan::{Choice, Circumstances, Step};
pub use text::SyntaxError;
use trace::LineHash;
pub(super) use trace::Trace;

use crate::history::{History, RunId, ThreadKey};
use crate::recording::Recording;

/// A failure that needs lateness gets this much more, for the steps that an edit has added.
const SPARE_LATENESS: Duration = Duration::from_millis(1);

/// A schedule under which a test once failed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Regression {
    /// The name of the test's executable.
    pub target: String,
    /// The name of the test.
    pub test: String,
    seed: u64,
    lateness: Duration,
    has_spurious: bool,
    threads: Vec<Thread>,
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Thread {
    key: ThreadKey,
    /// The line of its spawn.
    origin: LineHash,
}

/// Steps that one thread takes in a row. Only the last can make a choice other than the first.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Stretch {
    /// The position of its thread.
    thread: usize,
    steps: usize,
    /// The name of the last event's kind.
    kind: String,
    /// The line of the last event, and how many events the thread has had there by then.
    line: LineHash,
    visits: usize,
    choice: Choice,
}

impl Regression {
    /// A schedule with more stretches or steps makes no small file, and would bear no edit.
    const MOST_STRETCHES: usize = 2_000;
    const MOST_STEPS: usize = 2_000_000;

    /// The schedule of `run`, which is in the `history` of `recording`, unless it is too long.
    pub fn of(
        [target, test]: [&str; 2],
        recording: &Recording,
        history: &History,
        run: RunId,
    ) -> Option<Regression> {
        (history.run(run).order.len() <= Self::MOST_STEPS).then_some(())?;
        let trace = Trace::of(history, run, &recording.sources);
        let stretches = trace.events.chunk_by(|one, next| {
            one.step.thread == next.step.thread && one.step.choice == Choice::FIRST
        });
        let stretches = Vec::from_iter(stretches.filter_map(|events| {
            let last = events.last()?;
            Some(Stretch {
                thread: trace.threads.get_index_of(&last.step.thread)?,
                steps: events.len(),
                kind: last.kind.name().to_owned(),
                line: last.line,
                visits: last.visits,
                choice: last.step.choice,
            })
        }));
        let circumstances = &history.run(run).circumstances;
        (stretches.len() <= Self::MOST_STRETCHES).then(|| Regression {
            target: target.to_owned(),
            test: test.to_owned(),
            seed: circumstances.hash_seed,
            lateness: Duration::from_micros(history.run(run).lateness().as_micros() as u64),
            has_spurious: circumstances.has_spurious,
            threads: trace
                .threads
                .keys()
                .map(|&key| Thread { key, origin: trace.origin(key) })
                .collect(),
            stretches,
        })
    }

    /// Its steps in the program as that was.
    pub(super) fn steps(&self) -> Vec<Step> {
        let steps = self.stretches.iter().flat_map(|stretch| {
            let thread = self.threads[stretch.thread].key;
            let choices = std::iter::repeat_n(Choice::FIRST, stretch.steps - 1);
            choices.chain([stretch.choice]).map(move |choice| Step { thread, choice })
        });
        steps.collect()
    }

    /// The circumstances of its runs, in a search that has the `usual` ones.
    pub(super) fn circumstances(&self, usual: &Circumstances) -> Circumstances {
        Circumstances { hash_seed: self.seed, has_spurious: self.has_spurious, ..usual.clone() }
    }

    /// The slack of its runs in nanoseconds, in a search that has the `usual` one. The search that
    /// found the failure may have had more.
    pub(super) fn slack(&self, usual: u64) -> u64 {
        let needed = (self.lateness + SPARE_LATENESS).as_nanos().try_into().unwrap_or(u64::MAX);
        if self.lateness.is_zero() { 0 } else { usual.max(needed) }
    }
}
