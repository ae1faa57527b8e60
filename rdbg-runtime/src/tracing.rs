//! Puts `tracing`'s events and spans on their thread's timeline.
//!
//! ```
//! use tracing_subscriber::layer::SubscriberExt;
//!
//! fn with_timeline(subscriber: impl tracing_core::Subscriber) -> impl tracing_core::Subscriber {
//!     subscriber.with(rdbg::tracing::layer())
//! }
//! ```

use std::collections::BTreeMap;
use std::fmt::{self, Debug};
use std::sync::{PoisonError, RwLock};

use tracing_core::field::Visit;
use tracing_core::span::{Attributes, Id};
use tracing_core::{Event, Field, Subscriber};
use tracing_subscriber::layer::{self, Context};

use crate::recorder::annotations::{Topic, annotate, render};

/// A layer that records what reaches it, and does nothing unless the program is being recorded.
pub fn layer() -> Layer {
    Layer::default()
}

/// See [`layer()`].
#[derive(Debug, Default)]
pub struct Layer {
    /// The label of each open span. A registry's own storage has locks that would be events.
    spans: RwLock<BTreeMap<u64, String>>,
}

impl Layer {
    fn mark(&self, topic: Topic, span: &Id) {
        let spans = self.spans.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(label) = spans.get(&span.into_u64()) {
            annotate(topic, label.as_bytes());
        }
    }
}

impl<S: Subscriber> layer::Layer<S> for Layer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let heading = format_args!("{} {}:", event.metadata().level(), event.metadata().target());
        if let Some(text) = describe(heading, |visitor| event.record(visitor)) {
            annotate(Topic::Log, text.as_bytes());
        }
    }

    fn on_new_span(&self, span: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        if let Some(label) = describe(span.metadata().name(), |visitor| span.record(visitor)) {
            self.spans.write().unwrap_or_else(PoisonError::into_inner).insert(id.into_u64(), label);
        }
    }

    fn on_enter(&self, id: &Id, _: Context<'_, S>) {
        self.mark(Topic::Enter, id);
    }

    fn on_exit(&self, id: &Id, _: Context<'_, S>) {
        self.mark(Topic::Leave, id);
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        self.spans.write().unwrap_or_else(PoisonError::into_inner).remove(&id.into_u64());
    }
}

/// `heading`, and then the fields that `record` visits.
fn describe(heading: impl fmt::Display, record: impl Fn(&mut dyn Visit)) -> Option<String> {
    render(&fmt::from_fn(|f| {
        let mut result = write!(f, "{heading}");
        record(&mut |field: &Field, value: &dyn Debug| {
            result = result.and_then(|()| match field.name() {
                "message" => write!(f, " {value:?}"),
                name => write!(f, " {name}={value:?}"),
            });
        });
        result
    }))
}
