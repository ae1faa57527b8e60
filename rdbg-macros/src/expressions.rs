//! Walks a body, and tells the expressions that are used as values from those used as places.

use std::mem;

use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprMethodCall, FieldValue, Stmt, UnOp};

use crate::assignments::Position;
use crate::tracer::Tracer;
use crate::{emit, holders, statics, syntax};

impl Tracer {
    /// Rewrites a statement, the tail of a block or the body of an arm.
    pub fn statement(&mut self, expr: &mut Expr) {
        self.value(expr, Position::Statement);
    }

    /// Rewrites an expression that may be a place, without making a value of it.
    pub fn place(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Field(it) => self.place(&mut it.base),
            Expr::Index(it) => {
                self.place(&mut it.expr);
                self.visit_expr_mut(&mut it.index);
            }
            Expr::Paren(it) => self.place(&mut it.expr),
            Expr::Path(_) => self.show_if_static(expr),
            _ => self.visit_expr_mut(expr),
        }
    }

    fn value(&mut self, expr: &mut Expr, position: Position) {
        match expr {
            Expr::Assign(it) if !syntax::has_attributes(&it.left) && it.attrs.is_empty() => {
                if let Some(tokens) = self.assignment(it, position) {
                    *expr = Expr::Verbatim(tokens);
                }
            }
            Expr::Binary(it) if syntax::is_compound_assignment(&it.op) => {
                if !syntax::has_attributes(&it.left) && it.attrs.is_empty() {
                    *expr = Expr::Verbatim(self.compound_assignment(it, position));
                }
            }
            Expr::Binary(it) if syntax::is_comparison(&it.op) => {
                self.looked_at(&mut it.left);
                self.looked_at(&mut it.right);
            }
            Expr::Field(_) | Expr::Index(_) | Expr::Path(_) => self.read(expr),
            Expr::Reference(_) => self.borrow(expr),
            Expr::RawAddr(it) => self.place(&mut it.expr),
            Expr::Unary(it) if matches!(it.op, UnOp::Deref(_)) => self.pointer(&mut it.expr),
            Expr::MethodCall(it) => {
                let shared = self.static_mut(&it.receiver);
                self.method_call(it);
                if let Some(shared) = shared {
                    let attrs = mem::take(&mut it.attrs);
                    *expr = emit::with_attributes(&attrs, statics::method_call(&shared, it));
                }
            }
            Expr::Call(it) => {
                self.place(&mut it.func);
                it.args.iter_mut().for_each(|argument| self.argument(argument));
            }
            Expr::Struct(it) => {
                it.fields.iter_mut().for_each(|field| self.field(field));
                it.rest.iter_mut().for_each(|rest| self.place(rest));
            }
            Expr::Try(it) => {
                self.visit_expr_mut(&mut it.expr);
                holders::show_if_locked(&mut it.expr);
            }
            Expr::Repeat(it) => self.visit_expr_mut(&mut it.expr),
            Expr::Macro(it) => self.std_macro(&mut it.mac),
            Expr::Assign(_) | Expr::Const(_) => {}
            _ => self.control_flow(expr),
        }
    }

    fn control_flow(&mut self, expr: &mut Expr) {
        match expr {
            Expr::If(it) => {
                let bindings = self.condition(&mut it.cond);
                self.visit_block_mut(&mut it.then_branch);
                self.bind_in(&mut it.then_branch, &bindings);
                it.else_branch.iter_mut().for_each(|(_, other)| self.visit_expr_mut(other));
            }
            Expr::While(it) => {
                let bindings = self.condition(&mut it.cond);
                self.visit_block_mut(&mut it.body);
                self.bind_in(&mut it.body, &bindings);
            }
            Expr::ForLoop(it) => {
                self.visit_expr_mut(&mut it.expr);
                self.visit_block_mut(&mut it.body);
                self.bind_in(&mut it.body, &self.bindings(&it.pat));
            }
            Expr::Match(it) => {
                self.scrutinee(&mut it.expr, it.arms.iter().map(|arm| &arm.pat));
                let count = it.arms.len();
                for (index, arm) in it.arms.iter_mut().enumerate() {
                    self.arm(arm, index + 1 == count);
                }
            }
            Expr::Unsafe(it) => self.within(
                |context| context.is_unsafe = true,
                |tracer| tracer.visit_block_mut(&mut it.block),
            ),
            Expr::Async(it) => self.async_block(it),
            Expr::Closure(it) => self.closure(it),
            Expr::Return(it) => self.early_return(it),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn method_call(&mut self, call: &mut ExprMethodCall) {
        self.place(&mut call.receiver);
        holders::show_if_locked(&mut call.receiver);
        self.show_if_filled(call);
        call.args.iter_mut().for_each(|argument| self.argument(argument));
    }

    fn argument(&mut self, argument: &mut Expr) {
        self.visit_expr_mut(argument);
        holders::show_if_constructed(argument);
    }

    fn field(&mut self, field: &mut FieldValue) {
        self.argument(&mut field.expr);
        // `S { X }` is no longer short for its field.
        if !matches!(field.expr, Expr::Path(_)) {
            field.colon_token.get_or_insert_default();
        }
    }

    fn statements(&mut self, block: &mut Block) {
        let last = block.stmts.iter().rposition(|it| !matches!(it, Stmt::Item(_)));
        for (index, mut statement) in mem::take(&mut block.stmts).into_iter().enumerate() {
            let mut records = None;
            match &mut statement {
                Stmt::Local(local) => records = Some(self.local(local, Some(index) == last)),
                Stmt::Item(item) => self.item(item),
                Stmt::Expr(expr, _) => self.statement(expr),
                Stmt::Macro(it) => self.std_macro(&mut it.mac),
            }
            block.stmts.push(statement);
            block.stmts.extend(records.filter(|it| !it.is_empty()).map(emit::statements));
        }
    }
}

impl VisitMut for Tracer {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.value(expr, Position::Operand);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        let scope = Some(self.scopes.block(self.context.scope, block));
        self.within(|context| context.scope = scope, |tracer| tracer.statements(block));
    }

    // Any expression in these is evaluated at compile time.
    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
    fn visit_pat_mut(&mut self, _: &mut syn::Pat) {}
    fn visit_path_mut(&mut self, _: &mut syn::Path) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
}
