//! Resolves paths to the statics that the annotated item declares.
//!
//! This is the part of Rust's name resolution that needs nothing from outside the item. When in
//! doubt, a path is not a static, and is left as it was written.

use std::collections::HashMap;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Block, Ident, Item, Path, StaticMutability, Stmt, Type, UseTree, Visibility};

/// Imports can form cycles. No real chain of them is this long.
const IMPORT_DEPTH: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ScopeId(usize);

pub struct Static {
    pub name: Ident,
    pub is_mut: bool,
    pub ty: Type,
}

#[derive(Default)]
pub struct Scopes(Vec<Scope>);

/// A module, or a block with items in it.
#[derive(Default)]
struct Scope {
    parent: Option<ScopeId>,
    is_module: bool,
    /// Several entries for a name come from `#[cfg]` alternatives.
    values: HashMap<Ident, Vec<Entry>>,
    modules: HashMap<Ident, Vec<ScopeId>>,
    globs: Vec<Import>,
}

struct Entry {
    meaning: Meaning,
    is_private: bool,
}

enum Meaning {
    Static(Box<Static>),
    Import(Vec<Ident>),
    Other,
}

struct Import {
    module: Vec<Ident>,
    is_private: bool,
}

/// The outcome of looking for a name.
enum Found<'a> {
    Static(&'a Static),
    Other,
}

impl Scopes {
    pub fn module(&mut self, parent: Option<ScopeId>, items: &[Item]) -> ScopeId {
        let id = self.add(Scope { parent, is_module: true, ..Scope::default() });
        items.iter().for_each(|item| self.declare(id, item));
        id
    }

    pub fn block(&mut self, parent: Option<ScopeId>, block: &Block) -> ScopeId {
        let id = self.add(Scope { parent, ..Scope::default() });
        for statement in &block.stmts {
            match statement {
                Stmt::Item(item) => self.declare(id, item),
                Stmt::Macro(it) => self.0[id.0].hide(&it.mac.tokens),
                _ => {}
            }
        }
        id
    }

    /// A scope in which the constant parameters of `generics` hide their namesakes.
    pub fn generics(&mut self, parent: Option<ScopeId>, generics: &syn::Generics) -> ScopeId {
        let id = self.add(Scope { parent, ..Scope::default() });
        for parameter in generics.const_params() {
            self.0[id.0].define(&parameter.ident, Meaning::Other, &Visibility::Inherited);
        }
        id
    }

    fn add(&mut self, scope: Scope) -> ScopeId {
        self.0.push(scope);
        ScopeId(self.0.len() - 1)
    }

    fn declare(&mut self, id: ScopeId, item: &Item) {
        let scope = &mut self.0[id.0];
        match item {
            Item::Static(it) => {
                let is_mut = matches!(it.mutability, StaticMutability::Mut(_));
                let declared = Static { name: it.ident.clone(), is_mut, ty: (*it.ty).clone() };
                scope.define(&it.ident, Meaning::Static(Box::new(declared)), &it.vis);
            }
            Item::Const(it) => scope.define(&it.ident, Meaning::Other, &it.vis),
            Item::Fn(it) => scope.define(&it.sig.ident, Meaning::Other, &it.vis),
            Item::Struct(it) if !matches!(it.fields, syn::Fields::Named(_)) => {
                scope.define(&it.ident, Meaning::Other, &it.vis);
            }
            // Such as `thread_local!`, whose statics are not what they look like.
            Item::Macro(it) if it.ident.is_none() => scope.hide(&it.mac.tokens),
            Item::ForeignMod(it) => scope.hide(&it.to_token_stream()),
            Item::Use(it) => scope.import(Vec::new(), &it.tree, &it.vis),
            Item::Mod(it) => {
                let items = it.content.as_ref().map_or(&[][..], |(_, items)| items);
                let module = self.module(Some(id), items);
                self.0[id.0].modules.entry(it.ident.clone()).or_default().push(module);
            }
            _ => {}
        }
    }

    /// The static that `path` names in `from`.
    pub fn resolve(&self, from: ScopeId, path: &Path) -> Option<&Static> {
        let names: Vec<_> = path.segments.iter().map(|segment| segment.ident.clone()).collect();
        match self.value(from, &names, IMPORT_DEPTH)? {
            Found::Static(found) if path.leading_colon.is_none() => Some(found),
            _ => None,
        }
    }

