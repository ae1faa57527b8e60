//! Finds events in a long history without reading all of it.
//!
//! The steps are cut into *pages* of [`PAGE`] consecutive ids. The index says which pages have each
//! shape, thread and object, and roughly which values each page has; a [`Search`] reads only the
//! pages that are left. That costs little more than a byte an event, where a list of the events
//! themselves would cost four for each way of looking.

mod postings;
mod search;

use std::ops::Range;

use super::tables::ValueId;
use super::{EventId, History, ObjectId, Step, ThreadId};
use postings::Postings;
pub use search::Search;

/// How many steps a page has.
pub(crate) const PAGE: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct Index {
    /// How many steps it covers.
    length: usize,
    by_shape: Postings,
    by_thread: Postings,
    by_object: Postings,
    /// For each shape, the object of all its events, if they have the same.
    sole_objects: Vec<Option<ObjectId>>,
    pages: Vec<Page>,
}

#[derive(Clone)]
struct Page {
    /// A Bloom filter of its events' values.
    values: [u64; PAGE / 8],
    has_first_use: bool,
}

/// A value's word in a page's filter, and its bits there.
#[derive(Clone, Copy)]
struct Fingerprint(usize, u64);

impl Fingerprint {
    /// The fingerprint of `value`, together with the object that is given it, if one is.
    #[inline]
    fn new(value: ValueId, holder: Option<ObjectId>) -> Fingerprint {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let key = (holder.map_or(0, |it| it.index() as u64 + 1) << 32) | u64::from(value.bits());
        let product = u128::from(key ^ ODD) * u128::from(ODD);
        let hash = (product as u64 ^ (product >> 64) as u64).wrapping_mul(ODD);
        let bits = [32, 38, 44, 50].into_iter().fold(0, |bits, at| bits | 1 << ((hash >> at) & 63));
        Fingerprint((hash >> 56) as usize % (PAGE / 8), bits)
    }

    fn may_be_in(self, page: &Page) -> bool {
        page.values[self.0] & self.1 == self.1
    }
}

impl Index {
    /// Takes in the steps that `history` has gained.
    pub fn extend(&mut self, history: &History) {
        self.by_shape.grow(history.shapes.len());
        self.by_thread.grow(history.threads.len());
        self.by_object.grow(history.objects.len());
        let fresh = history.exemplars().skip(self.sole_objects.len());
        self.sole_objects.extend(fresh.map(|event| event.object));
        let empty = Page { values: [0; _], has_first_use: false };
        self.pages.resize(history.page_count(), empty);

        (self.length..history.steps.len()).for_each(|index| self.add(history, index));
        self.length = history.steps.len();
    }

    #[inline]
    fn add(&mut self, history: &History, index: usize) {
        let (step, number) = (&history.steps[index], index / PAGE);
        let (shape, page) = (history.shapes[step.shape as usize], &mut self.pages[number]);
        self.by_shape.add(step.shape as usize, number);
        self.by_thread.add(shape.thread.index(), number);
        if let Some(object) = step.object {
            self.by_object.add(object.index(), number);
            self.sole_objects[step.shape as usize].take_if(|sole| *sole != object);
            page.has_first_use |= step.is_first_use();
        }
        let value = history.carried(index, shape.kind.receives());
        if value != ValueId::NONE {
            let holder = step.object.filter(|_| shape.kind.gives_value());
            let Fingerprint(word, bits) = Fingerprint::new(value, holder);
            page.values[word] |= bits;
        }
    }
}

impl Step {
    /// Whether no earlier step depends on its object's initial value, and it does.
    #[inline]
    fn is_first_use(&self) -> bool {
        self.earlier_user.is_none() && self.version.is_some_and(EventId::is_init)
    }
}

impl History {
    /// Builds the index now, rather than for the first search.
    pub fn build_index(&self) {
        self.index();
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let mut index = Index::default();
            index.extend(self);
            index
        })
    }

    /// The value of a step; for one that `receives`, its message.
    #[inline]
    fn carried(&self, index: usize, receives: bool) -> ValueId {
        let send = receives.then(|| self.links(EventId::step(index)).next()).flatten();
        send.map_or(self.steps[index].value, |send| self.value_id(send))
    }

    pub(crate) fn page_count(&self) -> usize {
        self.steps.len().div_ceil(PAGE)
    }

    /// The positions of the steps on a page.
    pub(crate) fn page(&self, number: usize) -> Range<usize> {
        number * PAGE..self.steps.len().min((number + 1) * PAGE)
    }

    /// The first page from `number` on that has a step of `thread`.
    pub(super) fn next_page_of(&self, thread: ThreadId, number: usize) -> Option<usize> {
        self.index().by_thread.list(thread.index()).next(number)
    }

    /// The pages that have events of a shape, each with how many.
    pub(crate) fn pages_of_shape(&self, shape: usize) -> impl Iterator<Item = (usize, usize)> {
        self.index().by_shape.list(shape).counts()
    }

    /// The pages that have steps at `object`, each with how many.
    pub(crate) fn pages_at(&self, object: ObjectId) -> impl Iterator<Item = (usize, usize)> {
        self.index().by_object.list(object.index()).counts()
    }

    /// Whether a step on this page is the first to depend on an initial value.
    pub(crate) fn has_first_use(&self, page: usize) -> bool {
        self.index().pages[page].has_first_use
    }

    /// The initial value on which `event` is the first to depend, if there is one.
    pub(crate) fn first_used_by(&self, event: EventId) -> Option<EventId> {
        self.step(event).filter(|step| step.is_first_use())?.version
    }
}
