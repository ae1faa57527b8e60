//! Shows locks and channels how to render what they hold.
//!
//! That happens to every value that is recorded, so this is for those that have no name. Names only
//! say where to look: the type decides, and any other type passes through untouched.

use quote::quote;
use syn::{Expr, Type};

use crate::tracer::Tracer;
use crate::{emit, syntax};

pub const HOLDERS: &[&str] = &["Mutex", "RwLock", "OnceLock", "LazyLock"];
const LOCKING: &[&str] = &["lock", "read", "write", "try_lock", "try_read", "try_write"];

/// For an argument or a field that is `Mutex::new(..)` or the like.
pub fn show_if_constructed(expr: &mut Expr) {
    if let Expr::Call(call) = &*expr
        && call.attrs.is_empty()
        && let Expr::Path(function) = &*call.func
        && let Some(ty) = function.path.segments.iter().nth_back(1)
        && syntax::is_among(&ty.ident, HOLDERS)
    {
        show(expr);
    }
}

/// For the receiver of a method that is `.lock()` or the like.
pub fn show_if_locked(expr: &mut Expr) {
    if let Expr::MethodCall(call) = &*expr
        && call.attrs.is_empty()
        && call.args.is_empty()
        && syntax::is_among(&call.method, LOCKING)
    {
        show(expr);
    }
}

impl Tracer {
    /// For a path that is used as a place.
    pub fn show_if_static(&self, path: &mut Expr) {
        if let Some(found) = self.static_at(path)
            && !found.is_mut
            && let Type::Path(ty) = &found.ty
            && ty.path.segments.last().is_some_and(|it| syntax::is_among(&it.ident, HOLDERS))
        {
            show_place(path);
        }
    }

    /// For a static from elsewhere, of which we only see the method.
    pub fn show_if_filled(&self, call: &mut syn::ExprMethodCall) {
        if call.method == "get_or_init"
            && !self.context.is_unsafe
            && syntax::lone_name(&call.receiver).is_some_and(syntax::is_capitalised)
        {
            show_place(&mut call.receiver);
        }
    }
}

fn show(expr: &mut Expr) {
    let (runtime, show) = (emit::runtime(), emit::show());
    *expr = Expr::Verbatim(quote!(#runtime::shown(#expr, #show)));
}

fn show_place(place: &mut Expr) {
    let (runtime, show) = (emit::runtime(), emit::show());
    *place = Expr::Verbatim(quote!((*#runtime::shown(&#place, #show))));
}
