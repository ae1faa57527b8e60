//! Finds the variables that a pattern binds.

use syn::{Ident, Pat, PatIdent};

use crate::syntax;
use crate::tracer::Tracer;

#[derive(Clone)]
pub struct Binding {
    pub name: Ident,
    pub is_mut: bool,
}

impl Tracer {
    /// The variables that `pattern` is sure to bind, in order.
    pub fn bindings(&self, pattern: &Pat) -> Vec<Binding> {
        let all = |patterns: &mut dyn Iterator<Item = &Pat>| {
            patterns.flat_map(|it| self.bindings(it)).collect()
        };
        match pattern {
            Pat::Ident(it) => {
                let is_mut = it.mutability.is_some() && it.by_ref.is_none();
                let own = self.binds(it).then(|| Binding { name: it.ident.clone(), is_mut });
                let mut found: Vec<_> = all(&mut it.subpat.iter().map(|(_, inner)| &**inner));
                found.splice(..0, own);
                found
            }
            // Every alternative binds the same variables, so any other name is a constant.
            Pat::Or(it) => {
                let common = it.cases.iter().map(|case| self.bindings(case)).reduce(|mut a, b| {
                    a.retain(|binding| b.iter().any(|other| other.name == binding.name));
                    a
                });
                common.unwrap_or_default()
            }
            Pat::Guard(it) => self.bindings(&it.pat),
            Pat::Paren(it) => self.bindings(&it.pat),
            Pat::Reference(it) => self.bindings(&it.pat),
            Pat::Type(it) => self.bindings(&it.pat),
            Pat::Slice(it) => all(&mut it.elems.iter()),
            Pat::Tuple(it) => all(&mut it.elems.iter()),
            Pat::TupleStruct(it) => all(&mut it.elems.iter()),
            // A field with an attribute may be configured away.
            Pat::Struct(it) => {
                all(&mut it.fields.iter().filter(|it| it.attrs.is_empty()).map(|it| &*it.pat))
            }
            _ => Vec::new(),
        }
    }

    /// The same for a pattern that is there to be tested, in which a lone name is a constant.
    pub fn bindings_of_test(&self, pattern: &Pat) -> Vec<Binding> {
        match pattern {
            Pat::Ident(it) if is_bare(it) => Vec::new(),
            _ => self.bindings(pattern),
        }
    }

    fn binds(&self, it: &PatIdent) -> bool {
        !is_bare(it)
            || !(syntax::is_capitalised(&it.ident) || self.declared.constants.contains(&it.ident))
    }
}

/// Only a name without `ref`, `mut` or `@` can be a constant.
fn is_bare(it: &PatIdent) -> bool {
    it.by_ref.is_none() && it.mutability.is_none() && it.subpat.is_none()
}

/// Whether `pattern` is one name that takes the whole value.
pub fn is_whole(pattern: &Pat) -> bool {
    match pattern {
        Pat::Type(it) => is_whole(&it.pat),
        Pat::Ident(it) => it.by_ref.is_none() && it.subpat.is_none(),
        _ => false,
    }
}

/// Whether `pattern` may borrow from what it is matched against.
pub fn may_borrow(pattern: &Pat) -> bool {
    match pattern {
        Pat::Guard(it) => may_borrow(&it.pat),
        _ => syntax::any_token(pattern, &|tokens| ["ref", "!"].contains(&&*tokens[0].to_string())),
    }
}
