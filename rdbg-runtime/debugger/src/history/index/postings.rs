//! For each of many keys, the pages on which it occurs, and how often.

use rustc_hash::FxHashMap;

use super::PAGE;

/// The keys are small integers. One that keeps to a single page costs four bytes.
#[derive(Clone, Default)]
pub(super) struct Postings {
    latest: Vec<Posting>,
    earlier: FxHashMap<usize, Vec<Posting>>,
}

/// A page and a count, which is 0 for a key that has not occurred.
#[derive(Clone, Copy, Default)]
struct Posting(u32);

/// The postings of one key.
#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    earlier: &'a [Posting],
    latest: Option<Posting>,
}

impl Posting {
    const COUNT_BITS: u32 = PAGE.ilog2() + 1;

    fn page(self) -> usize {
        (self.0 >> Self::COUNT_BITS) as usize
    }

    fn count(self) -> usize {
        (self.0 % (1 << Self::COUNT_BITS)) as usize
    }
}

impl Postings {
    /// Makes room for this many keys.
    pub fn grow(&mut self, keys: usize) {
        self.latest.resize(keys, Posting::default());
    }

    /// Counts one occurrence of `key`. Pages come in order.
    #[inline]
    pub fn add(&mut self, key: usize, page: usize) {
        if self.latest[key].page() != page {
            self.turn(key, page);
        }
        self.latest[key].0 += 1;
    }

    fn turn(&mut self, key: usize, page: usize) {
        let fresh = Posting((page as u32) << Posting::COUNT_BITS);
        let full = std::mem::replace(&mut self.latest[key], fresh);
        if full.count() > 0 {
            self.earlier.entry(key).or_default().push(full);
        }
    }

    pub fn list(&self, key: usize) -> List<'_> {
        let latest = Some(self.latest[key]).filter(|latest| latest.count() > 0);
        List { earlier: self.earlier.get(&key).map_or(&[], Vec::as_slice), latest }
    }
}

impl List<'_> {
    /// Each page, with its count.
    pub fn counts(self) -> impl Iterator<Item = (usize, usize)> {
        self.earlier.iter().copied().chain(self.latest).map(|it| (it.page(), it.count()))
    }

    /// The first page that is `page` or later.
    pub fn next(self, page: usize) -> Option<usize> {
        let found = self.earlier.get(self.earlier.partition_point(|it| it.page() < page)).copied();
        found.or(self.latest).map(Posting::page).filter(|&found| found >= page)
    }

    /// The last page that is `page` or earlier.
    pub fn previous(self, page: usize) -> Option<usize> {
        let before = &self.earlier[..self.earlier.partition_point(|it| it.page() <= page)];
        self.latest.filter(|it| it.page() <= page).or(before.last().copied()).map(Posting::page)
    }
}
