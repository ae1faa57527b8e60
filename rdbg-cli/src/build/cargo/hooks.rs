//! Adds to a dependency's source what recording needs of it, and moves none of its lines.
//!
//! Every public method gets `#[track_caller]`, so that its events have the place of its caller.
//! The locks of `lock_api` also call `rdbg::ecosystem::hooks`, which leads a raw lock to its value.

use syn::{ImplItem, ImplItemFn, Item, ItemImpl, Type};

const HOOKS: &str = "rdbg_runtime::ecosystem::hooks";

/// `source` with the hooks; or as it is, if it cannot be parsed.
pub fn add(source: &str) -> String {
    let mut insertions = Vec::new();
    let items = syn::parse_str::<syn::File>(source).map(|file| file.items).unwrap_or_default();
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
    hooked.split_inclusive('\n').map(track_caller).collect()
}

/// `line`, with the attribute if it starts such a function. This also reaches those in macros.
fn track_caller(line: &str) -> String {
    let starts = ["pub fn ", "pub const fn ", "pub unsafe fn ", "unsafe fn atomic_"];
    let is_start = starts.iter().any(|start| line.trim_start().starts_with(start));
    format!("{}{line}", if is_start { "#[track_caller] " } else { "" })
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
        "fmt" => Some(format!("if let Some(it) = {HOOKS}::hides({lock:?}, f) {{ return it; }}")),
        "get_mut" => Some(format!("{HOOKS}::lends({raw});")),
        "into_inner_with_raw" => Some(format!("{HOOKS}::parts({raw});")),
        _ if ["lock", "read", "write", "upgradable"].iter().any(|it| action.starts_with(it)) => {
            Some(format!("let _call = unsafe {{ {HOOKS}::takes({raw}, self.data.get()) }};"))
        }
        _ => None,
    }
}
