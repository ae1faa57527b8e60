//! Building untouched programs: single files, Cargo projects and executables.

mod blame;
mod copies;
mod unsafe_code;

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::thread;
use std::time::{Duration, SystemTime};

use crate::support::{Output, Sandbox, repository, run};

const RDBG: &str = env!("CARGO_BIN_EXE_rdbg");

/// Runs `rdbg build TARGET -o built`.
fn build(sandbox: &Sandbox, target: &[&str]) -> Output {
    sandbox.rdbg(&[&["build", "-o", "built"], target].concat())
}

/// What the executable from `build` prints.
fn run_built(sandbox: &Sandbox) -> String {
    run(&mut sandbox.command(sandbox.path("built")), "").succeeds().stdout
}

#[track_caller]
fn build_and_run(sandbox: &Sandbox, target: &[&str]) -> String {
    build(sandbox, target).succeeds();
    run_built(sandbox)
}

fn write_script(sandbox: &Sandbox, name: &str, body: &str) {
    sandbox.write(name, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(sandbox.path(name), Permissions::from_mode(0o755)).unwrap();
}

fn manifest(name: &str, edition: &str, rest: &str) -> String {
    format!("[package]\nname = '{name}'\nversion = '1.2.3'\nedition = '{edition}'\n{rest}")
}

#[test]
fn a_file_keeps_its_name_whatever_that_is() {
    let sandbox = Sandbox::new();
    for name in ["my dir/1st try.v2.rs", "std.rs", "rdbg.rs", "é,=.rs"] {
        sandbox.write(name, r#"fn main() { print!("{}", file!()) }"#);
        assert_eq!(build_and_run(&sandbox, &[name]), name);
    }
}

#[test]
fn a_file_builds_in_each_edition_and_mixes_paths_to_the_same_types() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.rs",
        r#"#![forbid(unsafe_code)]
        #![deny(warnings)]
        extern crate alloc;
        extern crate core;
        use std::sync::atomic::{AtomicU8, Ordering};
        fn main() {
            let shared: std::sync::Arc<AtomicU8> =
                alloc::sync::Arc::new(core::sync::atomic::AtomicU8::new(7));
            print!("{} {}", shared.load(Ordering::SeqCst), cfg!(debug_assertions));
        }"#,
    );
    for edition in ["2015", "2018", "2024"] {
        assert_eq!(build_and_run(&sandbox, &["main.rs", "--edition", edition]), "7 true");
    }
    assert_eq!(build_and_run(&sandbox, &["main.rs", "-r", "--target", "host-tuple"]), "7 false");

    // Only edition 2021 has `TryFrom` in its prelude and lets `gen` be a name.
    sandbox.write("default.rs", "fn main() { let gen = u8::try_from(1); gen.unwrap(); }");
    build(&sandbox, &["default.rs"]).succeeds();
    build(&sandbox, &["default.rs", "--edition", "2024"]).exits_with(2);
}

#[test]
fn the_facade_brings_no_name_into_scope_and_every_way_to_std_leads_to_it() {
    let sandbox = Sandbox::new();
    let dependencies = "[dependencies]\nbare.path = 'bare'\nold.path = 'old'";
    for (folder, source) in [("bare", "no_std.rs"), ("old", "edition_2015.rs")] {
        let edition = if folder == "old" { "2015" } else { "2021" };
        let library = format!("[lib]\npath = {:?}", repository("tests/build/names").join(source));
        sandbox.write(&format!("{folder}/Cargo.toml"), manifest(folder, edition, &library));
    }
    sandbox.write("Cargo.toml", manifest("app", "2021", dependencies));
    for file in ["main.rs", "typing.rs"] {
        let source = fs::read(repository("tests/build/names").join(file)).unwrap();
        sandbox.write(&format!("src/{file}"), source);
    }
    let plain = run(sandbox.command(env!("CARGO")).arg("run"), "").succeeds().stdout;
    assert_eq!(plain, "1 2 3 4 5 6\n");
    assert_eq!(build_and_run(&sandbox, &[]), plain);

    // Nor does a program build that plain rustc refuses.
    sandbox.write("main.rs", "fn main() { alloc::vec![1]; }");
    build(&sandbox, &["main.rs"]).exits_with(2).complains("`alloc`");
}

