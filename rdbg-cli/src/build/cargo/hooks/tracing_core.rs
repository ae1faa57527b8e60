//! `tracing-core`: what a `Dispatch` passes to its subscriber also goes on the thread's timeline.

use super::embedded;

/// Each call of the subscriber, and what takes its place.
const CALLS: [(&str, &str); 5] = [
    (" subscriber.event(event)", " self.rdbg_event(event)"),
    (" self.subscriber().new_span(span)", " self.rdbg_new_span(span)"),
    (" self.subscriber().enter(span)", " self.rdbg_enter(span)"),
    (" self.subscriber().exit(span)", " self.rdbg_exit(span)"),
    (" self.subscriber().try_close(id)", " self.rdbg_try_close(id)"),
];

pub fn dispatcher(source: &str) -> Option<String> {
    let hooked = CALLS.iter().try_fold(source.to_owned(), |source, (call, hook)| {
        (source.matches(call).count() == 1).then(|| source.replace(call, hook))
    })?;
    Some(hooked + embedded("tracing_core/dispatch.rs")?)
}
