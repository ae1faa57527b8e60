//! Stores a new step, and enters it in the lists by which its neighbours find it.

use crate::history::ids::Which;
use crate::history::tables::ValueId;
use crate::history::{
    EventId, History, ObjectId, RECENT_SHAPES, Shape, SiteId, Step, Tally, Value,
};

impl History {
    pub(super) fn choice(&self, value: ValueId) -> usize {
        match self.tables.value(value) {
            Value::Int(position) => position as usize,
            Value::Bool(is_last) => is_last.into(),
            _ => 0,
        }
    }

    #[inline(always)]
    pub(super) fn push(
        &mut self,
        shape: Shape,
        step: Step,
        count: u32,
        links: &[EventId],
    ) -> EventId {
        let (index, id) = (self.steps.len(), EventId::step(self.steps.len()));
        let shape_index = self.intern(shape, id);
        self.steps.push(Step { shape: shape_index, ..step });
        self.link_to_version(index);
        match step.previous.map(|previous| (previous, previous.which())) {
            Some((previous, Which::Step(before))) => match &mut self.step_mut(before).next {
                next @ None => *next = Some(id),
                Some(_) => self.branches.entry(previous).or_default().push(id),
            },
            _ => self.threads[shape.thread.index()].starts.push(id),
        }
        for &cause in links {
            self.links.push((id, cause));
            self.backlinks.insert((cause, id));
        }
        if shape.kind.rule().tally == Tally::Count || shape.kind.is_stale() {
            self.counts.push((id, count));
        }
        if let Some(object) = step.object {
            self.note_use(object, shape.site);
        }
        id
    }

    /// The position of `shape`, of which `event` is the exemplar if it is new.
    #[inline(always)]
    fn intern(&mut self, shape: Shape, event: EventId) -> u32 {
        let site = shape.site.map_or(0, SiteId::index);
        let slot = (site * 7 + shape.kind as usize * 3 + shape.thread.index() * 61) % RECENT_SHAPES;
        let recent = &mut self.recent_shapes[slot];
        if self.shapes.get_index(*recent as usize) != Some(&shape) {
            let (index, is_new) = self.shapes.insert_full(shape);
            self.exemplars.extend(is_new.then_some(event));
            *recent = index as u32;
        }
        *recent
    }

    #[inline]
    pub(super) fn note_use(&mut self, object: ObjectId, site: Option<SiteId>) {
        let uses = &mut self.objects[object.index()].uses;
        if let Some(place) = uses.iter_mut().find(|place| place.is_none() || **place == site) {
            *place = site;
        }
    }

    /// Puts the step at `index` on the list of its version's users.
    #[inline(always)]
    pub(super) fn link_to_version(&mut self, index: usize) {
        let head = match self.steps[index].version.map(EventId::which) {
            Some(Which::Init(object)) => &mut self.objects[object.index()].latest_user,
            Some(Which::Step(version)) => &mut self.step_mut(version).latest_user,
            None => return,
        };
        let earlier = head.replace(EventId::step(index));
        self.step_mut(index).earlier_user = earlier;
    }

    /// Gives `event` this `value` if it has none: a run may render what another skipped.
    pub(super) fn fill_in(&mut self, event: EventId, value: ValueId) {
        let is_better = match self.value(event) {
            Value::None => true,
            old => !old.is_known() && self.tables.value(value).is_known(),
        };
        match event.which() {
            Which::Init(object) if is_better => self.objects[object.index()].initial = value,
            Which::Step(index) if is_better && self.steps[index].value != value => {
                self.step_mut(index).value = value;
                self.index.take();
            }
            _ => {}
        }
    }
}
