//! Lends a kernel thread to a task, for one poll.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::mem::{ManuallyDrop, replace};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::context::Current;
use super::join::Slot;
use super::spawn::{Spawned, Stage};
use super::task::Style;
use crate::format::Kind;
use crate::log::heap::HeapBox;
use crate::os::hold;
use crate::recorder::thread::carriers::Hope;
use crate::recorder::thread::{self, Recorder};
use crate::recorder::{self, At, Operation, Wait};
use crate::scheduler::Request;

/// Aborts the runtime's own task at an address.
type Cancel = (fn(usize), usize);

/// The runtime's work on one of its tasks, which goes on a little after the future's poll.
#[derive(Default)]
struct Frame {
    cancel: Option<Cancel>,
    /// Whether it has yet to reach its future.
    is_fresh: bool,
    mounted: Option<Mounted>,
}

/// A task that has this kernel thread.
struct Mounted {
    spawned: Arc<Spawned>,
    /// The thread that had it before.
    outer: Option<HeapBox<Recorder>>,
    /// Once its future is gone: whether it was cancelled.
    ending: Option<bool>,
    _current: Current,
}

thread_local! {
    static FRAME: ManuallyDrop<RefCell<Frame>> = const {
        ManuallyDrop::new(RefCell::new(Frame { cancel: None, is_fresh: false, mounted: None }))
    };
}

fn with_frame<R>(action: impl FnOnce(&mut Frame) -> R) -> R {
    FRAME.with(|frame| action(&mut frame.borrow_mut()))
}

/// Ends the task's turn on this kernel thread when it is dropped.
pub struct Polling(Option<Frame>);

/// The runtime is about to poll or cancel the task at `address`, which `cancel` aborts.
pub fn polling(address: usize, cancel: fn(usize)) -> Polling {
    let frame = Frame { cancel: Some((cancel, address)), is_fresh: true, mounted: None };
    Polling(recorder::is_on().then(|| with_frame(|current| replace(current, frame))))
}

impl Drop for Polling {
    fn drop(&mut self) {
        if let Some(outer) = self.0.take() {
            with_frame(|frame| replace(frame, outer)).mounted.into_iter().for_each(Mounted::leave);
        }
    }
}

impl Mounted {
    /// Records the start of a poll of `spawned`, and tells whether it has been aborted.
    fn enter(spawned: &Arc<Spawned>) -> bool {
        let Spawned { task, life, at, .. } = &**spawned;
        let stage = replace(&mut *hold(&spawned.stage), Stage::Taken);
        let (recorder, resume) = match stage {
            Stage::Unstarted(seat) => {
                (Recorder::of_task(Arc::clone(life), seat, &spawned.name()), None)
            }
            Stage::Suspended { recorder, resume, .. } => (recorder, Some(resume)),
            Stage::Taken => unreachable!("a runtime polls a task on one thread at a time"),
        };
        let outer = thread::switch(Some(recorder));
        let (spawned, _current) = (Arc::clone(spawned), Current::enter(task));
        with_frame(|frame| {
            frame.mounted = Some(Mounted { spawned, outer, ending: None, _current })
        });
        let take_worker = || {
            if let Style::Pool(runtime) = &task.style {
                runtime.count_busy(1);
            }
        };
        let Some(resume) = resume else {
            thread::with(|recorder| recorder.map(|recorder| life.start(recorder, *at)));
            take_worker();
            return task.resume(Operation::new(Kind::Resume, At::Nowhere));
        };
        let was_outside = task.has_outside();
        let is_aborted = task.resume(resume);
        take_worker();
        if was_outside && matches!(task.style, Style::Pool(_)) {
            thread::with(|recorder| recorder?.seat.as_ref().map(|seat| seat.set_outside(false)));
        }
        is_aborted
    }

    fn leave(self) {
        let Mounted { spawned, outer, ending, _current } = self;
        let task = &spawned.task;
        let mut resume = Operation::new(Kind::Resume, At::Nowhere);
        match (ending, &task.style) {
            (Some(is_cancelled), _) => spawned.end(is_cancelled),
            (None, Style::Nested) => task.suspend(),
            (None, _) => resume = task.timers.next_resume(),
        }
        let Some(mut recorder) = thread::switch(outer) else { return };
        if let Style::Pool(runtime) = &task.style {
            runtime.count_busy(-1);
        }
        if ending.is_some() {
            return;
        }
        let object = Some(task.signal.announce(&mut recorder, resume));
        let is_outside = matches!(task.style, Style::Pool(_)) && task.has_outside();
        let hope = (is_outside || resume.wait != Wait::Forever).then(Hope::new);
        // The worker that is given the task next finds it here only once it is whole.
        let mut stage = hold(&spawned.stage);
        if let Some((seat, carriage)) =
            recorder.seat.as_ref().and_then(|seat| Some((seat, spawned.carriage()?)))
        {
            if is_outside {
                seat.set_outside(true);
            }
            let task = Arc::clone(task);
            let is_woken = Box::new(move || task.signal.unrecorded(|signal| signal.is_woken));
            seat.post(Request { operation: resume, object }, is_woken, carriage);
        }
        *stage = Stage::Suspended { recorder, resume, hope };
    }
}

