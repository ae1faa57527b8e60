//! Ctrl-C and its relatives, noted rather than obeyed, so that work can be saved first.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};
use std::{panic, thread};

use nix::sys::signal::Signal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let interrupted = Arc::default();
    // Without the handler, Ctrl-C merely ends rdbg as it would any program.
    let _ = flag::register(SIGINT, Arc::clone(&interrupted));
    interrupted
});

static TERMINATED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// The flag that Ctrl-C sets from now on.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    Arc::clone(&INTERRUPTED)
}

/// Whether Ctrl-C has been pressed, or a noted signal has come.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(SeqCst) || TERMINATED.load(SeqCst) != 0
}

/// Notes SIGTERM and SIGHUP too from now on.
pub fn note_termination() {
    LazyLock::force(&INTERRUPTED);
    survive_size_limit();
    for signal in [SIGTERM, SIGHUP] {
        let _ = flag::register_usize(signal, Arc::clone(&TERMINATED), signal as usize);
    }
}

/// Makes a file that outgrows `ulimit -f` an error to report.
pub fn survive_size_limit() {
    // Unlike an ignored signal, a handled one is not inherited by the program.
    let _ = flag::register(SIGXFSZ, Arc::default());
}

/// The signal that has come since the last call, if any.
pub fn take() -> Option<Signal> {
    let terminated = Signal::try_from(TERMINATED.swap(0, SeqCst) as i32).ok();
    terminated.or(INTERRUPTED.swap(false, SeqCst).then_some(Signal::SIGINT))
}

/// Waits for `work`, unless a signal comes first or `patience` runs out. Work that is given up
/// goes on until rdbg ends, so it must have nothing to clean up.
pub fn wait_for<T: Send + 'static>(
    patience: Duration,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (start, (done, outcome)) = (Instant::now(), mpsc::channel());
    let worker = thread::spawn(move || drop(done.send(work())));
    while !is_interrupted() && start.elapsed() < patience {
        match outcome.recv_timeout(super::POLL) {
            Ok(result) => return Some(result),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => panic::resume_unwind(worker.join().err()?),
        }
    }
    crate::progress::dismiss();
    None
}
