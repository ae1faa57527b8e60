//! The steps that meet some conditions, from either end.

use std::iter::successors;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::postings::List;
use super::{Fingerprint, PAGE};
use crate::history::tables::ValueId;
use crate::history::{Event, EventId, History, ObjectId, State, Value};

/// Conditions on steps, which it lists in the order of their ids. It finds no initial values.
#[derive(Clone)]
pub struct Search<'a> {
    history: &'a History,
    steps: Range<usize>,
    object: Option<ObjectId>,
    shapes: Option<FixedBitSet>,
    values: Option<Vec<ValueId>>,
    /// A state, and whether it is to contain them.
    presence: Option<(&'a State, bool)>,
}

/// A search, with what the index has for its conditions.
struct Scan<'a> {
    search: Search<'a>,
    /// A page must be in some list of each group.
    groups: Vec<Vec<List<'a>>>,
    fingerprints: Option<Vec<Fingerprint>>,
    is_forward: bool,
}

impl History {
    /// Every step, on every branch.
    pub fn search(&self) -> Search<'_> {
        let steps = 0..self.steps.len();
        Search { history: self, steps, object: None, shapes: None, values: None, presence: None }
    }

    /// Those of [`thread_from`](Self::thread_from) whose exemplars pass `test`.
    pub fn thread_like<'a>(
        &'a self,
        tip: Option<EventId>,
        test: impl Fn(Event) -> bool + 'a,
    ) -> Box<dyn Iterator<Item = Event> + 'a> {
        match tip.map(|tip| self.event(tip)) {
            // In the first run, a thread has no branches to tell apart.
            Some(tip) if self.run_with(tip.id).is_some_and(|run| run.index() == 0) => {
                let search = self.search().like(|event| event.thread == tip.thread && test(event));
                Box::new(search.through(tip.id).backward())
            }
            _ => Box::new(self.thread_from(tip).filter(move |&event| test(event))),
        }
    }
}

impl<'a> Search<'a> {
    /// Keeps those that concern `object`.
    #[must_use]
    pub fn at(self, object: ObjectId) -> Self {
        Search { object: Some(object), ..self }
    }

    /// Keeps those whose [exemplar](History::exemplars) passes `test`.
    #[must_use]
    pub fn like(self, test: impl Fn(Event) -> bool) -> Self {
        let mut shapes = FixedBitSet::with_capacity(self.history.shapes.len());
        shapes.extend(self.history.exemplars().enumerate().filter(|it| test(it.1)).map(|it| it.0));
        self.shapes.iter().for_each(|earlier| shapes.intersect_with(earlier));
        Search { shapes: Some(shapes), ..self }
    }

    /// Keeps those that were recorded with one of `values`, or receive one as a message. Of those
    /// that give an object its value, it keeps none unless the search is [at](Self::at) that object.
    #[must_use]
    pub fn valued(self, values: &[Value<'_>]) -> Self {
        let values = values.iter().filter_map(|value| self.history.tables.find_value(value));
        Search { values: Some(values.collect()), ..self }
    }

    /// Keeps those that are present in `state`.
    #[must_use]
    pub fn present_in(self, state: &'a State) -> Self {
        let steps = self.steps.start..self.steps.end.min(state.horizon());
        Search { steps, presence: Some((state, true)), ..self }
    }

    /// Keeps the steps that are not present in `state`.
    #[must_use]
    pub fn absent_from(self, state: &'a State) -> Self {
        Search { presence: Some((state, false)), ..self }
    }

    /// Keeps those whose ids are greater than that of `event`.
    #[must_use]
    pub fn after(self, event: EventId) -> Self {
        Search { steps: self.steps.start.max(event.steps_through())..self.steps.end, ..self }
    }

    /// Keeps `event`, and the steps before it.
    #[must_use]
    pub fn through(self, event: EventId) -> Self {
        Search { steps: self.steps.start..self.steps.end.min(event.steps_through()), ..self }
    }

    /// What it finds, the earliest first.
    pub fn forward(self) -> impl Iterator<Item = Event> + 'a {
        self.scan(true)
    }

