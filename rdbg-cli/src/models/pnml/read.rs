//! Reading a net from PNML.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use anyhow::{Error, Result};
use rdbg_theory::{MAX_EVENTS, Net, Place, Transition};
use roxmltree::{Document, Node, ParsingOptions};

use super::labels::{self, ArcKind};
use crate::input::Source;
use crate::models::did_you_mean;

/// One forward and one backward transition for each event of the largest structure.
const MAX_TRANSITIONS: usize = 2 * MAX_EVENTS;
/// The parser copies and compares the namespaces in scope at each element that adds one.
const MAX_PREFIXES: usize = 32;

pub fn read(source: &Source) -> Result<Net> {
    check_cost(source)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&source.text, options).map_err(|error| {
        let (at, message) = (error.pos(), error.to_string());
        let message = format!("not valid XML: {}", message.replace(&format!(" at {at}"), ""));
        match error {
            roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
                source.error(source.text.len(), message)
            }
            _ => source.error_at(at.row as usize, at.col as usize, message),
        }
    })?;
    let mut reader = Reader { source, nodes: HashMap::new(), net: Net::default() };
    let elements = elements(reader.only_net(document.root_element())?);
    let named = |name: &str| -> Vec<Node> {
        elements.iter().copied().filter(|node| node.tag_name().name() == name).collect()
    };
    reader.places(&named("place"))?;
    reader.transitions(&named("transition"))?;
    reader.references([named("referencePlace"), named("referenceTransition")].concat())?;
    for &element in &elements {
        if element.tag_name().name().to_ascii_lowercase().ends_with("arc") {
            reader.arc(element)?;
        }
    }
    Ok(reader.net)
}

/// Refuses the XML that takes time or memory out of proportion to its size. No net needs it.
fn check_cost(source: &Source) -> Result<()> {
    let text = &source.text;
    if let Some(offset) = text.find("<!ENTITY").filter(|&it| text[..it].contains("<!DOCTYPE")) {
        return Err(source.error(
            offset,
            "entities are not supported; `xmllint --noent --dropdtd` writes them out",
        ));
    }
    let mut prefixes = HashSet::new();
    for (offset, keyword) in text.match_indices("xmlns:") {
        prefixes.insert(text[offset + keyword.len()..].split(['=', ':']).next());
        if prefixes.len() > MAX_PREFIXES {
            let message = format!("a net has at most {MAX_PREFIXES} namespace prefixes");
            return Err(source.error(offset, message));
        }
    }
    Ok(())
}

/// The elements of `net` and of its pages at any depth, in the order of the file.
fn elements<'a, 'i>(net: Node<'a, 'i>) -> Vec<Node<'a, 'i>> {
    let (mut elements, mut pending) = (Vec::new(), Vec::from_iter(net.children().rev()));
    while let Some(node) = pending.pop() {
        match node.tag_name().name() {
            "page" => pending.extend(node.children().rev()),
            "" => {}
            _ => elements.push(node),
        }
    }
    elements
}

/// What an arc can lead to.
#[derive(Clone, Copy)]
enum End {
    Place(usize),
    Transition(usize),
}

struct Reader<'a> {
    source: &'a Source<'a>,
    /// By id.
    nodes: HashMap<&'a str, End>,
    net: Net,
}

impl<'a> Reader<'a> {
    fn error(&self, node: Node, message: impl Display) -> Error {
        self.source.error(node.range().start, message)
    }

    fn at<T>(&self, node: Node, label: fn(Node) -> Result<T, String>) -> Result<T> {
        label(node).map_err(|message| self.error(node, message))
    }

