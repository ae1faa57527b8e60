//! What the page knows. `page/structure.js` has the same types, and says what each field means.

use anyhow::Result;
use serde::Serialize;

use super::recording::{self, Details, Recording};
use crate::export::Excerpt;
use crate::export::layout::{Lane, Layout, Tile};

type Pairs<'a> = &'a [(usize, usize)];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Page<'a> {
    title: &'a str,
    left_out: Option<&'a str>,
    lanes: Vec<Lane>,
    tiles: Vec<Tile>,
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
    #[serde(flatten)]
    details: Option<Details<'a>>,
}

impl<'a> Page<'a> {
    pub fn of(excerpt: &'a Excerpt<'a>) -> Result<Page<'a>> {
        let model = &excerpt.model;
        let (recording, all_details, waits) = match &excerpt.origin {
            Some(selection) => {
                let (recording, all_details, waits) = recording::describe(selection);
                (Some(recording), all_details, waits)
            }
            None => Default::default(),
        };
        let Layout { lanes, tiles } = Layout::new(excerpt, &waits)?;
        let mut all_details = all_details.into_iter();
        let events = model.events.iter().map(|event| Event {
            id: &event.id,
            label: event.label.as_deref(),
            details: all_details.next(),
        });
        Ok(Page {
            title: &excerpt.title,
            left_out: excerpt.left_out.as_deref(),
            lanes,
            tiles,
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
