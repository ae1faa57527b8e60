//! Stale reads, under the scheduler.
//!
//! A read may get an old version of its atomic where RC11 allows that (Lahav, Vafeiadis, Kang, Hur
//! and Dreyer, PLDI 2017). It does so only when the plan says so. A run just notes where a stale read
//! would close a cycle of causes and prevention, and so give what no order of the threads gives.

mod location;
mod view;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{self, Relaxed};

use self::location::{Inversion, Location};
use self::view::{Thread, View};
use super::clock::Join;
use super::handover::Released;
use super::{AtomicAccess, Handover};
use crate::format::plan::Choice;
use crate::format::{Kind, ThreadKey, source};
use crate::os::{self, hold};

/// Each operation costs time and memory for each thread. Past this much, a run goes on without us.
const MOST_WORK: usize = 4_000_000;
/// A run notes no more reads than this that could be stale.
const MOST_OFFERS: usize = 4096;
/// How often one place may get one version stale. A helper may check twice, and a loop that waits
/// must see the latest version in the end.
const MOST_REPEATS: usize = 2;
/// The key of all that synchronises out of our sight. No object has it.
const UNSEEN: u64 = 0;

static IS_ON: AtomicBool = AtomicBool::new(false);
static SEES_FREES: AtomicBool = AtomicBool::new(false);
static MODEL: Mutex<Option<Model>> = Mutex::new(None);

#[derive(Default)]
struct Model {
    threads: BTreeMap<u64, Thread>,
    locations: BTreeMap<usize, Location>,
    /// Everything but atomics, by key.
    objects: BTreeMap<u64, Released<View>>,
    /// One for each stale read so far.
    inversions: Vec<Inversion>,
    /// Their threads, sites, addresses and versions.
    stale_reads: Vec<(ThreadKey, usize, usize, u32)>,
    most_stale_reads: usize,
    offers: usize,
    work: usize,
}

/// An old version that a read gets.
#[derive(Clone, Copy)]
pub(crate) struct Stale {
    /// How many writes have followed it.
    pub age: u8,
    pub number: u32,
    pub value: u64,
}

/// What a read could get, and what it does get.
#[derive(Default)]
pub(crate) struct Options {
    /// The number of the latest version, and those of the old ones that a search should try.
    pub latest: u32,
    pub offered: Vec<u32>,
    pub chosen: Option<Stale>,
}

pub(super) fn switch_on(most_stale_reads: u32, sees_frees: bool) {
    let model = Model { most_stale_reads: most_stale_reads as usize, ..Model::default() };
    *hold(&MODEL) = Some(model);
    SEES_FREES.store(sees_frees, Relaxed);
    IS_ON.store(true, Relaxed);
}

#[inline(always)]
pub(crate) fn is_on() -> bool {
    IS_ON.load(Relaxed)
}

/// Lets no read be stale from now on, since threads are ordered in a way that is not modelled.
pub(crate) fn give_up() {
    if is_on() {
        IS_ON.store(false, Relaxed);
    }
}

/// Whether a read at `address` can be stale. An atomic has no destructor, so without its `free` there
/// is no telling its versions from those of a dead one in the same place.
pub(crate) fn covers(address: usize) -> bool {
    is_on() && (SEES_FREES.load(Relaxed) || os::static_offset(address).is_some())
}

/// Runs `action` unless the model is off, or is what called: through `free`, or a signal handler.
fn with_model<R>(action: impl FnOnce(&mut Model) -> R) -> Option<R> {
    thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });
    (is_on() && !IS_INSIDE.replace(true)).then_some(())?;
    let result = hold(&MODEL).as_mut().map(action);
    IS_INSIDE.set(false);
    result
}

/// What the `read` of `thread` may get in place of the `current` value, given the scheduler's `choice`.
/// It only reads the values that it `accepts`, and would replace any other.
pub(crate) fn options(
    thread: ThreadKey,
    read: AtomicAccess,
    current: u64,
    accepts: &dyn Fn(u64) -> bool,
    choice: Choice,
) -> Options {
    let options = |model: &mut Model| model.options(thread, read, current, accepts, choice);
    covers(read.address).then(|| with_model(options)).flatten().unwrap_or_default()
}

/// `thread` has done `access`, with the atomic's value `before` and `after` it.
pub(crate) fn access(
    thread: ThreadKey,
    access: AtomicAccess,
    values: [u64; 2],
    stale: Option<Stale>,
) {
    with_model(|model| model.access(thread, access, values, stale));
}

pub(crate) fn fence(thread: ThreadKey, ordering: Ordering) {
    with_model(|model| enter(&mut model.threads, thread).fence(ordering));
}

/// On x86, crates use a `SeqCst` update and a compiler fence for a real one, which there they are.
pub(crate) fn compiler_fence(thread: ThreadKey, ordering: Ordering) {
    with_model(|model| {
        let thread = enter(&mut model.threads, thread);
        if thread.has_updated {
            thread.fence(ordering);
        }
    });
}

