//! Which [`Recorder`] the running kernel thread has, and how it comes by one.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::{Arc, Mutex, OnceLock};

use super::harness::Adoption;
use super::life::Life;
use super::{Recorder, carriers, deadlock};
use crate::format::{ThreadKey, mix};
use crate::log::heap::{HeapBox, of_this_thread};
use crate::log::{At, Log, settings};
use crate::memory::{Handover, races, weak};
use crate::os::{self, Tid, hold};
use crate::recorder::output::annotations::Early;
use crate::recorder::process;
use crate::scheduler::{self, Seat};

enum State {
    Unknown(Early),
    Recording(HeapBox<Recorder>),
    Retired,
}

static MAIN_LIFE: OnceLock<Arc<Life>> = OnceLock::new();

thread_local! {
    // No destructor, so that those of the program's thread-locals can still record.
    static STATE: ManuallyDrop<RefCell<State>> =
        const { ManuallyDrop::new(RefCell::new(State::Unknown(Early::NONE))) };
    static KEY: Cell<Option<ThreadKey>> = const { Cell::new(None) };
}

/// Lends this thread's recorder to `action`. There is none when the thread has ended, or when the
/// recorder itself is what called: through the allocator, a signal handler or a value's `Debug`.
#[inline(always)]
pub(crate) fn with<R>(action: impl FnOnce(Option<&mut Recorder>) -> R) -> R {
    let mut state = of_this_thread(&STATE).try_borrow_mut().ok();
    if let Some(state @ State::Unknown(_)) = state.as_deref_mut() {
        adopt(state);
    }
    action(match state.as_deref_mut() {
        Some(State::Recording(recorder)) => {
            if recorder.section.is_some() {
                recorder.close_section_early();
            }
            Some(recorder)
        }
        _ => None,
    })
}

/// Like [`with`], but only for a thread that is being recorded already, in a free run.
#[inline(always)]
pub(crate) fn with_free<R>(action: impl FnOnce(&mut Recorder) -> Option<R>) -> Option<R> {
    match &mut *of_this_thread(&STATE).try_borrow_mut().ok()? {
        State::Recording(recorder) if recorder.is_unhindered && recorder.section.is_none() => {
            action(recorder)
        }
        _ => None,
    }
}

/// Like [`with`], but an operation that is under way stays so.
pub(in crate::recorder) fn within_section<R>(action: impl FnOnce(&mut Recorder) -> R) -> Option<R> {
    match &mut *of_this_thread(&STATE).try_borrow_mut().ok()? {
        State::Recording(recorder) => Some(action(recorder)),
        _ => None,
    }
}

/// Has this kernel thread run `next`, or record nothing, and gives back the thread that it ran.
/// The recorder must not be busy.
pub(crate) fn switch(mut next: Option<HeapBox<Recorder>>) -> Option<HeapBox<Recorder>> {
    with(|_| ());
    let mut state = of_this_thread(&STATE).borrow_mut();
    let mut earlier = match std::mem::replace(&mut *state, State::Retired) {
        State::Recording(recorder) => Some(recorder),
        State::Unknown(_) | State::Retired => None,
    };
    carriers::note_switch(earlier.as_deref_mut(), next.as_deref_mut());
    carry_memory(earlier.as_deref(), next.as_deref());
    KEY.set(next.as_ref().map(|recorder| recorder.life.key));
    if let Some(recorder) = next {
        recorder.seat.as_ref().inspect(|seat| seat.take_up());
        earlier.as_ref().and_then(|it| it.seat.as_ref()).inspect(|seat| seat.rest());
        *state = State::Recording(recorder);
    }
    earlier
}

/// Tells the memory model that this kernel thread goes from the `earlier` thread to the `next`.
fn carry_memory(earlier: Option<&Recorder>, next: Option<&Recorder>) {
    // Tasks on one worker see each other's writes, and which worker that is does not repeat.
    weak::give_up();
    let pass =
        |it: &Recorder, handover| races::pass(ptr::from_ref(it).addr(), it.life.key.0, handover);
    earlier.inspect(|earlier| pass(earlier, Handover::RELEASE));
    if let Some(next) = next {
        pass(next, Handover::ACQUIRE);
        races::runs_task(next.life.key);
    }
}

