//! `lock_api`: its locks call `rdbg::ecosystem::hooks`, which leads a raw lock to its value.

use syn::{ImplItem, ImplItemFn, Item, ItemImpl, Type};

use super::{HOOKS, track_caller};

pub fn add(source: &str) -> Option<String> {
    let mut insertions = Vec::new();
    let items = syn::parse_str::<syn::File>(source).ok()?.items;
    for block in items.iter().filter_map(|it| if let Item::Impl(it) = it { Some(it) } else { None })
    {
        for item in &block.items {
            let ImplItem::Fn(method) = item else { continue };
            let body = method.block.brace_token.span.open().byte_range().end;
            insertions.extend(first_statement(block, method).map(|hook| (body, hook)));
        }
    }
    let mut hooked = source.to_owned();
    for (position, text) in insertions.iter().rev() {
        hooked.insert_str(*position, text);
    }
    Some(hooked.split_inclusive('\n').map(track_caller).collect())
}

/// The hook that `method` starts with, if it is one of a lock's that needs one.
fn first_statement(block: &ItemImpl, method: &ImplItemFn) -> Option<String> {
    let Type::Path(owner) = &*block.self_ty else { return None };
    let lock = owner.path.segments.last()?.ident.to_string();
    let raw = match lock.as_str() {
        "Mutex" | "RwLock" => "&self.raw",
        "ReentrantMutex" => "&self.raw.mutex",
        _ => return None,
    };
    method.sig.receiver()?;
    let name = method.sig.ident.to_string();
    let action = name.strip_prefix("try_").unwrap_or(&name);
    match name.as_str() {
        "fmt" => Some(format!(
            "if let Some(it) = {HOOKS}::debug_if_rendering({lock:?}, f) {{ return it; }}"
        )),
        "get_mut" => Some(format!("{HOOKS}::before_get_mut({raw});")),
        "into_inner_with_raw" => Some(format!("{HOOKS}::before_into_inner({raw});")),
        _ if ["lock", "read", "write", "upgradable"].iter().any(|it| action.starts_with(it)) => {
            Some(format!("let _call = unsafe {{ {HOOKS}::before_lock({raw}, self.data.get()) }};"))
        }
        _ => None,
    }
}
