//! Tells when a thread is only waiting in a loop, so that the others get to move.

use super::{Effect, Request};

/// How often a thread may repeat a read, with nothing changed, before that counts as spinning.
/// A yield or a sleep in between shows its intent at once.
const REPEATS: u32 = 8;
/// A loop that reads more than this is taken to be at work.
const LONGEST_LOOP: usize = 64;

#[derive(Default)]
pub(super) struct Spin {
    /// Its reads since it last changed anything, or anything that it read changed.
    reads: Vec<Read>,
    /// Whether it has yielded since the scheduler last picked it.
    pub has_yielded: bool,
    /// Whether it has done that, or called `spin_loop`.
    pub has_paused: bool,
}

struct Read {
    site: usize,
    object: u64,
    repeats: u32,
}

impl Read {
    fn is(&self, request: Request) -> bool {
        (self.site, Some(self.object)) == (request.operation.at.address(), request.object)
    }
}

impl Spin {
    pub fn would_repeat(&self, request: Request) -> bool {
        self.reads.iter().any(|read| read.is(request) && read.repeats >= REPEATS)
    }

    pub fn give_way(&mut self) {
        (self.has_yielded, self.has_paused) = (true, true);
        self.reads.iter_mut().for_each(|read| read.repeats = REPEATS);
    }

    /// The scheduler has picked it.
    pub fn resume(&mut self) {
        (self.has_yielded, self.has_paused) = (false, false);
    }

    /// Its own `request` had this `effect`.
    pub fn did(&mut self, request: Request, effect: Effect) {
        let Some(object) = request.object else { return };
        if !effect.only_looks || self.reads.len() == LONGEST_LOOP {
            self.reads.clear();
        } else if let Some(read) = self.reads.iter_mut().find(|read| read.is(request)) {
            read.repeats = read.repeats.saturating_add(1);
        } else {
            self.reads.push(Read { site: request.operation.at.address(), object, repeats: 1 });
        }
    }

    /// Another thread changed `object`.
    pub fn sees_change(&mut self, object: u64) {
        if self.reads.iter().any(|read| read.object == object) {
            self.reads.clear();
        }
    }
}
