//! Outlines: the few events of a thread's past that still bear on its frames and locals.
//!
//! A call that has returned leaves no trace, unless it is a closure's and assigned to a local around
//! it. In a call that has not, an assignment makes the earlier ones from its place moot. Some events
//! of each thread keep their outline, so that any other is a short way from one.

use rustc_hash::FxHashMap;

use super::frames::{is_closure, root};
use crate::history::{Event, EventId, History, Kind};
use crate::session::View;

/// The fewest events of a thread between two that keep their outline.
const SPACING: usize = 256;
/// A long outline is kept less often, so that they all cost half a byte an event at most.
const EVENTS_PER_ENTRY: usize = 8;

#[derive(Default)]
pub(crate) struct Outlines {
    /// How many steps they cover.
    length: usize,
    /// The role of each exemplar.
    roles: Vec<Role>,
    /// A number for the name of each local.
    variables: FxHashMap<String, usize>,
    kept: FxHashMap<EventId, Box<[EventId]>>,
}

/// What an event does to its thread's frames.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Call {
        is_closure: bool,
    },
    Return,
    Declares(usize),
    /// It assigns to that variable, or to a part of it.
    Assigns(usize),
    /// It only shows where its frame stands.
    Places,
    Nothing,
}

/// An outline that is being extended, an event at a time.
#[derive(Default)]
struct Draft {
    entries: Vec<(EventId, Role)>,
    /// The positions of the calls that have not returned.
    open: Vec<usize>,
    tip: Option<EventId>,
    /// How many more events it takes before it is kept.
    credit: usize,
}

/// When each thing last happened, on a way back through a draft. Its clock never starts again, so
/// what is left from an earlier draft reads as long ago.
struct Stamps {
    now: u64,
    /// For each exemplar, when an event was kept in an open call, and in a closure that has returned.
    kept: Vec<[u64; 2]>,
    /// For each variable, when an assignment was kept, which needs its declaration.
    assigned: Vec<u64>,
}

impl Outlines {
    /// Takes in the steps that the history has gained, and reports each fraction of them.
    pub fn extend(&mut self, view: &View<'_>, progress: &mut dyn FnMut(f64)) {
        const REPORTED_EVERY: usize = 1 << 16;
        let history = view.history;
        for event in history.exemplars().skip(self.roles.len()) {
            let role = self.role_of(view, event);
            self.roles.push(role);
        }
        let threads: Vec<_> =
            history.exemplars().map(|it| it.thread.map_or(0, |thread| thread.index())).collect();
        let mut drafts: Vec<_> =
            history.threads().map(|_| Draft::new(&[], self, history)).collect();
        let (kept, assigned) = (vec![[0; 2]; self.roles.len()], vec![0; self.variables.len()]);
        let (mut stamps, all) = (Stamps { now: 0, kept, assigned }, history.event_count());

        for (event, shape, previous) in history.shapes_from(self.length) {
            let draft = &mut drafts[threads[shape]];
            if draft.tip != previous {
                *draft = self.draft(history, previous);
            }
            draft.push(event, self.roles[shape]);
            if draft.credit == 0 {
                let outline = draft.condensed(history, &mut stamps);
                *draft = Draft { tip: Some(event), ..Draft::new(&outline, self, history) };
                self.kept.insert(event, outline);
            }
            self.length += 1;
            if self.length.is_multiple_of(REPORTED_EVERY) {
                progress(self.length as f64 / all as f64);
            }
        }
    }

    fn role_of(&mut self, view: &View<'_>, event: Event) -> Role {
        let mut number = |name: &str| {
            let fresh = self.variables.len();
            *self.variables.entry(name.to_owned()).or_insert(fresh)
        };
        match (event.kind, view.local_given(event)) {
            (Kind::Call, _) => Role::Call {
                is_closure: view.site(event.id).is_some_and(|it| is_closure(&it.name)),
            },
            (Kind::Return, _) => Role::Return,
            (_, Some(given)) if given.declaration.is_some() => Role::Declares(number(given.name)),
            (_, Some(given)) => Role::Assigns(number(root(given.name))),
            _ if view.frame_site(event).is_some() => Role::Places,
            _ => Role::Nothing,
        }
    }

