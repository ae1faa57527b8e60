//! tokio's frames. They are left out of stacks as std's are, which leaves a task's chain of awaits.

use crate::history::is_dependency;
use rdbg_format::Symbol;

/// Whether `symbol` is where tokio starts to run or to cancel a task. The frames outside it are
/// those of the thread that happened to do so, and no callers of the task.
pub(super) fn is_task_root(symbol: &Symbol) -> bool {
    let entry = symbol.function.strip_prefix("tokio::runtime::task::raw::");
    entry.is_some_and(|it| it.starts_with("poll") || it.starts_with("shutdown"))
}

/// Whether `symbol` is in tokio's workings. Those who work on tokio have it as their own code.
pub(in crate::history) fn is_inside(symbol: &Symbol) -> bool {
    let is_of = |package: &str| {
        let mut versions = symbol.file.split(package).skip(1);
        versions.any(|rest| rest.starts_with(|it: char| it.is_ascii_digit()))
    };
    is_dependency(&symbol.file) && (is_of("/tokio-") || is_of("/tokio-util-"))
}
