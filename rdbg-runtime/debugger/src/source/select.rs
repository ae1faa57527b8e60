//! Finds the futures and the handlers in the arms of an async `select!`.

use syn::parse::ParseStream;
use syn::{Expr, Ident, Macro, Pat, Token};

/// The expressions in `pattern = future, if condition => handler`, or none if that is not its form.
pub(super) fn expressions(invocation: &Macro) -> Vec<Expr> {
    invocation.parse_body_with(arms).unwrap_or_default()
}

fn arms(input: ParseStream<'_>) -> syn::Result<Vec<Expr>> {
    if input.peek2(Token![;]) {
        input.parse::<Ident>()?;
        input.parse::<Token![;]>()?;
    }
    let mut expressions = Vec::new();
    while !input.is_empty() {
        if input.parse::<Option<Token![else]>>()?.is_none() {
            Pat::parse_multi_with_leading_vert(input)?;
            input.parse::<Token![=]>()?;
            expressions.push(input.parse()?);
        }
        if input.parse::<Option<Token![,]>>()?.is_some() {
            input.parse::<Token![if]>()?;
            expressions.push(input.parse()?);
        }
        input.parse::<Token![=>]>()?;
        expressions.push(Expr::parse_with_earlier_boundary_rule(input)?);
        input.parse::<Option<Token![,]>>()?;
    }
    Ok(expressions)
}
