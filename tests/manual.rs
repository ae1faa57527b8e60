//! The transcripts in the manual are what the commands print.

use std::fs;

use crate::support::{Sandbox, repository};

/// What the commands of `block` print now, in the same form.
fn rerun(sandbox: &Sandbox, block: &str) -> String {
    let rerun = |transcript: &str| {
        let (command, shown) = transcript.split_once('\n').unwrap();
        let typed: Vec<_> = shown.lines().filter_map(|line| line.strip_prefix("(rdbg) ")).collect();
        let output =
            sandbox.rdbg_with_input(&Vec::from_iter(command.split(' ')), &typed.join("\n"));
        assert!(matches!(output.status, Some(0 | 1)), "{output:?}");
        format!("$ rdbg {command}\n{}", output.stdout)
    };
    block.split("$ rdbg ").skip(1).map(rerun).collect()
}

#[test]
fn transcripts_are_true() {
    for page in ["README.md", "docs/tutorial.md"] {
        let sandbox = Sandbox::new();
        for example in ["lock_order", "lost_update", "out_of_order", "paper", "pipeline"] {
            sandbox.copy(&format!("examples/{example}.rs"));
        }
        let written = fs::read_to_string(repository(page)).unwrap();
        let parts = written.split("```").map(|part| match part.strip_prefix("console\n") {
            Some(block) => format!("console\n{}", rerun(&sandbox, block)),
            None => part.to_owned(),
        });
        let actual = parts.collect::<Vec<_>>().join("```");
        assert!(actual.contains("(rdbg) "));
        if std::env::var_os("RDBG_TEST_BLESS").is_some() {
            fs::write(repository(page), actual).unwrap();
        } else {
            assert!(
                actual == written,
                "{page} should be as follows; RDBG_TEST_BLESS=1 rewrites it\n{actual}"
            );
        }
    }
}
