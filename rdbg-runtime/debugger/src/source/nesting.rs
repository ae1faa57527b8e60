//! How deep a syntax tree may be. Its parser, its visitor and its destructor all recurse, and the
//! text may come from any recording.

use std::thread;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A file that may nest deeper than this goes without names.
const DEEPEST: usize = 4096;
/// Room for that depth in an unoptimised build. Only the part that is used takes memory.
const STACK: usize = DEEPEST * (48 << 10);

/// Runs `work` on the syntax tree of `text`, if it has one and that is not too deep.
pub(super) fn with_tree<T: Send>(
    text: &str,
    work: impl FnOnce(&syn::File) -> T + Send,
) -> Option<T> {
    let parse = || {
        let tokens = text.parse().ok().filter(is_shallow)?;
        Some(work(&syn::parse2(tokens).ok()?))
    };
    thread::scope(|scope| {
        let parser = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, parse).ok()?;
        parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Not only brackets nest: so do `!!!x` and `a + b + c`. Each token counts as a level, until
/// something ends its statement, item, arm or element.
fn is_shallow(tokens: &TokenStream) -> bool {
    let mut groups = vec![(tokens.clone(), 0)];
    while let Some((tokens, base)) = groups.pop() {
        // A comma may be inside `<…>` or `|…|`, and then leads no further back than `floor`.
        let (mut depth, mut floor, mut previous) = (base, base, None);
        let (mut before_attribute, mut deepest, mut inner) = (None, base, Vec::new());
        for token in tokens {
            if previous.as_ref().is_some_and(|previous| starts_afresh(previous, &token)) {
                (depth, floor) = (base, base);
            }
            depth += 1;
            deepest = deepest.max(depth);
            match &token {
                TokenTree::Punct(mark) => match mark.as_char() {
                    ',' => depth = floor,
                    '<' | '|' => floor = depth,
                    '#' => before_attribute = before_attribute.or(Some(depth - 1)),
                    _ => {}
                },
                TokenTree::Group(group) => {
                    inner.push(group.stream());
                    depth = before_attribute.take().unwrap_or(depth);
                }
                TokenTree::Ident(_) | TokenTree::Literal(_) => {}
            }
            previous = Some(token);
        }
        if deepest > DEEPEST {
            return false;
        }
        // In `(a) + b + c` the tokens after a group put it deeper.
        groups.extend(inner.into_iter().map(|tokens| (tokens, deepest + 1)));
    }
    true
}

fn starts_afresh(previous: &TokenTree, token: &TokenTree) -> bool {
    match (previous, token) {
        (TokenTree::Punct(mark), _) if mark.as_char() == ';' => true,
        (TokenTree::Punct(first), TokenTree::Punct(second)) => {
            [first.as_char(), second.as_char()] == ['=', '>']
        }
        (TokenTree::Group(group), next) if group.delimiter() == Delimiter::Brace => match next {
            TokenTree::Ident(word) => !["else", "as", "in"].iter().any(|it| word == it),
            TokenTree::Punct(mark) => mark.as_char() == '#',
            _ => false,
        },
        _ => false,
    }
}
