//! A slice of a recording.

use std::collections::BTreeSet;

use rdbg_debugger::history::{EventId, ObjectId, RunId};
use rdbg_debugger::session::{Among, Error, Result, Variable, View};

use super::{EventFilter, FAILURE, Slice, advice};
use crate::text::count;

/// The events of a history that a slice keeps.
pub struct Selection<'a> {
    /// Its guide is a run that has the event that the slice is about.
    pub view: View<'a>,
    /// The chosen events, in the order of their ids.
    pub events: Vec<EventId>,
    pub left_out: Option<String>,
}

impl Selection<'_> {
    /// The position of `event`, if it is kept.
    pub fn index(&self, event: EventId) -> Option<usize> {
        self.events.binary_search(&event).ok()
    }

    /// Those of its events that are in `run`, in the order of that run.
    pub fn order_in(&self, run: RunId) -> impl Iterator<Item = usize> {
        let view = View { guide: run, ..self.view };
        view.timeline_across(&self.events).filter_map(|event| self.index(event))
    }

    /// Leaves out the branches that its guide did not take.
    pub fn in_one_run(self) -> Self {
        let mut events: Vec<_> = self.order_in(self.view.guide).map(|it| self.events[it]).collect();
        events.sort_unstable();
        let branches = (events.len() < self.events.len()).then(|| {
            format!(
                "This is run {} of {}, without {} of other runs.",
                self.view.guide.index() + 1,
                self.view.history.runs().len(),
                count((self.events.len() - events.len()) as u64, "event")
            )
        });
        let left_out = self.left_out.into_iter().chain(branches).reduce(|a, b| a + " " + &b);
        Selection { view: self.view, events, left_out }
    }
}

impl Slice {
    /// Applies it to a history.
    pub fn of_history<'a>(&self, mut view: View<'a>) -> Result<Selection<'a>> {
        let history = view.history;
        let find = |name: &Option<String>| name.as_ref().map(|it| events_named(view, it));
        let (ends, centres) = (find(&self.causes_of).transpose()?, find(&self.around).transpose()?);
        if let Some(&event) = centres.iter().chain(&ends).flatten().next()
            && history.run(view.guide).order.position(event).is_none()
        {
            view.guide = history.run_with(event).unwrap_or(view.guide);
        }

        let threads = self.threads.iter().map(|name| view.find_thread(name));
        let threads = threads.collect::<Result<BTreeSet<_>>>()?;
        let objects = self.objects.iter().map(|name| objects_named(view, name));
        let objects = BTreeSet::from_iter(objects.collect::<Result<Vec<_>>>()?.concat());
        let past = ends.map(|ends| past_of(view, ends));
        let is_in_threads = |id| history.event(id).thread.is_some_and(|it| threads.contains(&it));
        let is_kept = |&id: &EventId| {
            past.as_ref().is_none_or(|past| past.contains(&id))
                && (threads.is_empty()
                    || is_in_threads(id)
                    || id.is_init() && history.users(id).any(is_in_threads))
                && (objects.is_empty()
                    || history.event(id).object.is_some_and(|it| objects.contains(&it)))
                && (self.view == EventFilter::All || view.is_assignment(id))
        };

        let events = match centres {
            None => history.events().filter(is_kept).collect(),
            // A window that nothing else narrows takes reading no more than itself.
            Some(centres)
                if past.is_none()
                    && threads.is_empty()
                    && objects.is_empty()
                    && self.view == EventFilter::All =>
            {
                let timeline = view.timeline_around(&centres);
                let window = self.window_at(timeline.focus(), timeline.size());
                let window = timeline.from(window.start).take(window.len());
                Vec::from_iter(window.chain(centres).collect::<BTreeSet<_>>())
            }
            Some(centres) => {
                let (mut candidates, mut centre) = (Vec::new(), 0);
                for event in view.timeline() {
                    if centres.contains(&event) {
                        centre = candidates.len();
                    }
                    candidates.extend(Some(event).filter(is_kept));
                }
                let window = candidates[self.window_at(centre, candidates.len())].iter().copied();
                // The threads of a deadlock may have stopped far apart.
                let all: BTreeSet<_> = window.chain(centres.into_iter().filter(is_kept)).collect();
                Vec::from_iter(all)
            }
        };
        if events.is_empty() && !self.is_everything() {
            return Err(Error::new("no event is in that slice").hint("drop one of its conditions"));
        }

        let left: BTreeSet<_> = events.iter().filter_map(|&it| history.event(it).thread).collect();
        let lost = history.threads().filter(|it| !left.contains(it)).map(|it| it.to_string());
        let left_out = self.statement(events.len(), history.event_count(), &Vec::from_iter(lost));
        Ok(Selection { view, events, left_out })
    }

    /// A slice to suggest for a history that is too large: where it failed, or else where it ended.
    pub fn advice_for_history(view: View<'_>) -> String {
        match view.history.run(view.guide).order.iter().next_back() {
            Some(last) if view.failure_events(view.guide).is_empty() => advice(&last.to_string()),
            _ => advice(FAILURE),
        }
    }
}

fn events_named(view: View<'_>, name: &str) -> Result<Vec<EventId>> {
    if name != FAILURE {
        return Ok(vec![view.find_event(name, Among::Present)?]);
    }
    let failure = view.failure_events(view.guide);
    if failure.is_empty() {
        let message = format!("no event is the failure of a run that {}", view.ending(view.guide));
        return Err(Error::new(message).hint("name an event, such as `e1`"));
    }
    Ok(failure)
}

fn objects_named(view: View<'_>, name: &str) -> Result<Vec<ObjectId>> {
    match view.variable(name)? {
        Variable::Shared(objects) => Ok(objects),
        Variable::Local(..) => Err(Error::new(format!("`{name}` is a local, not a shared object"))
            .hint("--threads keeps a thread with its locals")),
    }
}

/// `ends` and their causes. What several share is walked once.
fn past_of(view: View<'_>, ends: Vec<EventId>) -> BTreeSet<EventId> {
    ends.into_iter().fold(BTreeSet::new(), |mut all, end| {
        all.append(&mut view.history.past(end, |cause| !all.contains(&cause)));
        all
    })
}
