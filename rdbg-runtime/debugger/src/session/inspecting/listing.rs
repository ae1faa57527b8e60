//! Long lists of events, of which any stretch can be had without going through the rest.

use rustc_hash::FxHashSet;

use crate::history::{Event, EventId, PAGE, ThreadId};
use crate::session::{Variable, View};

/// A list of events. It knows how many each of its parts has, and makes a part when asked for it.
pub struct Listing<'a> {
    sizes: Vec<usize>,
    part: Box<dyn Fn(usize) -> Vec<EventId> + 'a>,
    /// The position of the event at which the present state stands.
    focus: usize,
}

impl Listing<'_> {
    /// The events from `position` on.
    pub fn from(&self, position: usize) -> impl Iterator<Item = EventId> + '_ {
        let (mut first, mut skipped) = (0, position);
        while let Some(rest) = self.sizes.get(first).and_then(|&size| skipped.checked_sub(size)) {
            (first, skipped) = (first + 1, rest);
        }
        self.parts(first..self.sizes.len()).flat_map(|(_, events)| events).skip(skipped)
    }

    /// The position of the event at which the present state stands.
    pub fn focus(&self) -> usize {
        self.focus
    }

    /// The parts with these `numbers`, less the empty ones.
    fn parts(
        &self,
        numbers: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = (usize, Vec<EventId>)> {
        numbers.filter(|&number| self.sizes[number] > 0).map(|number| (number, (self.part)(number)))
    }

    /// How many events it has.
    pub fn size(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// The position of the first event that is `wanted`, from the part `first` on.
    fn position(&self, first: usize, wanted: impl Fn(EventId) -> bool) -> Option<usize> {
        self.parts(first..self.sizes.len()).find_map(|(number, events)| {
            Some(events.into_iter().position(&wanted)? + self.sizes[..number].iter().sum::<usize>())
        })
    }
}

impl<'a> View<'a> {
    /// Every event that concerns `variable`, present or not, on every branch. Its focus is the last
    /// that is present.
    pub fn accesses(&self, variable: &'a Variable) -> Listing<'a> {
        let (view, history) = (*self, self.history);
        let concerns = move |event: Event| match variable {
            Variable::Shared(objects) => {
                event.object.is_some_and(|it| objects.binary_search(&it).is_ok())
            }
            Variable::Local(..) => view.gives(event, variable).is_some(),
        };
        // The initial values are the first part, and each page of steps is another.
        let (mut inits, mut sizes) = (Vec::new(), vec![0; 1 + history.page_count()]);
        let mut add = |(page, count): (usize, usize)| sizes[1 + page] += count;
        let mut shapes = Vec::new();
        match variable {
            Variable::Shared(objects) => {
                inits.extend(
                    objects.iter().map(|&it| EventId::init(it)).filter(|&it| history.contains(it)),
                );
                objects.iter().flat_map(|&object| history.pages_at(object)).for_each(add);
            }
            Variable::Local(..) => {
                shapes.extend(history.exemplars().map(concerns));
                let chosen = (0..shapes.len()).filter(|&shape| shapes[shape]);
                chosen.flat_map(|shape| history.pages_of_shape(shape)).for_each(&mut add);
            }
        }
        sizes[0] = inits.len();
        let is_listed = move |&event: &EventId| match shapes.get(history.shape_of(event)) {
            Some(&is_chosen) => is_chosen,
            None => concerns(history.event(event)),
        };
        let part = move |number: usize| match number.checked_sub(1) {
            Some(page) => history.page(page).map(EventId::step).filter(&is_listed).collect(),
            None => inits.clone(),
        };

        let mut listing = Listing { sizes, part: Box::new(part), focus: 0 };
        let may_be_present =
            |&number: &usize| number == 0 || self.state.may_have_any(history.page(number - 1));
        let numbers = (0..=self.state.horizon().div_ceil(PAGE)).rev().filter(may_be_present);
        let focus = listing.parts(numbers).find_map(|(number, events)| {
            let last = events.iter().rposition(|&event| self.state.contains(event))?;
            Some(last + listing.sizes[..number].iter().sum::<usize>())
        });
        listing.focus = focus.unwrap_or(0);
        listing
    }

    /// What listings have of the [timeline](Self::timeline), or of its events in `thread`. Its
    /// focus is the last event before the first absent one.
    pub fn chronicle(&self, thread: Option<ThreadId>) -> Listing<'a> {
        let (view, history) = (*self, self.history);
        let order = &history.run(self.guide).order;
        let is_wanted = move |event| thread.is_none() || history.event(event).thread == thread;
        // In another run than the first, other events may be the first to use an initial value.
        let first_users: Option<FxHashSet<_>> = (self.guide.index() > 0).then(|| {
            let mut seen = FxHashSet::default();
            let is_first = |&it: &_| {
                history.event(it).version.is_some_and(|it| it.is_init() && seen.insert(it))
            };
            order.iter().filter(is_first).collect()
        });
        let part = move |number: usize| {
            let mut events = Vec::new();
            for event in (number * PAGE..(number + 1) * PAGE).map_while(|at| order.get(at)) {
                events.extend(match &first_users {
                    Some(users) => history.event(event).version.filter(|_| users.contains(&event)),
                    None => history.first_used_by(event),
                });
                events.push(event);
            }
            events.retain(|&event| is_wanted(event) && view.lists(event));
            events
        };
        let counted = self.count_by_index(is_wanted).into_iter().enumerate();
        let sizes: Vec<_> =
            counted.map(|(number, size)| size.unwrap_or_else(|| part(number).len())).collect();
        let mut listing = Listing { sizes, part: Box::new(part), focus: 0 };

        // An absent initial value comes before its present user only if it is a hole.
        let start = match self.state.holes().first() {
            Some(hole) if hole.is_init() => 0,
            _ => self.state.frontier(history, self.guide, 0) / PAGE,
        };
        // Of one thread, all that comes before its last event is present, holes apart.
        let tip =
            thread.filter(|_| self.state.holes().is_empty()).and_then(|it| self.state.tip(it));
        let start = start.max(tip.and_then(|tip| order.position(tip)).unwrap_or(0) / PAGE);
        let absent = listing.position(start, |event| !self.state.contains(event));
        listing.focus = absent.unwrap_or_else(|| listing.size()).saturating_sub(1);
        listing
    }

    /// The whole timeline, with its focus on the last of `centres` that it has.
    pub fn timeline_around(&self, centres: &[EventId]) -> Listing<'a> {
        let order = &self.history.run(self.guide).order;
        let mut listing = View { hides_dependencies: false, ..*self }.chronicle(None);
        let position = |&centre: &EventId| {
            listing.position(order.position(centre).unwrap_or(0) / PAGE, |event| event == centre)
        };
        listing.focus = centres.iter().filter_map(position).max().unwrap_or(0);
        listing
    }

    /// A stretch of the timeline that has all it has of `events`, which are in order.
    pub fn timeline_across(&self, events: &[EventId]) -> Box<dyn Iterator<Item = EventId> + 'a> {
        if self.guide.index() > 0 || events.len() == self.history.event_count() {
            return Box::new(self.timeline());
        }
        // The first run is in the order of its ids, but for each initial value before its first use.
        let history = self.history;
        let step_of =
            |&event: &EventId| match history.event(event).object.filter(|_| event.is_init()) {
                Some(object) => {
                    history.events_at(object).find(|it| it.version == Some(event)).map(|it| it.id)
                }
                None => Some(event),
            };
        let ends = events.iter().filter_map(step_of).map(EventId::steps_through);
        let (first, last) =
            ends.fold((usize::MAX, 0), |(first, last), it| (first.min(it), last.max(it)));
        let steps = (first - 1..last.min(history.run(self.guide).order.len())).map(EventId::step);
        Box::new(steps.flat_map(move |step| history.first_used_by(step).into_iter().chain([step])))
    }

    /// How many events of each page of the run being followed are wanted and listed, where the
    /// index can tell. The first run's pages are the history's.
    fn count_by_index(&self, is_wanted: impl Fn(EventId) -> bool) -> Vec<Option<usize>> {
        let (history, length) = (self.history, self.history.run(self.guide).order.len());
        let is_plain = |page| {
            self.guide.index() == 0 && (page + 1) * PAGE <= length && !history.has_first_use(page)
        };
        let mut sizes: Vec<_> =
            (0..length.div_ceil(PAGE)).map(|page| is_plain(page).then_some(0)).collect();
        for (shape, event) in history.exemplars().enumerate().filter(|(_, it)| is_wanted(it.id)) {
            // An event without a site is shown or not by its object.
            let varies = self.hides_dependencies && event.site.is_none();
            let is_shown = self.shows(event.id);
            for (page, count) in history.pages_of_shape(shape) {
                let Some(size) = sizes.get_mut(page) else { break };
                *size = match *size {
                    _ if varies || !is_shown && history.has_annotations(history.page(page)) => None,
                    size => size.map(|size| size + if is_shown { count } else { 0 }),
                };
            }
        }
        sizes
    }
}
