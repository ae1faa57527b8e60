//! The parameters that only ever stand for one static, whose name is then the better one.

use rustc_hash::FxHashMap;
use syn::{Expr, FnArg, Pat, Visibility};

use super::index::{Naming, Quality, named};

/// The calls in one file, by the name of the function.
#[derive(Default)]
pub(super) struct Calls {
    callees: FxHashMap<String, Callee>,
    /// How often each identifier occurs, in a call or not.
    mentions: FxHashMap<String, usize>,
}

struct Callee {
    calls: usize,
    /// For each argument, the static that it is in every call.
    statics: Vec<Option<String>>,
}

impl Calls {
    /// Notes `call`, with the static that each of its arguments is.
    pub fn note(&mut self, call: &syn::ExprCall, statics: Vec<Option<String>>) {
        let Expr::Path(function) = &*call.func else { return };
        let Some(name) = function.path.segments.last() else { return };
        let first = || Callee { calls: 0, statics: statics.clone() };
        let callee = self.callees.entry(name.ident.to_string()).or_insert_with(first);
        callee.calls += 1;
        for (position, known) in callee.statics.iter_mut().enumerate() {
            known.take_if(|known| statics.get(position).and_then(Option::as_ref) != Some(known));
        }
    }

    pub fn mention(&mut self, name: &str) {
        *self.mentions.entry(name.to_owned()).or_default() += 1;
    }

    /// How many arguments are always one static.
    pub fn statics(&self) -> usize {
        self.callees.values().flat_map(|callee| &callee.statics).flatten().count()
    }

    /// The parameters of `function` that are always one static. There is no telling if it is public,
    /// or if the file has other mentions of it than its definition and those calls.
    pub fn parameters(&self, function: &syn::ItemFn) -> Vec<(String, Naming)> {
        let name = function.sig.ident.to_string();
        let callee = self.callees.get(&name).filter(|callee| {
            matches!(function.vis, Visibility::Inherited)
                && self.mentions.get(&name) == Some(&(callee.calls + 1))
        });
        let alias = |(parameter, name): (&FnArg, &Option<String>)| {
            let FnArg::Typed(parameter) = parameter else { return None };
            let Pat::Ident(local) = &*parameter.pat else { return None };
            let name = name.clone().filter(|_| local.mutability.is_none())?;
            Some((local.ident.to_string(), named(Quality::Static, name)))
        };
        function
            .sig
            .inputs
            .iter()
            .zip(callee.into_iter().flat_map(|it| &it.statics))
            .filter_map(alias)
            .collect()
    }
}
