//! The kernel threads of an async runtime. They are no threads of the history, and record only on
//! behalf of the task that they carry.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use super::life::Life;
use super::{Recorder, current};
use crate::format::{Class, Kind, Value};
use crate::log::{At, Effect, Operation};
use crate::os::{self, Tid, hold};
use crate::recorder::objects::gate::{self, Description};
use crate::recorder::process;

/// The ended ones stay until the kernel has forgotten them.
static CARRIERS: Mutex<Vec<Arc<Carrier>>> = Mutex::new(Vec::new());
/// How many tasks that have no kernel thread wait for a timer or for something outside.
static HOPES: AtomicUsize = AtomicUsize::new(0);

#[repr(align(128))]
struct Carrier {
    tid: Tid,
    has_task: AtomicBool,
    switches: AtomicU64,
    /// Whether the census of deadlocks counts it, since its task is blocked.
    is_suspect: AtomicBool,
}

thread_local! {
    static OWN: ManuallyDrop<RefCell<Option<Arc<Carrier>>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
    /// The object whose counter orders this kernel thread's switches, and the next number on that.
    static SWITCHES: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
    static PARKER: ManuallyDrop<RefCell<Option<Arc<Life>>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Makes this new kernel thread a carrier.
pub(crate) fn enlist() {
    current::retire();
    os::watch_faults(process::faulting);
    let carrier = Arc::new(Carrier {
        tid: Tid::current(),
        has_task: false.into(),
        switches: 0.into(),
        is_suspect: false.into(),
    });
    let mut carriers = hold(&CARRIERS);
    if carriers.len() >= 64
        && carriers.len().is_power_of_two()
        && let Some(tids) = Tid::all()
    {
        carriers.retain(|it| tids.contains(&it.tid));
    }
    carriers.push(Arc::clone(&carrier));
    OWN.with(|own| own.replace(Some(carrier)));
}

pub(crate) fn is_carrier() -> bool {
    OWN.with(|own| own.borrow().is_some())
}

/// The life whose token `park` uses on this kernel thread, given that of the running thread. A
/// handle that one task has kept in a thread-local must unpark the next task there too.
pub(crate) fn parker(running: &Arc<Life>) -> Arc<Life> {
    match SWITCHES.get().1 {
        0 => Arc::clone(running),
        _ => {
            PARKER.with(|it| Arc::clone(it.borrow_mut().get_or_insert_with(|| Arc::clone(running))))
        }
    }
}

/// This kernel thread goes from the `earlier` thread to the `next`. A free run writes that in both
/// streams, so that a replay polls tasks in an order that the runtime allows.
pub(super) fn note_switch(earlier: Option<&mut Recorder>, next: Option<&mut Recorder>) {
    OWN.with(|own| {
        if let Some(carrier) = &*own.borrow() {
            carrier.switches.fetch_add(1, SeqCst);
            carrier.has_task.store(next.is_some(), SeqCst);
        }
    });
    let (mut key, mut sequence) = SWITCHES.get();
    if key == 0 {
        key = gate::fresh_key();
        PARKER.with(|parker| parker.replace(earlier.as_ref().map(|it| Arc::clone(&it.life))));
    }
    for recorder in earlier.into_iter().chain(next) {
        if !recorder.is_scheduled() {
            let (kind, none) = (Kind::Switch, &Value::None);
            let effect = Effect { kind, sequence, overwritten: none, value: none };
            let object = Description::bare(Class::Runtime, key, None, At::Nowhere);
            recorder.log.shared(Operation::new(kind, At::Nowhere), &object, effect);
        }
        sequence += 1;
    }
    SWITCHES.set((key, sequence));
}

/// Takes the carriers out of `tids`, but for those that the census counts.
pub(super) fn leave_out(tids: &mut Vec<Tid>) {
    let carriers = hold(&CARRIERS);
    tids.retain(|&tid| !carriers.iter().any(|it| it.tid == tid && !it.is_suspect.load(SeqCst)));
}

/// Says whether the task on this kernel thread is blocked, and tells whether it is a carrier.
pub(super) fn set_suspect(is_suspect: bool) -> bool {
    OWN.with(|own| {
        own.borrow().as_ref().map(|it| it.is_suspect.store(is_suspect, SeqCst)).is_some()
    })
}

/// How many switches the carriers have made, unless one of them may yet move by itself.
pub(super) fn switches_if_quiet() -> Option<u64> {
    let carriers = hold(&CARRIERS).clone();
    let is_quiet = |it: &Arc<Carrier>| {
        it.is_suspect.load(SeqCst) || !it.has_task.load(SeqCst) && !it.tid.is_running()
    };
    let is_quiet = carriers.iter().all(is_quiet) && HOPES.load(SeqCst) == 0;
    is_quiet.then(|| carriers.iter().map(|it| it.switches.load(SeqCst)).sum())
}

/// Keeps a free run from counting as a deadlock, since a task will be woken with no thread's help.
pub(crate) struct Hope(());

impl Hope {
    pub fn new() -> Hope {
        HOPES.fetch_add(1, SeqCst);
        Hope(())
    }
}

impl Drop for Hope {
    fn drop(&mut self) {
        HOPES.fetch_sub(1, SeqCst);
    }
}
