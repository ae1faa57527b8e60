//! Weak memory and plain memory: stale reads, data races, and what repairs them.

mod litmus;
mod races;
mod stale;

use serde_json::Value as Json;

use crate::support::repository;

/// The `file:line` of the line of `program` that ends in the comment `mark`.
fn marked(program: &str, mark: &str) -> String {
    let text = std::fs::read_to_string(repository(program)).unwrap();
    let line = text.lines().position(|line| line.ends_with(&format!("// {mark}"))).unwrap();
    format!("{program}:{}", line + 1)
}

/// A place of a report, without its column.
fn line_of(place: &Json) -> &str {
    place.as_str().unwrap().rsplit_once(':').unwrap().0
}

/// The changes of the repair in `report`, each as `file:line Change`, in order.
fn repair(report: &Json) -> Vec<String> {
    let changes = report["repair"].as_array().unwrap_or_else(|| panic!("no repair in {report}"));
    let describe = |it: &Json| format!("{} {}", line_of(&it["at"]), it["change"].as_str().unwrap());
    let mut changes = Vec::from_iter(changes.iter().map(describe));
    changes.sort();
    changes
}
