//! `#[rdbg::trace]`, in programs that plain Cargo would build: no facade, and a stable compiler.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::{Output, Sandbox, repository, run};

/// The folder in which Cargo has built the library for a user's program.
static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("annotate");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--package", "rdbg-runtime", "--target-dir"]).arg(&target);
    run(cargo.current_dir(repository(".")), "").succeeds();
    target.join("debug")
});

/// Compiles `main.rs` to `main`.
fn compile(sandbox: &Sandbox, arguments: &[&str]) -> Output {
    let mut rustc = sandbox.command("rustc");
    rustc.arg("main.rs").args(arguments).arg("-L").arg(LIBRARY.join("deps"));
    rustc.arg(format!("--extern=rdbg={}", LIBRARY.join("librdbg.rlib").display()));
    run(&mut rustc, "")
}

fn execute(sandbox: &Sandbox, recording: Option<&str>) -> Output {
    let mut program = sandbox.command(sandbox.path("main"));
    run(program.envs(recording.map(|path| ("RDBG_RECORD", path))), "").succeeds()
}

/// Lints that are off by default, and that generated code could set off.
const STRICT: &[&str] = &[
    "-Dwarnings",
    "-Funreachable_code",
    "-Funused_braces",
    "-Funused_imports",
    "-Funused_parens",
    "-Funused_qualifications",
    "-Funused_unsafe",
];

/// The program compiles without a warning and prints the same, with and without its attributes,
/// recording or not.
fn assert_transparent(source: &str, editions: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", source);
    for edition in editions {
        let plain = [STRICT, &["--edition", edition]].concat();
        compile(&sandbox, &plain).succeeds();
        let expected = execute(&sandbox, None).stdout;
        compile(&sandbox, &[&plain[..], &["--cfg=traced"]].concat()).succeeds();
        assert_eq!(execute(&sandbox, None).stdout, expected, "edition {edition}");
        let recording = format!("{edition}.rdbg");
        assert_eq!(execute(&sandbox, Some(&recording)).stdout, expected, "edition {edition}");
        assert!(sandbox.path(&recording).exists());
    }
}

const EDITIONS: &[&str] = &["2018", "2021", "2024"];

#[test]
fn moves_temporaries_and_drops_are_unchanged() {
    assert_transparent(include_str!("annotate/ownership.rs"), EDITIONS);
}

#[test]
fn inference_and_coercions_are_unchanged() {
    assert_transparent(include_str!("annotate/types.rs"), EDITIONS);
}

#[test]
fn places_are_evaluated_once_and_in_order() {
    assert_transparent(include_str!("annotate/places.rs"), EDITIONS);
}

#[test]
fn futures_stay_send() {
    assert_transparent(include_str!("annotate/futures.rs"), EDITIONS);
}

#[test]
fn let_chains_may_move_what_they_bind() {
    assert_transparent(include_str!("annotate/chains.rs"), &["2024"]);
}

#[test]
fn it_goes_beside_test_and_an_existing_swap() {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", include_str!("annotate/neighbours.rs"));
    compile(&sandbox, &[STRICT, &["--edition=2024", "--test"]].concat()).succeeds();
    execute(&sandbox, None).says("4 passed");
}

/// The message, line and column of each error in `source`.
fn errors(source: &str) -> Vec<(String, u64, u64)> {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", source);
    let arguments = ["--edition=2024", "--emit=metadata", "--error-format=json"];
    let output = compile(&sandbox, &arguments).exits_with(1);
    let diagnostics =
        output.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let errors = diagnostics.filter(|it| it["level"] == "error").filter_map(|error| {
        let span = error["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
        let message = error["message"].as_str()?.to_owned();
        Some((message, span["line_start"].as_u64()?, span["column_start"].as_u64()?))
    });
    errors.collect()
}

#[test]
fn misuse_gets_one_error_and_keeps_the_item() {
    let no_arguments = "`#[rdbg::trace]` takes no arguments";
    let wrong_item = "`#[rdbg::trace]` goes on a function with a body, an `impl` or a `mod`";
    for (source, message, line, column) in [
        ("#[rdbg::trace(all)]\nfn f() {}\nfn main() { f() }", no_arguments, 1, 15),
        ("#[rdbg::trace]\npub(crate) struct S;\nfn main() { let _ = S; }", wrong_item, 2, 12),
        ("#[rdbg::trace]\nstatic X: u8 = 0;\nfn main() { let _ = X; }", wrong_item, 2, 1),
        ("trait T {\n#[rdbg::trace]\nfn f();\n}\nfn main() {}", wrong_item, 3, 1),
    ] {
        assert_eq!(errors(source), [(message.to_owned(), line, column)], "{source}");
    }
}

#[test]
#[ignore = "slow"]
fn a_wrong_program_gets_the_errors_that_it_got() {
    for body in [
        "let x: u8 = \"text\";",
        "let x = 1; x = 2; drop(x);",
        "let s = String::new(); drop(s); drop(s);",
        "static mut X: u8 = 0; X += 1;",
        "let mut v = vec![String::new()]; v[0] += { v.clear(); \"\" };",
        "let x = ;",
        "#![forbid(unsafe_code)] let mut v = [0]; v[unsafe { *[0].as_ptr() }] = 1; drop(v);",
    ] {
        let messages = |attribute: &str| {
            let found = errors(&format!("{attribute}\nfn main() {{ {body} }}"));
            found.into_iter().map(|(message, ..)| message).collect::<Vec<_>>()
        };
        assert_eq!(messages("#[rdbg::trace]"), messages(""), "{body}");
    }
}

#[test]
fn the_unsafe_of_generated_code_is_not_open_to_the_user() {
    for body in [
        "let mut it = rdbg::annotate::update!(); it.aim(8 as *mut u8); *it.lend() += 1;",
        "let x = 1; rdbg::annotate::look!(x);",
        "let mut x = 1; let p = &raw mut x; *p += 1;",
        "let mut v = [1]; v[0] += *v.as_ptr();",
    ] {
        let found = errors(&format!("#[rdbg::trace]\nfn main() {{ {body} }}"));
        let needs_unsafe = |(message, ..): &(String, _, _)| message.contains("requires unsafe");
        assert!(!found.is_empty() && found.iter().all(needs_unsafe), "{body}: {found:?}");
    }
}

/// The events of the run of `source` with `arguments`.
fn events(source: &str, arguments: &[&str]) -> Vec<Value> {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", source);
    compile(&sandbox, &["--edition=2024"]).succeeds();
    let mut program = sandbox.command(sandbox.path("main"));
    run(program.args(arguments).env("RDBG_RECORD", "run.rdbg"), "").succeeds();
    let export = sandbox.rdbg(&["export", "run.rdbg", "--format", "json"]).succeeds().json();
    export["events"].as_array().unwrap().clone()
}

/// The `field` of each event of one of the `kinds`.
fn column<'a>(events: &'a [Value], kinds: &[&str], field: &str) -> Vec<&'a str> {
    let chosen = events.iter().filter(|event| kinds.iter().any(|kind| event["kind"] == *kind));
    chosen.map(|event| event[field].as_str().unwrap_or_default()).collect()
}

