//! `tokio-util`: a `CancellationToken` and all its children are one object.

use super::super::outline::Function;
use super::super::patch::Patch;
use super::steps::DONE;

pub fn add(patch: &mut Patch) {
    for path in ["sync/cancellation_token.rs", "sync/cancellation_token/tree_node.rs"] {
        patch.file(path).replace("use crate::loom::sync::", "use $unrecorded::sync::");
    }
    let object = |function: &Function| match &*function.name {
        "new" => "rdbg: $Object::shared($Class::Cancellation)",
        _ => "rdbg: self.rdbg.clone()",
    };
    let file = patch.file("sync/cancellation_token.rs");
    file.field("CancellationToken", "rdbg: $Object")
        .fill("CancellationToken", object)
        .track_caller(
            "CancellationToken::new CancellationToken::default CancellationToken::cancelled",
        )
        .track_caller("CancellationToken::cancelled_owned WaitForCancellationFutureOwned::new");
    file.methods("CancellationToken", "&self.rdbg", "Cancellation")
        .call("cancel", "Cancel", DONE)
        .call("child_token", "Use", DONE)
        .call("is_cancelled", "CheckCancel", "|it| $Verdict::showing(K::CheckCancel, it)");
    for future in ["WaitForCancellationFuture", "WaitForCancellationFutureOwned"] {
        file.field(future, "rdbg_at: $Place").fill(future, |_| "rdbg_at: $Place::here()");
        file.methods(future, "&self.cancellation_token.rdbg", "Cancellation").poll(
            "poll",
            "Proceed.at(self.rdbg_at)",
            "|_| $Verdict::showing(K::CheckCancel, &true)",
        );
    }
    file.lenient().lend_place_async(
        "CancellationToken::run_until_cancelled CancellationToken::run_until_cancelled_owned",
    );
}
