//! What a recorded program uses, as it was released, apart from `sync` and `thread`.

use std::any::Any;
use std::panic::{PanicHookInfo, UnwindSafe};

use rdbg::panic;

type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

functions! { panic:
    fn resume_unwind(payload: Box<dyn Any + Send>) -> !;
    fn set_hook(hook: Hook);
    fn take_hook() -> Hook;
    fn catch_unwind<R>(work: impl FnOnce() -> R + UnwindSafe) -> std::thread::Result<R>;
}

/// The rest of `panic`, `task` and `std` is std's own, and `std` has the recorded modules.
fn re_exports() {
    let _: &std::panic::Location<'_> = rdbg::std::panic::Location::caller();
    let _: std::task::Poll<()> = rdbg::task::Poll::Pending;
    let _: &std::task::Waker = rdbg::std::task::Waker::noop();
    let _: std::string::String = rdbg::std::string::String::new();
    let _: rdbg::sync::Mutex<()> = rdbg::std::sync::Mutex::new(());
    let _: rdbg::thread::JoinHandle<()> = rdbg::std::thread::spawn(crate::any);
}

struct Task;

impl rdbg::task::Wake for Task {
    fn wake(self: rdbg::sync::Arc<Self>) {}
}

#[cfg(feature = "macros")]
#[rdbg::trace]
fn traced() {}

#[cfg(feature = "tracing")]
fn layer<S: tracing_core::Subscriber>() -> impl tracing_subscriber::Layer<S> + std::fmt::Debug {
    let _: &(dyn Send + Sync) = &<rdbg::tracing::Layer as Default>::default();
    let layer: rdbg::tracing::Layer = rdbg::tracing::layer();
    layer
}
