//! Records new variables: those of `let`, parameters, `match`, `if let`, `while let` and `for`.
//!
//! The pattern and its initialiser stay as they are, with their coercions and temporaries. A
//! statement after them borrows each variable. In a body that suspends it must not be borrowed, so
//! it is moved through the recorder instead, into a new variable of the same name.

use std::mem;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::visit_mut::VisitMut;
use syn::{
    Arm, Attribute, BinOp, Block, Expr, ExprBinary, Ident, Item, Local, Pat, Receiver, Stmt,
};

use crate::patterns::{self, Binding};
use crate::tracer::Tracer;
use crate::{emit, syntax};

impl Tracer {
    /// Rewrites `local`, and returns the statements that go after it.
    pub fn local(&mut self, local: &mut Local, is_last: bool) -> TokenStream {
        let Some(init) = &mut local.init else { return TokenStream::new() };
        let is_test = init.diverge.is_some();
        let mut bindings =
            if is_test { self.bindings_of_test(&local.pat) } else { self.bindings(&local.pat) };
        if syntax::diverges(&init.expr) {
            bindings.clear();
        }
        // If its initialiser never ends, a statement after the last would draw a warning. Any other
        // variable there draws one already, for being unused.
        bindings.retain(|binding| !(is_last && is_marked_unused(&binding.name)));
        let mut read_at = None;
        if patterns::is_whole(&local.pat) {
            read_at = self.read_in(&init.expr);
            self.visit_expr_mut(&mut init.expr);
        } else if matches!(local.pat, Pat::Wild(_)) {
            self.place(&mut init.expr);
        } else {
            self.scrutinee(&mut init.expr, [&local.pat]);
        }
        if let Some((_, otherwise)) = &mut init.diverge {
            self.visit_expr_mut(otherwise);
        }

        let Some(conditions) = conditions(&local.attrs) else { return TokenStream::new() };
        let attrs = &local.attrs;
        let record = |binding: &Binding| {
            if self.context.suspends {
                let (pattern, value) = rebinding(binding, read_at);
                quote!(#(#attrs)* let #pattern = #value;)
            } else {
                let bind = bind(&binding.name, emit::value(&binding.name), read_at);
                quote!(#conditions #bind;)
            }
        };
        bindings.iter().map(record).collect()
    }

    /// The statements that record a parameter at the start of `body`. Even a future may borrow
    /// it, since it holds its arguments anyway.
    pub fn parameter(&self, attrs: &[Attribute], pattern: &Pat, body: &Block) -> TokenStream {
        let Some(conditions) = conditions(attrs) else { return TokenStream::new() };
        let bindings = self.bindings(pattern);
        let visible = bindings.iter().filter(|binding| !is_hidden(&binding.name, body));
        let records = visible.map(|Binding { name, .. }| bind(name, emit::value(name), None));
        quote!(#(#conditions #records;)*)
    }

    pub fn receiver(&self, it: &Receiver) -> TokenStream {
        let Some(conditions) = conditions(&it.attrs) else { return TokenStream::new() };
        let record = bind(&it.self_token.into(), emit::value(it.self_token), None);
        quote!(#conditions #record;)
    }

    pub fn arm(&mut self, arm: &mut Arm, is_last: bool) {
        let mut bindings =
            if is_last { self.bindings(&arm.pat) } else { self.bindings_of_test(&arm.pat) };
        let mut can_move = true;
        if let Pat::Guard(it) = &mut arm.pat {
            let mut rebound = Vec::new();
            for_each_link(&it.guard, &mut |link| {
                if let Expr::Let(it) = link {
                    rebound.extend(self.bindings(&it.pat));
                    // What the guard binds may borrow from what the arm binds.
                    can_move = false;
                }
            });
            bindings.retain(|binding| rebound.iter().all(|other| other.name != binding.name));
            bindings.extend(self.condition(&mut it.guard));
        }
        self.statement(&mut arm.body);
        if bindings.is_empty() {
            return;
        }
        let body = emit::as_block(&mut arm.body, arm.fat_arrow_token.spans[0]);
        if can_move {
            self.bind_in(body, &bindings);
        } else {
            emit::prepend(body, self.bind_in_place(&bindings));
        }
    }

    /// Rewrites the condition of an `if`, a `while` or a guard, and returns what its body has to
    /// record.
    pub fn condition(&mut self, condition: &mut Expr) -> Vec<Binding> {
        match condition {
            Expr::Let(it) => {
                self.scrutinee(&mut it.expr, [&*it.pat]);
                self.bindings_of_test(&it.pat)
            }
            Expr::Binary(ExprBinary { left, op: op @ BinOp::And(_), right, .. }) => {
                // The next link may move these, so they are recorded by a link of their own.
                let earlier = self.condition(left);
                if !earlier.is_empty() {
                    let records = self.bind_in_place(&earlier);
                    **left = Expr::Binary(ExprBinary {
                        attrs: Vec::new(),
                        left: Box::new(mem::replace(left, Expr::PLACEHOLDER)),
                        op: *op,
                        right: Box::new(Expr::Verbatim(quote!({ #records true }))),
                    });
                }
                self.condition(right)
            }
            _ => {
                self.visit_expr_mut(condition);
                Vec::new()
            }
        }
    }

    /// Records `bindings` at the start of `body`, which is their scope.
    pub fn bind_in(&self, body: &mut Block, bindings: &[Binding]) {
        let mut bindings = bindings.to_vec();
        bindings.retain(|binding| !is_hidden(&binding.name, body));
        if !self.context.suspends || bindings.is_empty() {
            return emit::prepend(body, self.bind_in_place(&bindings));
        }
        // A variable that only a guard used would now draw a warning.
        let (runtime, names) = (emit::runtime(), bindings.iter().map(|binding| &binding.name));
        emit::prepend(body, quote!(if false { #(let _ = &#names;)* #runtime::never() }));
        // Unlike a `let` in the body, a `match` around it outlives the body's temporaries.
        let nested = bindings.iter().rev().fold(body.to_token_stream(), |inner, binding| {
            let (pattern, value) = rebinding(binding, None);
            quote!(match #value { #pattern => #inner })
        });
        body.stmts = vec![Stmt::Expr(Expr::Verbatim(nested), None)];
    }

    /// Records `bindings` without moving them.
    fn bind_in_place(&self, bindings: &[Binding]) -> TokenStream {
        let records = bindings.iter().map(|Binding { name, .. }| {
            if self.context.suspends { unseen(name) } else { bind(name, emit::value(name), None) }
        });
        quote!(#(#records;)*)
    }

    /// Where `init` reads a shared variable, if that is all it does.
    fn read_in(&self, init: &Expr) -> Option<Span> {
        match syntax::without_parentheses(init) {
            Expr::MethodCall(it) if it.method == "load" => Some(it.method.span()),
            Expr::Unsafe(it) if it.block.stmts.len() == 1 => self.read_in(syntax::tail(&it.block)?),
            Expr::Path(it) if self.static_at(init)?.is_mut => {
                Some(it.path.segments.last()?.ident.span())
            }
            _ => None,
        }
    }
}

fn bind(name: &Ident, value: TokenStream, read_at: Option<Span>) -> TokenStream {
    let (runtime, site) = (emit::runtime(), emit::site(&syntax::text(name), name.span()));
    let bind = match read_at.map(emit::position) {
        Some((line, column)) => quote!(#runtime::bind_read(#site, (#line, #column), #value)),
        None => quote!(#runtime::bind(#site, #value)),
    };
    if is_marked_unused(name) {
        return quote!({ #[allow(clippy::used_underscore_binding)] #bind; });
    }
    bind
}

fn is_marked_unused(name: &Ident) -> bool {
    name.to_string().starts_with('_')
}

fn unseen(name: &Ident) -> TokenStream {
    let (runtime, site) = (emit::runtime(), emit::site(&syntax::text(name), name.span()));
    quote!(#runtime::bind_unseen(#site))
}

/// The pattern and the value of a variable that takes the place of `binding`.
fn rebinding(binding: &Binding, read_at: Option<Span>) -> (TokenStream, TokenStream) {
    let (runtime, it, name) = (emit::runtime(), emit::variable("it"), &binding.name);
    let bind = bind(name, emit::value(quote!(*#it)), read_at);
    let moved = quote!(#runtime::inspect(#name, |#it| #bind));
    if !binding.is_mut {
        return (quote!(#name), moved);
    }
    // The old variable's `mut` would draw a warning if nothing needed it.
    (quote!(mut #name), quote!({ if false { let _ = &mut #name; #runtime::never() } #moved }))
}

/// Whether `name` means one of the items of `body` there.
fn is_hidden(name: &Ident, body: &Block) -> bool {
    body.stmts.iter().any(|statement| match statement {
        Stmt::Item(Item::Fn(it)) => it.sig.ident == *name,
        Stmt::Item(Item::Static(it)) => it.ident == *name,
        _ => false,
    })
}

/// The `#[cfg]`s among `attrs`, unless a `#[cfg_attr]` may add to them.
fn conditions(attrs: &[Attribute]) -> Option<TokenStream> {
    let may_add = |it: &Attribute| it.path().is_ident("cfg_attr") && syntax::mentions(it, &["cfg"]);
    let conditions = attrs.iter().filter(|it| it.path().is_ident("cfg"));
    (!attrs.iter().any(may_add)).then(|| quote!(#(#conditions)*))
}

/// Visits the operands of a chain of `&&`.
fn for_each_link(chain: &Expr, visit: &mut impl FnMut(&Expr)) {
    match chain {
        Expr::Binary(ExprBinary { left, op: BinOp::And(_), right, .. }) => {
            for_each_link(left, visit);
            visit(right);
        }
        _ => visit(chain),
    }
}
