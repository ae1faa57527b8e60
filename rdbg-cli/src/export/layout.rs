//! A tile for each event: in its thread's lane, below its causes, and beside its other branches.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use rdbg_debugger::history::{EventId, History, ThreadId};
use rdbg_debugger::session::Wait;
use rdbg_theory::Event;
use serde::Serialize;

use super::{Excerpt, Selection};

/// The columns of one thread: as many as it has branches at once.
#[derive(Serialize)]
pub struct Lane {
    /// The thread's id, or `None` for the lane of the events that have no thread.
    pub thread: Option<String>,
    pub title: String,
    pub columns: usize,
}

/// Where an event is drawn.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Tile {
    pub lane: usize,
    /// The column, counted within the lane.
    pub column: usize,
    pub row: usize,
    /// The event before it in its lane.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous: Option<usize>,
}

pub struct Layout {
    pub lanes: Vec<Lane>,
    /// The tiles of the events, and then those of the waits.
    pub tiles: Vec<Tile>,
}

impl Layout {
    /// Lays out `excerpt`, and after its events the `waits` of threads that it shows.
    pub fn new(excerpt: &Excerpt<'_>, waits: &[Wait]) -> Result<Layout> {
        let model = &excerpt.model;
        let mut above = vec![Vec::new(); model.events.len()];
        model.causes.iter().for_each(|&(cause, event)| above[event].push(cause));
        let mut order = model.causal_order()?;
        let mut layout = match &excerpt.origin {
            Some(selection) => Layout::of_history(selection, waits),
            None => Layout::of_model(excerpt, &above),
        };
        if let Some(selection) = &excerpt.origin {
            // A read stands above the write that came after it.
            for &(write, read) in model.prevents.iter().filter(|(write, read)| read < write) {
                above[write].push(read);
            }
            let kept = |wait: &Wait| {
                wait.holders.iter().filter_map(|&holder| selection.index(holder)).collect()
            };
            above.extend(waits.iter().map(kept));
            order = (0..above.len()).collect();
        }
        layout.place(&order, &above);
        Ok(layout)
    }

    fn of_history(selection: &Selection<'_>, waits: &[Wait]) -> Layout {
        let history = selection.view.history;
        let events = selection.events.iter().map(|&event| history.event(event));
        let steps: Vec<(Option<ThreadId>, Option<EventId>)> = events
            .map(|event| (event.thread, event.previous))
            .chain(waits.iter().map(|wait| (Some(wait.intent.thread), wait.intent.previous)))
            .collect();
        let mut lanes: BTreeMap<_, _> = steps.iter().map(|&(thread, _)| (thread, 0)).collect();
        lanes.values_mut().enumerate().for_each(|(index, lane)| *lane = index);

        let first = selection.events.iter().find(|event| !event.is_init());
        let tile = |&(thread, previous): &(Option<ThreadId>, Option<EventId>)| {
            let mut earlier = history.thread_from(previous).take_while(|it| Some(&it.id) >= first);
            let previous = earlier.find_map(|event| selection.index(event.id));
            Tile { lane: lanes[&thread], previous, ..Tile::default() }
        };
        let lane = |&thread: &Option<ThreadId>| Lane {
            thread: thread.map(|it| it.to_string()),
            title: title(history, thread),
            columns: 0,
        };
        Layout { lanes: lanes.keys().map(lane).collect(), tiles: steps.iter().map(tile).collect() }
    }

    fn of_model(excerpt: &Excerpt<'_>, causes: &[Vec<usize>]) -> Layout {
        let (events, mut lanes) = (&excerpt.model.events, Vec::new());
        let mut known = BTreeMap::new();
        let tile = |(index, event): (usize, &Event)| {
            let lane = *known.entry(event.thread.clone()).or_insert_with(|| {
                let title = event.thread.clone().unwrap_or_default();
                lanes.push(Lane { thread: event.thread.clone(), title, columns: 0 });
                lanes.len() - 1
            });
            let own = causes[index].iter().filter(|&&cause| events[cause].thread == event.thread);
            Tile { lane, previous: own.max().copied(), ..Tile::default() }
        };
        let tiles = events.iter().enumerate().map(tile).collect();
        Layout { lanes, tiles }
    }

