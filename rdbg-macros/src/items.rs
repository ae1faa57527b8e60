//! Finds the functions in an item, and swaps the recorded `std` into its modules.

use syn::{ImplItem, Item, ItemImpl, ItemMod, TraitItem, Type, UseTree, parse_quote};

use crate::syntax;
use crate::tracer::Tracer;

impl Tracer {
    /// Constants and the initialisers of statics stay as they are: nothing records at compile time.
    pub fn item(&mut self, item: &mut Item) {
        match item {
            Item::Fn(it) => self.function(&it.attrs, &it.sig, &mut it.block),
            Item::Impl(it) => self.implementation(it),
            Item::Mod(it) => self.module(it),
            Item::Trait(it) => self.members(syntax::text(&it.ident), &it.generics, |tracer| {
                for member in &mut it.items {
                    if let TraitItem::Fn(it) = member
                        && let Some(body) = &mut it.default
                    {
                        tracer.function(&it.attrs, &it.sig, body);
                    }
                }
            }),
            _ => {}
        }
    }

    fn implementation(&mut self, it: &mut ItemImpl) {
        self.members(type_name(&it.self_ty), &it.generics, |tracer| {
            for member in &mut it.items {
                if let ImplItem::Fn(it) = member {
                    tracer.function(&it.attrs, &it.sig, &mut it.block);
                }
            }
        });
    }

    fn members(
        &mut self,
        owner: String,
        generics: &syn::Generics,
        rewrite: impl FnOnce(&mut Self),
    ) {
        let scope = Some(self.scopes.generics(self.context.scope, generics));
        self.within(|context| (context.owner, context.scope) = (owner, scope), rewrite);
    }

    fn module(&mut self, module: &mut ItemMod) {
        let Some((_, items)) = &mut module.content else { return };
        let scope = Some(self.scopes.module(self.context.scope, items));
        self.within(
            |context| (context.owner, context.scope) = (String::new(), scope),
            |tracer| items.iter_mut().for_each(|item| tracer.item(item)),
        );
        if self.swaps_std && !items.iter().any(declares_std) {
            items.push(parse_quote!(
                use ::rdbg::std;
            ));
        }
    }
}

fn type_name(ty: &Type) -> String {
    match ty {
        Type::Group(it) => type_name(&it.elem),
        Type::Path(it) if let Some(last) = it.path.segments.last() => syntax::text(&last.ident),
        _ => syntax::text(ty),
    }
}

fn declares_std(item: &Item) -> bool {
    fn imports_std(tree: &UseTree, is_in_std: bool) -> bool {
        match tree {
            UseTree::Path(it) => imports_std(&it.tree, it.ident == "std"),
            UseTree::Name(it) => it.ident == "std" || (is_in_std && it.ident == "self"),
            UseTree::Rename(it) => it.rename == "std",
            UseTree::Group(it) => it.items.iter().any(|tree| imports_std(tree, is_in_std)),
            UseTree::Glob(_) => false,
        }
    }
    match item {
        Item::Use(it) => imports_std(&it.tree, false),
        Item::Mod(it) => it.ident == "std",
        Item::ExternCrate(it) => it.rename.as_ref().map_or(&it.ident, |(_, name)| name) == "std",
        _ => false,
    }
}
