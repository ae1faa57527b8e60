//! What a search found, and what that verdict covers, in words and as JSON.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rdbg_debugger::recording::Assumption;
use rdbg_debugger::search::{Findings, SurvivedPanic};
use rdbg_debugger::session::View;
use serde_json::json;

use crate::prompt::recorded::{cause, failure, memory};
use crate::text::{self, count, inert};

pub struct Report<'a> {
    pub findings: &'a Findings,
    /// The end of the run that failed or did not finish, if there is one to show.
    pub view: Option<View<'a>>,
    pub is_exhaustive: bool,
    /// Whether a failure has been experimented on.
    pub is_explained: bool,
    pub seeks_any_panic: bool,
}

impl Report<'_> {
    pub fn text(&self) -> String {
        let findings = self.findings;
        let mut report = self.headline() + "\n";
        let is_clean = findings.failures == 0 && !findings.has_sought_panic();
        let explains_shortfall = self.is_exhaustive || is_clean && findings.endless == 0;
        if let Some(reason) = &findings.shortfall
            && explains_shortfall
            && !findings.is_inconclusive()
        {
            report += &format!("The search is not complete: {}.\n", inert(reason));
            report += &self.coverage();
        }
        if let Some(view) = &self.view {
            if failure::is_quiet(view, view.guide) || view.history.run(view.guide).is_livelock() {
                report += &format!("The program {}.\n", inert(view.ending(view.guide)));
            }
            report += &cause::lateness(view);
            report += &memory::staleness(view);
            report += &failure::text(view, view.guide);
            if findings.failures > 0 && self.is_explained {
                report += &cause::diagnostic(view);
            }
        }
        if findings.is_inconclusive() {
            report += "A longer `--timeout` helps if the program is only slow, and `rdbg record` runs it at full speed.\n";
        } else if is_clean {
            for (&assumption, details) in &findings.assumptions {
                report += &format!("Assumes {}.\n", inert(in_words(assumption, details)));
            }
        }
        report + &self.survived_panic()
    }

    fn headline(&self) -> String {
        let &Findings { runs, failures, endless, panicked, ref shortfall, .. } = self.findings;
        let (executions, has_panic) = (count(runs, "execution"), self.findings.has_sought_panic());
        let is_unconditional = self.findings.assumptions.is_empty();
        match (failures, shortfall) {
            (0, Some(reason)) if runs == 0 => {
                let reason = if endless > 0 { "the program may never end" } else { reason };
                format!(
                    "No run finished, so the search says nothing about the program: {}.",
                    inert(reason)
                )
            }
            (0, _) if has_panic && self.is_exhaustive => {
                format!("{panicked} of {executions} had a panic.")
            }
            (0, _) if has_panic => format!("Run {runs} had a panic."),
            (0, None) if !is_unconditional && self.is_exhaustive => format!(
                "No failure in {executions}, which are all that there are under these assumptions:"
            ),
            (0, None) if !is_unconditional => format!(
                "No failure in {}. No schedule is left to try, but only under these assumptions:",
                count(runs, "run")
            ),
            (0, None) if self.is_exhaustive => {
                format!("No failure in {executions}, which are all that there are.")
            }
            (0, None) => {
                format!("No failure in {}, which cover every execution.", count(runs, "run"))
            }
            (0, Some(_)) if endless > 0 => format!(
                "{endless} of {} reached the step limit, and may never end. None failed otherwise.",
                count(runs + endless, "run")
            ),
            (0, Some(_)) => format!("No failure in {}.", count(runs, "run")),
            _ if self.is_exhaustive => format!("{failures} of {executions} failed."),
            _ => format!("Run {runs} failed."),
        }
    }

    /// How much a hunt covered, and whether going on looks worthwhile.
    fn coverage(&self) -> String {
        let behaviours = count(self.findings.behaviours as u64, "behaviour");
        match self.findings.is_still_finding() {
            _ if self.findings.behaviours == 0 => String::new(),
            true => format!("It saw {behaviours}, and was still finding new ones.\n"),
            false => {
                format!("It saw {behaviours}, and no new one in the later half of its runs.\n")
            }
        }
    }

    fn survived_panic(&self) -> String {
        let Some(SurvivedPanic { site, message }) = &self.findings.first_panic else {
            return String::new();
        };
        let place = site.as_ref().map(|site| format!(" at {site}")).unwrap_or_default();
        let advice = if self.seeks_any_panic { "" } else { "`--any-panic` stops at such a run.\n" };
        text::inert(format_args!(
            "In {} the process exited with status 0 although a thread panicked, first{place}:\n  {}\n{advice}",
            count(self.findings.panicked, "run"),
            message.replace('\n', "\n  ")
        ))
    }

    pub fn json(&self, is_saved: bool) -> String {
        let Findings { runs, failures, abandoned, endless, shortfall, assumptions, .. } =
            self.findings;
        let assumes =
            assumptions.iter().flat_map(|(&assumption, details)| words(assumption, details));
        let assumes = IndexSet::<_>::from_iter(assumes);
        let mut report = json!({
            "outcome": self.findings.outcome(),
            "runs": runs,
            "complete": shortfall.is_none(),
            "failures": failures,
            "abandoned": abandoned,
            "endless": endless,
            "panicked": self.findings.panicked,
            "saved": is_saved,
            "assumes": Vec::from_iter(assumes),
            "late_ms": 0,
        });
        if let Some(SurvivedPanic { site, message }) = &self.findings.first_panic {
            let at = site.as_ref().map(|site| format!("{site:#}"));
            report["first_panic"] = json!({ "at": at, "message": message });
        }
        if let Some(view) = self.view.filter(|_| *failures > 0) {
            report["failure"] = failure::json(&view, view.guide);
            report["late_ms"] = cause::late_ms(&view).into();
            report["passes_freely"] = cause::passes_freely(&view).into();
            report["cause"] = cause::cause_json(&view);
            report["race"] = cause::race_json(&view);
            report["stale_reads"] = memory::stale_json(&view);
            report["repair"] = memory::repair_json(&view);
        }
        if !self.is_exhaustive && *failures == 0 {
            report["behaviours"] = self.findings.behaviours.into();
            report["still_finding"] =
                (shortfall.is_some() && self.findings.is_still_finding()).into();
        }
        if let Some(reason) = shortfall {
            report["reason"] = reason.as_str().into();
        }
        format!("{report}\n")
    }
}

