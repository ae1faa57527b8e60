//! The state of the walk that rewrites an item. Each sort of syntax has its methods in its module.

use std::collections::HashSet;

use syn::visit::{self, Visit};
use syn::{Ident, Item, PatIdent};

use crate::scopes::{ScopeId, Scopes};

pub struct Tracer {
    pub scopes: Scopes,
    /// Whether the attribute is on a `mod`.
    pub swaps_std: bool,
    pub declared: Declared,
    pub context: Context,
}

/// What is true of the code being rewritten.
#[derive(Clone, Default)]
pub struct Context {
    pub scope: Option<ScopeId>,
    /// The enclosing function or `impl`, such as `Bank::transfer`.
    pub owner: String,
    pub is_unsafe: bool,
    /// Whether this is an `async` body with an `.await`. A local that is borrowed there stays in
    /// the future until its scope ends, which can cost the future its `Send`.
    pub suspends: bool,
    /// Whether `return` hands its value to the frame.
    pub shows_result: bool,
}

/// Names that are declared somewhere in the item.
#[derive(Default)]
pub struct Declared {
    /// In a pattern these are compared with, not bound.
    pub constants: HashSet<Ident>,
    /// These are bound with `mut`.
    pub mutable: HashSet<Ident>,
    /// These may hide the macros of `std`.
    pub macros: HashSet<Ident>,
}

impl Tracer {
    pub fn new(item: &Item) -> Self {
        let mut declared = Declared::default();
        declared.visit_item(item);
        let swaps_std = matches!(item, Item::Mod(_));
        Tracer { scopes: Scopes::default(), swaps_std, declared, context: Context::default() }
    }

    /// Runs `rewrite` in a context that `change` has adjusted.
    pub fn within<R>(
        &mut self,
        change: impl FnOnce(&mut Context),
        rewrite: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let outer = self.context.clone();
        change(&mut self.context);
        let result = rewrite(self);
        self.context = outer;
        result
    }
}

impl Context {
    /// The full name of `name`, which is declared here.
    pub fn qualify(&self, name: &str) -> String {
        if self.owner.is_empty() { name.to_owned() } else { format!("{}::{name}", self.owner) }
    }
}

impl Visit<'_> for Declared {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Const(it) => self.constants.extend([it.ident.clone()]),
            Item::Struct(it) if it.fields.is_empty() => self.constants.extend([it.ident.clone()]),
            Item::Enum(it) => self.constants.extend(it.variants.iter().map(|it| it.ident.clone())),
            Item::Macro(it) => self.macros.extend(it.ident.clone()),
            _ => {}
        }
        visit::visit_item(self, item);
    }

    fn visit_pat_ident(&mut self, it: &PatIdent) {
        self.mutable.extend(it.mutability.map(|_| it.ident.clone()));
        visit::visit_pat_ident(self, it);
    }
}
