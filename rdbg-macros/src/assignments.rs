//! Records assignments, plain, compound and destructuring.
//!
//! A variable is simply looked at afterwards. Any other place may have side effects, or be a packed
//! field that cannot be borrowed, so it is evaluated once, where the user wrote it.

use proc_macro2::TokenStream;
use quote::quote;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprAssign, ExprBinary, Ident, Item, UnOp};

use crate::tracer::Tracer;
use crate::{emit, syntax};

/// Where an assignment stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// Nothing runs between it and the drop of its temporaries, so it can be put in a block.
    Statement,
    Operand,
}

impl Tracer {
    pub fn assignment(&mut self, it: &mut ExprAssign, position: Position) -> Option<TokenStream> {
        if is_destructuring(&it.left) {
            return Some(self.destructuring(it));
        }
        let (runtime, at) = (emit::runtime(), it.eq_token.span);
        let site = site(&it.left);
        let variable = self.variable(&it.left).filter(|_| !self.context.suspends).cloned();
        let shared = self.static_mut(&it.left);
        let is_place = self.is_place(&it.left);
        self.visit_expr_mut(&mut it.right);
        self.place(&mut it.left);

        let ExprAssign { left, eq_token, right, .. } = &*it;
        if let Some(shared) = shared {
            return Some(shared.write(left, right, at));
        }
        if let Some(name) = variable {
            let value = emit::value(name);
            return Some(then(it, quote!(#runtime::assign(#site, #value))));
        }
        if position == Position::Operand || !is_place {
            return is_place.then(|| then(it, quote!(#runtime::assign_unseen(#site))));
        }
        // The value is rendered on its way in, and recorded once the store has succeeded.
        let (store, show) = (emit::variable("store"), emit::show());
        let assign = quote!(#left #eq_token #store.stage(#right, #show));
        let assign = then(&assign, quote!(#store.commit()));
        Some(emit::braced(at, quote!(let mut #store = #runtime::Store::new(#site); #assign)))
    }

    pub fn compound_assignment(&mut self, it: &mut ExprBinary, position: Position) -> TokenStream {
        let (runtime, at) = (emit::runtime(), syntax::start(&it.op));
        let site = site(&it.left);
        let variable = self.variable(&it.left).cloned();
        let shared = self.static_mut(&it.left);
        let can_point = variable.is_none()
            && position == Position::Statement
            && self.can_point_at(&it.left)
            && can_be_repeated(it);
        let original = can_point.then(|| it.clone());
        self.place(&mut it.left);
        self.visit_expr_mut(&mut it.right);

        let update = emit::variable("update");
        let (check, lend, commit) = if let Some(shared) = shared {
            let (left, shared) = (&it.left, shared.tokens());
            let lend = quote!(#update.lend_static(&raw mut #left, #shared));
            (None, lend, quote!(#update.commit_static(#shared)))
        } else if let Some(ExprBinary { left, op, right, .. }) = original {
            // The pointer escapes the borrow checker, which therefore gets to see the original
            // too. Within our parentheses, that draws no warnings.
            let check = quote!(if false { (#left) #op (#right); #runtime::never() });
            anchor(&mut it.left);
            let (left, show) = (&it.left, emit::show());
            let aim = quote!(#update.aim(&raw mut #left));
            let lend = quote!(#runtime::after(#aim, unsafe { #update.lend() }).get());
            (Some(check), lend, quote!(unsafe { #update.commit(#site, #show) }))
        } else {
            // Borrowing a variable is harmless even in a future: it is a number, or the operator
            // has just borrowed it.
            return match variable.map(emit::value) {
                Some(value) => then(it, quote!(#runtime::assign(#site, #value))),
                None => then(it, quote!(#runtime::assign_unseen(#site))),
            };
        };
        // The operator still has operands of the same types, and so the same order of evaluation.
        let (op, right) = (&it.op, &it.right);
        let assign = then(&quote!(*#lend #op #right), commit);
        emit::braced(at, quote!(#check let mut #update = #runtime::update!(); #assign))
    }

    fn destructuring(&mut self, it: &mut ExprAssign) -> TokenStream {
        let mut records = Vec::new();
        self.assignees(&mut it.left, &mut records);
        self.place(&mut it.right);
        then(it, quote!({ #(#records;)* }))
    }

    fn assignees(&mut self, assignee: &mut Expr, records: &mut Vec<TokenStream>) {
        let parts: Vec<_> = match assignee {
            Expr::Array(it) => it.elems.iter_mut().collect(),
            Expr::Call(it) => it.args.iter_mut().collect(),
            Expr::Paren(it) => vec![&mut *it.expr],
            Expr::Tuple(it) => it.elems.iter_mut().collect(),
            Expr::Struct(it) => {
                let fields = it.fields.iter_mut().filter(|field| field.attrs.is_empty());
                fields.map(|field| &mut field.expr).collect()
            }
            place if self.is_place(place) => {
                let (runtime, site) = (emit::runtime(), site(place));
                let variable = self.variable(place).filter(|_| !self.context.suspends);
                records.push(match (self.static_mut(place), variable.map(emit::value)) {
                    (Some(shared), _) => shared.written(),
                    (None, Some(value)) => quote!(#runtime::assign(#site, #value)),
                    (None, None) => quote!(#runtime::assign_unseen(#site)),
                });
                return self.place(place);
            }
            _ => return,
        };
        parts.into_iter().for_each(|part| self.assignees(part, records));
    }

    /// The local variable that `place` is. Under `unsafe`, a name could be a `static mut`.
    fn variable<'a>(&self, place: &'a Expr) -> Option<&'a Ident> {
        let is_in_doubt = |name| self.context.is_unsafe || syntax::is_capitalised(name);
        syntax::lone_name(place).filter(|it| self.declared.mutable.contains(it) || !is_in_doubt(it))
    }

    /// Left of `=` there may also be `_`, `..`, a unit struct, or a macro that gives a pattern.
    fn is_place(&self, assignee: &Expr) -> bool {
        match syntax::without_parentheses(assignee) {
            Expr::Field(_) | Expr::Index(_) | Expr::Unary(_) => true,
            Expr::Path(_) => self.context.is_unsafe || self.variable(assignee).is_some(),
            _ => false,
        }
    }

    /// Whether `&raw mut place` compiles and has no effect on the types around it.
    fn can_point_at(&self, place: &Expr) -> bool {
        let root = syntax::root(place);
        let name = syntax::lone_name(root);
        let may_be_constant =
            matches!(root, Expr::Path(_)) && name.is_none_or(syntax::is_capitalised);
        let borrows_local = name.is_some_and(|name| name != "self")
            && syntax::bases(place).any(|it| matches!(it, Expr::Field(_)));
        !(matches!(root, Expr::Macro(_))
            || may_be_constant
            || self.context.suspends && borrows_local)
    }
}

/// Lets `&raw mut` accept a part of a temporary, by going through a reference to the temporary.
fn anchor(place: &mut Expr) {
    let root = syntax::root_mut(place);
    if !matches!(root, Expr::Path(_) | Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), .. })) {
        *root = Expr::Verbatim(quote!((*&mut (#root))));
    }
}

/// Whether a second copy of the operands compiles quietly. It must declare no item again, and
/// assign nothing that would then never be read.
fn can_be_repeated(it: &ExprBinary) -> bool {
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_expr(&mut self, expr: &Expr) {
            match expr {
                Expr::Assign(_) => self.0 = false,
                Expr::Binary(it) if syntax::is_compound_assignment(&it.op) => self.0 = false,
                _ => visit::visit_expr(self, expr),
            }
        }

        fn visit_item(&mut self, _: &Item) {
            self.0 = false;
        }
    }
    let mut search = Search(true);
    search.visit_expr_binary(it);
    search.0
}

fn is_destructuring(assignee: &Expr) -> bool {
    matches!(
        syntax::without_parentheses(assignee),
        Expr::Array(_) | Expr::Call(_) | Expr::Infer(_) | Expr::Struct(_) | Expr::Tuple(_)
    )
}

/// Runs `record` after `assignment`, whose temporaries live as long as they did.
fn then(assignment: &impl quote::ToTokens, record: TokenStream) -> TokenStream {
    let runtime = emit::runtime();
    quote!(#runtime::then(#assignment, #record))
}

fn site(place: &Expr) -> TokenStream {
    let place = syntax::without_parentheses(place);
    emit::site(&syntax::text(place), syntax::start(place))
}
