//! Records panics, from a hook that runs before the program's own.

use std::panic::{self, PanicHookInfo};

use super::locals::Site;
use super::{At, Operation, is_on, thread, value};
use crate::format::{Kind, Value};

type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Sync + Send + 'static>;

pub(super) fn install_hook() {
    wrap(panic::take_hook());
}

/// Like [`std::panic::set_hook`], but panics are still recorded.
pub fn set_hook(hook: Hook) {
    if is_on() { wrap(hook) } else { panic::set_hook(hook) }
}

/// Like [`std::panic::take_hook`], but panics are still recorded.
pub fn take_hook() -> Hook {
    let hook = panic::take_hook();
    if is_on() {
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
            return;
        }
        let nested = NESTED.replace(true);
        if !nested {
            record(info);
        }
        hook(info);
        NESTED.set(nested);
    }));
}

fn record(info: &PanicHookInfo<'_>) {
    thread::with(|recorder| {
        let Some(recorder) = recorder else { return };
        let at = info
            .location()
            .map_or(At::Nowhere, |at| At::Site(site(at.file(), at.line(), at.column())));
        let message = info.payload_as_str().map_or(Value::Opaque, value::message);
        recorder.local(Operation::new(Kind::Panic, at), &message);
    });
}

/// The hook only lends us the location, so each place that panics is copied once, for good.
fn site(file: &str, line: u32, column: u32) -> &'static Site {
    static SITES: std::sync::Mutex<Vec<&Site>> = std::sync::Mutex::new(Vec::new());
    let mut sites = super::hold(&SITES);
    let known =
        sites.iter().find(|site| (site.line, site.column, site.file) == (line, column, file));
    known.copied().unwrap_or_else(|| {
        let site =
            Box::leak(Box::new(Site { name: "", file: file.to_owned().leak(), line, column }));
        sites.push(site);
        site
    })
}