const RECORDED: &str = include_str!("annotate/recorded.rs");

#[test]
fn variables_calls_and_returns_are_recorded() {
    let events = events(RECORDED, &["locals"]);
    // The last assignment is out of bounds, so it is not among these.
    let assignments = [
        "names=[]",
        "secrets=<no Debug: Vec<Secret>>",
        "left=1",
        "right=2",
        "left=2",
        "right=1",
        "left=20",
        "rows=[20, 1]",
        "rows[1]=7",
        "name=\"a\"",
        "self=Bank { total: 5 }",
        "amount=1",
        "self.total=6",
        "step=0",
        "twice=<no Debug: locals::{{closure}}>",
        "it=7",
    ];
    assert_eq!(column(&events, &["assign"], "label"), assignments);
    assert_eq!(column(&events, &["assign"], "at")[0], "main.rs:23:17");
    let calls = ["main", "locals", "Bank::deposit", "locals::{closure}", "locals::{closure}"];
    assert_eq!(column(&events, &["call"], "label"), calls.map(|name| format!("call {name}")));
    assert_eq!(column(&events, &["return"], "value"), ["6", "14", "", "", ""]);
}

#[test]
fn statics_are_read_and_written() {
    let events = events(RECORDED, &["statics"]);
    let column = |field| column(&events, &["read", "write", "assign"], field);
    assert_eq!(column("kind"), ["read", "read", "write", "read", "write", "read", "write"]);
    assert_eq!(column("object"), ["FLAG", "COUNT", "COUNT", "COUNT", "PAIR", "LOG", "LOG"]);
    assert_eq!(column("value"), ["4", "0", "4", "4", "(0, 4)", "[]", "[9]"]);
    // A `let` is one event with the read that it names.
    assert_eq!([column("label")[0], column("label")[3]], ["flag=4", "count=4"]);
}

#[test]
fn values_behind_locks_and_in_messages_are_recorded() {
    let events = events(RECORDED, &["holders"]);
    let values = column(&events, &["unlock", "write", "send"], "value");
    assert_eq!(values, [r#"["locked"]"#, r#"["written"]"#, r#""once""#, r#"["sent"]"#]);
}

#[test]
fn a_future_records_its_variables_and_balances_its_calls() {
    let source = include_str!("annotate/futures.rs").replace("traced,", "all(),");
    let events = events(&source, &[]);
    let labels = column(&events, &["assign"], "label");
    for label in ["step=2", "self.count=4", "shared=1", "y=Loud(\"y\")", "total=1"] {
        assert!(labels.contains(&label), "no {label} in {labels:?}");
    }
    let threads = |kind| {
        let mut threads = column(&events, &[kind], "thread");
        threads.sort_unstable();
        threads
    };
    assert_eq!(threads("call"), threads("return"));
}

#[test]
fn the_papers_program_reads_then_writes() {
    let events = events(include_str!("../examples/paper_static.rs"), &[]);
    let of_x: Vec<_> = events.into_iter().filter(|event| event["object"] == "X").collect();
    assert_eq!(column(&of_x, &["init", "write"], "label"), ["X=0", "X=1"]);
    let reads = column(&of_x, &["read"], "label");
    assert_eq!(reads.len(), 2, "{reads:?}");
    assert!(reads.contains(&"a=0") || reads.contains(&"a=1"), "{reads:?}");
}
