//! [`std::task::Wake`], which names `Arc` and so has to be ours as well.

use std::mem::ManuallyDrop;
use std::task::{RawWaker, RawWakerVTable, Waker};

use super::Arc;

/// [`std::task::Wake`], for the recorded [`Arc`].
pub trait Wake {
    fn wake(self: Arc<Self>);

    fn wake_by_ref(self: &Arc<Self>) {
        Self::wake(Arc::clone(self));
    }
}

impl<W: Wake + Send + Sync + 'static> From<Arc<W>> for Waker {
    fn from(task: Arc<W>) -> Waker {
        // SAFETY: the table treats its pointer as a handle, and `W` may cross threads.
        unsafe { Waker::from_raw(task.into()) }
    }
}

impl<W: Wake + Send + Sync + 'static> From<Arc<W>> for RawWaker {
    // Never inlined, so that a waker and its clones have one table, which `will_wake` compares.
    #[inline(never)]
    fn from(task: Arc<W>) -> RawWaker {
        let table = &const {
            RawWakerVTable::new(
                |data| Arc::clone(&handle::<W>(data)).into(),
                |data| W::wake(ManuallyDrop::into_inner(handle(data))),
                |data| W::wake_by_ref(&handle(data)),
                |data| drop(ManuallyDrop::into_inner(handle::<W>(data))),
            )
        };
        RawWaker::new(Arc::into_raw(task).cast(), table)
    }
}

/// The handle that a waker with this `data` owns.
fn handle<W>(data: *const ()) -> ManuallyDrop<Arc<W>> {
    // SAFETY: only the table above calls this, with the pointer that was stored beside it.
    ManuallyDrop::new(unsafe { Arc::from_raw(data.cast()) })
}
