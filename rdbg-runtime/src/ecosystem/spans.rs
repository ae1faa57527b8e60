//! `tracing`'s events and spans as annotations, without its types.

use std::collections::BTreeMap;
use std::fmt::{self, Debug, Display};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::os::hold;
use crate::recorder;
use crate::recorder::output::annotations::{Topic, annotate, render};

/// Calls its argument with the name and the value of each field.
pub type Fields<'a> = &'a dyn Fn(&mut dyn FnMut(&str, &dyn Debug));

/// The label of each open span, by its subscriber's address and its id. A registry's own storage
/// has locks that would be events.
#[derive(Debug, Default)]
pub struct Timeline(Mutex<BTreeMap<(usize, u64), String>>);

static HAS_LAYER: AtomicBool = AtomicBool::new(false);

impl Timeline {
    /// One for a layer. The program thereby chooses what is recorded.
    pub fn of_layer() -> Timeline {
        HAS_LAYER.store(true, Relaxed);
        Timeline::default()
    }

    /// The one for all that subscribers receive, in a recorded program that has no layer.
    pub fn of_dispatch() -> Option<&'static Timeline> {
        static ALL: Timeline = Timeline(Mutex::new(BTreeMap::new()));
        (recorder::is_on() && !HAS_LAYER.load(Relaxed)).then_some(&ALL)
    }

    /// An event.
    pub fn log(&self, level: &dyn Display, target: &str, fields: Fields<'_>) {
        if let Some(text) = describe(format_args!("{level} {target}:"), fields) {
            annotate(Topic::Log, text.as_bytes());
        }
    }

    /// A new span.
    pub fn open(&self, span: (usize, u64), name: &str, fields: Fields<'_>) {
        if let Some(label) = describe(name, fields) {
            hold(&self.0).insert(span, label);
        }
    }

    /// This thread enters a span.
    pub fn enter(&self, span: (usize, u64)) {
        self.mark(Topic::Enter, span);
    }

    /// This thread leaves one.
    pub fn leave(&self, span: (usize, u64)) {
        self.mark(Topic::Leave, span);
    }

    /// A span is gone.
    pub fn close(&self, span: (usize, u64)) {
        hold(&self.0).remove(&span);
    }

    fn mark(&self, topic: Topic, span: (usize, u64)) {
        let label = hold(&self.0).get(&span).cloned();
        label.inspect(|label| annotate(topic, label.as_bytes()));
    }
}

fn describe(heading: impl Display, fields: Fields<'_>) -> Option<String> {
    render(&fmt::from_fn(|f| {
        let mut result = write!(f, "{heading}");
        fields(&mut |name, value| {
            result = result.and_then(|()| match name {
                "message" => write!(f, " {value:?}"),
                name => write!(f, " {name}={value:?}"),
            });
        });
        result
    }))
}
