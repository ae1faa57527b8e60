//! Which crates of a built program are found to have `unsafe` code.

#[allow(dead_code, reason = "rdbg itself uses the rest")]
#[path = "../../rdbg-cli/src/build/units/mod.rs"]
mod units;

use std::fs;
use std::path::PathBuf;

use rdbg_debugger::recording::Launch;

use super::manifest;
use crate::support::{Sandbox, repository};

/// Records `target`, whose program prints its own path, and describes each crate that is found.
fn found(sandbox: &Sandbox, target: &[&str]) -> Option<Vec<String>> {
    let executable = PathBuf::from(sandbox.rdbg(&[&["record"], target].concat()).succeeds().stdout);
    let (directory, recipe) = (sandbox.path(""), String::new());
    let launch = Launch { executable, directory, arguments: vec![], environment: vec![], recipe };
    let describe = || {
        let crates = units::unsafe_code::unsafe_code(&launch)?.into_iter().map(|it| {
            let (own, shares) = (it.is_own, it.shares_memory);
            format!("{} {} own={own} shares={shares} {:?}", it.name, it.first, it.files)
        });
        Some(Vec::from_iter(crates))
    };
    let first = describe();
    assert_eq!(describe(), first, "the cache changes the answer");
    first
}

const PRINTS_ITS_PATH: &str = r#"print!("{}", std::env::current_exe().unwrap().display())"#;

const LOOKS_UNSAFE: &str = r#"
    // unsafe { in a comment }
    /// unsafe impl Send for Documented {}
    pub const TEXT: &str = "unsafe { static mut }";
    pub const DATA: &str = include_str!("notes.md");
    pub type Callback = unsafe extern "C" fn(&'static mut u8);
    unsafe extern "C" { pub unsafe fn abort() -> !; }
    #[unsafe(no_mangle)] pub fn r#unsafe() {}
    pub unsafe trait Promise {}
    #[cfg(test)] mod tests { unsafe fn only_here() {} }
    #[cfg(windows)] mod unread;"#;

#[test]
fn only_the_unsafe_code_of_linked_crates_counts() {
    let sandbox = Sandbox::new();
    let libraries = [
        ("harmless", LOOKS_UNSAFE),
        ("bounded", "pub unsafe trait Marker {}\nunsafe impl<T: Send> Marker for Box<T> {}"),
        ("sharing", "pub struct Raw<T>(T);\npub unsafe extern \"C\" fn f() {}\nmod inner;"),
        ("global", "pub static mut COUNT: u8 = 0;"),
        ("unused", "pub unsafe fn f() {}"),
    ];
    let mut dependencies = String::from("[dependencies]\ncrossbeam-queue = '0.3'\n");
    for (name, source) in libraries {
        sandbox.write(&format!("{name}/Cargo.toml"), manifest(name, "2024", ""));
        sandbox.write(&format!("{name}/src/lib.rs"), source);
        dependencies += &format!("{name}.path = '{name}'\n");
    }
    let main = |more: &str| {
        let uses = "use {harmless as _, bounded as _, sharing as _, global as _};";
        format!("{uses} use crossbeam_queue as _;\n{more}\nfn main() {{ {PRINTS_ITS_PATH} }}")
    };
    sandbox
        .write("Cargo.toml", manifest("app", "2024", &(dependencies + "crossbeam-utils = '0.8'")))
        .write("Cargo.lock", fs::read(repository("Cargo.lock")).unwrap())
        .write("build.rs", "fn main() { unsafe {} }")
        .write("src/main.rs", main(""))
        .write("harmless/src/notes.md", "It has no `unsafe {}`.")
        .write("harmless/src/unread.rs", "unsafe fn f() {}")
        .write("sharing/src/inner.rs", "unsafe impl<T> std::marker::Sync for crate::Raw<T> {}");
    let expected = [
        r#"bounded bounded/src/lib.rs:2:1 own=true shares=false ["bounded/src/lib.rs"]"#,
        r#"global global/src/lib.rs:1:5 own=true shares=true ["global/src/lib.rs"]"#,
        r#"sharing sharing/src/lib.rs:2:5 own=true shares=true ["sharing/src/lib.rs", "sharing/src/inner.rs"]"#,
    ];
    let crates = found(&sandbox, &["--offline"]).unwrap();
    let (own, others): (Vec<_>, Vec<_>) = crates.iter().partition(|it| it.contains("own=true"));
    assert_eq!(own, expected);
    assert!(others.iter().all(|it| it.starts_with("crossbeam-utils")), "{others:?}");

    let more = "macro_rules! m { () => { unsafe {} } } use crossbeam_utils as _;";
    sandbox.write("src/main.rs", main(more));
    let crates = found(&sandbox, &["--offline"]).unwrap();
    assert_eq!(crates[0], r#"app src/main.rs:2:26 own=true shares=false ["src/main.rs"]"#);
    let hooked = crates.iter().find(|it| it.starts_with("crossbeam-utils")).unwrap();
    assert!(hooked.contains("own=false shares=true") && !hooked.contains("hooked"), "{hooked}");
}

#[test]
fn a_file_has_an_answer_and_a_given_executable_has_none() {
    let sandbox = Sandbox::new();
    sandbox.write("main.rs", format!("mod raw; fn main() {{ {PRINTS_ITS_PATH} }}"));
    sandbox.write("raw.rs", "");
    assert_eq!(found(&sandbox, &["main.rs"]).unwrap(), [""; 0]);
    sandbox.write("raw.rs", "fn f() { unsafe {} }");
    let expected = r#"main raw.rs:1:10 own=true shares=false ["main.rs", "raw.rs"]"#;
    assert_eq!(found(&sandbox, &["main.rs"]).unwrap(), [expected]);
    sandbox.rdbg(&["build", "main.rs", "-o", "built"]).succeeds();
    assert_eq!(found(&sandbox, &["built"]), None);
}
