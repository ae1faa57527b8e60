//! A net as a Graphviz drawing, in the manner of the paper's figures.
//!
//! Each event is a column: its marked place, its transition, its empty place. Its backward
//! transition stands beside it in grey. Consequences stand below their causes.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::{Result, ensure};
use rdbg_theory::{Arcs, Event, Net, Relation, Rpes};

use super::Excerpt;
use crate::models::{self, SMALLER};
use crate::text;

/// Past this Graphviz takes minutes, and nobody can read the result.
const MAX_ARCS: usize = 30_000;

const INHIBITOR: &str = "color=\"#d62728\"";
const BACKWARD_INHIBITOR: &str = "color=\"#eeaaaa\"";
const BACKWARD: &str = "color=\"#999999\", style=dashed";

fn check_arcs(arcs: usize) -> Result<()> {
    ensure!(arcs <= MAX_ARCS, "{arcs} arcs are too many to draw, past {MAX_ARCS}; {SMALLER}");
    Ok(())
}

/// Draws the net of `excerpt` with only its immediate arcs.
pub fn write_structure(excerpt: &Excerpt<'_>, out: &mut dyn Write) -> Result<()> {
    let (immediate, caption) = immediate_arcs(excerpt)?;
    let causality = Some(&immediate.forward.causality);
    Drawing::new(&immediate.to_net(), &excerpt.model.events).write(&caption, causality, out)
}

/// What a drawing of `excerpt` shows, and a caption that says what it does not.
pub fn immediate_arcs(excerpt: &Excerpt<'_>) -> Result<(Rpes, String)> {
    let rpes = models::close(&excerpt.model)?;
    let immediate = rpes.immediate();
    check_arcs(immediate.arc_count())?;
    let arcs = (immediate != rpes).then_some("Only the immediate arcs are drawn.");
    let caption = Vec::from_iter(excerpt.left_out.as_deref().into_iter().chain(arcs)).join("\n");
    Ok((immediate, caption))
}

/// Draws `net` with all its arcs.
pub fn write_net(net: &Net, out: &mut dyn Write) -> Result<()> {
    check_arcs(
        net.transitions.iter().map(|t| t.pre.len() + t.post.len() + t.inhibitors.len()).sum(),
    )?;
    Drawing::new(net, &[]).write("", None, out)
}

struct Drawing<'a> {
    net: &'a Net,
    /// What is known of each forward transition, if the net is that of a structure.
    events: &'a [Event],
    /// For each backward transition, its forward one.
    reverses: BTreeMap<usize, usize>,
    /// For each place, the forward transitions that it feeds or that fill it.
    owners: Vec<Vec<usize>>,
}

impl<'a> Drawing<'a> {
    fn new(net: &'a Net, events: &'a [Event]) -> Self {
        let reverses = net.backward_transitions();
        let mut owners = vec![Vec::new(); net.places.len()];
        for (t, arcs) in
            net.transitions.iter().enumerate().filter(|(t, _)| !reverses.contains_key(t))
        {
            arcs.pre.keys().chain(arcs.post.keys()).for_each(|&s| owners[s].push(t));
        }
        Drawing { net, events, reverses, owners }
    }

    fn write(
        &self,
        caption: &str,
        causality: Option<&Relation>,
        out: &mut dyn Write,
    ) -> Result<()> {
        writeln!(out, "digraph net {{")?;
        writeln!(
            out,
            "  graph [label={}, fontname=Helvetica, fontsize=10, nodesep=0.35, ranksep=0.3];",
            quote(caption)
        )?;
        writeln!(out, "  node [fontname=Helvetica, fontsize=11];")?;
        writeln!(out, "  edge [fontname=Helvetica, fontsize=10, arrowsize=0.7];")?;
        (0..self.net.places.len()).try_for_each(|s| self.place(s, out))?;
        (0..self.net.transitions.len()).try_for_each(|t| self.transition(t, out))?;
        (0..self.net.transitions.len()).try_for_each(|t| self.arcs(t, out))?;
        causality.map_or(Ok(()), |causality| self.stack(causality, out))?;
        Ok(writeln!(out, "}}")?)
    }

