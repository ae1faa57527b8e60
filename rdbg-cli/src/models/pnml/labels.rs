//! What PNML says about one place, transition or arc, in each tool's spelling.

use roxmltree::Node;

/// What is wrong with an element.
type Result<T> = std::result::Result<T, String>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArcKind {
    Flow,
    Inhibitor,
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name().eq_ignore_ascii_case(name))
}

/// The text of each label called `name`: an attribute, or a child that holds it directly, in a
/// `value` attribute, or in a `<text>` or `<value>`.
fn spellings(node: Node, name: &str) -> Vec<String> {
    let in_child = |child: Node| {
        let holder = children(child, "text").chain(children(child, "value")).next();
        let parts = holder.unwrap_or(child).children().filter(Node::is_text);
        let text = || parts.filter_map(|part| part.text()).collect();
        child.attribute("value").map_or_else(text, str::to_owned)
    };
    let attribute = node.attribute(name).map(str::to_owned);
    let all = children(node, name).map(in_child).chain(attribute);
    all.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty()).collect()
}

pub fn label(node: Node, name: &str) -> Option<String> {
    spellings(node, name).into_iter().next()
}

/// Refuses a label that would change the token game in a way that a P/T net cannot.
pub fn check_plain(node: Node) -> Result<()> {
    for name in ["hlinitialMarking", "hlinscription", "condition"] {
        if children(node, name).next().is_some() {
            return Err(format!(
                "`<{name}>` belongs to a coloured net; only P/T nets are supported"
            ));
        }
    }
    // PIPE writes 0 for no bound.
    match label(node, "capacity").filter(|capacity| capacity != "0") {
        Some(capacity) => Err(format!("a capacity ({capacity}) is not supported")),
        None => Ok(()),
    }
}

pub fn tokens(place: Node) -> Result<u32> {
    match label(place, "initialMarking") {
        Some(text) => count(&text),
        None => Ok(0),
    }
}

pub fn weight(arc: Node) -> Result<u32> {
    // TAPAAL's inscription is an interval of ages, and this one admits every token.
    let inscription = label(arc, "inscription").filter(|text| text != "[0,inf)");
    match label(arc, "weight").or(inscription).map_or(Ok(1), |text| count(&text))? {
        0 => Err("an arc's weight must be at least 1".to_owned()),
        weight => Ok(weight),
    }
}

/// `3`, or PIPE's `Default,3`.
fn count(text: &str) -> Result<u32> {
    let is_colour = |colour: &str| colour.starts_with(char::is_alphabetic);
    let number = text.split_once(',').filter(|(colour, _)| is_colour(colour)).map(|(_, n)| n);
    let number = number.unwrap_or(text).trim().parse().ok().filter(|&number| number < u32::MAX);
    number
        .ok_or_else(|| format!("`{text}` is not a whole number of plain tokens below {}", u32::MAX))
}

pub fn arc_kind(arc: Node) -> Result<ArcKind> {
    let by_element = match arc.tag_name().name() {
        "arc" | "inputArc" | "outputArc" => None,
        other => Some(other.trim_end_matches("Arc").to_owned()),
    };
    let types =
        spellings(arc, "type").into_iter().chain(spellings(arc, "arctype")).chain(by_element);
    let kind = |name: String| match name.to_ascii_lowercase().as_str() {
        "normal" => Ok(ArcKind::Flow),
        "inhibitor" | "tapninhibitor" => Ok(ArcKind::Inhibitor),
        _ => Err(format!(
            "the arc type `{name}` is not supported; only `normal` and `inhibitor` are"
        )),
    };
    let kinds = types.map(kind).collect::<Result<Vec<_>>>()?;
    match kinds.first() {
        Some(first) if kinds.iter().any(|kind| kind != first) => {
            Err("this arc is marked both `normal` and `inhibitor`".to_owned())
        }
        first => Ok(first.copied().unwrap_or(ArcKind::Flow)),
    }
}
