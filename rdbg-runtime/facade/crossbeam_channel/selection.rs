//! `Select`, whose arms are chosen at run time.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use rdbg_runtime::ecosystem::Wait;
use rdbg_runtime::ecosystem::channel::{self, Arm, Order, Selection};

use super::{ReadyTimeoutError, SelectTimeoutError, TryReadyError, TrySelectError};
use super::{Receiver, RecvError, SendError, Sender, time_to};

const NO_ARMS: &str = "no operations have been added to `Select`";

#[derive(Clone)]
pub struct Select<'a> {
    arms: Vec<Arm<'a>>,
    /// The index of each arm, which outlasts the removal of others.
    indices: Vec<usize>,
    next_index: usize,
    order: Order,
}

// SAFETY: an arm only moves messages within their channel, under its lock. Making or taking one
// needs the sender or the receiver itself.
unsafe impl Send for Select<'_> {}
// SAFETY: as above.
unsafe impl Sync for Select<'_> {}

impl<'a> Select<'a> {
    pub fn new() -> Select<'a> {
        Select { arms: Vec::new(), indices: Vec::new(), next_index: 0, order: Order::Fair }
    }

    pub fn new_biased() -> Select<'a> {
        Select { order: Order::Biased, ..Select::new() }
    }

    pub fn send<T>(&mut self, s: &'a Sender<T>) -> usize {
        self.add(s.0.arm())
    }

    pub fn recv<T>(&mut self, r: &'a Receiver<T>) -> usize {
        self.add(r.0.arm())
    }

    fn add(&mut self, arm: Arm<'a>) -> usize {
        self.arms.push(arm);
        self.indices.push(self.next_index);
        self.next_index += 1;
        self.next_index - 1
    }

    pub fn remove(&mut self, index: usize) {
        assert!(index < self.next_index, "index out of bounds; {index} >= {}", self.next_index);
        let position = self.indices.binary_search(&index).ok();
        let position = position.expect("no operation with this index");
        self.arms.remove(position);
        self.indices.remove(position);
    }

    #[track_caller]
    pub fn select(&mut self) -> SelectedOperation<'a> {
        self.commit(Wait::Forever).expect(NO_ARMS)
    }

    #[track_caller]
    pub fn try_select(&mut self) -> Result<SelectedOperation<'a>, TrySelectError> {
        self.commit(Wait::No).ok_or(TrySelectError)
    }

    #[track_caller]
    pub fn select_timeout(
        &mut self,
        timeout: Duration,
    ) -> Result<SelectedOperation<'a>, SelectTimeoutError> {
        self.commit(Wait::For(timeout)).ok_or(SelectTimeoutError)
    }

    #[track_caller]
    pub fn select_deadline(
        &mut self,
        deadline: Instant,
    ) -> Result<SelectedOperation<'a>, SelectTimeoutError> {
        self.select_timeout(time_to(deadline))
    }

    #[track_caller]
    pub fn ready(&mut self) -> usize {
        self.look(Wait::Forever).expect(NO_ARMS)
    }

    #[track_caller]
    pub fn try_ready(&mut self) -> Result<usize, TryReadyError> {
        self.look(Wait::No).ok_or(TryReadyError)
    }

    #[track_caller]
    pub fn ready_timeout(&mut self, timeout: Duration) -> Result<usize, ReadyTimeoutError> {
        self.look(Wait::For(timeout)).ok_or(ReadyTimeoutError)
    }

    #[track_caller]
    pub fn ready_deadline(&mut self, deadline: Instant) -> Result<usize, ReadyTimeoutError> {
        self.ready_timeout(time_to(deadline))
    }

    /// For `select!`, whose bodies may use what its arms borrowed. `timeout` is its `default`'s.
    #[doc(hidden)]
    #[track_caller]
    pub fn __run(self, timeout: Option<Option<Duration>>) -> Option<SelectedOperation<'static>> {
        self.commit(timeout.map_or(Wait::Forever, |it| it.map_or(Wait::No, Wait::For)))
    }

    #[track_caller]
    fn commit(&self, wait: Wait) -> Option<SelectedOperation<'static>> {
        assert!(wait != Wait::Forever || !self.arms.is_empty(), "{NO_ARMS}");
        let selection = channel::select(&self.arms, self.order, wait)?;
        let index = self.indices[selection.position];
        Some(SelectedOperation { selection, index, borrow: PhantomData })
    }

    #[track_caller]
    fn look(&self, wait: Wait) -> Option<usize> {
        assert!(wait != Wait::Forever || !self.arms.is_empty(), "{NO_ARMS}");
        Some(self.indices[channel::ready(&self.arms, self.order, wait)?])
    }
}

impl Default for Select<'_> {
    fn default() -> Self {
        Select::new()
    }
}

impl fmt::Debug for Select<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Select { .. }")
    }
}

#[must_use]
pub struct SelectedOperation<'a> {
    selection: Selection,
    index: usize,
    borrow: PhantomData<&'a ()>,
}

impl SelectedOperation<'_> {
    pub fn index(&self) -> usize {
        self.index
    }

    #[track_caller]
    pub fn send<T>(self, s: &Sender<T>, msg: T) -> Result<(), SendError<T>> {
        s.0.finish(ManuallyDrop::new(self).selection, msg).map_err(SendError)
    }

    #[track_caller]
    pub fn recv<T>(self, r: &Receiver<T>) -> Result<T, RecvError> {
        r.0.finish(ManuallyDrop::new(self).selection).ok_or(RecvError)
    }
}

impl fmt::Debug for SelectedOperation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("SelectedOperation { .. }")
    }
}

impl Drop for SelectedOperation<'_> {
    fn drop(&mut self) {
        panic!("dropped `SelectedOperation` without completing the operation");
    }
}
