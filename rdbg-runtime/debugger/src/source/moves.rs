//! Where a local may have been moved. Debug information goes on describing such a variable, whose
//! bytes are then stale. Only the compiler knows for sure, but the text shows each use by value.

use proc_macro2::{Span, TokenStream, TokenTree};
use rustc_hash::FxHashMap;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Expr, Stmt, Token};

struct Finder {
    /// The line at which the function stands.
    line: u32,
    /// For each local, the last line so far that uses it by value.
    moves: FxHashMap<String, u32>,
}

/// The locals that the function at `line` of `text` has used by value before it, with those lines.
pub(super) fn before(text: &str, line: u32) -> FxHashMap<String, u32> {
    let search = |file: &syn::File| {
        let mut finder = Finder { line, moves: FxHashMap::default() };
        finder.visit_file(file);
        finder.moves
    };
    super::nesting::with_tree(text, search).unwrap_or_default()
}

impl Finder {
    fn is_past(&self, span: Span) -> bool {
        (span.end().line as u32) < self.line
    }

    fn note(&mut self, local: &syn::Ident) {
        if self.is_past(local.span()) {
            self.moves.insert(local.to_string(), local.span().start().line as u32);
        }
    }

    /// Notes `value`, if it is a local and no more.
    fn note_value(&mut self, value: &Expr) {
        if let Expr::Path(path) = value {
            path.path.get_ident().into_iter().for_each(|local| self.note(local));
        }
    }

    /// A `move` closure or block takes every local that it names.
    fn note_captures(&mut self, body: &Expr) {
        let mut names = Names(Vec::new());
        names.visit_expr(body);
        names.0.iter().for_each(|local| self.note(local));
    }
}

impl Visit<'_> for Finder {
    fn visit_pat_ident(&mut self, local: &syn::PatIdent) {
        if self.is_past(local.span()) {
            self.moves.remove(&local.ident.to_string());
        }
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        if signature.ident.span().start().line as u32 <= self.line {
            self.moves.clear();
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        let leaves =
            matches!(block.stmts.last(), Some(Stmt::Expr(Expr::Return(_) | Expr::Continue(_), _)));
        if !(leaves && self.is_past(block.brace_token.span.close())) {
            visit::visit_block(self, block);
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        if let Some(init) = &local.init {
            self.note_value(&init.expr);
            self.visit_local_init(init);
        }
        self.visit_pat(&local.pat);
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        self.note_value(&field.expr);
        visit::visit_field_value(self, field);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let is_move =
            |capture: Option<Token![move]>| capture.is_some() && self.is_past(expr.span());
        match expr {
            Expr::Closure(it) if is_move(it.capture) => return self.note_captures(expr),
            Expr::Async(it) if is_move(it.capture) => return self.note_captures(expr),
            // The function has not been through the other arms of the branch that it is in.
            Expr::Match(it) if !self.is_past(expr.span()) => {
                self.visit_expr(&it.expr);
                return it.arms.iter().for_each(|arm| {
                    if !self.is_past(arm.span()) {
                        self.visit_arm(arm);
                    }
                });
            }
            Expr::If(it) if self.is_past(it.then_branch.span()) && !self.is_past(expr.span()) => {
                self.visit_expr(&it.cond);
                return it.else_branch.iter().for_each(|(_, other)| self.visit_expr(other));
            }
            Expr::Call(call) => call.args.iter().for_each(|it| self.note_value(it)),
            Expr::Tuple(tuple) => tuple.elems.iter().for_each(|it| self.note_value(it)),
            Expr::Array(array) => array.elems.iter().for_each(|it| self.note_value(it)),
            Expr::ForLoop(each) => self.note_value(&each.expr),
            Expr::Await(future) => self.note_value(&future.base),
            Expr::MethodCall(call) => {
                let method = call.method.to_string();
                let consumes =
                    ["into", "unwrap", "expect", "join"].iter().any(|it| method.starts_with(it));
                let receiver = consumes.then_some(&*call.receiver);
                receiver.into_iter().chain(&call.args).for_each(|it| self.note_value(it));
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
        if let Expr::Assign(assignment) = expr {
            self.note_value(&assignment.right);
            if let Expr::Path(place) = &*assignment.left
                && let Some(local) = place.path.get_ident().filter(|_| self.is_past(expr.span()))
            {
                self.moves.remove(&local.to_string());
            }
        }
    }
}

/// The single names in some expressions, and all those in their macros.
struct Names(Vec<syn::Ident>);

impl Visit<'_> for Names {
    fn visit_expr_path(&mut self, path: &syn::ExprPath) {
        self.0.extend(path.path.get_ident().cloned());
    }

    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        for token in tokens.clone() {
            match token {
                TokenTree::Ident(name) => self.0.push(name),
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_use_by_value_counts_only_on_the_way_to_the_line() {
        let text = "fn other(a: A) { drop(a); }
            fn f(a: A, b: B, mut c: C, d: D, e: E) {
                spawn(move || println!(\"{}\", b));
                send(c); c = C::new();
                if done() { drop(d); return; }
                match next(&a) {
                    None => drop(e),
                    Some(_) => here(),
                }
                drop(a);
            }";
        assert_eq!(Vec::from_iter(super::before(text, 8)), [("b".to_owned(), 3)]);
    }
}
