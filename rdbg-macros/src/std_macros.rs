//! Looks into the arguments of the macros of `std` that take plain expressions.
//!
//! Any other macro may give its tokens any meaning, so they stay as they are.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, Macro, Token};

use crate::tracer::Tracer;
use crate::{holders, prepare, syntax};

pub const PANICKING: &[&str] = &["panic", "todo", "unimplemented", "unreachable"];
/// Like those that panic, these borrow all their arguments.
const BORROWING: &[&str] = &[
    "print",
    "println",
    "eprint",
    "eprintln",
    "format",
    "assert_eq",
    "assert_ne",
    "debug_assert_eq",
    "debug_assert_ne",
];
const WRITING: &[&str] = &["write", "writeln"];
const ASSERTING: &[&str] = &["assert", "debug_assert"];

pub fn is_known(name: &Ident) -> bool {
    let lists = [PANICKING, BORROWING, WRITING, ASSERTING, &["vec"]];
    lists.iter().any(|list| syntax::is_among(name, list))
}

impl Tracer {
    pub fn std_macro(&mut self, call: &mut Macro) {
        let names: Vec<_> = call.path.segments.iter().map(|it| &it.ident).collect();
        let name = match names[..] {
            [name] if !self.declared.macros.contains(name) => name,
            [library, name] if syntax::is_among(library, &["std", "core", "alloc"]) => name,
            _ => return,
        };
        if !is_known(name) {
            return;
        }
        let rewritten = match call.parse_body_with(Punctuated::parse_terminated) {
            Ok(arguments) => self.arguments(name, arguments, call),
            Err(_) if name == "vec" => self.repetition(call.tokens.clone()),
            Err(_) => None,
        };
        if let Some(tokens) = rewritten.filter(syntax::is_traced) {
            call.tokens = tokens;
        }
    }

    fn arguments(
        &mut self,
        name: &Ident,
        mut arguments: Punctuated<Expr, Token![,]>,
        call: &Macro,
    ) -> Option<TokenStream> {
        let is_assertion = syntax::is_among(name, ASSERTING);
        // Its message quotes the condition. That has to be restored, so it must be worth it.
        let quotes_itself = is_assertion && arguments.len() == 1;
        if quotes_itself && !self.mentions_static_mut(&call.tokens) {
            return None;
        }
        for (index, argument) in arguments.iter_mut().enumerate() {
            prepare::expression(argument);
            match argument {
                _ if name == "vec" => {
                    self.visit_expr_mut(argument);
                    holders::show_if_constructed(argument);
                }
                _ if index == 0 && is_assertion => self.visit_expr_mut(argument),
                _ if index == 0 && syntax::is_among(name, WRITING) => self.place(argument),
                Expr::Assign(named) => self.looked_at(&mut named.right),
                _ => self.looked_at(argument),
            }
        }
        if quotes_itself {
            let (condition, message) = (&arguments[0], assertion_message(call));
            let fail = quote_spanned!(syntax::start(call)=> ::rdbg::annotate::fail(#message));
            return Some(quote!(!!(#condition) || #fail));
        }
        Some(arguments.into_token_stream())
    }

    /// `element; length`
    fn repetition(&mut self, tokens: TokenStream) -> Option<TokenStream> {
        let parser = |input: ParseStream| {
            Ok((input.parse::<Expr>()?, input.parse::<Token![;]>()?, input.parse::<Expr>()?))
        };
        let (mut element, semicolon, mut length) = parser.parse2(tokens).ok()?;
        for expr in [&mut element, &mut length] {
            prepare::expression(expr);
            self.visit_expr_mut(expr);
        }
        Some(quote!(#element #semicolon #length))
    }

    fn mentions_static_mut(&self, tokens: &TokenStream) -> bool {
        syntax::any_token(tokens, &|tokens| {
            let (TokenTree::Ident(name), Some(scope)) = (&tokens[0], self.context.scope) else {
                return false;
            };
            self.scopes.resolve(scope, &name.clone().into()).is_some_and(|found| found.is_mut)
        })
    }
}

/// What `assert!(condition)` panics with. Tokens print with other spaces than the source has.
fn assertion_message(call: &Macro) -> String {
    let source = call.delimiter.span().join().source_text().filter(|it| !it.contains('$'));
    let inside = source.as_deref().and_then(|it| it.get(1..it.len().checked_sub(1)?));
    let condition = inside.map_or_else(|| call.tokens.to_string(), str::to_owned);
    let lines: Vec<_> = condition.trim().trim_end_matches(',').lines().map(str::trim).collect();
    format!("assertion failed: {}", lines.join(" "))
}
