//! Records panics, from a hook that runs before the program's own.

use std::any::Any;
use std::panic::{self, PanicHookInfo};
use std::process;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{At, Operation, is_on, thread, value};
use crate::format::{Kind, Value};
use crate::log::Site;
use crate::os::complain;

type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Sync + Send + 'static>;

static ABORTS: AtomicBool = AtomicBool::new(false);

/// Makes each of the program's panics abort. A `panic=abort` program is built to unwind and told
/// this, so that the recorder can still get out of a `Debug`.
pub(crate) fn abort_from_now_on() {
    ABORTS.store(true, Relaxed);
    install_hook();
}

fn needs_hook() -> bool {
    is_on() || ABORTS.load(Relaxed)
}

/// Like [`std::panic::resume_unwind`], which calls no hook. The message of its event leads back to
/// the panic that it passes on.
#[track_caller]
pub fn resume_unwind(payload: Box<dyn Any + Send>) -> ! {
    if is_on() {
        let operation = Operation::new(Kind::ResumeUnwind, At::caller());
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        thread::with(|recorder| {
            recorder.map(|it| it.local(operation, &text.map_or(Value::Opaque, value::message)))
        });
    }
    if ABORTS.load(Relaxed) && !value::is_rendering() {
        process::abort();
    }
    panic::resume_unwind(payload)
}

/// Explains the abort that is coming, if a `Debug` cannot be left by unwinding.
pub(super) fn warn_if_fatal() {
    if cfg!(panic = "abort") {
        complain(
            "a Debug panicked or took a lock while its value was being recorded, which is fatal \
             under panic=abort; build with `rdbg record`, or with panic=unwind",
        );
    }
}

pub(crate) fn install_hook() {
    let default = panic::take_hook();
    wrap(Box::new(move |info| {
        #[cfg(rdbg_facade)]
        let _held = super::output::captured::hold_for_panic(|| place(info));
        default(info);
    }));
}

/// Like [`std::panic::set_hook`], but panics are still recorded.
pub fn set_hook(hook: Hook) {
    if needs_hook() { wrap(hook) } else { panic::set_hook(hook) }
}

/// Like [`std::panic::take_hook`], but panics are still recorded.
pub fn take_hook() -> Hook {
    let hook = panic::take_hook();
    if needs_hook() {
        install_hook();
    }
    hook
}

fn wrap(hook: Hook) {
    thread_local! {
        /// Whether one of our hooks is running: the hook that it wraps may wrap another of ours.
        static NESTED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    }
    panic::set_hook(Box::new(move |info| {
        if value::is_rendering() {
            return warn_if_fatal();
        }
        let nested = NESTED.replace(true);
        if !nested && is_on() {
            record(info);
        }
        hook(info);
        if !nested && ABORTS.load(Relaxed) {
            process::abort();
        }
        NESTED.set(nested);
    }));
}

fn record(info: &PanicHookInfo<'_>) {
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return };
        let message = info.payload_as_str().map_or(Value::Opaque, value::message);
        recorder.local(Operation::new(Kind::Panic, place(info)), &message);
    });
}

fn place(info: &PanicHookInfo<'_>) -> At {
    info.location().map_or(At::Nowhere, |at| At::Site(site(at.file(), at.line(), at.column())))
}

/// The hook only lends us the location, so each place that panics is copied once, for good.
fn site(file: &str, line: u32, column: u32) -> &'static Site {
    static SITES: std::sync::Mutex<Vec<&Site>> = std::sync::Mutex::new(Vec::new());
    let mut sites = crate::os::hold(&SITES);
    let known =
        sites.iter().find(|site| (site.line, site.column, site.file) == (line, column, file));
    known.copied().unwrap_or_else(|| {
        let site =
            Box::leak(Box::new(Site { name: "", file: file.to_owned().leak(), line, column }));
        sites.push(site);
        site
    })
}