    /// What it finds, the latest first.
    pub fn backward(self) -> impl Iterator<Item = Event> + 'a {
        self.scan(false)
    }

    fn scan(mut self, is_forward: bool) -> impl Iterator<Item = Event> + 'a {
        let (index, object) = (self.history.index(), self.object);
        let mut groups = Vec::from_iter(object.map(|it| vec![index.by_object.list(it.index())]));
        if let Some(shapes) = &self.shapes {
            let may_fit = |&shape: &usize| {
                index.sole_objects[shape].zip(object).is_none_or(|(sole, object)| sole == object)
            };
            groups.push(shapes.ones().filter(may_fit).map(|it| index.by_shape.list(it)).collect());
        }
        let fingerprints = self.values.as_ref().map(|values| {
            let both = |&value: &ValueId| [None, object].map(|it| Fingerprint::new(value, it));
            values.iter().flat_map(both).collect()
        });
        let pages = self.steps.start / PAGE..self.steps.end.div_ceil(PAGE);
        self.steps.start = self.steps.start.min(self.steps.end);
        let scan = Scan { search: self, groups, fingerprints, is_forward };

        let (mut page, mut rest) = (if is_forward { pages.min() } else { pages.max() }, 0..0);
        std::iter::from_fn(move || {
            loop {
                let fits = |&index: &usize| scan.search.fits(index);
                if let Some(found) = if is_forward { rest.find(fits) } else { rest.rfind(fits) } {
                    return Some(scan.search.history.event(EventId::step(found)));
                }
                let next = scan.seek(page.take()?)?;
                (page, rest) = (scan.beyond(next), scan.steps_on(next));
            }
        })
    }

    #[inline]
    fn fits(&self, index: usize) -> bool {
        let (history, step) = (self.history, &self.history.steps[index]);
        let has_value = |values: &Vec<ValueId>| {
            let kind = history.shapes[step.shape as usize].kind;
            (self.object.is_some() || !kind.gives_value())
                && values.contains(&history.carried(index, kind.receives()))
        };
        (self.object.is_none() || step.object == self.object)
            && self.shapes.as_ref().is_none_or(|shapes| shapes.contains(step.shape as usize))
            && self.values.as_ref().is_none_or(has_value)
            && self
                .presence
                .is_none_or(|(state, is_in)| state.contains(EventId::step(index)) == is_in)
    }
}

impl Scan<'_> {
    /// The steps of `page` that are within the search.
    fn steps_on(&self, page: usize) -> Range<usize> {
        let steps = &self.search.steps;
        steps.start.max(page * PAGE)..steps.end.min((page + 1) * PAGE)
    }

    fn beyond(&self, page: usize) -> Option<usize> {
        page.checked_add_signed(if self.is_forward { 1 } else { -1 })
    }

    /// The nearest page from `page` on that no condition rules out. Each condition in turn leaps to
    /// the nearest that it allows, until all agree.
    fn seek(&self, mut page: usize) -> Option<usize> {
        loop {
            let start = page;
            for group in &self.groups {
                page = match self.is_forward {
                    true => group.iter().filter_map(|list| list.next(page)).min(),
                    false => group.iter().filter_map(|list| list.previous(page)).max(),
                }?;
            }
            page = successors(Some(page), |&page| self.beyond(page))
                .take_while(|&page| !self.steps_on(page).is_empty())
                .find(|&page| self.may_have(page))?;
            if page == start {
                return Some(page);
            }
        }
    }

    /// Whether the values and the state leave `page` a chance.
    fn may_have(&self, page: usize) -> bool {
        let summary = &self.search.history.index().pages[page];
        self.fingerprints.as_ref().is_none_or(|all| all.iter().any(|it| it.may_be_in(summary)))
            && self.search.presence.is_none_or(|(state, is_in)| match is_in {
                true => state.may_have_any(self.steps_on(page)),
                false => !state.has_all(self.steps_on(page)),
            })
    }
}
