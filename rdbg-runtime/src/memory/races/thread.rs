//! What the detector keeps for a kernel thread, and the numbers by which the shadow knows threads.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{self, Relaxed};

use super::IS_ON;
use super::contexts::Calls;
use super::objects::Links;
use super::shadow::{Entry, LAST_TIME, MOST_THREADS};
use crate::format::ThreadKey;
use crate::format::memory::{acquires, releases};
use crate::log::heap::of_this_thread;
use crate::log::settings;
use crate::memory::CHECKS_RACES;
use crate::memory::clock::{Clock, Join, Stamp};
use crate::os::{self, hold};

/// The key of a thread that has no events.
const NOBODY: ThreadKey = ThreadKey(0);

static NUMBERS: Mutex<Vec<Number>> = Mutex::new(Vec::new());

thread_local! {
    static STATE: ManuallyDrop<RefCell<State>> = const { ManuallyDrop::new(RefCell::new(State::Unknown)) };
    static EPOCH: Cell<Entry> = const { Cell::new(Entry::NONE) };
}

/// This thread's stamp as the shadow has it, which can be read while its state is lent out.
#[inline(always)]
pub(super) fn epoch() -> Entry {
    EPOCH.get()
}

enum State {
    Unknown,
    Checked(Thread),
    Unchecked,
}

/// One of the shadow's numbers for threads. A later thread goes on with its times.
#[derive(Default)]
struct Number {
    /// If no thread has it: the time of the last access.
    free_since: Option<u32>,
    /// Each thread of the history that has had it, with its first time.
    holders: Vec<(u32, ThreadKey)>,
}

pub(super) struct Thread {
    now: Stamp,
    /// Whether any access has that stamp. If not, a release needs no new one.
    pub has_accessed: bool,
    /// Whether a write leaves the read before it in the shadow, so that both can become events.
    pub keeps_reads: bool,
    /// All that happens before now. It has this thread's own time only once that is over.
    pub clock: Clock,
    /// Its clock at its last release fence, which its later writes carry.
    pub released: Clock,
    /// What its reads have carried that only a fence would acquire.
    pub unacquired: Clock,
    pub calls: Calls,
    pub links: Links,
    key: ThreadKey,
}

/// What a new thread gets from its parent.
#[derive(Default)]
pub(crate) struct Inheritance(Option<Clock>);

impl Inheritance {
    pub fn of_this_thread() -> Inheritance {
        Inheritance(with_thread(|parent| {
            parent.tick();
            parent.clock.clone()
        }))
    }
}

/// Runs `action`, unless this thread is not checked, or the detector is what called.
#[inline(always)]
pub(super) fn with_thread<R>(action: impl FnOnce(&mut Thread) -> R) -> Option<R> {
    CHECKS_RACES.then_some(())?;
    let state = &mut *of_this_thread(&STATE).try_borrow_mut().ok()?;
    if let State::Unknown = state {
        adopt(state, None);
    }
    if let State::Checked(thread) = state { Some(action(thread)) } else { None }
}

/// Starts to check a thread that has just been created.
pub(crate) fn begin(Inheritance(clock): Inheritance) {
    adopt(&mut of_this_thread(&STATE).borrow_mut(), clock);
}

/// Only the first thread can do without its parent's `clock`.
#[cold]
fn adopt(state: &mut State, clock: Option<Clock>) {
    if !IS_ON.load(Relaxed) {
        return;
    }
    let is_first = hold(&NUMBERS).is_empty();
    if !is_first {
        // An earlier thread may have had its stack.
        super::shadow::clear(os::stack::bounds().unwrap_or_default());
    }
    let clock = clock.or_else(|| is_first.then(Clock::default));
    let now =
        clock.as_ref().ok_or("a thread was started by a shared library").and_then(take_number);
    EPOCH.set(now.map_or(Entry::NONE, Entry::at));
    *state = match now {
        Ok(now) => State::Checked(Thread {
            now,
            has_accessed: false,
            keeps_reads: settings::is_scheduled(),
            clock: clock.unwrap_or_default(),
            released: Clock::default(),
            unacquired: Clock::default(),
            calls: Calls::new(),
            links: Links::new(),
            key: NOBODY,
        }),
        Err(reason) => stop_checking(reason),
    };
}

