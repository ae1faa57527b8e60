//! The words for a program that builds plainly, but not with the recorded types.

use std::fmt::Display;
use std::fs;

use super::units::Unit;

/// Lets code that cannot compile under rdbg be left out. Every crate of the program gets it.
pub const CFG: &str = "--cfg=rdbg";

/// Says whose fault it is that the `failed` units do not compile, and what to do. `settings` are
/// environment variables with which the program has been seen to build.
pub fn explain(failed: &[Unit], settings: Option<impl Display>) -> String {
    let mut text = String::from("it builds without rdbg, so the fault is rdbg's");
    if failed.iter().any(has_code_for_rdbg) {
        text += ", unless it lies in code that only `cfg(rdbg)` turns on";
    }
    let mut ways = Vec::from_iter(settings.map(|it| format!("set {it}, with which it builds")));
    let leave_out = "put `#[cfg(not(rdbg))]` on the code that the errors above point to";
    let others = Vec::from_iter(failed.iter().filter(|it| !it.is_own).map(|it| it.name.as_str()));
    if others.is_empty() {
        ways.push(leave_out.to_owned());
    } else if ways.is_empty() {
        ways.push(format!("`[patch]` {} with a copy, and there {leave_out}", others.join(" and ")));
    }
    format!("{text}.\nTo get past it, {}", ways.join(";\nor "))
}

/// Whether `unit` may have code that a plain build leaves out.
fn has_code_for_rdbg(unit: &Unit) -> bool {
    let mentions = |text: String| {
        let text = text.replace(' ', "").replace("not(rdbg)", "");
        ["(rdbg)", "(rdbg,", ",rdbg)", ",rdbg,"].iter().any(|setting| text.contains(setting))
    };
    let inputs = unit.inputs().unwrap_or_default();
    inputs.iter().any(|file| fs::read_to_string(unit.directory.join(file)).is_ok_and(mentions))
}
