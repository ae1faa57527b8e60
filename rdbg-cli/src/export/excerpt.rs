//! The event structure of what is exported, with the history that it came from.

use anyhow::{Context, Result};
use rdbg_debugger::history::EventId;
use rdbg_theory::{Event, Model, Undo};

use super::Selection;

/// A model or a history, or a slice of one.
pub struct Excerpt<'a> {
    pub title: String,
    pub model: Model,
    /// What a slice left out, in a sentence.
    pub left_out: Option<String>,
    /// For a history, the same events as the model's, in the same order.
    pub origin: Option<Selection<'a>>,
}

impl<'a> Excerpt<'a> {
    /// The projection of a history on `selection`.
    pub fn of_history(title: String, selection: Selection<'a>, undo: Undo) -> Result<Self> {
        let (view, span) = (selection.view, span(&selection));
        let is_kept = |event| selection.index(event).is_some();
        let describe = |event| if is_kept(event) { view.export(event) } else { Event::default() };
        let model = view.history.model_of(&span, undo, describe);
        let mut model = model.with_context(|| format!("{title} is too large"))?;
        if span.len() > selection.events.len() {
            model = model.restrict(|index| is_kept(span[index]))?;
        }
        Ok(Excerpt { title, model, left_out: selection.left_out.clone(), origin: Some(selection) })
    }
}

/// The events through which those of `selection` may be related. In one run, every relation leads
/// forward, so what comes before or after them all plays no part. With branches, it may conflict.
fn span(selection: &Selection<'_>) -> Vec<EventId> {
    let history = selection.view.history;
    if history.runs().len() > 1 {
        return history.events().collect();
    }
    let (inits, steps) =
        selection.events.split_at(selection.events.partition_point(|event| event.is_init()));
    let first_uses = inits.iter().filter_map(|&init| history.users(init).last());
    let bounds = first_uses.chain(steps.first().copied()).min().zip(steps.last().copied());
    let is_between = |event: &EventId| bounds.is_some_and(|it| (it.0..=it.1).contains(event));
    inits.iter().copied().chain(history.events().filter(is_between)).collect()
}
