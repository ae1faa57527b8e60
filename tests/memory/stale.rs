//! A hunt lets reads be stale, and says what would mend that.

use serde_json::json;

use super::{marked, repair};
use crate::support::{Output, Sandbox};

const PROGRAM: &str = "tests/memory/programs/stale.rs";
const EXAMPLE: &str = "examples/relaxed_flag.rs";

fn hunt(sandbox: &Sandbox, flags: &[&str], scenario: &str) -> Output {
    let arguments = ["explore", "--json", "--timeout=250", "--runs=60", PROGRAM];
    sandbox.copy(PROGRAM).rdbg(&[&arguments, flags, &["--", scenario]].concat())
}

#[test]
fn a_hunt_names_the_weakest_change_that_removes_a_stale_read() {
    let sandbox = Sandbox::new();
    let repair_of = |scenario| repair(&hunt(&sandbox, &[], scenario).exits_with(1).json());
    assert_eq!(repair_of("unreleased"), [marked(PROGRAM, "announce") + " Release"]);
    for scenario in ["unfenced", "compiler-fence"] {
        assert_eq!(repair_of(scenario), [marked(PROGRAM, "raise") + " Fence"], "{scenario}");
    }
    let report = hunt(&sandbox, &[], "failed-exchange").exits_with(1).json();
    assert_eq!(report["stale_reads"][0]["read"]["label"], "fail to swap DATA: it is 0 (stale)");

    let strong = hunt(&sandbox, &["--memory=sc"], "unfenced").succeeds().json();
    assert!(strong["assumes"].as_array().unwrap().contains(&json!("sequential-consistency")));
}

#[test]
fn no_read_is_stale_across_any_synchronisation_or_for_ever() {
    let sandbox = Sandbox::new();
    let fences = ["fence", "assembly", "fences"];
    for scenario in fences.into_iter().chain(["print", "mutex", "channel", "arc", "spin", "reused"])
    {
        let report = hunt(&sandbox, &[], scenario).json();
        assert_eq!(
            (&report["outcome"], &report["endless"]),
            (&json!("ok"), &json!(0)),
            "{scenario}"
        );
    }
}

#[test]
fn an_update_of_a_local_is_a_fence_only_in_a_published_crate() {
    let (sandbox, published) = (Sandbox::new(), "home/registry/src/stale.rs");
    hunt(&sandbox, &[], "local-update").exits_with(1);
    sandbox.write(published, std::fs::read(sandbox.path(PROGRAM)).unwrap());
    let whole = sandbox.path(published).display().to_string();
    sandbox.rdbg(&["explore", "--timeout=250", &whole, "--", "local-update"]).succeeds();
}

#[test]
fn a_stale_read_replays_and_can_be_undone_and_done_afresh() {
    let sandbox = Sandbox::new();
    sandbox
        .copy(EXAMPLE)
        .rdbg(&["explore", "--timeout=250", EXAMPLE, "-o", "run.rdbg"])
        .exits_with(1);
    let replay = sandbox.rdbg(&["replay", "--json", "run.rdbg"]).json();
    assert_eq!((&replay["outcome"], &replay["diverged"]), (&json!("panic"), &json!(false)));
    for format in ["json", "dot", "html"] {
        sandbox.rdbg(&["export", "--format", format, "run.rdbg"]).says("read PRICE: 0 (stale)");
    }

    let mut debugger = sandbox.debug(&["--live", "run.rdbg"]);
    debugger.ok("rollback read PRICE: 0 (stale)");
    debugger.ok("do read PRICE: 0 (stale)");
    debugger.ok("check");
    assert_eq!(debugger.value("PRICE"), "42");
    debugger.ok("flip");
    assert!(debugger.refused("do read PRICE: 0 (stale)").contains("conflicts with"));
    assert_eq!(debugger.ok("continue")["outcome"], "ok");
}

#[test]
fn a_suite_sets_a_stale_read_apart_and_keeps_it_as_a_regression() {
    let sandbox = Sandbox::new();
    let test = std::fs::read_to_string(crate::support::repository(EXAMPLE)).unwrap();
    sandbox.write("Cargo.toml", "[package]\nname = 'quotes'\nedition = '2024'\n");
    sandbox.write("src/lib.rs", test.replace("fn main", "#[test]\nfn quote"));
    sandbox.rdbg(&["test", "--lib", "--keep"]).exits_with(1).says("fails only if a read is stale");
    let again = sandbox.rdbg(&["test", "--lib", "--json", "--runs=1"]).exits_with(1).json();
    assert_eq!(again["tests"][0]["kind"], "stale");
    assert!(again["tests"][0]["regression"].is_string(), "{again}");
}
