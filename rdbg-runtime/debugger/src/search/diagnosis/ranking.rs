//! Chooses, among the races that decide a failure, the one to lead with.

use super::Attempt;
use super::flips::Confirmed;
use crate::history::{EventId, History, Intent, Race, SiteId, Stack, StackId, Window};

/// How many are kept, each between other places.
const MOST_RACES: usize = 4;

/// A site and how its thread came there. Every caller of a helper has the same site.
type Place = (Option<SiteId>, Option<StackId>);

/// The best few of `found`: the one nearest the start of the harm, the one that closes its window,
/// and then others.
pub(super) fn most_telling(failing: &Attempt, mut found: Vec<Confirmed>) -> Vec<Confirmed> {
    let history = &failing.history;
    let races = Vec::from_iter(found.iter().map(|it| it.race));
    let window = |race| history.window(failing.run, race, &races);
    found.sort_by_cached_key(|it| (it.needs_lateness, rank(failing, it.race, window(it.race))));
    // Windows that overlap are one incident, as each of its threads sees it. The steps that were
    // meant to come together are those in one function.
    let incident = found.first().and_then(|it| window(it.race)).map(|it| it.closing.event);
    let overlaps = |it: &Confirmed| {
        !it.needs_lateness && incident.is_some_and(|end| end.is_none_or(|end| it.race.first <= end))
    };
    let windows = found.iter().enumerate().filter(|(_, it)| overlaps(it));
    let windows = windows.filter_map(|(at, it)| Some((at, window(it.race)?)));
    if let Some((best, _)) = windows.min_by_key(|(_, it)| distance(history, it)) {
        found[..=best].rotate_right(1);
    }

    if let Some(Window { closing, spoiler, .. }) = found.first().and_then(|it| window(it.race)) {
        let closes = |race: Race| (race.first, race.second.previous) == (spoiler, closing.previous);
        found[1..].sort_by_key(|it| !closes(it.race));
    }
    let mut kept: Vec<Confirmed> = Vec::new();
    for confirmed in found {
        let is_new = |it: &Confirmed| places(history, it.race) != places(history, confirmed.race);
        let is_idle = !kept.is_empty()
            && swaps_parts(history, confirmed.race)
            && window(kept[0].race).is_none();
        if kept.len() < MOST_RACES && kept.iter().all(is_new) && !is_idle {
            kept.push(confirmed);
        }
    }
    kept
}

/// The window that the first of the `decisive` races opens, if it opens one.
pub(super) fn window(failing: &Attempt, decisive: &[Confirmed]) -> Option<Window> {
    let races = Vec::from_iter(decisive.iter().map(|it| it.race));
    failing.history.window(failing.run, *races.first()?, &races)
}

/// The least comes first. A window in which a thread was preempted is what the failure needed. The
/// first of those to close is where the harm began: later races only notice it, or could mend it.
fn rank(failing: &Attempt, race: Race, window: Option<Window>) -> impl Ord + use<> {
    let (history, order) = (&failing.history, &failing.history.run(failing.run).order);
    let last = window.map_or(Some(race.first), |window| window.closing.previous);
    let victim = history.event(race.first).thread;
    let is_inside = |&event: &EventId| {
        history.event(event).thread == victim && race.first <= event && Some(event) <= last
    };
    let mut preempted = failing.preemptions().iter().filter_map(|at| order.get(at.checked_sub(1)?));
    let was_preempted = preempted.any(|event| is_inside(&event));
    let swaps = window.is_none() && swaps_parts(history, race);
    (window.is_none(), swaps, !was_preempted, last, std::cmp::Reverse(race.first))
}

/// Between two threads at one line, the other order mostly just swaps their parts.
fn swaps_parts(history: &History, race: Race) -> bool {
    let [one, other] = places(history, race);
    one == other
}

/// How far apart in the program the two steps of `window` are: whether a call into a dependency
/// returns between them, and how many functions do.
fn distance(history: &History, window: &Window) -> (bool, usize) {
    let outermost_first = |stack: Stack<'_>| Vec::from_iter(stack.cloned()).into_iter().rev();
    let opening = Vec::from_iter(outermost_first(history.stack(window.opening.first)));
    let closing = outermost_first(history.stack_before(&window.closing));
    let shared = opening.iter().zip(closing).take_while(|(one, other)| *one == other).count();
    let left = &opening[shared..];
    let leaves_dependency =
        left.first().zip(left.last()).is_some_and(|it| it.0.is_own() && !it.1.is_own());
    (leaves_dependency, left.len())
}

/// The places of the winner of `race` and of its loser.
pub(super) fn places(history: &History, race: Race) -> [Place; 2] {
    let place = |intent: &Intent| (intent.site, history.stack_before(intent).id());
    [history.intent(race.first).as_ref().map_or((None, None), place), place(&race.second)]
}