    /// Finds the rows and the columns. In `order`, each tile follows those `above` it.
    fn place(&mut self, order: &[usize], above: &[Vec<usize>]) {
        let Layout { lanes, tiles } = self;
        let mut is_continued = vec![false; tiles.len()];
        tiles.iter().filter_map(|tile| tile.previous).for_each(|it| is_continued[it] = true);
        // An initial value waits for its first use, so that it stands just above that.
        let is_init_lane = |lane: &Lane| lane.thread.is_none() && lanes.len() > 1;
        let mut is_waiting: Vec<_> = (tiles.iter().zip(above).zip(&is_continued))
            .map(|((tile, above), &is_continued)| {
                is_init_lane(&lanes[tile.lane]) && above.is_empty() && !is_continued
            })
            .collect();
        let (feet, ends) = (vec![Vec::new(); lanes.len()], vec![BTreeSet::new(); lanes.len()]);
        let mut grid = Grid { tiles, feet, ends, is_continued };

        for &index in order {
            if is_waiting[index] {
                continue;
            }
            let placed = above[index].iter().filter(|&&it| !is_waiting[it]);
            let placed = placed.chain(&grid.tiles[index].previous);
            let mut row = placed.map(|&it| grid.tiles[it].row + 1).max().unwrap_or(0);
            for &init in &above[index] {
                if std::mem::take(&mut is_waiting[init]) {
                    row = row.max(grid.stack(init, row.saturating_sub(1)) + 1);
                }
            }
            grid.put(index, row);
        }
        for unused in (0..is_waiting.len()).filter(|&it| is_waiting[it]) {
            grid.stack(unused, 0);
        }
        lanes.iter_mut().zip(grid.feet).for_each(|(lane, feet)| lane.columns = feet.len());
    }
}

/// What stands above the lane of `thread`: its id, with its name if the program gave it one.
pub fn title(history: &History, thread: Option<ThreadId>) -> String {
    match thread.map(|it| (it, &history.thread(it).name)) {
        None => "initial values".into(),
        Some((id, name)) if name.is_empty() || id == ThreadId::MAIN => id.to_string(),
        Some((id, name)) => format!("{id} {name}"),
    }
}

/// The columns, as they fill from the top.
struct Grid<'a> {
    tiles: &'a mut [Tile],
    /// The lowest tile of each column of each lane.
    feet: Vec<Vec<usize>>,
    /// In each lane, the row and the column of each foot that nothing continues.
    ends: Vec<BTreeSet<(usize, usize)>>,
    is_continued: Vec<bool>,
}

/// Among this many columns a branch takes the leftmost free one, and past them any: a search of all
/// would take quadratic time.
const NEAR_COLUMNS: usize = 256;

impl Grid<'_> {
    /// Puts a tile under its previous one. A second branch takes a column that has fallen free.
    fn put(&mut self, index: usize, row: usize) {
        let Tile { lane, previous, .. } = self.tiles[index];
        let (feet, ends) = (&mut self.feet[lane], &mut self.ends[lane]);
        let own = previous.map(|it| self.tiles[it].column).filter(|&it| Some(feet[it]) == previous);
        let fork = previous.map_or(row, |previous| self.tiles[previous].row);
        let is_free = |&foot: &usize| !self.is_continued[foot] && self.tiles[foot].row < fork;
        let free = || {
            let &(_, longest_free) = ends.first().filter(|&&(end, _)| end < fork)?;
            Some(feet.iter().take(NEAR_COLUMNS).position(is_free).unwrap_or(longest_free))
        };
        let column = own.or_else(free).unwrap_or(feet.len());
        if let Some(&foot) = feet.get(column) {
            ends.remove(&(self.tiles[foot].row, column));
        }
        ends.extend((!self.is_continued[index]).then_some((row, column)));
        feet.resize(feet.len().max(column + 1), index);
        feet[column] = index;
        self.tiles[index] = Tile { column, row, lane, previous };
    }

    /// Puts a tile at `row` or at the first free row after it, and returns which.
    fn stack(&mut self, index: usize, row: usize) -> usize {
        let foot = self.feet[self.tiles[index].lane].first();
        let row = foot.map_or(row, |&foot| row.max(self.tiles[foot].row + 1));
        self.put(index, row);
        row
    }
}
