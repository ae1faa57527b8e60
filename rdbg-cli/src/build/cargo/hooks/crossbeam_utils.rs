//! `crossbeam-utils`: its `AtomicCell` goes through `rdbg::ecosystem::cell`, and its scoped threads
//! are `rdbg::ecosystem::scope`.

use super::{HOOKS, track_caller};

const CELL: &str = "rdbg_runtime::ecosystem::cell";

pub fn thread(_: &str) -> Option<String> {
    Some("pub use rdbg_runtime::ecosystem::scope::*;".into())
}

pub fn atomic_cell(source: &str) -> Option<String> {
    let hook =
        |line: &str| track_caller(line) + &first_statement(line.trim()).unwrap_or_default() + "\n";
    let hooked: String = source.lines().map(hook).collect();
    // With only some of its operations recorded as its own, a cell would be two objects.
    let is_whole = ["load", "store", "swap", "update"]
        .iter()
        .all(|it| hooked.contains(&format!("{CELL}::{it}(")));
    is_whole.then(|| {
        hooked + &format!("impl<T> {CELL}::Real for AtomicCell<T> {{ type Held = T; fn exchange(&self, value: T) -> T {{ self.swap(value) }} }}")
    })
}

/// The hook for the method that `line` opens, if it needs one.
fn first_statement(line: &str) -> Option<String> {
    if line.starts_with("fn fmt(&self, f:") {
        return Some(format!(
            "if let Some(it) = {HOOKS}::debug_if_rendering(\"AtomicCell\", f) {{ return it; }}"
        ));
    }
    let (name, _) = line.strip_prefix("pub fn ")?.strip_suffix('{')?.split_once("(&self")?;
    let update = |act: &str| format!("{CELL}::update(self, || self.load(), || {act})");
    let call = match name {
        "load" => format!("{CELL}::load(self, || self.load())"),
        "store" | "swap" => format!("{CELL}::{name}(self, val)"),
        "compare_exchange" => update("self.compare_exchange(current, new)"),
        _ if name.starts_with("fetch_") && line.contains("val:") => {
            update(&format!("Ok(self.{name}(val))")) + ".unwrap_or_else(|it| it)"
        }
        _ => return None,
    };
    Some(format!("if {CELL}::is_recorded(self) {{ return {call}; }}"))
}