    /// The events that give the same frames as all those of a thread up to `tip`, in order.
    pub fn of(&self, view: &View<'_>, tip: Option<EventId>) -> Vec<EventId> {
        let mut events = Vec::from_iter(self.draft(view.history, tip).events());
        // A hole gives no value, so what it made moot counts again.
        for &hole in view.state.holes().iter().rev() {
            if events.binary_search(&hole).is_ok() {
                let mut before = self.draft(view.history, view.history.event(hole).previous);
                let has_returned =
                    |&&at: &&usize| events.binary_search(&before.entries[at].0).is_err();
                if let Some(&call) = before.open.iter().find(has_returned) {
                    before.entries.truncate(call);
                }
                events.extend(before.events());
                events.sort_unstable();
                events.dedup();
            }
        }
        events
    }

    fn draft(&self, history: &History, tip: Option<EventId>) -> Draft {
        let (mut recent, mut outline) = (Vec::new(), &[][..]);
        for event in history.thread_from(tip) {
            if let Some(kept) = self.kept.get(&event.id) {
                outline = kept;
                break;
            }
            recent.push(event.id);
        }
        let mut draft = Draft::new(outline, self, history);
        let role = |event| self.roles[history.shape_of(event)];
        recent.iter().rev().for_each(|&event| draft.push(event, role(event)));
        Draft { tip, ..draft }
    }
}

impl Draft {
    fn new(outline: &[EventId], outlines: &Outlines, history: &History) -> Draft {
        let mut draft = Draft::default();
        outline.iter().for_each(|&it| draft.push(it, outlines.roles[history.shape_of(it)]));
        Draft { credit: SPACING.max(outline.len() * EVENTS_PER_ENTRY), ..draft }
    }

    fn events(&self) -> impl Iterator<Item = EventId> + '_ {
        self.entries.iter().map(|entry| entry.0)
    }

    #[inline(always)]
    fn push(&mut self, event: EventId, role: Role) {
        (self.tip, self.credit) = (Some(event), self.credit.saturating_sub(1));
        match role {
            Role::Nothing => return,
            Role::Call { .. } => self.open.push(self.entries.len()),
            Role::Return => match self.open.pop() {
                Some(call) if self.entries[call].1 == (Role::Call { is_closure: true }) => {}
                Some(call) => return self.entries.truncate(call),
                None => return,
            },
            _ => drop(self.entries.pop_if(|last| last.1 == Role::Places)),
        }
        self.entries.push((event, role));
    }

    /// Its events, less those that later ones make moot.
    fn condensed(&self, history: &History, stamps: &mut Stamps) -> Box<[EventId]> {
        stamps.now += 1;
        let (mut outline, mut frame_start, mut is_placed) = (Vec::new(), stamps.now, false);
        // For each closure that the way is in: when it came to its return, and what it had by then.
        let mut closures: Vec<(u64, usize)> = Vec::new();
        for &(event, role) in self.entries.iter().rev() {
            stamps.now += 1;
            let kept = &mut stamps.kept[history.shape_of(event)][usize::from(!closures.is_empty())];
            let matters = match (role, closures.last().copied()) {
                (Role::Return, _) => {
                    closures.push((stamps.now, outline.len()));
                    true
                }
                (Role::Call { .. }, Some((_, length))) => {
                    closures.pop();
                    let has_more_than_its_return = outline.len() > length + 1;
                    if !has_more_than_its_return {
                        outline.pop();
                    }
                    has_more_than_its_return
                }
                (Role::Call { .. }, None) => {
                    (frame_start, is_placed) = (stamps.now, false);
                    true
                }
                (Role::Assigns(variable), _) if *kept < frame_start => {
                    stamps.assigned[variable] = stamps.now;
                    true
                }
                (Role::Declares(variable), Some((since, _))) => stamps.assigned[variable] > since,
                (Role::Declares(variable), None) => {
                    *kept < frame_start.max(stamps.assigned[variable])
                }
                (Role::Places, None) => !std::mem::replace(&mut is_placed, true),
                _ => false,
            };
            if matters {
                *kept = stamps.now;
                outline.push(event);
            }
        }
        outline.into_iter().rev().collect()
    }
}