#[test]
fn a_file_is_compiled_again_only_when_something_that_it_reads_changes() {
    let sandbox = Sandbox::new();
    sandbox.write("a b/word.rs", r#"pub const WORD: &str = "one";"#).write(
        "a b/main.rs",
        r#"mod word; fn main() { print!("{} {:?}", word::WORD, option_env!("MOOD")) }"#,
    );
    build(&sandbox, &["a b/main.rs"]).succeeds().complains("Compiling a b/main.rs");

    let module = File::open(sandbox.path("a b/word.rs")).unwrap();
    module.set_modified(SystemTime::now() + Duration::from_secs(60)).unwrap();
    assert_eq!(build(&sandbox, &["a b/main.rs"]).succeeds().stderr, "");
    let modified = |name| fs::metadata(sandbox.path(name)).unwrap().modified().unwrap();
    assert!(modified("built") >= modified("a b/word.rs"));

    sandbox.write("a b/word.rs", r#"pub const WORD: &str = "two";"#);
    assert_eq!(build_and_run(&sandbox, &["a b/main.rs"]), "two None");

    let arguments = ["build", "a b/main.rs", "-o", "built"];
    run(sandbox.command(RDBG).args(arguments).env("MOOD", "calm"), "").succeeds();
    assert_eq!(run_built(&sandbox), r#"two Some("calm")"#);
}

#[test]
#[ignore = "slow"]
fn builds_at_once_share_an_empty_cache_and_do_without_unstable_features() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.rs",
        r#"fn main() { print!("{}", std::sync::Mutex::new(3).lock().unwrap()) }"#,
    );
    // Unoptimised, only to be quick.
    write_script(
        &sandbox,
        "strict-rustc",
        r#"[ -z "$RUSTC_BOOTSTRAP" ] && exec rustc "$@" -Copt-level=0"#,
    );
    let messages = thread::scope(|scope| {
        let builds = ["a", "b", "c", "d"].map(|name| {
            let mut command = sandbox.command(RDBG);
            command.args(["build", "main.rs", "-o", name]).env_remove("RUSTC_BOOTSTRAP");
            command.env("RDBG_CACHE", "new cache").env("RUSTC", sandbox.path("strict-rustc"));
            scope.spawn(move || run(&mut command, "").succeeds().stderr)
        });
        builds.map(|build| build.join().unwrap()).concat()
    });
    assert_eq!(messages.matches("Compiling rdbg's runtime").count(), 1, "{messages}");
    assert_eq!(messages.matches("lacks unstable features").count(), 1, "{messages}");
    for name in ["a", "b", "c", "d"] {
        assert_eq!(run(&mut sandbox.command(sandbox.path(name)), "").succeeds().stdout, "3");
    }
}