/// What an unchecked thread hands on would be lost, and the others would seem to race.
fn stop_checking(reason: &str) -> State {
    IS_ON.store(false, Relaxed);
    super::leave_unchecked(reason);
    State::Unchecked
}

/// Gives this thread's number back.
pub(crate) fn end() {
    let Ok(mut state) = of_this_thread(&STATE).try_borrow_mut() else { return };
    if let State::Checked(mut thread) = std::mem::replace(&mut *state, State::Unchecked) {
        thread.tick();
        hold(&NUMBERS)[thread.now.thread].free_since = Some(thread.now.time - 1);
    }
}

/// Checks no more of this thread, and frees nothing.
pub(super) fn abandon() {
    if let Ok(mut state) = of_this_thread(&STATE).try_borrow_mut() {
        std::mem::forget(std::mem::replace(&mut *state, State::Unchecked));
    }
}

/// The first stamp for a thread that has this `clock`. A number whose accesses all happen before it is
/// as good as a new one. Any other makes those seem to, so it is the last resort.
fn take_number(clock: &Clock) -> Result<Stamp, &'static str> {
    let numbers = &mut *hold(&NUMBERS);
    let free = || {
        let free = numbers.iter().enumerate();
        let free = free.filter_map(|(thread, it)| Some(Stamp { thread, time: it.free_since? }));
        free.filter(|last| last.time < LAST_TIME / 2)
    };
    let fresh =
        Some(Stamp { thread: numbers.len(), time: 0 }).filter(|it| it.thread < MOST_THREADS);
    let last = free().find(|&last| clock.has(last)).or(fresh).or_else(|| free().next());
    let Stamp { thread, time } =
        last.ok_or("the program has too many threads, or runs too long")?;
    numbers.resize_with(numbers.len().max(thread + 1), Number::default);
    numbers[thread].free_since = None;
    numbers[thread].holders.push((time + 1, NOBODY));
    Ok(Stamp { thread, time: time + 1 })
}

/// The thread of the history that was running at `stamp`.
pub(super) fn holder(stamp: Stamp) -> ThreadKey {
    let holders = &hold(&NUMBERS)[stamp.thread].holders;
    holders[..holders.partition_point(|it| it.0 <= stamp.time)].last().map_or(NOBODY, |it| it.1)
}

impl Thread {
    #[inline(always)]
    pub fn now(&self) -> Stamp {
        self.now
    }

    pub fn key(&self) -> ThreadKey {
        self.key
    }

    /// Whether `earlier` happens before what this thread does now.
    #[inline(always)]
    pub fn follows(&self, earlier: Entry) -> bool {
        let stamp = earlier.stamp();
        stamp.thread == self.now.thread || self.clock.has(stamp)
    }

    /// Puts its accesses so far on its clock, which is about to be handed on.
    #[inline]
    pub fn tick(&mut self) {
        if std::mem::take(&mut self.has_accessed) {
            self.clock.add(self.now);
            self.now.time += 1;
            if self.now.time == LAST_TIME {
                self.renumber();
            }
            EPOCH.set(Entry::at(self.now));
        }
    }

    #[cold]
    fn renumber(&mut self) {
        match take_number(&self.clock) {
            Ok(now) => self.now = now,
            Err(reason) => {
                stop_checking(reason);
                self.now.time = 1;
            }
        }
        self.runs(self.key);
    }

    pub fn fence(&mut self, ordering: Ordering) {
        if acquires(ordering) {
            self.clock.join(&self.unacquired);
        }
        if releases(ordering) {
            self.tick();
            self.released.join(&self.clock);
        }
    }

    pub fn runs(&mut self, key: ThreadKey) {
        // What a thread does before its first event is its own too.
        if self.key != NOBODY {
            self.tick();
        }
        let holders = &mut hold(&NUMBERS)[self.now.thread].holders;
        let since = holders.pop_if(|last| last.1 == NOBODY || last.0 == self.now.time);
        holders.push((since.map_or(self.now.time, |last| last.0), key));
        self.key = key;
    }
}
