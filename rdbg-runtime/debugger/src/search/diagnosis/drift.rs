//! Keeps an experiment's threads in step with the failing run.
//!
//! A schedule only counts steps. A flip that costs a thread one more try of a compare-exchange would
//! leave that thread a step behind for the rest of the run, and so move every later race.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Attempt, Experiments};
use crate::error::Result;
use crate::history::{Site, ThreadKey};
use rdbg_format::plan::{Choice, Plan, Step};

/// How often a run is made again with its drift corrected.
const MOST_CORRECTIONS: usize = 2;
/// A thread that needs more steps than this to come back has taken another way.
const LONGEST_DETOUR: usize = 12;
/// How many steps in a row must agree for it to be back.
const AGREEMENT: usize = 2;

/// For each thread: at which of its steps it makes a detour, and how many steps that adds.
type Drift = FxHashMap<ThreadKey, Vec<(usize, isize)>>;

impl Experiments<'_> {
    /// The run of `plan`, whose suggestions from position `free` on are steps of `failing`. Unless
    /// that fails alike, it is one in which they are the same operations, as far as can be.
    pub(super) fn in_step_with(
        &mut self,
        failing: &Attempt,
        plan: &Plan,
        free: usize,
    ) -> Result<Attempt> {
        let (mut attempt, mut corrected) = (self.attempt(plan.clone())?, Drift::default());
        for _ in 0..MOST_CORRECTIONS {
            if plan.suggestions.is_empty() || self.fails_alike(&attempt) || self.is_out_of_time {
                break;
            }
            let drift = drift(failing, &attempt);
            if drift == corrected {
                break;
            }
            let suggestions = correct(plan, free, drift.clone());
            (attempt, corrected) = (self.attempt(Plan { suggestions, ..plan.clone() })?, drift);
        }
        Ok(attempt)
    }
}

fn drift(failing: &Attempt, attempt: &Attempt) -> Drift {
    let taken = attempt.sites();
    let of_thread =
        |(thread, meant): (ThreadKey, Vec<_>)| Some((thread, detours(&meant, taken.get(&thread)?)));
    failing.sites().into_iter().filter_map(of_thread).filter(|it| !it.1.is_empty()).collect()
}

/// Where `taken` has more or fewer items than `meant`, up to where the two part for good.
fn detours<T: PartialEq>(meant: &[T], taken: &[T]) -> Vec<(usize, isize)> {
    let (mut detours, mut at, mut taken) = (Vec::new(), 0, taken);
    loop {
        let same =
            meant[at..].iter().zip(taken).take_while(|(meant, taken)| meant == taken).count();
        (at, taken) = (at + same, &taken[same..]);
        let rejoins = |&(skipped, added): &(usize, usize)| {
            let ahead = meant.get(at + skipped..at + skipped + AGREEMENT);
            ahead.is_some() && ahead == taken.get(added..added + AGREEMENT)
        };
        let mut ways = (1..=LONGEST_DETOUR).flat_map(|all| (0..=all).map(move |it| (it, all - it)));
        let Some((skipped, added)) = ways.find(rejoins) else { return detours };
        detours.extend((added != skipped).then_some((at, added as isize - skipped as isize)));
        (at, taken) = (at + skipped, &taken[added..]);
    }
}

/// The suggestions of `plan`, corrected from position `free` on. A thread takes a detour in one go,
/// right after the step that led to it.
fn correct(plan: &Plan, free: usize, mut drift: Drift) -> Vec<Step> {
    let (fixed, rest) = plan.suggestions.split_at(free.min(plan.suggestions.len()));
    // For each thread: how many of the plan's steps it has had, and how many it is ahead of those.
    let mut progress = IndexMap::<_, (usize, isize)>::new();
    let mut detour = |thread, (count, ahead): &mut (usize, isize)| {
        let detours = drift.entry(thread).or_default().extract_if(.., |it| it.0 <= *count);
        *ahead -= detours.map(|it| it.1).sum::<isize>();
        let behind = usize::try_from(-*ahead).unwrap_or(0);
        *ahead = (*ahead).max(0);
        vec![Step { thread, choice: Choice::FIRST }; behind]
    };
    plan.steps.iter().chain(fixed).for_each(|step| progress.entry(step.thread).or_default().0 += 1);
    let mut suggestions = fixed.to_vec();
    suggestions
        .extend(progress.iter_mut().flat_map(|(&thread, progress)| detour(thread, progress)));
    for &step in rest {
        let progress = progress.entry(step.thread).or_default();
        suggestions.extend((progress.1 == 0).then_some(step));
        *progress = (progress.0 + 1, (progress.1 - 1).max(0));
        suggestions.extend(detour(step.thread, progress));
    }
    suggestions
}

impl Attempt {
    /// The site of each step of each thread.
    fn sites(&self) -> FxHashMap<ThreadKey, Vec<Option<&Site>>> {
        let (history, mut sites) = (&self.history, FxHashMap::<_, Vec<_>>::default());
        for step in history.run(self.run).order.iter().filter_map(|event| history.intent(event)) {
            let site = step.site.map(|site| history.site(site));
            sites.entry(history.thread(step.thread).key).or_default().push(site);
        }
        sites
    }
}

#[cfg(test)]
mod tests {
    use super::detours;

    #[test]
    fn a_detour_is_found_only_where_the_thread_comes_back() {
        assert_eq!(detours(b"abcdef", b"abcdef"), []);
        assert_eq!(detours(b"abcdefgh", b"abxxcdegh"), [(2, 2), (5, -1)]);
        assert_eq!(detours(b"abcdef", b"abxdef"), []);
        assert_eq!(detours(b"abcdef", b"abxyzuvw"), []);
    }
}