/// `thread` has had an event of this `kind` at `object`, which is no atomic.
pub(crate) fn event(thread: ThreadKey, object: u64, kind: Kind) {
    with_model(|model| {
        if kind == Kind::Start {
            model.start(thread, model.objects.contains_key(&object));
        }
        model.pass(thread, object, Handover::of(kind));
    });
}

/// `thread` synchronises through `object`, with no event.
pub(crate) fn pass(thread: ThreadKey, object: u64, handover: Handover) {
    with_model(|model| model.pass(thread, object, handover));
}

/// `thread` has done something that may synchronise with anything else of that sort.
pub(crate) fn pass_unseen(thread: ThreadKey) {
    pass(thread, UNSEEN, Handover::BOTH);
}

pub(super) fn forget(range: Range<usize>) {
    with_model(|model| model.forget(range));
}

/// Whether `update`, the first access to its atomic, is how some published crates write a fence for x86:
/// on a local that nothing else sees.
fn is_idiom_for_fence(update: AtomicAccess) -> bool {
    os::stack::is_near(update.address)
        && update.at.place().is_some_and(|it| source::is_fetched(it.file))
}

fn enter(threads: &mut BTreeMap<u64, Thread>, key: ThreadKey) -> &mut Thread {
    let number = threads.len();
    threads.entry(key.0).or_insert_with(|| Thread::new(number))
}

impl Model {
    fn options(
        &mut self,
        key: ThreadKey,
        read: AtomicAccess,
        current: u64,
        accepts: &dyn Fn(u64) -> bool,
        choice: Choice,
    ) -> Options {
        let location = self.locations.get(&read.address);
        let Some(location) = location.filter(|it| it.version(0).value == current) else {
            return Options::default();
        };
        let (view, is_search) = (&enter(&mut self.threads, key).view, self.most_stale_reads > 0);
        let is_on_offer = |age: usize| {
            let read = (key, read.at.address(), read.address, location.version(age).number);
            self.stale_reads.len() < self.most_stale_reads
                && location.is_past(age, view)
                && self.stale_reads.iter().filter(|&&it| it == read).count() < MOST_REPEATS
        };
        let ages = location.readable(view, read.ordering, &self.inversions);
        let versions = ages.filter(|&age| !is_search || is_on_offer(age)).map(|age| {
            let version = location.version(age);
            Stale { age: age as u8, number: version.number, value: version.value }
        });
        let versions = Vec::from_iter(versions.filter(|version| accepts(version.value)));
        let chosen = match choice {
            // An edit or another order may have shifted the numbers that a search had.
            Choice::Stale(number) => (versions.iter().find(|version| version.number == number))
                .or(versions.first().filter(|_| is_search)),
            _ => None,
        };
        let mut options = Options { chosen: chosen.copied(), ..Options::default() };
        if is_search && !versions.is_empty() && self.offers < MOST_OFFERS {
            self.offers += 1;
            options.latest = location.version(0).number;
            options.offered.extend(versions.iter().map(|version| version.number));
        }
        options
    }

    fn access(
        &mut self,
        key: ThreadKey,
        access: AtomicAccess,
        values: [u64; 2],
        stale: Option<Stale>,
    ) {
        let (AtomicAccess { address, reads, writes, ordering, .. }, [before, after]) =
            (access, values);
        let location = self.locations.entry(address).or_insert_with(|| Location::new(before));
        // A value that no access wrote comes from `get_mut`, or belongs to another atomic.
        if location.version(0).value != before {
            *location = Location::new(before);
        }
        let thread = enter(&mut self.threads, key);
        thread.tick(ordering);
        thread.has_updated = reads && ordering == Ordering::SeqCst && writes;
        let is_fence = thread.has_updated && location.is_untouched() && is_idiom_for_fence(access);
        if reads {
            let age = stale.map_or(0, |stale| stale.age.into());
            self.inversions.extend(location.read(thread, age, ordering));
            self.stale_reads.extend(stale.map(|it| (key, access.at.address(), address, it.number)));
        }
        if writes {
            location.write(thread, after, ordering, reads);
        }
        if is_fence || access.is_fenced {
            thread.fence(Ordering::SeqCst);
        }
        self.charge();
    }

    fn pass(&mut self, thread: ThreadKey, object: u64, handover: Handover) {
        let view = &mut enter(&mut self.threads, thread).view;
        self.objects.entry(object).or_default().pass(handover, view);
        self.charge();
    }

    /// A thread that we have not `seen_spawned` may come after anything.
    fn start(&mut self, thread: ThreadKey, seen_spawned: bool) {
        if !seen_spawned {
            let mut all = View::default();
            self.threads.values().for_each(|other| all.join(&other.view));
            enter(&mut self.threads, thread).view.join(&all);
        }
        // An earlier thread may have had its stack.
        if thread != ThreadKey::MAIN && !self.locations.is_empty() {
            self.forget(os::stack::bounds().unwrap_or_default());
        }
    }

    fn forget(&mut self, range: Range<usize>) {
        self.locations.extract_if(range, |_, _| true).for_each(drop);
    }

    fn charge(&mut self) {
        self.work += self.threads.len().max(16);
        if self.work > MOST_WORK {
            give_up();
        }
    }
}
