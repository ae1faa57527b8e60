//! Writing a net as PNML: one page, and each inhibitor arc in three spellings at once, because a
//! tool takes a spelling that it does not know for an ordinary arc.

use std::io::Write;

use anyhow::{Result, ensure};
use quick_xml::escape::partial_escape;
use rdbg_theory::{Net, Rpes};

use crate::models::SMALLER;

/// About 300 MB of PNML.
const MAX_ARCS: usize = 2_000_000;

/// Refuses a structure whose net is too large to write, without building the net.
pub fn check_size(rpes: &Rpes) -> Result<()> {
    let arcs = rpes.arc_count();
    ensure!(
        arcs <= MAX_ARCS,
        "the net would have {arcs} arcs, one or two for each pair of related events, \
         and PNML is written for at most {MAX_ARCS}; {SMALLER}"
    );
    Ok(())
}

pub fn write(net: &Net, out: &mut dyn Write) -> Result<()> {
    const GRAMMAR: &str = "http://www.pnml.org/version-2009/grammar";
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<pnml xmlns="{GRAMMAR}/pnml">"#)?;
    writeln!(out, r#"<net id="net" type="{GRAMMAR}/ptnet">"#)?;
    writeln!(out, r#"<page id="page">"#)?;

    let Layout { places, transitions } = Layout::of(net);
    for (s, (place, at)) in net.places.iter().zip(places).enumerate() {
        let marking = match place.tokens {
            0 => String::new(),
            tokens => format!("<initialMarking><text>{tokens}</text></initialMarking>"),
        };
        writeln!(out, r#"  <place id="p{s}">{}{marking}</place>"#, node(&place.name, at))?;
    }
    for (t, (transition, at)) in net.transitions.iter().zip(transitions).enumerate() {
        writeln!(out, r#"  <transition id="t{t}">{}</transition>"#, node(&transition.name, at))?;
    }

    let mut number = 0;
    let mut arc = |source: &str, target: &str, weight: u32, inhibits: bool| {
        number += 1;
        write!(out, r#"  <arc id="a{number}" source="{source}" target="{target}""#)?;
        const INHIBITS: &str = r#" type="inhibitor"><type value="inhibitor"/><arctype><text>inhibitor</text></arctype>"#;
        write!(out, "{}", if inhibits { INHIBITS } else { ">" })?;
        if weight != 1 {
            write!(out, "<inscription><text>{weight}</text></inscription>")?;
        }
        writeln!(out, "</arc>")
    };
    for (t, transition) in net.transitions.iter().enumerate() {
        let (t, place) = (format!("t{t}"), |s: &usize| format!("p{s}"));
        transition.pre.iter().try_for_each(|(s, &weight)| arc(&place(s), &t, weight, false))?;
        transition.post.iter().try_for_each(|(s, &weight)| arc(&t, &place(s), weight, false))?;
        transition
            .inhibitors
            .iter()
            .try_for_each(|(s, &weight)| arc(&place(s), &t, weight, true))?;
    }
    Ok(writeln!(out, "</page>\n</net>\n</pnml>")?)
}

fn node(name: &str, (x, y): Point) -> String {
    // XML has no way to write these two.
    let name = partial_escape(name).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    format!(r#"<name><text>{name}</text></name><graphics><position x="{x}" y="{y}"/></graphics>"#)
}

type Point = (usize, usize);

/// Editors stack up nodes that have no position. As in the paper's figures, the transitions stand
/// in a row, each under its preset, over its postset and beside its reverse.
struct Layout {
    places: Vec<Point>,
    transitions: Vec<Point>,
}

impl Layout {
    fn of(net: &Net) -> Layout {
        const GRID: usize = 80;
        let backward = net.backward_transitions();
        let forward = || (0..net.transitions.len()).filter(|t| !backward.contains_key(t));
        let mut places = vec![None; net.places.len()];
        let mut transitions = vec![(0, 0); net.transitions.len()];
        let mut x = GRID;
        for t in forward() {
            transitions[t] = (x, 3 * GRID);
            let mut width = 2;
            for (arcs, y) in [(&net.transitions[t].pre, GRID), (&net.transitions[t].post, 5 * GRID)]
            {
                let unplaced: Vec<usize> =
                    arcs.keys().copied().filter(|&s| places[s].is_none()).collect();
                width = width.max(unplaced.len());
                for (column, s) in unplaced.into_iter().enumerate() {
                    places[s] = Some((x + column * GRID, y));
                }
            }
            x += width * GRID;
        }
        for (&t, &forward) in &backward {
            transitions[t] = (transitions[forward].0 + GRID, 3 * GRID);
        }
        let aside = |(s, at): (usize, Option<Point>)| at.unwrap_or(((s + 1) * GRID, 7 * GRID));
        Layout { places: places.into_iter().enumerate().map(aside).collect(), transitions }
    }
}
