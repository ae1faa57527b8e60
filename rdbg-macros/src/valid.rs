//! Rejects misuse of the attribute, with one error at the token that is at fault.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Error, Item, Result};

pub fn check(arguments: TokenStream, item: &Item) -> Result<()> {
    if let Some(argument) = arguments.into_iter().next() {
        return Err(Error::new(argument.span(), "`#[rdbg::trace]` takes no arguments"));
    }
    let at = match item {
        Item::Mod(module) if module.content.is_none() => {
            let message = "`#[rdbg::trace]` cannot see into another file; \
                           put it on the items there, below `use rdbg::std;`";
            return Err(Error::new(module.ident.span(), message));
        }
        Item::Fn(_) | Item::Impl(_) | Item::Mod(_) => return Ok(()),
        _ => keyword(item),
    };
    let message = "`#[rdbg::trace]` goes on a function with a body, an `impl` or a `mod`";
    Err(Error::new(at, message))
}

/// The word that says what sort of item this is. Attributes and `pub(..)` hide theirs in groups.
fn keyword(item: &Item) -> Span {
    let word = item.to_token_stream().into_iter().find_map(|token| match token {
        TokenTree::Ident(word) if word != "pub" && word != "unsafe" => Some(word.span()),
        _ => None,
    });
    word.unwrap_or_else(Span::call_site)
}