    fn attribute(&self, node: Node<'a, '_>, name: &str) -> Result<&'a str> {
        let missing =
            || self.error(node, format!("this `<{}>` has no `{name}`", node.tag_name().name()));
        node.attribute(name).ok_or_else(missing)
    }

    fn only_net<'i>(&self, root: Node<'a, 'i>) -> Result<Node<'a, 'i>> {
        let mut nets = root.children().chain([root]).filter(|node| node.tag_name().name() == "net");
        match (nets.next(), nets.next()) {
            (Some(net), None) => Ok(net),
            (None, _) => Err(self.error(root, "there is no `<net>` here, so this is not PNML")),
            (_, Some(second)) => Err(self.error(second, "a second net; save each in its own file")),
        }
    }

    fn declare(&mut self, node: Node<'a, '_>, end: End) -> Result<()> {
        self.at(node, labels::check_plain)?;
        let id = self.attribute(node, "id")?;
        match self.nodes.insert(id, end) {
            Some(_) => Err(self.error(node, format!("the id `{id}` is used twice"))),
            None => Ok(()),
        }
    }

    /// Each node's name, or its id if it has none. Namesakes become `name#id`.
    fn names(&self, nodes: &[Node<'a, '_>]) -> Result<Vec<String>> {
        let mut names = Vec::new();
        let mut uses: HashMap<String, usize> = HashMap::new();
        for &node in nodes {
            let id = self.attribute(node, "id")?;
            let name = labels::label(node, "name").unwrap_or_else(|| id.to_owned());
            let name = name.replace(char::is_control, " ");
            *uses.entry(name.clone()).or_default() += 1;
            names.push((name, id));
        }
        let mut taken = HashSet::new();
        let distinct = |(mut name, id): (String, &str)| {
            while uses.get(&name).is_some_and(|&uses| uses > 1) || !taken.insert(name.clone()) {
                name = format!("{name}#{id}");
            }
            name
        };
        Ok(names.into_iter().map(distinct).collect())
    }

    fn places(&mut self, places: &[Node<'a, '_>]) -> Result<()> {
        for (&node, name) in places.iter().zip(self.names(places)?) {
            self.declare(node, End::Place(self.net.places.len()))?;
            self.net.places.push(Place { name, tokens: self.at(node, labels::tokens)? });
        }
        Ok(())
    }

    fn transitions(&mut self, transitions: &[Node<'a, '_>]) -> Result<()> {
        if let Some(&excess) = transitions.get(MAX_TRANSITIONS) {
            return Err(
                self.error(excess, format!("a net has at most {MAX_TRANSITIONS} transitions"))
            );
        }
        let priority = |node: Node| labels::label(node, "priority");
        let common = transitions.iter().find_map(|&node| priority(node));
        for (&node, name) in transitions.iter().zip(self.names(transitions)?) {
            if priority(node).is_some_and(|own| Some(own) != common) {
                return Err(
                    self.error(node, "transitions of different priorities are not supported")
                );
            }
            self.declare(node, End::Transition(self.net.transitions.len()))?;
            self.net.transitions.push(Transition { name, ..Transition::default() });
        }
        Ok(())
    }

    /// Resolves the nodes that stand, on one page, for a node of another, or for another such.
    fn references(&mut self, references: Vec<Node<'a, '_>>) -> Result<()> {
        let mut waiting: HashMap<&str, Vec<Node>> = HashMap::new();
        for &node in &references {
            waiting.entry(self.attribute(node, "ref")?).or_default().push(node);
        }
        let mut resolved: Vec<_> = self.nodes.iter().map(|(&id, &end)| (id, end)).collect();
        while let Some((id, end)) = resolved.pop() {
            for node in waiting.remove(id).unwrap_or_default() {
                self.declare(node, end)?;
                resolved.push((self.attribute(node, "id")?, end));
            }
        }
        references.into_iter().try_for_each(|node| self.end(node, "ref").map(drop))
    }

    fn end(&self, node: Node<'a, '_>, attribute: &str) -> Result<End> {
        let id = self.attribute(node, attribute)?;
        self.nodes.get(id).copied().ok_or_else(|| {
            let hint = did_you_mean(id, self.nodes.keys().copied()).map(|hint| format!("; {hint}"));
            self.error(
                node,
                format!("no place or transition has the id `{id}`{}", hint.unwrap_or_default()),
            )
        })
    }

    fn arc(&mut self, node: Node<'a, '_>) -> Result<()> {
        self.at(node, labels::check_plain)?;
        let (kind, weight) = (self.at(node, labels::arc_kind)?, self.at(node, labels::weight)?);
        let (arcs, place) = match (self.end(node, "source")?, self.end(node, "target")?, kind) {
            (End::Place(s), End::Transition(t), ArcKind::Flow) => {
                (&mut self.net.transitions[t].pre, s)
            }
            (End::Transition(t), End::Place(s), ArcKind::Flow) => {
                (&mut self.net.transitions[t].post, s)
            }
            (End::Place(s), End::Transition(t), ArcKind::Inhibitor) => {
                (&mut self.net.transitions[t].inhibitors, s)
            }
            (.., ArcKind::Inhibitor) => {
                return Err(
                    self.error(node, "an inhibitor arc must lead from a place to a transition")
                );
            }
            _ => return Err(self.error(node, "an arc must join a place and a transition")),
        };
        // Parallel arcs add up, and of two inhibitors the stricter decides.
        let merge = |old: &mut u32| match kind {
            ArcKind::Flow => *old = old.saturating_add(weight),
            ArcKind::Inhibitor => *old = weight.min(*old),
        };
        arcs.entry(place).and_modify(merge).or_insert(weight);
        Ok(())
    }
}
