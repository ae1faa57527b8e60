//! Puts `tracing`'s events and spans on their thread's timeline.
//!
//! ```
//! use tracing_subscriber::layer::SubscriberExt;
//!
//! fn with_timeline(subscriber: impl tracing_core::Subscriber) -> impl tracing_core::Subscriber {
//!     subscriber.with(rdbg::tracing::layer())
//! }
//! ```

use std::fmt::Debug;

use tracing_core::span::{Attributes, Id};
use tracing_core::{Event, Field, Subscriber};
use tracing_subscriber::layer::{self, Context};

use crate::ecosystem::spans::Timeline;

/// A layer that records what reaches it, and does nothing unless the program is being recorded.
pub fn layer() -> Layer {
    Layer::default()
}

/// See [`layer()`].
#[derive(Debug)]
pub struct Layer(Timeline);

impl Default for Layer {
    fn default() -> Self {
        Layer(Timeline::of_layer())
    }
}

/// A layer has one subscriber, so it need not tell them apart.
fn key(span: &Id) -> (usize, u64) {
    (0, span.into_u64())
}

impl<S: Subscriber> layer::Layer<S> for Layer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        self.0.log(event.metadata().level(), event.metadata().target(), &|visit| {
            event.record(&mut |field: &Field, value: &dyn Debug| visit(field.name(), value));
        });
    }

    fn on_new_span(&self, span: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        self.0.open(key(id), span.metadata().name(), &|visit| {
            span.record(&mut |field: &Field, value: &dyn Debug| visit(field.name(), value));
        });
    }

    fn on_enter(&self, id: &Id, _: Context<'_, S>) {
        self.0.enter(key(id));
    }

    fn on_exit(&self, id: &Id, _: Context<'_, S>) {
        self.0.leave(key(id));
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        self.0.close(key(&id));
    }
}
