//! Makes a future that is being spawned a thread of the history.

use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex};

use super::context;
use super::join::{Join, Outcome, Slot};
use super::place::Place;
use super::polling::Tracked;
use super::task::{Style, Task};
use crate::format::Kind;
use crate::log::heap::HeapBox;
use crate::recorder::objects::gate::Gate;
use crate::recorder::thread::carriers::Hope;
use crate::recorder::thread::life::Life;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{At, Operation};
use crate::scheduler::{self, Request, Seat};

thread_local! {
    /// What is known of the task that this thread is about to make.
    static PLACE: Cell<At> = const { Cell::new(At::Nowhere) };
    static STYLE: ManuallyDrop<RefCell<Option<Style>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
}

/// A task that the program has spawned.
pub(super) struct Spawned {
    pub task: Arc<Task>,
    pub life: Arc<Life>,
    pub at: At,
    pub outcome: Gate<Outcome>,
    pub stage: Mutex<Stage>,
    /// The name of the type of its future.
    future: &'static str,
}

pub(super) enum Stage {
    /// It has no recorder yet, since that takes more memory than most tasks do.
    Unstarted(Option<Seat>),
    Suspended {
        recorder: HeapBox<Recorder>,
        resume: Operation,
        hope: Option<Hope>,
    },
    /// It is being polled, or has ended.
    Taken,
}

/// The next task is spawned at the caller's place.
#[track_caller]
pub fn spawns_here() {
    PLACE.set(Place::here().0);
}

/// The next task is polled like this.
pub(super) fn spawns_as(style: Style) {
    STYLE.with(|next| next.replace(Some(style)));
}

/// Records the spawn of `future`. Gives what the runtime is to poll, and what its handle needs.
pub fn track<F: Future>(future: F) -> (Tracked<F>, Join<F::Output>) {
    let style = STYLE.with(|next| next.take()).unwrap_or(Style::Nested);
    let key = context::is_program().then(|| thread::with(|it| Some(it?.next_child()))).flatten();
    let spawned = key.map(|key| {
        let at = PLACE.get();
        let spawned = Arc::new(Spawned {
            task: Task::new(style, Some(key.0), at),
            life: Arc::new(Life::unborn(key)),
            at,
            outcome: Gate::new(Outcome::of(key), at),
            stage: Mutex::new(Stage::Taken),
            future: std::any::type_name::<F>(),
        });
        spawned.enter_history();
        spawned
    });
    let slot = Arc::new(Slot::default());
    (Tracked::new(future, spawned.clone(), Arc::clone(&slot)), Join::new(spawned, slot))
}

impl Spawned {
    fn enter_history(self: &Arc<Self>) {
        if let Style::Pool(runtime) | Style::Blocking(runtime) = &self.task.style {
            runtime.enrol(self);
        }
        self.life.spawn(self.at);
        let seat = scheduler::reserve_seat(self.life.key);
        match (&seat, self.carriage()) {
            (Some(seat), Some(carriage)) => {
                let operation = Operation::new(Kind::Start, self.at);
                seat.post(Request { operation, object: None }, Box::new(|| true), carriage);
            }
            (Some(seat), None) => seat.rest(),
            (None, _) => {}
        }
        *crate::os::hold(&self.stage) = Stage::Unstarted(seat);
    }

    /// Its `async fn`, or else the place of its spawn.
    pub fn name(&self) -> String {
        let place = self.at.place();
        let path = self.future.trim_end_matches('>').strip_suffix("::{{closure}}");
        let path = path.filter(|_| !matches!(self.task.style, Style::Blocking(_)));
        let function = path.and_then(|path| path.rsplit("::").next());
        match function.filter(|it| it.chars().all(|it| it.is_alphanumeric() || it == '_')) {
            Some(function) => function.into(),
            None => place.map_or(String::new(), |place| {
                format!("{}:{}", place.file.rsplit('/').next().unwrap_or_default(), place.line)
            }),
        }
    }
}