#[test]
#[ignore = "slow"]
fn a_compiler_that_lacks_only_what_arc_needs_still_records_values() {
    let sandbox = Sandbox::new();
    let main = "use std::sync::*;
        fn main() {
            let words = Arc::new(Mutex::new(vec!['a']));
            words.clone().lock().unwrap().push('b');
            print!(\"{}\", Arc::strong_count(&words));
        }";
    let refusal = r#"case "$*" in *rdbg_arc*) exit 1;; esac; exec rustc "$@" -Copt-level=0"#;
    write_script(sandbox.write("main.rs", main), "rustc", refusal);
    let mut command = sandbox.command(RDBG);
    command.env("RDBG_CACHE", "new cache").env("RUSTC", sandbox.path("rustc"));
    run(command.args(["record", "main.rs"]), "")
        .succeeds()
        .says("1")
        .complains("so Arc's counts are not recorded");
    sandbox.rdbg(&["debug", "run.rdbg", "-c", "print words"]).succeeds().says("['a', 'b']");
}

#[test]
fn a_configured_runner_starts_every_run_and_a_timeout_reaches_past_it() {
    let sandbox = Sandbox::new();
    let main = r#"fn main() {
        assert_eq!(std::env::var("GREETING").unwrap(), "hello");
        std::thread::spawn(|| ()).join().unwrap();
        while std::env::args().len() > 1 { std::thread::sleep(std::time::Duration::MAX) }
    }"#;
    let config = "[target.'cfg(unix)']\nrunner = ['tools/greet', 'hello']";
    sandbox.write("Cargo.toml", manifest("app", "2021", "")).write("src/main.rs", main);
    // It stays the program's parent.
    write_script(&sandbox, "tools/greet", r#"export GREETING=$1; shift; "$@"; exit $?"#);
    sandbox.write(".cargo/config.toml", config).rdbg(&["record"]).succeeds();
    let check = ["debug", "run.rdbg", "--live", "-c", "check"];
    sandbox.rdbg(&check).succeeds().says("The program reaches this state");
    sandbox.rdbg(&["explore", "--all"]).succeeds();
    // The pipe closes only when the program has gone too.
    let mut piped = sandbox.command("sh");
    let script = r#""$0" record --timeout 0.5 -- forever | cat"#;
    run(piped.args(["-c", script, RDBG]), "").complains("it was ended after");
}

#[test]
fn a_bad_target_is_explained() {
    let sandbox = Sandbox::new();
    sandbox
        .write("broken.rs", "fn main() { let n: u8 = 0..1; }")
        .write("notes.txt", "hello")
        .write("built", "an earlier build")
        .write("project/Cargo.toml", "[package");
    for (target, complaint) in [
        (&["broken.rs"][..], "found struct `std::ops::Range<{integer}>`"),
        (&["broken.rs"], "error: broken.rs does not compile"),
        (&["borken.rs"], "borken.rs does not exist; did you mean broken.rs?"),
        (&["broken"], "did you mean broken.rs?"),
        (&["notes.txt"], "neither a .rs file nor an executable"),
        (&["/bin/sh"], "not built with the recorded types"),
        (&["."], "is a folder; name a .rs file"),
        (&["project"], "use --manifest-path project/Cargo.toml"),
        (&["project/Cargo.toml"], "use --manifest-path project/Cargo.toml"),
        (&["--manifest-path", "project/Cargo.toml"], "Cargo cannot read the project"),
        (&["broken.rs", "--lib"], "either the file broken.rs or Cargo's selectors"),
        (&["--edition", "2018"], "--edition applies to a single file"),
        (&[], "there is no Cargo.toml"),
    ] {
        build(&sandbox, target).exits_with(2).complains(complaint);
    }
    assert_eq!(fs::read_to_string(sandbox.path("built")).unwrap(), "an earlier build");

    sandbox.rdbg(&["build", "broken.rs", "-o", "broken.rs"]).exits_with(2).complains("a source");
    let mut command = sandbox.command(RDBG);
    command.args(["build", "broken.rs", "-o", "built"]).env_remove("RUSTC").env("PATH", "");
    run(&mut command, "").exits_with(2).complains("cannot find rustc");
}

/// A workspace in a folder with a space, with a crate of each awkward kind.
fn awkward_workspace() -> Sandbox {
    let sandbox = Sandbox::new();
    let dependencies = "[features]\nloud = []\n[dependencies]\n\
        old.path = '../old'\nbare.path = '../bare'\ntwice.path = '../twice'";
    sandbox
        .write("a b/Cargo.toml", "[workspace]\nmembers = ['app']\nresolver = '3'")
        .write("a b/app/Cargo.toml", manifest("app", "2024", dependencies))
        .write(
            "a b/app/build.rs",
            r#"fn main() {
                let lock = std::any::type_name::<std::sync::Mutex<u8>>();
                assert!(lock.starts_with("std::"), "build scripts keep the real std");
                println!("cargo::rustc-env=FROM_SCRIPT=scripted");
            }"#,
        )
        .write(
            "a b/app/src/main.rs",
            r#"#![forbid(unsafe_code)]
            #![deny(warnings)]
            use std::sync::{Mutex, atomic::AtomicU8};
            fn main() {
                let (lock, flag): (Mutex<u8>, &AtomicU8) = (old::lock(), &bare::FLAG);
                twice::twice!(print!("{} {flag:?} ", lock.lock().unwrap()););
                let settings = (cfg!(feature = "loud"), cfg!(flagged), cfg!(debug_assertions));
                print!("{} {settings:?}", env!("FROM_SCRIPT"));
            }"#,
        )
        .write("a b/old/Cargo.toml", manifest("old", "2015", ""))
        .write(
            "a b/old/src/lib.rs",
            "use std::sync::Mutex; pub fn lock() -> Mutex<u8> { let async = 4; Mutex::new(async) }",
        )
        .write("a b/bare/Cargo.toml", manifest("bare", "2018", ""))
        .write(
            "a b/bare/src/lib.rs",
            "#![no_std] use core::sync::atomic::*; pub static FLAG: AtomicU8 = AtomicU8::new(5);",
        )
        .write("a b/twice/Cargo.toml", manifest("twice", "2021", "[lib]\nproc-macro = true"))
        .write(
            "a b/twice/src/lib.rs",
            r#"use proc_macro::TokenStream;
            #[proc_macro]
            pub fn twice(code: TokenStream) -> TokenStream {
                print!("noise");
                TokenStream::from_iter([code.clone(), code])
            }"#,
        );
    sandbox
}

