//! The pieces that generated code is made of.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Attribute, Block, Expr, ExprBlock, Ident, Stmt, token};

/// The path of the module that generated code calls.
pub fn runtime() -> TokenStream {
    quote!(::rdbg::annotate)
}

/// A variable of the generated code, which the user's cannot see.
pub fn variable(name: &str) -> Ident {
    Ident::new(&format!("__rdbg_{name}"), Span::mixed_site())
}

/// A `&'static Site` for the token at `at`.
pub fn site(name: &str, at: Span) -> TokenStream {
    let runtime = runtime();
    let file = quote_spanned!(at=> ::core::file!());
    let (line, column) = position(at);
    quote!(&#runtime::Site { name: #name, file: #file, line: #line, column: #column })
}

/// The line and column of the token at `at`, as `Location::caller` would give them.
pub fn position(at: Span) -> (TokenStream, TokenStream) {
    (quote_spanned!(at=> ::core::line!()), quote_spanned!(at=> ::core::column!()))
}

/// A look at the value in `place`, which is borrowed for a moment. It must be a variable, or what
/// one refers to, so that it has one type and nothing of the user's is in the `unsafe` block.
pub fn value(place: impl quote::ToTokens) -> TokenStream {
    let runtime = runtime();
    quote!(unsafe { #runtime::look!(#place) })
}

/// A function from a reference to its `Value`, for a value that has no name.
pub fn show() -> TokenStream {
    let (runtime, it) = (runtime(), variable("it"));
    let value = value(quote!(*#it));
    quote!(|#it| #runtime::Look::value(#value))
}

/// `tokens` in braces that count as written at `at`.
///
/// The edition of its braces decides when a block drops the temporaries of its last expression,
/// and what a closure that ends in it captures. That has to be the user's edition.
pub fn braced(at: Span, tokens: TokenStream) -> TokenStream {
    quote_spanned!(at=> { #tokens })
}

/// `expr` under the attributes of the expression that it replaces.
pub fn with_attributes(attrs: &[Attribute], expr: Expr) -> Expr {
    Expr::Verbatim(quote!(#(#attrs)* #expr))
}

/// Generated statements, each with its semicolon.
pub fn statements(tokens: TokenStream) -> Stmt {
    Stmt::Expr(Expr::Verbatim(tokens), None)
}

/// Makes `body` a block if it is not one, with braces as for [`braced`].
pub fn as_block(body: &mut Expr, at: Span) -> &mut Block {
    if !matches!(body, Expr::Block(block) if block.label.is_none() && block.attrs.is_empty()) {
        // Parentheses would draw a warning in their new place.
        let tail = match std::mem::replace(body, Expr::PLACEHOLDER) {
            Expr::Paren(paren) if paren.attrs.is_empty() => *paren.expr,
            tail => tail,
        };
        let block = Block { brace_token: token::Brace(at), stmts: vec![Stmt::Expr(tail, None)] };
        *body = Expr::Block(ExprBlock { attrs: Vec::new(), label: None, block });
    }
    let Expr::Block(ExprBlock { block, .. }) = body else { unreachable!("it was made a block") };
    block
}

/// Runs `tokens` first in `block`. Leading items stay ahead, as lints prefer.
pub fn prepend(block: &mut Block, tokens: TokenStream) {
    if !tokens.is_empty() {
        let items = block.stmts.iter().take_while(|it| matches!(it, Stmt::Item(_))).count();
        block.stmts.insert(items, statements(tokens));
    }
}