/// A spawned future. Its output goes to its handle by way of a slot of ours.
pub struct Tracked<F: Future> {
    future: F,
    spawned: Option<Arc<Spawned>>,
    slot: Arc<Slot<F::Output>>,
    /// Whether a poll that has begun is yet to return, or has returned the output.
    has_run_out: bool,
    /// Dropped after the future, if nothing else would end the task's turn.
    polling: Polling,
}

impl<F: Future> Tracked<F> {
    pub(super) fn new(
        future: F,
        spawned: Option<Arc<Spawned>>,
        slot: Arc<Slot<F::Output>>,
    ) -> Self {
        Tracked { future, spawned, slot, has_run_out: false, polling: Polling(None) }
    }
}

impl<F: Future> Future for Tracked<F> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        // SAFETY: `future` is pinned along with the whole, and nothing moves it.
        let Tracked { future, spawned, slot, has_run_out, .. } =
            unsafe { self.get_unchecked_mut() };
        // SAFETY: as above.
        let future = unsafe { Pin::new_unchecked(future) };
        let cancel = with_frame(|frame| {
            frame.is_fresh = false;
            frame.cancel
        });
        let Some(spawned) = spawned else { return future.poll(cx).map(|it| slot.fill(it, None)) };
        let task = &spawned.task;
        task.set_real_waker(cx.waker());
        if !spawned.is_due() {
            return Poll::Pending;
        }
        if Mounted::enter(spawned) {
            cancel.inspect(|(cancel, address)| cancel(*address));
            return Poll::Pending;
        }
        task.timers.fire();
        *has_run_out = true;
        let poll = future.poll(&mut Context::from_waker(&Waker::from(Arc::clone(task))));
        *has_run_out = poll.is_ready();
        // Another worker may poll it as soon as this returns.
        if poll.is_pending() && matches!(task.style, Style::Pool(_)) {
            with_frame(|frame| frame.mounted.take()).into_iter().for_each(Mounted::leave);
        }
        poll.map(|output| slot.fill(output, Some(spawned)))
    }
}

impl<F: Future> Drop for Tracked<F> {
    fn drop(&mut self) {
        let Some(spawned) = &self.spawned else { return };
        let is_own = |it: &Mounted| Arc::ptr_eq(&it.spawned, spawned);
        if !with_frame(|frame| frame.mounted.as_ref().is_some_and(is_own)) {
            if !with_frame(|frame| replace(&mut frame.is_fresh, false)) {
                self.polling = polling(0, |_| ());
                with_frame(|frame| frame.is_fresh = false);
            }
            if matches!(spawned.task.style, Style::Pool(_)) {
                spawned.task.signal.unrecorded(|signal| signal.is_woken = true);
            }
            Mounted::enter(spawned);
        }
        with_frame(|frame| frame.mounted.as_mut().map(|it| it.ending = Some(!self.has_run_out)));
    }
}

impl Spawned {
    /// Whether a poll by its runtime is one for the task: that of a pool may come for no reason.
    fn is_due(&self) -> bool {
        if !matches!(self.task.style, Style::Pool(_)) {
            return true;
        }
        match &*hold(&self.stage) {
            Stage::Suspended { recorder, hope, .. } => match &recorder.seat {
                Some(seat) => !seat.is_posted(),
                None => hope.is_some() || self.task.signal.unrecorded(|signal| signal.is_woken),
            },
            Stage::Unstarted(_) | Stage::Taken => true,
        }
    }

    /// Records its last events.
    fn end(&self, is_cancelled: bool) {
        let real = std::mem::take(&mut *hold(&self.task.real));
        self.task.timers.clear();
        self.conclude(is_cancelled);
        match &self.task.style {
            Style::Pool(runtime) | Style::Blocking(runtime) => runtime.retire(self),
            _ => _ = thread::with(|recorder| recorder.map(|recorder| self.life.end(recorder))),
        }
        drop(real);
    }
}
