//! The transcripts in the manual are what the commands print, and its reference has every flag.
//!
//! A transcript is a `console` block. In it, a line of `[…]` stands for lines that are left out.

use std::collections::BTreeSet;
use std::fs;

use crate::support::{Sandbox, repository, run};

const OMISSION: &str = "[…]";

/// The pages whose transcripts run in the repository's root. `net.rs` checks those of `models.md`.
fn pages() -> Vec<String> {
    let docs = names_in("docs", ".md").filter(|page| page != "docs/models.md");
    docs.chain(["README.md".to_owned()]).collect()
}

fn names_in(folder: &str, extension: &str) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(repository(folder)).unwrap();
    let names = entries.map(move |it| format!("{folder}/{}", it.unwrap().file_name().display()));
    names.filter(move |name| name.ends_with(extension))
}

/// What `rdbg ARGUMENTS` shows on both its streams, less the progress of builds.
fn printed(sandbox: &Sandbox, arguments: &str, input: &str) -> String {
    let mut shell = sandbox.command("sh");
    shell.args(["-c", &format!(r#"exec "$0" {arguments} 2>&1"#), env!("CARGO_BIN_EXE_rdbg")]);
    let output = run(shell.env("RUST_BACKTRACE", "0"), input);
    assert!(matches!(output.status, Some(0 | 1)), "{output:?}");
    let lines = output.stdout.lines().filter(|line| !line.starts_with("   Compiling "));
    lines.map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Whether `shown` is `printed`, but for its omissions.
fn agrees(shown: &[&str], printed: &[&str]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((&OMISSION, rest)) => (1..=printed.len()).any(|skip| agrees(rest, &printed[skip..])),
        Some((line, rest)) => printed.first() == Some(line) && agrees(rest, &printed[1..]),
    }
}

/// `block`, with the present output of each command that prints something else now.
fn rerun(sandbox: &Sandbox, block: &str) -> String {
    let rerun = |transcript: &str| {
        let (arguments, shown) = transcript.split_once('\n').unwrap();
        let typed = Vec::from_iter(shown.lines().filter_map(|line| line.strip_prefix("(rdbg) ")));
        let printed = printed(sandbox, arguments, &typed.join("\n"));
        let is_true = agrees(&Vec::from_iter(shown.lines()), &Vec::from_iter(printed.lines()));
        format!("$ rdbg {arguments}\n{}", if is_true { shown } else { &printed })
    };
    block.split("$ rdbg ").skip(1).map(rerun).collect()
}

#[test]
#[ignore = "slow"]
fn transcripts_are_true() {
    let sandbox = Sandbox::new();
    for example in names_in("examples", ".rs") {
        sandbox.copy(&example);
    }
    let mut transcripts = 0;
    for page in pages() {
        let written = fs::read_to_string(repository(&page)).unwrap();
        let parts = written.split("```").map(|part| match part.strip_prefix("console\n") {
            Some(block) => format!("console\n{}", rerun(&sandbox, block)),
            None => part.to_owned(),
        });
        let actual = parts.collect::<Vec<_>>().join("```");
        transcripts += actual.matches("```console").count();
        if std::env::var_os("RDBG_TEST_BLESS").is_some() {
            fs::write(repository(&page), actual).unwrap();
        } else {
            assert!(
                actual == written,
                "{page} should be as follows; RDBG_TEST_BLESS=1 rewrites it\n{actual}"
            );
        }
        // A reader may start at any page, so none may use what another has saved.
        for entry in fs::read_dir(sandbox.path("")).unwrap().map(Result::unwrap) {
            if entry.path().is_file() {
                fs::remove_file(entry.path()).unwrap();
            }
        }
    }
    assert!(transcripts >= 20, "only {transcripts} transcripts were found");
}

/// The long flags that `text` mentions.
fn flags(text: &str) -> BTreeSet<String> {
    let words = text.split(|it: char| !it.is_ascii_lowercase() && it != '-');
    words.filter(|word| word.starts_with("--") && word.len() > 2).map(str::to_owned).collect()
}

#[test]
fn the_reference_has_every_subcommand_and_flag() {
    let sandbox = Sandbox::new();
    let reference = fs::read_to_string(repository("docs/commands.md")).unwrap();
    let mut commands = vec![String::new()];
    while let Some(command) = commands.pop() {
        let help = printed(&sandbox, &format!("{command} --help"), "");
        assert!(reference.contains(&format!("`rdbg{command}")), "rdbg{command} is missing");
        let missing = &flags(&help) - &flags(&reference);
        assert!(missing.is_empty(), "{missing:?} of rdbg{command} are missing");

        let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
        let names = listed.map_while(|line| line.split_whitespace().next());
        commands.extend(names.filter(|&it| it != "help").map(|it| format!("{command} {it}")));
    }
}