#[test]
fn a_workspace_builds_with_its_own_settings_and_beside_its_normal_build() {
    let sandbox = awkward_workspace();
    write_script(&sandbox, "wrap", r#"echo "$@" >> "$0.log"; exec "$@""#);
    sandbox.write(
        ".cargo/config.toml",
        "[build]\nrustc-wrapper = './wrap'\nrustflags = ['--cfg=flagged', '-Aunexpected_cfgs']\n\
         [target.'cfg(unix)']\nrunner = 'false'",
    );
    let project = ["--manifest-path", "a b/Cargo.toml"];
    let command = |program: &str, arguments: &[&str]| {
        let mut command = sandbox.command(program);
        for setting in ["RUSTFLAGS", "RUSTC_WRAPPER", "CARGO_TARGET_DIR"] {
            command.env_remove(setting);
        }
        run(command.args(arguments).args(project), "").succeeds()
    };
    command(env!("CARGO"), &["build"]).complains("Compiling app");

    let first = command(RDBG, &["build", "-o", "built"]).complains("Compiling app");
    assert_eq!(first.stdout, "");
    assert_eq!(run_built(&sandbox), "4 5 4 5 scripted (false, true, true)");
    let wrapped = fs::read_to_string(sandbox.path("wrap.log")).unwrap();
    assert!(wrapped.contains("--extern=core="), "the user's wrapper sees the whole command");

    assert_eq!(command(RDBG, &["build", "-o", "built"]).stderr, "");
    assert!(!command(env!("CARGO"), &["build"]).stderr.contains("Compiling"));

    let arguments =
        ["rdbg", "build", "-o", "built", "-p", "app", "--features", "loud", "--release"];
    command(env!("CARGO_BIN_EXE_cargo-rdbg"), &arguments);
    assert_eq!(run_built(&sandbox), "4 5 4 5 scripted (true, true, false)");
}

#[test]
fn selectors_choose_one_executable_or_list_the_choices() {
    let sandbox = Sandbox::new();
    let main = |word| format!("fn main() {{ print!(\"{word}\") }} #[test] fn in_{word}() {{}}");
    sandbox
        .write("Cargo.toml", manifest("shop", "2021", "[workspace]\nmembers = ['core']"))
        .write("src/lib.rs", "#[test] fn in_library() {}")
        .write("src/bin/client.rs", main("client"))
        .write("src/bin/server.rs", main("server"))
        .write("src/bin/broken.rs", "fn main() { missing() }")
        .write("examples/demo.rs", main("demo"))
        .write("core/benches/speed.rs", main("speed"))
        .write("core/Cargo.toml", manifest("core", "2021", ""))
        .write("core/src/lib.rs", "pub fn own() {}")
        .write("core/tests/flaky.rs", "#[test] fn in_flaky() { core::own() }");

    assert_eq!(build_and_run(&sandbox, &["--bin", "server"]), "server");
    assert_eq!(build_and_run(&sandbox, &["--example", "demo"]), "demo");
    for (target, test) in [
        (&["--lib"][..], "in_library ... ok"),
        (&["--bin", "client", "--unit-tests"], "in_client ... ok"),
        (&["-p", "core", "--bench", "speed"], "in_speed ... ok"),
        (&["-p", "core", "--test", "flaky"], "in_flaky ... ok"),
    ] {
        assert!(build_and_run(&sandbox, target).contains(test));
    }
    for (target, complaint) in [
        (&[][..], "choose one:\n    -p shop --bin broken\n    -p shop --bin client\n"),
        (&["--bin", "sever"], "no binary `sever` here; did you mean `-p shop --bin server`?"),
        (&["--test", "flaky"], "did you mean `-p core --test flaky`?"),
        (&["--example", "other"], "-p shop --example demo"),
        (&["--bench", "sped"], "did you mean `-p core --bench speed`?"),
        (&["--lib", "--target", "no-such-platform"], "knows no target no-such-platform"),
        (&["--lib", "--target", "x86_64-pc-windows-gnu"], "only Linux programs"),
        (&["-p", "shoop"], "did you mean `shop`?"),
        (&["--lib", "--features", "absent"], "absent"),
        (&["--bin", "broken"], "cannot find function `missing`"),
        (&["--bin", "broken"], "error: cannot build the binary `broken`"),
    ] {
        build(&sandbox, target).exits_with(2).complains(complaint);
    }

    sandbox.write("Cargo.toml", manifest("shop", "2021", "default-run = 'client'"));
    assert_eq!(build_and_run(&sandbox, &[]), "client");

    sandbox.write(".cargo/config.toml", "[build]\ntarget = ['one-platform', 'another']");
    build(&sandbox, &[]).exits_with(2).complains("choose one with --target");
    assert_eq!(build_and_run(&sandbox, &["--target", "host-tuple"]), "client");
}

#[test]
fn a_program_without_sync_types_records_and_its_executable_is_a_target() {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", r#"fn main() { print!("{:?}", std::env::args().nth(1)) }"#);
    build(&sandbox, &["main.rs", "--release"]).succeeds();
    sandbox.rdbg(&["record", "built", "-o", "run.rdbg", "--", "-x"]).succeeds().says(r#""-x""#);
    assert_eq!(sandbox.rdbg(&["info", "run.rdbg", "--json"]).json()["outcome"], "ok");
}

#[test]
fn a_test_runs_as_cargo_would_run_it() {
    let sandbox = Sandbox::new();
    sandbox
        .write(".cargo/config.toml", "[env]\nCONFIGURED = 'yes'")
        .write("Cargo.toml", "[workspace]\nmembers = ['member']\nresolver = '3'")
        .write("member/Cargo.toml", manifest("member", "2021", ""))
        .write("member/data.txt", "")
        .write(
            "member/tests/flaky.rs",
            r#"use std::env::var;
            #[test]
            fn wanted() {
                std::fs::read("data.txt").unwrap();
                assert_eq!(var("CARGO_PKG_VERSION").unwrap(), "1.2.3");
                assert_eq!(var("CONFIGURED").unwrap(), "yes");
                assert!(!var("RUSTC_WRAPPER").is_ok_and(|wrapper| wrapper.ends_with("rdbg")));
            }
            #[test]
            fn other() { panic!() }"#,
        );
    let arguments = ["record", "--test", "flaky", "-o", "run.rdbg", "--", "wanted"];
    sandbox.rdbg(&arguments).succeeds().says("1 passed");
    assert_eq!(sandbox.rdbg(&["info", "run.rdbg", "--json"]).json()["outcome"], "ok");
}

/// Compiles only if the annotated module and the untouched rest have the same recorded types.
const PARTLY_ANNOTATED: &str = r#"
    #[rdbg::trace]
    mod traced {
        pub fn read(lock: &std::sync::Mutex<u8>) -> u8 {
            let value = *lock.lock().unwrap();
            value
        }
    }
    fn main() {
        let lock: rdbg::sync::Mutex<u8> = std::sync::Mutex::new(9);
        print!("{}", traced::read(&lock));
    }"#;

#[test]
fn an_annotated_file_has_one_runtime() {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", PARTLY_ANNOTATED);
    assert_eq!(build_and_run(&sandbox, &["main.rs"]), "9");
}

#[test]
#[ignore = "slow"]
fn an_annotated_project_has_one_runtime() {
    let sandbox = Sandbox::new();
    let runtime = format!("[dependencies]\nrdbg-runtime.path = {:?}", repository("rdbg-runtime"));
    sandbox.write("Cargo.toml", manifest("app", "2024", &runtime));
    sandbox.write("src/main.rs", PARTLY_ANNOTATED);
    assert_eq!(build_and_run(&sandbox, &["--offline"]), "9");
}

#[test]
#[ignore = "slow"]
fn a_statically_linked_program_is_searched() {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", manifest("whole", "2021", ""))
        .write(".cargo/config.toml", "[build]\nrustflags = ['-Ctarget-feature=+crt-static']")
        .write("src/main.rs", fs::read_to_string(repository("examples/lost_update.rs")).unwrap());
    sandbox.rdbg(&["explore"]).exits_with(1).says("the race on BALANCE decides");
}
