//! Undoes two side effects of passing through a procedural macro.

use std::mem;

use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr, Ident, Item, Meta, Type, TypeParen, token};

pub fn item(item: &mut Item) {
    Prepare.visit_item_mut(item);
}

pub fn expression(expr: &mut Expr) {
    Prepare.visit_expr_mut(expr);
}

struct Prepare;

impl VisitMut for Prepare {
    /// The compiler forgets the invisible group around a `macro_rules!` argument once we print it,
    /// so that `$sum * 2` would regroup. Without the group, syn adds the parentheses it needs.
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        while let Expr::Group(group) = expr
            && group.attrs.is_empty()
        {
            *expr = mem::replace(&mut group.expr, Expr::PLACEHOLDER);
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    /// The same for `&$bounds`.
    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        if let Type::Group(group) = &*reference.elem
            && matches!(&*group.elem, Type::TraitObject(object) if object.bounds.len() > 1)
        {
            let (paren_token, elem) = (token::Paren::default(), group.elem.clone());
            *reference.elem = Type::Paren(TypeParen { attrs: Vec::new(), paren_token, elem });
        }
        visit_mut::visit_type_reference_mut(self, reference);
    }

    /// Recording a variable uses it, so a lint that was expected may no longer fire.
    fn visit_attribute_mut(&mut self, attribute: &mut Attribute) {
        if let Meta::List(list) = &mut attribute.meta
            && let Some(name) = list.path.get_ident()
            && name == "expect"
        {
            list.path = Ident::new("allow", name.span()).into();
        }
    }
}