    fn value(&self, from: ScopeId, path: &[Ident], depth: u32) -> Option<Found<'_>> {
        match path.split_last()? {
            (name, []) => self.lexical(from).find_map(|id| self.member(id, name, id, depth)),
            (name, module) => self.member(self.module_at(from, module)?, name, from, depth),
        }
    }

    /// Looks for `name` in `id` itself, as far as `viewer` may see it.
    fn member(&self, id: ScopeId, name: &Ident, viewer: ScopeId, depth: u32) -> Option<Found<'_>> {
        let depth = depth.checked_sub(1)?;
        let scope = &self.0[id.0];
        let sees = |is_private: bool| !is_private || self.ancestors(viewer).any(|it| it == id);
        let Some(entries) = scope.values.get(name) else {
            let globs = scope.globs.iter().filter(|glob| sees(glob.is_private));
            let mut modules = globs.filter_map(|glob| self.module_at(id, &glob.module));
            return modules.find_map(|module| self.member(module, name, id, depth));
        };
        match entries.as_slice() {
            [entry] if !sees(entry.is_private) => None,
            [Entry { meaning: Meaning::Static(found), .. }] => Some(Found::Static(found)),
            [Entry { meaning: Meaning::Import(path), .. }] if path.len() > 1 => {
                self.value(id, path, depth).or(Some(Found::Other))
            }
            _ => Some(Found::Other),
        }
    }

    fn module_at(&self, from: ScopeId, path: &[Ident]) -> Option<ScopeId> {
        let own = |id| self.ancestors(id).find(|it| self.0[it.0].is_module);
        path.iter().enumerate().try_fold(from, |id, (index, name)| {
            if name == "self" {
                return own(id);
            }
            if name == "super" {
                return own(self.0[own(id)?.0].parent?);
            }
            let mut scopes = self.lexical(id).take(if index == 0 { usize::MAX } else { 1 });
            match scopes.find_map(|it| self.0[it.0].modules.get(name))?.as_slice() {
                [module] => Some(*module),
                _ => None,
            }
        })
    }

    fn ancestors(&self, id: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(id), |it| self.0[it.0].parent)
    }

    /// The blocks around `id`, and then their module.
    fn lexical(&self, id: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(id), |it| {
            self.0[it.0].parent.filter(|_| !self.0[it.0].is_module)
        })
    }
}

impl Scope {
    fn define(&mut self, name: &Ident, meaning: Meaning, visibility: &Visibility) {
        let is_private = matches!(visibility, Visibility::Inherited);
        self.values.entry(name.clone()).or_default().push(Entry { meaning, is_private });
    }

    fn import(&mut self, mut path: Vec<Ident>, tree: &UseTree, visibility: &Visibility) {
        match tree {
            UseTree::Path(it) => {
                path.push(it.ident.clone());
                self.import(path, &it.tree, visibility);
            }
            UseTree::Name(syn::UseName { ident: name @ ident })
            | UseTree::Rename(syn::UseRename { ident, rename: name, .. }) => {
                path.push(ident.clone());
                self.define(name, Meaning::Import(path), visibility);
            }
            UseTree::Glob(_) => {
                let is_private = matches!(visibility, Visibility::Inherited);
                self.globs.push(Import { module: path, is_private });
            }
            UseTree::Group(it) => {
                it.items.iter().for_each(|tree| self.import(path.clone(), tree, visibility));
            }
        }
    }

    /// Takes every `NAME:` in `tokens` for a declaration.
    fn hide(&mut self, tokens: &TokenStream) {
        let tokens: Vec<_> = tokens.clone().into_iter().collect();
        for index in 0..tokens.len() {
            match &tokens[index..] {
                [TokenTree::Group(group), ..] => self.hide(&group.stream()),
                [TokenTree::Ident(name), TokenTree::Punct(colon), ..]
                    if colon.as_char() == ':'
                        && colon.spacing() == Spacing::Alone
                        && crate::syntax::is_capitalised(name) =>
                {
                    self.define(name, Meaning::Other, &Visibility::Inherited);
                }
                _ => {}
            }
        }
    }
}
