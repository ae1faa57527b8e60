//! The JUnit report, in Jenkins's dialect: a suite for each executable, and a case for each test.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use anstream::adapter::strip_str;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::summary::{Summary, files};
use crate::suite::Verdict;
use crate::text::inert;

struct Case<'a> {
    name: &'a str,
    time: Duration,
    result: CaseResult,
}

enum CaseResult {
    /// With its verdict in words.
    Passed(String),
    /// With the reason. A test of which nothing is known must not count as passed.
    Skipped(String),
    Failed {
        kind: String,
        message: String,
        text: String,
    },
}

pub fn write(summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
    let suites = suites(summary);
    let mut xml = Writer::new_with_indent(out, ' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let totals = attributes("rdbg", &Vec::from_iter(suites.values().flatten()), summary.time);
    // The schema has no count of skipped tests at the top.
    let totals = totals.iter().filter(|(key, _)| *key != "skipped");
    let root = xml.create_element("testsuites");
    root.with_attributes(totals.map(|(key, value)| (*key, &**value))).write_inner_content(
        |xml| {
            for (target, cases) in &suites {
                let time = cases.iter().map(|case| case.time).sum();
                let totals = attributes(target, &Vec::from_iter(cases), time);
                xml.create_element("testsuite")
                    .with_attributes(totals.iter().map(|(key, value)| (*key, &**value)))
                    .write_inner_content(|xml| {
                        cases.iter().try_for_each(|it| it.write(target, xml))
                    })?;
            }
            Ok(())
        },
    )?;
    writeln!(xml.into_inner())
}

fn suites(summary: &Summary) -> BTreeMap<&str, Vec<Case<'_>>> {
    let mut suites = BTreeMap::<_, Vec<_>>::new();
    for entry in &summary.entries {
        let colon = if entry.grounds.is_empty() { "" } else { ": " };
        let verdict = format!("{}{colon}{}", entry.verdict, entry.grounds);
        let result = match &entry.failure {
            Some(failure) => CaseResult::Failed {
                kind: failure.kind.to_string(),
                message: failure.message.clone(),
                text: strip_str(&failure.explanation).to_string() + &files(failure),
            },
            None if entry.verdict == Verdict::Inconclusive => CaseResult::Skipped(verdict),
            None => CaseResult::Passed(verdict),
        };
        let case = Case { name: &entry.name, time: entry.time, result };
        suites.entry(&*entry.target).or_default().push(case);
    }
    for test in &summary.skipped {
        let result = CaseResult::Skipped(test.reason.into());
        let case = Case { name: &test.name, time: Duration::ZERO, result };
        suites.entry(&*test.target).or_default().push(case);
    }
    suites
}

fn attributes(name: &str, cases: &[&Case<'_>], time: Duration) -> [(&'static str, String); 6] {
    let count = |is: fn(&CaseResult) -> bool| cases.iter().filter(|it| is(&it.result)).count();
    [
        ("name", inert(name)),
        ("tests", cases.len().to_string()),
        ("failures", count(|it| matches!(it, CaseResult::Failed { .. })).to_string()),
        ("errors", "0".into()),
        ("skipped", count(|it| matches!(it, CaseResult::Skipped(_))).to_string()),
        ("time", seconds(time)),
    ]
}

impl Case<'_> {
    fn write(&self, target: &str, xml: &mut Writer<&mut dyn Write>) -> io::Result<()> {
        let (name, target, time) = (inert(self.name), inert(target), seconds(self.time));
        let attributes = [("name", &*name), ("classname", &*target), ("time", &*time)];
        xml.create_element("testcase").with_attributes(attributes).write_inner_content(|xml| {
            match &self.result {
                CaseResult::Passed(verdict) => xml
                    .create_element("system-out")
                    .write_text_content(BytesText::new(&inert(verdict)))?,
                CaseResult::Skipped(reason) => xml
                    .create_element("skipped")
                    .with_attribute(("message", &*inert(reason)))
                    .write_empty()?,
                CaseResult::Failed { kind, message, text } => xml
                    .create_element("failure")
                    .with_attributes([("type", &**kind), ("message", &*inert(message))])
                    .write_text_content(BytesText::new(&inert(text)))?,
            };
            Ok(())
        })?;
        Ok(())
    }
}

fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64())
}
