//! Finds the functions and structs of a source file, those inside macros included.

use std::ops::Range;

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

#[derive(Default)]
pub struct Outline {
    pub functions: Vec<Function>,
    /// The name of each struct, and the position of the brace that closes its fields.
    pub structs: Vec<(String, usize)>,
}

/// A function with a body. Positions count bytes.
#[derive(Clone)]
pub struct Function {
    /// The type of the `impl` around it, or nothing.
    pub owner: String,
    pub name: String,
    /// Where its attributes end.
    pub start: usize,
    pub is_const: bool,
    /// Its `async` keyword.
    pub asyncness: Option<Range<usize>>,
    pub parameters: Range<usize>,
    /// Its return type.
    pub output: Option<Range<usize>>,
    /// What is between its braces.
    pub body: Range<usize>,
    /// Each name in its body that a brace follows, with the position after that brace.
    pub literals: Vec<(String, usize)>,
}

impl Outline {
    pub fn of(source: &str) -> Option<Outline> {
        let mut outline = Outline::default();
        outline.scan(source.parse().ok()?, "");
        Some(outline)
    }

    fn scan(&mut self, tokens: TokenStream, owner: &str) {
        let (tokens, mut at) = (Vec::from_iter(tokens), 0);
        while let Some(token) = tokens.get(at) {
            let is_item = ["impl", "fn", "struct"].iter().any(|keyword| is(token, keyword));
            let is_end = |it: &TokenTree| is(it, ";") || braces(it).is_some();
            let length = tokens[at..].iter().position(is_end).filter(|_| is_item).unwrap_or(0);
            let (header, last) = (&tokens[at..at + length], &tokens[at + length]);
            match (header, braces(last)) {
                (_, None) => {}
                ([], Some(block)) => self.scan(block.stream(), owner),
                (_, Some(block)) if is(token, "impl") => {
                    self.scan(block.stream(), &implementer(header))
                }
                ([_, name, ..], Some(fields)) if is(token, "struct") => {
                    self.structs.push((name.to_string(), fields.span_close().byte_range().start));
                }
                (_, Some(body)) => {
                    self.functions.extend(function(owner, &tokens[..at], header, body))
                }
            }
            at += length + 1;
        }
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(name) => name == text,
        TokenTree::Punct(mark) => text.len() == 1 && text.starts_with(mark.as_char()),
        TokenTree::Group(_) | TokenTree::Literal(_) => false,
    }
}

fn group(token: &TokenTree, delimiter: Delimiter) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

fn braces(token: &TokenTree) -> Option<&Group> {
    group(token, Delimiter::Brace)
}

/// The positions of the tokens of `header` that are outside angle brackets, up to any `where`.
fn outermost(header: &[TokenTree]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..header.len()).take_while(|&at| !is(&header[at], "where")).filter(move |&at| {
        let closes = is(&header[at], ">") && !is(&header[at - 1], "-");
        depth += i32::from(is(&header[at], "<")) - i32::from(closes);
        depth == 0 && !closes
    })
}

/// The name of the type that an `impl` with this `header` is for.
fn implementer(header: &[TokenTree]) -> String {
    let names = outermost(header).filter(|&at| matches!(header[at], TokenTree::Ident(_)));
    names.last().map(|at| header[at].to_string()).unwrap_or_default()
}

/// The function that has this `header`, from its `fn` on, and follows the tokens `before`.
fn function(
    owner: &str,
    before: &[TokenTree],
    header: &[TokenTree],
    body: &Group,
) -> Option<Function> {
    let is_qualifier = |token: &&TokenTree| {
        ["pub", "const", "async", "unsafe"].iter().any(|word| is(token, word))
            || group(token, Delimiter::Parenthesis).is_some()
    };
    let qualifiers = Vec::from_iter(before.iter().rev().take_while(is_qualifier));
    let range = |token: &TokenTree| token.span().byte_range();
    let parameters =
        outermost(header).find(|&at| group(&header[at], Delimiter::Parenthesis).is_some())?;
    let rest = header[parameters + 1..].iter().take_while(|token| !is(token, "where"));
    // The first two tokens of a return type are its arrow.
    let output = rest.skip(2).map(range).reduce(|first, last| first.start..last.end);
    let mut literals = Vec::new();
    find_literals(body.stream(), &mut literals);
    Some(Function {
        owner: owner.into(),
        name: header.get(1)?.to_string(),
        start: range(qualifiers.last().copied().unwrap_or(&header[0])).start,
        is_const: qualifiers.iter().any(|token| is(token, "const")),
        asyncness: qualifiers.iter().copied().find(|token| is(token, "async")).map(range),
        parameters: range(&header[parameters]),
        output,
        body: body.span_open().byte_range().end..body.span_close().byte_range().start,
        literals,
    })
}

fn find_literals(tokens: TokenStream, literals: &mut Vec<(String, usize)>) {
    let mut name = None;
    for token in tokens {
        if let TokenTree::Group(inner) = &token {
            let start = braces(&token).map(|it| it.span_open().byte_range().end);
            literals.extend(name.take().zip(start));
            find_literals(inner.stream(), literals);
        }
        name = matches!(token, TokenTree::Ident(_)).then(|| token.to_string());
    }
}
