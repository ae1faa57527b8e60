//! Records accesses to the `static mut`s that the annotated item declares.
//!
//! A static is one object, whichever field or element is touched. Where Rust copies a value out or
//! stores one, the runtime does that instead, in one step with the event. A borrow cannot be
//! followed, so it is recorded as what it may be used for.

use std::mem;

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Expr, ExprMethodCall, ExprUnary, Pat, Type, UnOp};

use crate::scopes::Static;
use crate::tracer::Tracer;
use crate::{emit, holders, patterns, syntax};

/// Methods that by convention leave their receiver as it is.
const READING_METHODS: &str = "as_deref as_ptr as_ref as_slice as_str clone contains contains_key \
    first get is_empty is_none is_null is_some iter keys last len to_owned to_string to_vec values";

const PRIMITIVES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";

/// A `static mut`, or a part of one, at one place in the source.
pub struct Access {
    /// An expression for the runtime's `Static`.
    tokens: TokenStream,
    /// The type of the place, if it is the whole static.
    ty: Option<Type>,
}

impl Access {
    pub fn tokens(&self) -> &TokenStream {
        &self.tokens
    }

    /// `place = value`
    pub fn write(&self, place: &Expr, value: &Expr, at: Span) -> TokenStream {
        let (runtime, shared, ty) = (emit::runtime(), &self.tokens, emit::variable("type"));
        // The value is evaluated first, but coerced to the type of the place.
        let code = quote! {
            let #ty = #runtime::TypeOf::new();
            if false { #ty.is_behind(&raw mut #place); #runtime::never() }
            #ty.write(#value, &raw mut #place, #shared)
        };
        emit::braced(at, code)
    }

    /// Records a write that has just happened.
    pub fn written(&self) -> TokenStream {
        let shared = &self.tokens;
        quote!(#shared.written())
    }

    /// Evaluates `expr` after the call `note` on the static.
    fn after(&self, note: TokenStream, expr: &Expr) -> Expr {
        let (runtime, shared) = (emit::runtime(), &self.tokens);
        Expr::Verbatim(quote!(#runtime::after(#shared.#note, #expr).get()))
    }

    fn is_primitive(&self) -> bool {
        self.ty.as_ref().is_some_and(|ty| PRIMITIVES.split(' ').any(|it| it == syntax::text(ty)))
    }
}

impl Tracer {
    /// The static that `expr` is the path of.
    pub fn static_at(&self, expr: &Expr) -> Option<&Static> {
        match syntax::without_parentheses(expr) {
            Expr::Path(it) if it.qself.is_none() && it.attrs.is_empty() => {
                self.scopes.resolve(self.context.scope?, &it.path)
            }
            _ => None,
        }
    }

    /// The access to `place`, if that is in a `static mut`. Without `unsafe` it is an error, which
    /// is the compiler's to report.
    pub fn static_mut(&self, place: &Expr) -> Option<Access> {
        let root @ Expr::Path(path) = syntax::root(place) else { return None };
        let found = self.static_at(root).filter(|it| it.is_mut && self.context.is_unsafe)?;
        let is_whole = matches!(syntax::without_parentheses(place), Expr::Path(_));
        let site = emit::site(&syntax::text(&found.name), path.path.segments.last()?.ident.span());
        let (runtime, show) = (emit::runtime(), emit::show());
        let tokens = quote!(#runtime::Static::new(#site, &raw mut #root, #is_whole, #show));
        Some(Access { tokens, ty: is_whole.then(|| found.ty.clone()) })
    }

    /// Rewrites a place whose value is taken.
    pub fn read(&mut self, place: &mut Expr) {
        let shared = self.static_mut(place).filter(|_| !syntax::has_attributes(place));
        self.place(place);
        if let Some(Access { tokens, .. }) = shared {
            let runtime = emit::runtime();
            *place = Expr::Verbatim(quote!(#runtime::read(&raw const #place, #tokens).get()));
        }
    }

    /// Rewrites an expression that is only looked at, by a comparison, a format or a pattern.
    pub fn looked_at(&mut self, expr: &mut Expr) {
        let shared = self.static_mut(expr);
        self.place(expr);
        let Some(shared) = shared else { return };
        let (runtime, tokens) = (emit::runtime(), &shared.tokens);
        // An element may be a slice, which cannot be copied.
        if let Some(index) = last_index(expr) {
            *index = shared.after(quote!(borrowed()), index);
        } else if shared.is_primitive() || !self.context.suspends {
            let copy = Expr::Verbatim(quote!(#runtime::Snapshot::take(&raw const #expr, #tokens)));
            let op = UnOp::Deref(Default::default());
            *expr = Expr::Unary(ExprUnary { attrs: Vec::new(), op, expr: Box::new(copy) });
        }
    }

    /// Rewrites what `patterns` are matched against.
    pub fn scrutinee<'a>(&mut self, expr: &mut Expr, patterns: impl IntoIterator<Item = &'a Pat>) {
        if self.static_mut(expr).is_some() && !patterns.into_iter().any(patterns::may_borrow) {
            self.looked_at(expr);
        } else {
            self.place(expr);
        }
    }

    /// Rewrites the operand of `*`. Only a pointer is copied for that; a `Box` is borrowed.
    pub fn pointer(&mut self, expr: &mut Expr) {
        match self.static_mut(expr).and_then(|it| it.ty) {
            Some(Type::Ptr(_)) => self.read(expr),
            Some(Type::Reference(it)) if it.mutability.is_none() => self.read(expr),
            _ => self.place(expr),
        }
    }

    /// Rewrites `&place` or `&mut place`.
    pub fn borrow(&mut self, expr: &mut Expr) {
        let Expr::Reference(it) = expr else { return };
        let shared = self.static_mut(&it.expr);
        self.place(&mut it.expr);
        let note = if it.mutability.is_some() { quote!(lent()) } else { quote!(borrowed()) };
        if let Some(shared) = shared {
            let attrs = mem::take(&mut it.attrs);
            *expr = emit::with_attributes(&attrs, shared.after(note, expr));
        }
    }
}

/// Records the method call `call` on a static.
pub fn method_call(shared: &Access, call: &ExprMethodCall) -> Expr {
    let (runtime, tokens) = (emit::runtime(), &shared.tokens);
    if shared.ty.as_ref().is_some_and(is_synchronised) {
        return Expr::MethodCall(call.clone());
    }
    if READING_METHODS.split_whitespace().any(|name| call.method == name) {
        return shared.after(quote!(borrowed()), &Expr::MethodCall(call.clone()));
    }
    Expr::Verbatim(quote!(#runtime::after_call(#tokens.watch(), #call, #tokens).get()))
}

/// Whether `ty` records its own methods, which do not race.
fn is_synchronised(ty: &Type) -> bool {
    let Type::Path(ty) = ty else { return false };
    ty.path.segments.last().is_some_and(|last| {
        last.ident.to_string().starts_with("Atomic")
            || syntax::is_among(&last.ident, holders::HOLDERS)
            || syntax::is_among(&last.ident, &["Condvar", "Once"])
    })
}

/// The index of `place` that is evaluated last.
fn last_index(place: &mut Expr) -> Option<&mut Expr> {
    match place {
        Expr::Index(it) => Some(&mut it.index),
        Expr::Field(it) => last_index(&mut it.base),
        Expr::Paren(it) => last_index(&mut it.expr),
        _ => None,
    }
}
