//! The end of the report: the failures by their cause, and the count of each verdict.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use indexmap::IndexMap;
use serde_json::json;

use super::entry::{Entry, Failure};
use crate::suite::{FailureKind, OUT_OF_BUDGET, Skipped};
use crate::text::{BAD, GOOD, STRONG, count, inert, paint};

pub struct Summary {
    /// By executable and name.
    pub entries: Vec<Entry>,
    pub skipped: Vec<Skipped>,
    /// What `cargo test` would have run besides.
    pub left_out: Vec<String>,
    pub time: Duration,
}

/// Tests that fail for one reason. There is at least one.
pub type Group<'a> = Vec<(&'a Entry, &'a Failure)>;

impl Summary {
    /// The failures of each kind that have the same cause; or, lacking a cause, fail at the same
    /// place with the same message.
    pub fn groups(&self) -> Vec<Group<'_>> {
        let mut groups = IndexMap::<_, Group<'_>>::new();
        for entry in &self.entries {
            let Some(failure) = &entry.failure else { continue };
            let cause = BTreeSet::from_iter(failure.cause.iter().map(ToString::to_string));
            let symptom = cause.is_empty().then(|| match &failure.site {
                Some(site) => format!("{site:#} {}", failure.message),
                None => entry.title(),
            });
            groups.entry((failure.kind, cause, symptom)).or_default().push((entry, failure));
        }
        groups.sort_by_cached_key(|(kind, ..), _| *kind);
        groups.into_values().collect()
    }

    pub fn text(&self) -> String {
        let (mut text, groups) = (String::new(), self.groups());
        for groups in groups.chunk_by(|one, next| one[0].1.kind == next[0].1.kind) {
            let tests = groups.iter().map(Vec::len).sum::<usize>();
            text += &format!("\n{}\n", paint(BAD, heading(groups[0][0].1.kind, tests)));
            text.extend(groups.iter().map(|group| explanation(group)));
        }
        let could_be_kept =
            |(_, it): &(_, &Failure)| it.kind == FailureKind::Schedule && it.regression.is_none();
        if groups.iter().flatten().any(could_be_kept) {
            text += "\n`--keep` saves each failing schedule as a small file, which later searches try first.\n";
        }
        let starved = self.entries.iter().filter(|entry| entry.json["reason"] == OUT_OF_BUDGET);
        if let starved @ 1.. = starved.count() {
            let tests = count(starved as u64, "test");
            text +=
                &format!("\nThe budget cut the search of {tests} short; `--budget` gives more.");
        }
        if !self.left_out.is_empty() {
            let left_out = inert(self.left_out.join(", and "));
            text += &format!("\nLeft out, since they cannot be recorded: {left_out}.");
        }
        let style = if groups.is_empty() { GOOD } else { BAD };
        let (title, seconds) =
            (paint(style, format_args!("{:>12}", "Summary")), self.time.as_secs_f64());
        text + &format!("\n{title} [{seconds:>7.2}s] {}\n", self.counts())
    }

    fn counts(&self) -> String {
        let mut verdicts = Vec::from_iter(self.entries.iter().map(|entry| entry.verdict));
        verdicts.sort();
        let mut counts = IndexMap::<_, u64>::new();
        verdicts.iter().for_each(|verdict| *counts.entry(verdict.to_string()).or_default() += 1);
        let mut skipped = BTreeMap::<_, u64>::new();
        self.skipped.iter().for_each(|test| *skipped.entry(test.reason).or_default() += 1);
        let counts =
            Vec::from_iter(counts.iter().map(|(verdict, number)| format!("{number} {verdict}")));
        let colon = if counts.is_empty() { "" } else { ": " };
        let skipped = skipped.iter().map(|(reason, number)| format!("; {number} {reason}"));
        format!("{}{colon}{}", count(verdicts.len() as u64, "test"), counts.join(", "))
            + &String::from_iter(skipped)
    }

    pub fn json(&self) -> String {
        let skipped = self.skipped.iter();
        let skipped =
            skipped.map(|it| json!({ "name": it.name, "target": it.target, "reason": it.reason }));
        let report = json!({
            "tests": Vec::from_iter(self.entries.iter().map(|entry| &entry.json)),
            "skipped": Vec::from_iter(skipped),
            "left_out": self.left_out,
        });
        format!("{report}\n")
    }
}

fn heading(kind: FailureKind, tests: usize) -> String {
    let (subject, s) = (count(tests as u64, "test"), if tests == 1 { "s" } else { "" });
    match kind {
        FailureKind::Plain => format!("{subject} fail{s} plainly, with no search needed:"),
        FailureKind::Schedule => format!("{subject} fail{s} in some runs:"),
        FailureKind::SurvivedPanic => format!("{subject} outlive{s} a panic:"),
        FailureKind::DataRace => format!("{subject} race{s} on plain memory:"),
        FailureKind::Stale => {
            format!("{subject} fail{s} only if a read is stale, as the orderings allow:")
        }
        FailureKind::Late => {
            format!("{subject} fail{s} only if a thread is late, as on a busy machine:")
        }
    }
}

/// The first failure of `group` in full, and the files of each.
fn explanation(group: &Group<'_>) -> String {
    let mut text = String::new();
    for (position, (entry, failure)) in group.iter().enumerate() {
        let title = paint(STRONG, entry.title());
        text += &match position {
            0 => format!("\n--- {title} ---\n{}", failure.explanation),
            _ if failure.cause.is_empty() => format!("{title} fails in the same way.\n"),
            _ => format!("{title} has the same cause.\n"),
        };
        text += &files(failure);
    }
    text
}

/// Says where the files of `failure` are.
pub fn files(failure: &Failure) -> String {
    let recording = failure.recording.iter();
    let recording =
        recording.map(|file| format!("`rdbg debug --live {}` opens it.\n", quoted(file)));
    let regression = failure.regression.iter().map(|(file, is_new)| match is_new {
        true => format!("Its schedule is now kept in {}; commit that file.\n", file.display()),
        false => format!("The schedule in {} led to it.\n", file.display()),
    });
    inert(String::from_iter(recording.chain(regression)))
}

/// `path` as one word of a shell's command.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into_owned() };
    match text.chars().all(|it| it.is_alphanumeric() || "/._-+".contains(it)) {
        true => text,
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}
