//! What the page knows. `page/structure.js` has the same types, and says what each field means.

use anyhow::Result;
use serde::Serialize;

use super::recording::{self, Deed, Recording};
use crate::export::Excerpt;
use crate::export::layout::{Cell, Lane, Layout};

type Pairs<'a> = &'a [(usize, usize)];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<'a> {
    title: &'a str,
    left_out: Option<&'a str>,
    lanes: Vec<Lane>,
    cells: Vec<Cell>,
    events: Vec<Event<'a>>,
    causes: Pairs<'a>,
    conflicts: Pairs<'a>,
    prevents: Pairs<'a>,
    reversible: &'a [usize],
    undo_needs: Pairs<'a>,
    prevents_undo: Pairs<'a>,
    hereditary: bool,
    causal_undo: bool,
    recording: Option<Recording<'a>>,
}

#[derive(Serialize)]
struct Event<'a> {
    id: &'a str,
    label: Option<&'a str>,
    kind: Option<&'a str>,
    #[serde(flatten)]
    deed: Option<Deed<'a>>,
}

impl<'a> Page<'a> {
    pub fn of(excerpt: &'a Excerpt<'a>) -> Result<Page<'a>> {
        let model = &excerpt.model;
        let (recording, deeds, waits) = match &excerpt.origin {
            Some(selection) => {
                let (recording, deeds, waits) = recording::describe(selection);
                (Some(recording), deeds, waits)
            }
            None => Default::default(),
        };
        let Layout { lanes, cells } = Layout::new(excerpt, &waits)?;
        let mut deeds = deeds.into_iter();
        let events = model.events.iter().map(|event| Event {
            id: &event.id,
            label: event.label.as_deref(),
            kind: event.kind.as_deref(),
            deed: deeds.next(),
        });
        Ok(Page {
            title: &excerpt.title,
            left_out: excerpt.left_out.as_deref(),
            lanes,
            cells,
            events: events.collect(),
            causes: &model.causes,
            conflicts: &model.conflicts,
            prevents: &model.prevents,
            reversible: &model.reversible,
            undo_needs: &model.undo_needs,
            prevents_undo: &model.prevents_undo,
            hereditary: model.hereditary,
            causal_undo: model.causal_undo,
            recording,
        })
    }
}