/// Where a thread's annotations go.
pub(in crate::recorder) enum Destination<'a> {
    Log(&'a mut Log),
    Early(&'a mut Early),
}

/// Like [`with`], but it does not start to record the thread.
pub(in crate::recorder) fn with_destination<R>(
    action: impl FnOnce(Destination<'_>) -> R,
) -> Option<R> {
    STATE.with(|state| match &mut *state.try_borrow_mut().ok()? {
        State::Unknown(early) => Some(action(Destination::Early(early))),
        State::Recording(recorder) => Some(action(Destination::Log(&mut recorder.log))),
        State::Retired => None,
    })
}

/// Runs `action` as work of the recorder's, and tells it whether this thread is being recorded. The
/// recorder must not be busy already.
pub(crate) fn while_busy<R>(action: impl FnOnce(bool) -> R) -> R {
    STATE.with(|state| action(matches!(*state.borrow_mut(), State::Recording(_))))
}

/// Whether the recorder is at work further up this thread's stack.
#[inline]
pub(crate) fn is_busy() -> bool {
    STATE.with(|state| state.try_borrow_mut().is_err())
}

pub(crate) fn key() -> Option<ThreadKey> {
    KEY.get()
}

/// Makes what the main thread needs ahead of its first event, at which it may not allocate.
pub(crate) fn prepare_main() {
    MAIN_LIFE.get_or_init(|| Arc::new(Life::adopted(ThreadKey::MAIN)));
}

/// Starts to record a thread that we did not spawn, at its first operation.
#[cold]
fn adopt(state: &mut State) {
    let State::Unknown(early) = std::mem::replace(state, State::Retired) else { return };
    let Some((_, main_life)) = settings::get().zip(MAIN_LIFE.get()) else { return };
    // A signal handler may have the main thread's first event, so that neither allocates nor frees.
    let early = ManuallyDrop::new(early);
    let foreign = (!Tid::current().is_main()).then(std::thread::current);
    let name = foreign.as_ref().map_or("main", |thread| thread.name().unwrap_or_default());
    let life = match foreign {
        Some(_) => Arc::new(Life::adopted(foreign_key(name))),
        None => Arc::clone(main_life),
    };
    let (key, adoption) = (life.key, Adoption::of(life.key));
    let mut recorder = start(Recorder::new(life, scheduler::reserve_seat(key), name), At::Nowhere);
    recorder.adoption = Some(adoption);
    early.copy_to(&mut recorder.log);
    if foreign.is_some() {
        drop(ManuallyDrop::into_inner(early));
    }
    *state = State::Recording(recorder);
}

/// Without a parent to go by, a thread is known by its name and its order among its namesakes.
fn foreign_key(name: &str) -> ThreadKey {
    static NAMESAKES: Mutex<std::collections::BTreeMap<u64, u64>> =
        Mutex::new(std::collections::BTreeMap::new());
    let name = name.bytes().fold(0, |hash, byte| mix(hash, byte.into()));
    let mut namesakes = hold(&NAMESAKES);
    let count = namesakes.entry(name).or_default();
    *count += 1;
    ThreadKey(name).child(*count)
}

/// Starts to record a thread that we spawned.
pub(crate) fn begin(life: Arc<Life>, seat: Option<Seat>, at: At) {
    // An allocator with recorded types will have had the thread adopted already.
    end();
    STATE.with(|state| {
        let mut state = state.borrow_mut();
        let thread = std::thread::current();
        *state =
            State::Recording(start(Recorder::new(life, seat, thread.name().unwrap_or("")), at));
    });
}

/// Has this kernel thread run `recorder` until it ends, and records the first event of that.
fn start(mut recorder: HeapBox<Recorder>, at: At) -> HeapBox<Recorder> {
    extern "C" fn ending(_: *mut c_void) {
        end();
    }
    os::watch_thread(ending);
    os::watch_faults(process::faulting);
    deadlock::enter();
    mount(&recorder);
    Arc::clone(&recorder.life).start(&mut recorder, at);
    recorder
}

/// Makes this kernel thread the one that runs `recorder`. Nothing else ties the two together.
fn mount(recorder: &Recorder) {
    KEY.set(Some(recorder.life.key));
    races::runs(recorder.life.key);
    recorder.seat.as_ref().inspect(|seat| seat.occupy());
}

/// Records the end of this thread.
fn end() {
    STATE.with(|state| {
        let Ok(mut state) = state.try_borrow_mut() else { return };
        if let State::Recording(mut recorder) = std::mem::replace(&mut *state, State::Retired) {
            Arc::clone(&recorder.life).end(&mut recorder);
            deadlock::leave();
        }
    });
}

/// Records nothing more of this thread.
pub(crate) fn retire() {
    STATE.with(|state| {
        if let Ok(mut state) = state.try_borrow_mut() {
            // After a fork, even freeing memory may wait for a thread that is gone.
            std::mem::forget(std::mem::replace(&mut *state, State::Retired));
        }
    });
}
