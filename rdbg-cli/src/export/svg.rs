//! The net as a picture in thread lanes, with its initial marking. It needs no other program.
//!
//! Each event has the same figure as on the page (`html/page/net.js`):
//!
//! ```text
//!    (●) ─╮      the place (*,e)
//!   [a=0] [~]    the transition, and its backward one
//!    ( ) ─╯      the place (e,*)
//! ```

use std::io::Write;

use anyhow::Result;
use rdbg_theory::{Event, Rpes};
use unicode_width::UnicodeWidthStr;

use super::layout::Layout;
use super::{Excerpt, dot, markup};
use crate::text;

const LONGEST_LABEL: usize = 26;
const CHARACTER: f64 = 7.3;
const ROW: f64 = 150.0;
/// The distance from a transition's centre to the centres of its places.
const REACH: f64 = 46.0;
const RADIUS: f64 = 10.0;
const HALF_HEIGHT: f64 = 13.0;
const BACKWARD: f64 = 22.0;
/// What a column has beside its widest transition.
const GUTTER: f64 = 124.0;
/// An arc that is wider than this may pass another column.
const LONGEST_SWEEP: f64 = 230.0;
const HEADER: f64 = 40.0;
const LINE: f64 = 16.0;

const PREAMBLE: &str = r##"<style>
text { font: 12px ui-monospace, "DejaVu Sans Mono", Menlo, monospace; fill: #1c2330; text-anchor: middle }
path { fill: none; stroke: #39424f; stroke-width: 1.2; marker-end: url(#flow) }
.node { fill: #fff; stroke: #1c2330; stroke-width: 1.4 }
.backward { stroke: #98a1af; stroke-dasharray: 3 2 } path.backward { marker-end: url(#faint) }
.inhibitor { stroke: #cf222e; marker-end: url(#ring) }
.keeper { stroke: #e9a8ad; stroke-width: 0.9; marker-end: url(#pale) }
.failure { stroke: #cf222e; stroke-width: 3 }
.title { font-weight: bold } .small { font-size: 10px; fill: #5d6877 } .left { text-anchor: start }
</style>
<defs>
<marker id="flow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6" orient="auto"><polygon points="0,0 8,4 0,8" fill="#39424f"/></marker>
<marker id="faint" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto"><polygon points="0,0 8,4 0,8" fill="#98a1af"/></marker>
<marker id="ring" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="8" markerHeight="8" orient="auto"><circle cx="5" cy="5" r="3.6" fill="#fff" stroke="#cf222e" stroke-width="1.4"/></marker>
<marker id="pale" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="7" markerHeight="7" orient="auto"><circle cx="5" cy="5" r="3.6" fill="#fff" stroke="#e9a8ad" stroke-width="1.4"/></marker>
</defs>
<rect width="100%" height="100%" fill="#fff"/>"##;

#[derive(Clone, Copy)]
struct Point(f64, f64);

/// The centre and half the width of an event's transition.
#[derive(Clone, Copy)]
struct Figure {
    x: f64,
    y: f64,
    half: f64,
}

impl Figure {
    fn before(self) -> Point {
        Point(self.x, self.y - REACH)
    }

    fn after(self) -> Point {
        Point(self.x, self.y + REACH)
    }

    fn backward(self) -> Point {
        Point(self.x + self.half + 10.0 + BACKWARD / 2.0, self.y)
    }
}

/// Draws the net of `excerpt` with its immediate arcs.
pub fn write(excerpt: &Excerpt<'_>, out: &mut dyn Write) -> Result<()> {
    let (rpes, caption) = dot::immediate_arcs(excerpt)?;
    let (events, layout) = (&excerpt.model.events, Layout::new(excerpt, &[])?);
    let half = |event: &Event| label(event).width() as f64 * CHARACTER / 2.0 + 9.0;
    let mut pitches = vec![GUTTER; layout.lanes.len()];
    for (event, tile) in events.iter().zip(&layout.tiles) {
        pitches[tile.lane] = pitches[tile.lane].max(2.0 * half(event) + GUTTER);
    }
    let mut edges = vec![0.0];
    for (index, lane) in layout.lanes.iter().enumerate() {
        edges.push(edges[index] + pitches[index] * lane.columns as f64);
    }
    let figures: Vec<_> = (events.iter().zip(&layout.tiles))
        .map(|(event, tile)| Figure {
            x: edges[tile.lane] + pitches[tile.lane] * (tile.column as f64 + 0.5) - 8.0,
            y: HEADER + ROW * (tile.row as f64 + 0.5),
            half: half(event),
        })
        .collect();

    let width = edges[layout.lanes.len()].max(320.0);
    let foot = figures.iter().map(|it| it.y + ROW / 2.0).fold(HEADER, f64::max);
    let caption = wrap(&caption, (width / 6.2) as usize - 4);
    let height = foot + LINE * (caption.len() + 1) as f64;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}">"#
    )?;
    writeln!(out, "<title>{}</title>\n{PREAMBLE}", markup(&excerpt.title))?;
    for (lane, edges) in layout.lanes.iter().zip(edges.windows(2)) {
        let (x, width) = (edges[0] + 4.0, edges[1] - edges[0] - 8.0);
        let title = text::cut(lane.title.clone(), (width / CHARACTER) as usize - 1);
        writeln!(
            out,
            r##"<rect x="{x:.1}" y="4" width="{width:.1}" height="{:.1}" rx="8" fill="#f4f6f9"/>"##,
            foot - 4.0
        )?;
        words(Point(x + width / 2.0, 26.0), "title", &title, out)?;
    }
    inhibitors(&rpes, &figures, out)?;
    let mut shared_places = vec![0; figures.len()];
    for (a, b) in rpes.forward.conflict.pairs().filter(|(a, b)| a < b) {
        let (left, right) = if figures[a].x <= figures[b].x { (a, b) } else { (b, a) };
        conflict(figures[left], figures[right], shared_places[right] % 4, out)?;
        shared_places[right] += 1;
    }
    let failure = excerpt.origin.iter().flat_map(|selection| {
        selection
            .view
            .failure_events(selection.view.guide)
            .into_iter()
            .flat_map(|it| selection.index(it))
    });
    let failure = Vec::from_iter(failure);
    for (index, (event, &figure)) in events.iter().zip(&figures).enumerate() {
        if rpes.reversible.contains(index) {
            backward(figure, out)?;
        }
        forward(event, figure, failure.contains(&index), out)?;
    }
    for (line, text) in (1..).zip(&caption) {
        words(Point(10.0, foot + LINE * f64::from(line) + 2.0), "small left", text, out)?;
    }
    Ok(writeln!(out, "</svg>")?)
}

fn label(event: &Event) -> String {
    let label = text::inert(event.label.as_ref().unwrap_or(&event.id));
    text::cut(label.replace('\n', " "), LONGEST_LABEL)
}

fn forward(event: &Event, figure: Figure, has_failed: bool, out: &mut dyn Write) -> Result<()> {
    let Figure { x, y, half } = figure;
    let details = [&event.label, &event.thread, &event.at].into_iter().flatten();
    let tooltip = details.fold(event.id.clone(), |all, detail| format!("{all}\n{detail}"));
    writeln!(out, "<g><title>{}</title>", markup(&tooltip))?;
    for (from, to) in [(RADIUS - REACH, -HALF_HEIGHT), (HALF_HEIGHT, REACH - RADIUS)] {
        writeln!(out, r#"<path d="M{x:.1} {:.1}V{:.1}"/>"#, y + from, y + to)?;
    }
    place(figure.before(), true, out)?;
    place(figure.after(), false, out)?;
    let class = if has_failed { "node failure" } else { "node" };
    rectangle(Point(x, y), half, HALF_HEIGHT, class, out)?;
    words(Point(x, y + 4.0), "label", &label(event), out)?;
    if event.label.is_some() {
        let id = text::cut(event.id.clone(), 8);
        words(Point(x + 5.0, y + HALF_HEIGHT + 12.0), "small left", &id, out)?;
    }
    Ok(writeln!(out, "</g>")?)
}

fn backward(figure: Figure, out: &mut dyn Write) -> Result<()> {
    let (Point(x, y), side, half) = (figure.backward(), figure.x + RADIUS, BACKWARD / 2.0);
    let (top, bottom) = (y - REACH, y + REACH);
    writeln!(
        out,
        r#"<path class="backward" d="M{side:.1} {bottom:.1}Q{x:.1} {bottom:.1} {x:.1} {:.1}"/>"#,
        y + half
    )?;
    writeln!(
        out,
        r#"<path class="backward" d="M{x:.1} {:.1}Q{x:.1} {top:.1} {side:.1} {top:.1}"/>"#,
        y - half
    )?;
    rectangle(Point(x, y), half, half, "node backward", out)?;
    words(Point(x, y + 3.5), "small", "~", out)
}

/// A cause inhibits from its first place, and a preventer from its second.
fn inhibitors(rpes: &Rpes, figures: &[Figure], out: &mut dyn Write) -> Result<()> {
    let relations = [
        (true, &rpes.reverse_causality, &rpes.prevention),
        (false, &rpes.forward.causality, &rpes.forward.prevention),
    ];
    for (is_backward, needs, preventers) in relations {
        // That undoing an event needs the event is plain from its flow arcs.
        let needs = needs.pairs().filter(|(a, b)| a != b).map(|(a, b)| (a, figures[a].before(), b));
        let preventers = preventers.pairs().map(|(a, b)| (a, figures[a].after(), b));
        for (source, from, event) in needs.chain(preventers) {
            let Figure { x, y, half } = figures[event];
            let vertical = if from.1 < y { -1.0 } else { 1.0 };
            let (to, approach) = if is_backward {
                (Point(figures[event].backward().0 + BACKWARD / 2.0, y), Point(36.0, 0.0))
            } else if from.0 <= x {
                (Point(x - half, y), Point(-44.0, 0.0))
            } else {
                (Point(x + half - 5.0, y + vertical * HALF_HEIGHT), Point(24.0, vertical * 40.0))
            };
            let (class, lift) = if is_backward { ("keeper", 12.0) } else { ("inhibitor", 0.0) };
            let gap = y + vertical * ROW / 2.0 + 4.0 * (source % 3) as f64 - lift;
            arc([from, to, approach], Some(gap), class, out)?;
        }
    }
    Ok(())
}

/// The place that two events in conflict compete for. It stands by `right`, after `rank` others.
fn conflict(left: Figure, right: Figure, rank: u32, out: &mut dyn Write) -> Result<()> {
    let x = right.x - right.half - 26.0 - 24.0 * f64::from(rank);
    let shared = Point(x, right.y - REACH - 14.0);
    for (figure, side) in [(left, 1.0), (right, -1.0)] {
        let corner = Point(figure.x + side * (figure.half - 12.0).max(6.0), figure.y - HALF_HEIGHT);
        arc([shared, corner, Point(side * 26.0, -30.0)], None, "flow", out)?;
    }
    place(shared, true, out)?;
    words(Point(shared.0, shared.1 - RADIUS - 4.0), "small", "#", out)
}

/// A curve from under a place, which comes to its end from the direction of `approach`.
/// If it passes other columns, it does so at the height `gap`.
fn arc(points: [Point; 3], gap: Option<f64>, class: &str, out: &mut dyn Write) -> Result<()> {
    let [Point(x1, y1), Point(x2, y2), approach] = points;
    let (side, Point(x, y)) = ((x2 - x1).signum(), Point(x2 + approach.0, y2 + approach.1));
    let gap = gap.filter(|_| (x2 - x1).abs() > LONGEST_SWEEP);
    write!(out, r#"<path class="{class}" d="M{x1:.1} {y1:.1}"#)?;
    if let Some(gap) = gap {
        let ([a, b, c], end) = ([110.0, 50.0, 130.0].map(|it| x1 + side * it), x - side * 30.0);
        write!(out, "C{a:.1} {y1:.1} {b:.1} {gap:.1} {c:.1} {gap:.1}H{end:.1}")?;
    }
    Ok(writeln!(out, r#"C{x:.1} {:.1} {x:.1} {y:.1} {x2:.1} {y2:.1}"/>"#, gap.unwrap_or(y1))?)
}

fn place(Point(x, y): Point, is_marked: bool, out: &mut dyn Write) -> Result<()> {
    writeln!(out, r#"<circle class="node" cx="{x:.1}" cy="{y:.1}" r="{RADIUS}"/>"#)?;
    if is_marked {
        writeln!(out, r#"<circle class="token" cx="{x:.1}" cy="{y:.1}" r="4"/>"#)?;
    }
    Ok(())
}

fn rectangle(centre: Point, dx: f64, dy: f64, class: &str, out: &mut dyn Write) -> Result<()> {
    let (x, y, width, height) = (centre.0 - dx, centre.1 - dy, 2.0 * dx, 2.0 * dy);
    Ok(writeln!(
        out,
        r#"<rect class="{class}" x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height}"/>"#
    )?)
}

fn words(Point(x, y): Point, class: &str, text: &str, out: &mut dyn Write) -> Result<()> {
    Ok(writeln!(out, r#"<text class="{class}" x="{x:.1}" y="{y:.1}">{}</text>"#, markup(text))?)
}

/// `text` in lines of about `width` characters.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| line.width() + word.width() < width) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
