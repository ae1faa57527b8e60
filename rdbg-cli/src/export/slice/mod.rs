//! Slices: which events of a large run or model to show, and a statement of what is left out.

mod history;
mod model;

use std::num::NonZeroUsize;
use std::ops::Range;

use clap::{Args, ValueEnum};

use crate::text::count;
pub use history::Selection;

/// What stands for the events at which a run failed.
const FAILURE: &str = "failure";
const DEFAULT_WINDOW: usize = 200;

/// The conditions that an event must all meet.
#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Slices")]
pub struct Slice {
    /// Keep EVENT and its causes; an EVENT is an id, a label, or `failure`
    #[arg(long, value_name = "EVENT")]
    causes_of: Option<String>,
    /// Keep a window of the run around EVENT
    #[arg(long, value_name = "EVENT")]
    around: Option<String>,
    /// How many events that window has [default: 200]
    #[arg(long, value_name = "N", requires = "around")]
    window: Option<NonZeroUsize>,
    /// Keep the events of these threads
    #[arg(long, alias = "thread", value_name = "THREAD,…", value_delimiter = ',')]
    threads: Vec<String>,
    /// Keep the events at these shared objects
    #[arg(long, alias = "object", value_name = "NAME,…", value_delimiter = ',')]
    objects: Vec<String>,
    /// Which sorts of event to keep
    #[arg(long, default_value = "all")]
    view: EventFilter,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum EventFilter {
    /// Every event
    #[default]
    All,
    /// The events that give a variable a value
    Assignments,
}

impl Slice {
    /// Whether it sets no condition.
    pub fn is_everything(&self) -> bool {
        *self == Slice::default()
    }

    /// The window's positions among `length` events. Near an end it slides, and does not shrink.
    fn window_at(&self, centre: usize, length: usize) -> Range<usize> {
        let size = self.window.map_or(DEFAULT_WINDOW, NonZeroUsize::get).min(length);
        let start = centre.saturating_sub(size / 2).min(length - size);
        start..start + size
    }

    /// Says what is left out when `kept` of `all` events remain, and which threads have none left.
    fn statement(&self, kept: usize, all: usize, lost_threads: &[String]) -> Option<String> {
        const MOST_NAMED: usize = 6;
        let event = |name: &String| if name == FAILURE { "the failure" } else { name }.to_owned();
        let list = |names: &[String]| (!names.is_empty()).then(|| names.join(" or "));
        let conditions = [
            self.causes_of.as_ref().map(|it| format!("among the causes of {}", event(it))),
            self.around.as_ref().map(|it| format!("in the window around {}", event(it))),
            list(&self.threads).map(|names| format!("in thread {names}")),
            list(&self.objects).map(|names| format!("at {names}")),
            (self.view == EventFilter::Assignments).then(|| "assignments".into()),
        ];
        let conditions = Vec::from_iter(conditions.into_iter().flatten()).join(" and ");
        let threads = match lost_threads.len() {
            0 => String::new(),
            1..=MOST_NAMED => format!(", including all of {}", lost_threads.join(", ")),
            many => format!(", including all of {many} threads"),
        };
        (kept < all).then(|| {
            format!(
                "This slice has {kept} of {}: those that are {conditions}. \
                 It leaves out the other {}{threads}.",
                count(all as u64, "event"),
                all - kept
            )
        })
    }
}

/// A slice that every format takes.
fn advice(centre: &str) -> String {
    format!("--around {centre} --window {DEFAULT_WINDOW}")
}
