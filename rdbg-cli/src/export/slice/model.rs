//! A slice of a model. Its events know their threads and objects by name, if at all.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use rdbg_debugger::session::Error;
use rdbg_theory::{Event, Model};

use super::{EventFilter, Slice, advice};

impl Slice {
    /// Applies it to a model, and says what that left out.
    pub fn of_model(&self, model: Model) -> Result<(Model, Option<String>)> {
        if self.is_everything() {
            return Ok((model, None));
        }
        let events = &model.events;
        check_known("thread", &self.threads, events.iter().filter_map(|it| it.thread.as_ref()))?;
        check_known("object", &self.objects, events.iter().filter_map(|it| it.object.as_ref()))?;
        let is_among = |wanted: &[String], name: &Option<String>| {
            wanted.is_empty() || name.as_ref().is_some_and(|name| wanted.contains(name))
        };
        let fits = |event: &Event| {
            is_among(&self.threads, &event.thread)
                && is_among(&self.objects, &event.object)
                && (self.view == EventFilter::All || is_assignment(event))
        };
        let mut is_kept: Vec<_> = events.iter().map(fits).collect();
        if let Some(name) = &self.causes_of {
            let past = past_of(&model, event_named(&model, name)?);
            is_kept.iter_mut().zip(past).for_each(|(is_kept, is_cause)| *is_kept &= is_cause);
        }
        if let Some(name) = &self.around {
            let (centre, mut order) = (event_named(&model, name)?, model.causal_order()?);
            let before = order.iter().take_while(|&&it| it != centre).filter(|&&it| is_kept[it]);
            let centre = before.count();
            order.retain(|&event| is_kept[event]);
            is_kept.fill(false);
            order[self.window_at(centre, order.len())].iter().for_each(|&it| is_kept[it] = true);
        }

        let part = model.restrict(|event| is_kept[event])?;
        ensure!(
            !part.events.is_empty() || events.is_empty(),
            "no event is in that slice; drop one of its conditions"
        );
        let lost = Vec::from_iter(threads(&model).difference(&threads(&part)).cloned());
        let left_out = self.statement(part.events.len(), events.len(), &lost);
        Ok((part, left_out))
    }

    /// A slice to suggest for a model that is too large.
    pub fn advice_for_model(model: &Model) -> String {
        advice(model.events.last().map_or("EVENT", |event| &event.id))
    }
}

fn threads(model: &Model) -> BTreeSet<String> {
    model.events.iter().filter_map(|event| event.thread.clone()).collect()
}

fn check_known<'a>(
    what: &str,
    wanted: &[String],
    known: impl Iterator<Item = &'a String>,
) -> Result<(), Error> {
    let known: BTreeSet<_> = known.collect();
    let unknown = wanted.iter().find(|name| !known.contains(name));
    unknown.map_or(Ok(()), |name| Err(Error::unknown(what, name, known)))
}

fn event_named(model: &Model, name: &str) -> Result<usize, Error> {
    if let Some(event) = model.events.iter().position(|event| event.id == name) {
        return Ok(event);
    }
    let has_label = |&event: &usize| model.events[event].label.as_deref() == Some(name);
    match Vec::from_iter((0..model.events.len()).filter(has_label))[..] {
        [event] => Ok(event),
        [] => Err(Error::unknown("event", name, model.events.iter().map(|event| &event.id))),
        [first, ..] => Err(Error::new(format!("several events are labelled `{name}`"))
            .hint(format!("use an id, such as `{}`", model.events[first].id))),
    }
}

/// For each event, whether it is `end` or one of its causes.
fn past_of(model: &Model, end: usize) -> Vec<bool> {
    let mut causes = vec![Vec::new(); model.events.len()];
    model.causes.iter().for_each(|&(cause, event)| causes[event].push(cause));
    let (mut past, mut frontier) = (vec![false; causes.len()], vec![end]);
    while let Some(event) = frontier.pop() {
        past[event] = true;
        frontier.append(&mut causes[event]);
    }
    past
}

/// Whether `event` is labelled `name=value`. One of no kind is not from a run, and is kept.
fn is_assignment(event: &Event) -> bool {
    let name = event.label.as_deref().and_then(|label| Some(label.split_once('=')?.0));
    event.kind.is_none() || name.is_some_and(|name| !name.contains(char::is_whitespace))
}
