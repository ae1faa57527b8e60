//! Pictures of models and recordings.
//!
//! A [`Slice`] chooses the events, an [`Excerpt`] is their event structure, and a layout gives each
//! a tile in its thread's lane. The formats draw from those.

pub mod dot;
mod excerpt;
pub mod html;
mod layout;
pub mod perfetto;
mod slice;
pub mod svg;

pub use excerpt::Excerpt;
pub use layout::title;
pub use slice::{Selection, Slice};

/// `text` as the content of an XML or HTML element, or as the value of an attribute.
fn markup(text: &str) -> String {
    quick_xml::escape::escape(crate::text::inert(text)).into_owned()
}
