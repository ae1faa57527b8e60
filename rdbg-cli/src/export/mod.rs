//! Pictures of models and recordings.
//!
//! A [`Slice`] chooses the events, an [`Excerpt`] is their event structure, and a layout gives each
//! a cell in its thread's lane. The formats draw from those.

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
    let mut safe = String::new();
    for character in crate::text::inert(text).chars() {
        match character {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            _ => safe.push(character),
        }
    }
    safe
}
