//! Finds `unsafe` code in a file's tokens, so that comments and strings do not count.
//!
//! Tokens rather than syntax also reach into macros. Code that a `cfg` leaves out counts, except a
//! `#[cfg(test)]` module.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// What a file has. A place is a line and a column, both from 1.
#[derive(Default)]
pub struct Findings {
    /// The first `unsafe` block, `unsafe fn` or `unsafe impl`.
    pub first_unsafe: Option<(usize, usize)>,
    /// The first `unsafe impl` of `Send` or `Sync`, or `static mut`.
    pub first_sharing: Option<(usize, usize)>,
}

/// What `text` has, or nothing if it is not made of Rust's tokens.
pub fn scan(text: &str, is_test: bool) -> Option<Findings> {
    let mut findings = Findings::default();
    let mut streams = vec![text.parse::<TokenStream>().ok()?];
    while let Some(stream) = streams.pop() {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            let (before, after) = (&tokens[..index], &tokens[index + 1..]);
            let note = |first: &mut Option<_>| {
                let start = token.span().start();
                let place = (start.line, start.column + 1);
                *first = Some(first.map_or(place, |first| place.min(first)));
            };
            if let TokenTree::Group(group) = token {
                if !ends_with_extern(before) && (is_test || !ends_with_test_module(before)) {
                    streams.push(group.stream());
                }
            } else if is_word(token, "unsafe") && starts_unsafe_code(after) {
                note(&mut findings.first_unsafe);
                if starts_send_or_sync(after) {
                    note(&mut findings.first_sharing);
                }
            } else if is_word(token, "static")
                && after.first().is_some_and(|next| is_word(next, "mut"))
                && !before.last().is_some_and(|last| is_mark(last, '\''))
            {
                note(&mut findings.first_sharing);
            }
        }
    }
    Some(findings)
}

/// Whether the tokens after an `unsafe` make it a block, a function or an implementation, rather
/// than an attribute, a trait, an `extern` block or a function pointer's type.
fn starts_unsafe_code(tokens: &[TokenTree]) -> bool {
    let is_abi = |it: &&TokenTree| is_word(it, "extern") || matches!(it, TokenTree::Literal(_));
    match tokens.split_at(tokens.iter().take_while(is_abi).count()) {
        (_, [word, name, ..]) if is_word(word, "fn") => !matches!(name, TokenTree::Group(_)),
        // In a macro's definition, `$body` may be a block.
        ([], [next, ..]) => is_block(next) || is_word(next, "impl") || is_mark(next, '$'),
        _ => false,
    }
}

fn starts_send_or_sync(tokens: &[TokenTree]) -> bool {
    let mut header = tokens.array_windows().take_while(|[token, _]| !is_block(token));
    tokens.first().is_some_and(|first| is_word(first, "impl"))
        && header.any(|[name, next]| {
            (is_word(name, "Send") || is_word(name, "Sync")) && is_word(next, "for")
        })
}

/// Whether the next group is an `extern` block, which only declares things.
fn ends_with_extern(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., word, TokenTree::Literal(_)] | [.., word] if is_word(word, "extern"))
}

fn ends_with_test_module(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., TokenTree::Group(attribute), word, _]
        if is_word(word, "mod") && attribute.to_string().replace(' ', "") == "[cfg(test)]")
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

fn is_block(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}
