//! One call of a traced `async fn` that may suspend.
//!
//! A thread's calls and returns must nest, and futures that are polled side by side need not end
//! in that order. So a return is recorded once the calls that began after it have returned too.

use crate::format::{Kind, Value};
use crate::log::Site;
use crate::recorder::{At, Operation, thread};
use crate::tasks;

/// Records the return when it is dropped, be that because its future was cancelled.
pub struct AsyncFrame(Option<u64>);

impl AsyncFrame {
    /// Records the call, if it is polled by a task. Any other future may go on in another thread.
    pub fn enter(site: &'static Site) -> Self {
        let enter = |recorder: &mut thread::Recorder| {
            recorder.local(Operation::new(Kind::Call, At::Site(site)), &Value::None);
            let call = recorder.next_origin(At::Site(site));
            recorder.async_calls.push((Some(call), site));
            call
        };
        AsyncFrame(
            tasks::is_in_task().then(|| thread::with(|recorder| recorder.map(enter))).flatten(),
        )
    }
}

impl Drop for AsyncFrame {
    fn drop(&mut self) {
        let Some(call) = self.0 else { return };
        thread::with(|recorder| {
            let recorder = recorder?;
            recorder.async_calls.iter_mut().rfind(|it| it.0 == Some(call))?.0 = None;
            while let Some((_, site)) = recorder.async_calls.pop_if(|it| it.0.is_none()) {
                recorder.local(Operation::new(Kind::Return, At::Site(site)), &Value::None);
            }
            Some(())
        });
    }
}
