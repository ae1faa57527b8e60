//! Ctrl-C and its relatives, noted rather than obeyed, so that work can be saved first.
//!
//! A signal that was ignored when rdbg started, as under `nohup` or in a background job, never gets
//! a handler. So it stays ignored, and the program inherits that.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Once};
use std::time::{Duration, Instant};
use std::{fs, panic, thread};

use anyhow::{Context, Result};
use nix::sys::signal::Signal;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};

/// How often a wait for the program looks for a signal or a deadline.
pub const POLL: Duration = Duration::from_millis(20);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let interrupted = Arc::default();
    if !is_ignored(SIGINT) {
        // Without the handlers, Ctrl-C merely ends rdbg as it would any program.
        let _ = flag::register_conditional_default(SIGINT, Arc::clone(&OBEYS_INTERRUPT));
        let _ = flag::register(SIGINT, Arc::clone(&interrupted));
    }
    interrupted
});

static TERMINATED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

// A handler cannot be taken away again, so these tell it to act as if it were not there.
static OBEYS_INTERRUPT: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static OBEYS_TERMINATION: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether rdbg was started with `signal` ignored.
pub fn is_ignored(signal: c_int) -> bool {
    // Asking `sigaction` would take `unsafe`.
    static IGNORED: LazyLock<Option<u128>> = LazyLock::new(|| {
        let status = fs::read("/proc/self/status").ok()?;
        let status = String::from_utf8_lossy(&status);
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok()
    });
    IGNORED.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Makes the one exception: with SIGCHLD ignored, the kernel would discard every exit status.
pub fn keep_exit_statuses() {
    if is_ignored(SIGCHLD) {
        let _ = flag::register(SIGCHLD, Arc::<AtomicBool>::default());
    }
}

/// The flag that Ctrl-C sets from now on.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    OBEYS_INTERRUPT.store(false, SeqCst);
    Arc::clone(&INTERRUPTED)
}

/// Whether Ctrl-C has been pressed, or a noted signal has come.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(SeqCst) || TERMINATED.load(SeqCst) != 0
}

/// Notes SIGTERM and SIGHUP too from now on.
pub fn note_termination() {
    static HANDLERS: Once = Once::new();
    interrupt_flag();
    survive_size_limit();
    OBEYS_TERMINATION.store(false, SeqCst);
    HANDLERS.call_once(|| {
        for signal in [SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)) {
            let _ = flag::register_conditional_default(signal, Arc::clone(&OBEYS_TERMINATION));
            let _ = flag::register_usize(signal, Arc::clone(&TERMINATED), signal as usize);
        }
    });
}

/// Lets signals end rdbg again, for long work that leaves nothing to save or to clean up. A SIGTERM
/// or SIGHUP that has been noted and not taken does so now.
pub fn obey() {
    OBEYS_INTERRUPT.store(true, SeqCst);
    OBEYS_TERMINATION.store(true, SeqCst);
    if let Ok(signal) = Signal::try_from(TERMINATED.load(SeqCst) as c_int) {
        end_by(signal);
    }
}

/// Ends rdbg as `signal` would have without a handler.
pub fn end_by(signal: Signal) {
    // This fails only for a signal that does not exist.
    let _ = low_level::emulate_default_handler(signal as c_int);
}

/// Makes a file that outgrows `ulimit -f` an error to report.
pub fn survive_size_limit() {
    // Unlike an ignored signal, a handled one is not inherited by the program.
    if !is_ignored(SIGXFSZ) {
        let _ = flag::register(SIGXFSZ, Arc::<AtomicBool>::default());
    }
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
        match outcome.recv_timeout(POLL) {
            Ok(result) => return Some(result),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => panic::resume_unwind(worker.join().err()?),
        }
    }
    crate::progress::dismiss();
    None
}

/// Waits for `work` as [`wait_for`] does, but for as long as it takes.
pub fn unless_interrupted<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    wait_for(Duration::MAX, work).context("rdbg was interrupted")?
}