/// What stands for `assumption` under `assumes`.
fn words(assumption: Assumption, details: &BTreeSet<String>) -> Vec<String> {
    let for_each_crate = |word| details.iter().map(|name| format!("{word}:{name}")).collect();
    let word = match assumption {
        Assumption::StandIn => return for_each_crate("stand-in"),
        Assumption::Unrecorded => return for_each_crate("unrecorded"),
        Assumption::SequentialConsistency | Assumption::WriteOrder => "sequential-consistency",
        Assumption::PlainMemory | Assumption::UncheckedAccesses => "plain-memory",
        Assumption::Randomness => "randomness",
        Assumption::Slack => "slack",
        _ => "outside",
    };
    vec![word.into()]
}

/// `assumption` as the rest of a sentence, with what checks it.
fn in_words(assumption: Assumption, details: &BTreeSet<String>) -> String {
    let joined = |separator| Vec::from_iter(details.iter().map(String::as_str)).join(separator);
    let first = details.first().map_or("", |detail| rdbg_format::source::from_package(detail));
    match assumption {
        Assumption::SequentialConsistency => format!(
            "sequential consistency: threads share an atomic with an ordering weaker than SeqCst \
             ({first}), and no read of it was stale. `--memory weak` lets one be, except among tasks, \
             in a very long run, or on the heap of another allocator"
        ),
        Assumption::WriteOrder => format!(
            "that writes take effect in the order of the run: threads share an atomic with an \
             ordering weaker than SeqCst ({first}), and rdbg lets only a few reads be stale. Miri \
             and loom reach some other weak outcomes"
        ),
        Assumption::UncheckedAccesses => {
            format!("no race on the plain memory that was not checked: {}", joined(", and "))
        }
        Assumption::PlainMemory => format!(
            "no race on plain memory: the program has unsafe code ({first}), whose plain reads \
             and writes were not checked. `--data-races` checks them"
        ),
        Assumption::Randomness => format!(
            "that it does not matter what the program draws at random: {}. A hunt draws anew in \
             each run, and `--seed N` gives other draws",
            joined(", and ")
        ),
        Assumption::StandIn => format!(
            "that rdbg's stand-in does what the real crate does, bugs included: {}. \
             `RDBG_REAL_CRATES={}` searches the real code",
            joined(", "),
            joined(",")
        ),
        Assumption::Slack => format!(
            "that threads are never later than the slack: with more, a sleep or a timeout could end \
             sooner{}. `--slack DURATION` allows more",
            details
                .iter()
                .find(|it| !it.is_empty())
                .map(|it| format!(" ({it})"))
                .unwrap_or_default()
        ),
        Assumption::Unrecorded => format!(
            "that no order inside these crates matters, since RDBG_UNRECORDED_CRATES hides them: {}",
            joined(", ")
        ),
        _ => format!(
            "that nothing outside matters: the program {}, which rdbg does not order. \
             `rdbg record --until-failure` tries real runs",
            joined(", and ")
        ),
    }
}
