//! Questions about the user's code that its syntax alone answers.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{BinOp, Block, Expr, Ident, Stmt};

use crate::std_macros;

/// Whether `test` holds for any token, at any depth. It also sees the tokens that follow.
pub fn any_token(code: &impl ToTokens, test: &impl Fn(&[TokenTree]) -> bool) -> bool {
    let tokens: Vec<_> = code.to_token_stream().into_iter().collect();
    (0..tokens.len()).any(|index| match &tokens[index] {
        TokenTree::Group(group) => any_token(&group.stream(), test),
        _ => test(&tokens[index..]),
    })
}

/// Whether any of `words` occurs in `code`.
pub fn mentions(code: &impl ToTokens, words: &[&str]) -> bool {
    any_token(code, &|tokens| matches!(&tokens[0], TokenTree::Ident(it) if is_among(it, words)))
}

pub fn is_among(ident: &Ident, words: &[&str]) -> bool {
    words.contains(&ident.to_string().as_str())
}

/// Whether `code` has an `.await`, or a macro that could hide one.
pub fn may_suspend(code: &impl ToTokens) -> bool {
    any_token(code, &|tokens| match tokens {
        [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_), ..]
            if bang.as_char() == '!' =>
        {
            !std_macros::is_known(name)
        }
        [TokenTree::Ident(word), ..] => word == "await",
        _ => false,
    })
}

/// Whether an enclosing `#[rdbg::trace]` has rewritten `code` already.
pub fn is_traced(code: &impl ToTokens) -> bool {
    any_token(code, &|tokens| {
        matches!(tokens, [TokenTree::Ident(library), _, _, TokenTree::Ident(module), ..]
            if library == "rdbg" && module == "annotate")
    })
}

/// Whether `ident` is spelt like a constant, a static or a variant.
pub fn is_capitalised(ident: &Ident) -> bool {
    ident.to_string().trim_start_matches('_').starts_with(char::is_uppercase)
}

/// The one name that `expr` consists of.
pub fn lone_name(expr: &Expr) -> Option<&Ident> {
    match without_parentheses(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

pub fn without_parentheses(mut expr: &Expr) -> &Expr {
    while let Expr::Paren(inner) = expr {
        expr = &inner.expr;
    }
    expr
}

/// What `place` is a field or an element of, if it is either.
pub fn base(place: &Expr) -> Option<&Expr> {
    match place {
        Expr::Field(field) => Some(&field.base),
        Expr::Index(index) => Some(&index.expr),
        Expr::Paren(paren) => Some(&paren.expr),
        _ => None,
    }
}

/// `place`, then what it is a part of, and so on.
pub fn bases(place: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(place), |it| base(it))
}

/// The last of the [`bases`].
pub fn root(place: &Expr) -> &Expr {
    base(place).map_or(place, root)
}

pub fn root_mut(place: &mut Expr) -> &mut Expr {
    match place {
        Expr::Field(field) => root_mut(&mut field.base),
        Expr::Index(index) => root_mut(&mut index.expr),
        Expr::Paren(paren) => root_mut(&mut paren.expr),
        _ => place,
    }
}

/// The expression that gives `block` its value.
pub fn tail(block: &Block) -> Option<&Expr> {
    match block.stmts.last()? {
        Stmt::Expr(tail, None) => Some(tail),
        _ => None,
    }
}

/// Whether `test` holds for an expression that `expr` may take its value from.
pub fn may_yield(expr: &Expr, test: &impl Fn(&Expr) -> bool) -> bool {
    let in_block = |block| tail(block).is_some_and(|tail| may_yield(tail, test));
    match without_parentheses(expr) {
        Expr::Block(it) => in_block(&it.block),
        Expr::Unsafe(it) => in_block(&it.block),
        Expr::Match(it) => it.arms.iter().any(|arm| may_yield(&arm.body, test)),
        Expr::If(it) => {
            in_block(&it.then_branch)
                || it.else_branch.as_ref().is_some_and(|(_, other)| may_yield(other, test))
        }
        other => test(other),
    }
}

/// Whether it is plain to see that `expr` has no value.
pub fn diverges(expr: &Expr) -> bool {
    let ends_in = |path: &syn::Path, words| {
        path.segments.last().is_some_and(|last| is_among(&last.ident, words))
    };
    match without_parentheses(expr) {
        Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => true,
        Expr::Loop(it) => !mentions(&it.body, &["break"]),
        Expr::Macro(it) => ends_in(&it.mac.path, std_macros::PANICKING),
        Expr::Call(it) => {
            matches!(&*it.func, Expr::Path(it) if ends_in(&it.path, &["exit", "abort"]))
        }
        _ => false,
    }
}

pub fn is_compound_assignment(op: &BinOp) -> bool {
    use BinOp::*;
    matches!(op, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
        || matches!(op, BitXorAssign(_) | BitAndAssign(_) | BitOrAssign(_))
        || matches!(op, ShlAssign(_) | ShrAssign(_))
}

pub fn is_comparison(op: &BinOp) -> bool {
    use BinOp::*;
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// Where `code` begins.
pub fn start(code: &impl ToTokens) -> Span {
    code.to_token_stream().into_iter().next().map_or_else(Span::call_site, |token| token.span())
}

/// `code` as one would type it at the debugger's prompt, such as `self.rows[i+1]`.
pub fn text(code: &impl ToTokens) -> String {
    fn write(tokens: TokenStream, text: &mut String) {
        for token in tokens {
            if let TokenTree::Group(group) = token {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => ("{", "}"),
                    Delimiter::None => ("", ""),
                };
                text.push_str(open);
                write(group.stream(), text);
                text.push_str(close);
                continue;
            }
            let is_wordy = |letter: char| letter.is_alphanumeric() || letter == '_';
            let word = token.to_string();
            if text.ends_with(is_wordy) && word.starts_with(is_wordy) {
                text.push(' ');
            }
            let is_name = matches!(token, TokenTree::Ident(_));
            text.push_str(word.strip_prefix("r#").filter(|_| is_name).unwrap_or(&word));
        }
    }
    let mut text = String::new();
    write(code.to_token_stream(), &mut text);
    text
}

/// Whether `code` begins with an attribute.
pub fn has_attributes(code: &impl ToTokens) -> bool {
    let first = code.to_token_stream().into_iter().next();
    matches!(first, Some(TokenTree::Punct(hash)) if hash.as_char() == '#')
}
