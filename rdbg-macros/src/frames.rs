//! Records the calls, parameters and returns of functions and closures.
//!
//! A guard, declared first and so dropped last, records the return however the body is left. The
//! body is never moved into a closure, which would change `#[track_caller]` and the drop order.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, Expr, ExprAsync, ExprClosure, FnArg, Lifetime};
use syn::{ExprReturn, ReturnType, Safety, Signature, Stmt, Type};

use crate::tracer::{Context, Tracer};
use crate::{emit, syntax};

/// What the event of a return says about the result.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Nothing,
    Shown,
    NotRecorded,
}

impl Tracer {
    pub fn function(&mut self, attrs: &[Attribute], signature: &Signature, body: &mut Block) {
        let is_naked = attrs.iter().any(|it| syntax::mentions(&it.meta, &["naked"]));
        if signature.constness.is_some() || is_naked || syntax::is_traced(body) {
            return;
        }
        let outcome = declared_outcome(&signature.output).unwrap_or(Outcome::Nothing);
        let suspends = signature.asyncness.is_some() && syntax::may_suspend(body);
        let function = Context {
            scope: Some(self.scopes.generics(self.context.scope, &signature.generics)),
            owner: self.context.qualify(&syntax::text(&signature.ident)),
            is_unsafe: matches!(signature.safety, Safety::Unsafe(_)),
            suspends,
            shows_result: outcome == Outcome::Shown && !suspends,
        };
        self.within(
            |context| *context = function,
            |tracer| {
                let parameters = signature.inputs.iter().map(|input| match input {
                    FnArg::Typed(it) => tracer.parameter(&it.attrs, &it.pat, body),
                    FnArg::Receiver(it) => tracer.receiver(it),
                });
                let parameters = parameters.collect();
                tracer.frame(signature.ident.span(), outcome, parameters, body);
            },
        );
    }

    pub fn closure(&mut self, closure: &mut ExprClosure) {
        if closure.constness.is_some() {
            return;
        }
        // Several results of an inferred type may be coerced to a type that none of them has.
        let has_several = syntax::mentions(&closure.body, &["return"]);
        let inferred = if has_several { Outcome::NotRecorded } else { Outcome::Shown };
        let outcome = declared_outcome(&closure.output).unwrap_or(inferred);
        let suspends = closure.asyncness.is_some() && syntax::may_suspend(&closure.body);
        let at = closure.inputs_begin.span;
        self.within(
            |context| {
                context.owner = context.qualify("{closure}");
                context.suspends = suspends;
                context.shows_result = outcome == Outcome::Shown && !suspends;
            },
            |tracer| {
                let body = emit::as_block(&mut closure.body, at);
                let inputs = closure.inputs.iter().filter(|it| !syntax::has_attributes(it));
                let parameters = inputs.map(|it| tracer.parameter(&[], it, body)).collect();
                tracer.frame(at, outcome, parameters, body);
            },
        );
    }

    pub fn async_block(&mut self, it: &mut ExprAsync) {
        let suspends = syntax::may_suspend(&it.block);
        self.within(
            |context| (context.suspends, context.shows_result) = (suspends, false),
            |tracer| tracer.visit_block_mut(&mut it.block),
        );
    }

    pub fn early_return(&mut self, it: &mut ExprReturn) {
        let Some(result) = &mut it.expr else { return };
        let is_shown = self.context.shows_result && can_be_passed(result);
        self.visit_expr_mut(result);
        if is_shown {
            **result = returning(quote!(#result));
        }
    }

    fn frame(&mut self, at: Span, outcome: Outcome, parameters: TokenStream, body: &mut Block) {
        let shows_tail = self.context.shows_result && has_passable_tail(body);
        self.visit_block_mut(body);
        let (runtime, frame) = (emit::runtime(), emit::variable("frame"));
        if self.context.suspends {
            let site = emit::site(&self.context.owner, at);
            let enter = quote!(let #frame = #runtime::AsyncFrame::enter(#site););
            return emit::prepend(body, quote!(#enter #parameters));
        }
        if shows_tail && let Some(tail) = body.stmts.pop() {
            // If the tail never ends, the call around it would draw a warning. With the `break`,
            // the compiler cannot tell.
            let at = body.brace_token.span.join();
            let label = Lifetime::new("'__rdbg_result", at);
            let block = quote!(if false { break #label #runtime::conjure() } #tail);
            let block = emit::braced(at, block);
            body.stmts.push(Stmt::Expr(returning(quote!(#label: #block)), None));
        }
        let site = emit::site(&self.context.owner, at);
        let has_result = outcome != Outcome::Nothing;
        let enter = quote!(let #frame = #runtime::Frame::enter(#site, #has_result););
        emit::prepend(body, quote!(#enter #parameters));
    }
}

fn returning(result: TokenStream) -> Expr {
    let (frame, show) = (emit::variable("frame"), emit::show());
    Expr::Verbatim(quote!(#frame.returning(#result, #show)))
}

fn declared_outcome(output: &ReturnType) -> Option<Outcome> {
    let ReturnType::Type(_, ty) = output else { return None };
    Some(match &**ty {
        Type::Never(_) => Outcome::Nothing,
        Type::Tuple(tuple) if tuple.elems.is_empty() => Outcome::Nothing,
        // The bounds of an `impl Trait` guide inference, but not through a generic function.
        Type::Macro(_) => Outcome::NotRecorded,
        _ if syntax::mentions(ty, &["impl"]) => Outcome::NotRecorded,
        _ => Outcome::Shown,
    })
}

fn has_passable_tail(body: &Block) -> bool {
    match body.stmts.last() {
        // An attribute may be a `#[cfg]` that makes the statement before it the tail.
        Some(Stmt::Expr(tail, None)) => can_be_passed(tail) && !syntax::has_attributes(tail),
        _ => false,
    }
}

/// A closure may get its signature from where it is returned to.
fn can_be_passed(result: &Expr) -> bool {
    !syntax::diverges(result) && !syntax::may_yield(result, &|it| matches!(it, Expr::Closure(_)))
}