    fn place(&self, s: usize, out: &mut dyn Write) -> Result<()> {
        let place = &self.net.places[s];
        let tokens = match place.tokens {
            0 => String::new(),
            1 => "●".to_owned(),
            many => many.to_string(),
        };
        let name = quote(&place.name);
        write!(
            out,
            "  p{s} [shape=circle, fixedsize=true, width=0.3, label=\"{tokens}\", tooltip={name}"
        )?;
        // In the net of a structure, where a place stands already says what its name would.
        match self.owners[s][..] {
            _ if self.events.is_empty() => write!(out, ", xlabel={name}")?,
            [t] => write!(out, ", group=g{t}")?,
            _ => write!(out, ", xlabel=\"#\"")?,
        }
        Ok(writeln!(out, "];")?)
    }

    fn transition(&self, t: usize, out: &mut dyn Write) -> Result<()> {
        write!(out, "  t{t} [shape=box, width=0.4, height=0.3, margin=\"0.08,0.04\"")?;
        if let Some(&forward) = self.reverses.get(&t) {
            let label = quote(&format!("~{}", self.net.transitions[forward].name));
            writeln!(out, ", label={label}, {BACKWARD}, fontcolor=\"#666666\"];")?;
            return Ok(writeln!(
                out,
                "  {{ rank=same; t{forward} -> t{t} [style=invis, weight=20]; }}"
            )?);
        }
        let Some(event) = self.events.get(t) else {
            return Ok(writeln!(out, ", label={}];", quote(&self.net.transitions[t].name))?);
        };
        let who = event
            .thread
            .as_ref()
            .map_or(event.id.clone(), |thread| format!("{} · {thread}", event.id));
        let label = event
            .label
            .as_deref()
            .map_or(who.clone(), |label| format!("{}\n{who}", shorten(label)));
        let details = [&event.label, &event.at].into_iter().flatten();
        let tooltip = details.fold(who, |all, detail| format!("{all}\n{detail}"));
        Ok(writeln!(out, ", group=g{t}, label={}, tooltip={}];", quote(&label), quote(&tooltip))?)
    }

    fn arcs(&self, t: usize, out: &mut dyn Write) -> Result<()> {
        let transition = &self.net.transitions[t];
        let is_backward = self.reverses.contains_key(&t);
        let mut draw = |arcs: &Arcs, edge: &dyn Fn(usize) -> String| {
            arcs.iter().try_for_each(|(&s, &weight)| match weight {
                1 => writeln!(out, "  {}];", edge(s)),
                _ => writeln!(out, "  {}, label=\"{weight}\"];", edge(s)),
            })
        };
        if is_backward {
            // Written against their direction, so that they pull the way the forward arcs do.
            draw(&transition.pre, &|s| format!("t{t} -> p{s} [dir=back, {BACKWARD}"))?;
            draw(&transition.post, &|s| format!("p{s} -> t{t} [dir=back, {BACKWARD}"))?;
        } else {
            let weight = |s: usize| if self.owners[s].len() == 1 { 20 } else { 1 };
            draw(&transition.pre, &|s| format!("p{s} -> t{t} [weight={}", weight(s)))?;
            draw(&transition.post, &|s| format!("t{t} -> p{s} [weight={}", weight(s)))?;
        }
        let colour = if is_backward { BACKWARD_INHIBITOR } else { INHIBITOR };
        draw(&transition.inhibitors, &|s| {
            format!("p{s} -> t{t} [arrowhead=odot, arrowsize=1, {colour}, constraint=false")
        })?;
        Ok(())
    }

    /// Hangs each event below its causes, and straight below the one before it in its thread.
    fn stack(&self, causality: &Relation, out: &mut dyn Write) -> Result<()> {
        for (cause, event) in causality.pairs() {
            let thread = &self.events[event].thread;
            let weight =
                if thread.is_some() && *thread == self.events[cause].thread { 20 } else { 1 };
            let above = self.net.transitions[cause].post.keys();
            for (from, to) in above.zip(self.net.transitions[event].pre.keys()) {
                writeln!(out, "  p{from} -> p{to} [style=invis, weight={weight}];")?;
            }
        }
        Ok(())
    }
}

fn shorten(label: &str) -> String {
    const WIDTH: usize = 32;
    let mut short: String = label.chars().take(WIDTH).collect();
    if short.len() < label.len() {
        short.push('…');
    }
    short
}

/// `text` as a DOT string that shows just that: no escape or entity in it takes effect.
fn quote(text: &str) -> String {
    // Graphviz refuses a string of more than 16 kB.
    const LONGEST: usize = 2_000;
    let text = text::inert(&text[..text.floor_char_boundary(LONGEST)]);
    let text = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", text.replace('\n', "\\n"))
}
