//! One test's part of the report, and the files that its failure leaves.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use rdbg_debugger::history::{History, Site};
use rdbg_debugger::session::{Session, View};
use serde_json::{Value as Json, json};

use crate::commands::explore::report::Report;
use crate::suite::{FailureKind, Searched, Verdict, regressions};
use crate::text::{self, BAD, FAINT, GOOD, WARNING, count, inert, paint};
use crate::{output, recordings};

/// What to keep of a failure.
pub struct Keeping {
    /// Where recordings go.
    pub folder: PathBuf,
    pub keeps_regressions: bool,
}

pub struct Entry {
    pub target: String,
    pub name: String,
    pub verdict: Verdict,
    pub time: Duration,
    /// What the verdict rests on, as a clause.
    pub grounds: String,
    pub json: Json,
    pub failure: Option<Failure>,
}

pub struct Failure {
    pub kind: FailureKind,
    /// What went wrong and why, inert and in colour.
    pub explanation: String,
    /// The first line of its panic's message, or else its outcome.
    pub message: String,
    /// Where it panicked or waits.
    pub site: Option<Site>,
    /// The places of its cause.
    pub cause: Vec<Site>,
    pub recording: Option<PathBuf>,
    /// The file that has its schedule, and whether that was written just now.
    pub regression: Option<(PathBuf, bool)>,
}

impl Entry {
    /// Sums up a test that has been `searched`, and saves what is to be kept of it.
    pub fn of(mut searched: Searched, keeping: &Keeping) -> Entry {
        let kind = if let Verdict::Failed(kind) = searched.verdict { Some(kind) } else { None };
        let recording =
            kind.and_then(|_| or_warn(&searched, "save the run", save(&searched, keeping)));
        let session = (searched.findings.failures > 0).then(|| open(&mut searched)).flatten();
        let view = session.as_ref().map(Session::view);
        // Beside a failure, the panics that other runs have outlived are a distraction.
        searched.findings.first_panic.take_if(|_| view.is_some());
        let cause = Vec::from_iter(view.iter().flat_map(View::cause_places).cloned());
        let report = Report {
            findings: &searched.findings,
            view,
            is_exhaustive: false,
            // That no race decides a plain failure goes without saying.
            is_explained: searched.is_explained
                && (kind != Some(FailureKind::Plain) || !cause.is_empty()),
            seeks_any_panic: kind.is_some(),
        };
        let search: Json =
            serde_json::from_str(&report.json(recording.is_some())).unwrap_or_default();
        let failure = kind.map(|kind| {
            let failure = view.and_then(|view| view.failure(view.guide));
            let panic = searched.findings.first_panic.as_ref().filter(|_| failure.is_none());
            let message =
                failure.as_ref().and_then(|it| it.message.as_ref()).or(panic.map(|it| &it.message));
            let message = message.and_then(|message| message.lines().next());
            let is_cut = view.is_none() && searched.findings.failures > 0;
            Failure {
                kind,
                explanation: report.text()
                    + &if is_cut { last_output(&searched) } else { String::new() },
                message: message.map_or_else(|| searched.findings.outcome(), str::to_owned),
                site: failure
                    .and_then(|it| it.site.cloned())
                    .or(panic.and_then(|it| it.site.clone())),
                cause,
                recording,
                regression: regression(&searched, session.as_ref(), keeping),
            }
        });
        Entry {
            target: searched.test.target().to_owned(),
            name: searched.test.name.clone(),
            verdict: searched.verdict,
            time: searched.time,
            grounds: grounds(&searched, &search),
            json: json(&searched, search, failure.as_ref()),
            failure,
        }
    }

    /// The line that says how the test has fared.
    pub fn line(&self) -> String {
        let style = match self.verdict {
            Verdict::Failed(_) => BAD,
            Verdict::Inconclusive => WARNING,
            Verdict::Passed | Verdict::Exhausted | Verdict::Sequential => GOOD,
        };
        let grounds = match &self.grounds[..] {
            "" => String::new(),
            grounds => paint(FAINT, format_args!(" ({})", grounds.replace('\n', " "))),
        };
        let verdict = paint(style, format_args!("{:>12}", self.verdict));
        format!("{verdict} [{:>7.2}s] {}{grounds}\n", self.time.as_secs_f64(), self.title())
    }

    /// Its executable and its name, inert.
    pub fn title(&self) -> String {
        inert(format_args!("{} {}", self.target, self.name))
    }
}

fn save(searched: &Searched, keeping: &Keeping) -> Result<PathBuf> {
    let path = keeping.folder.join(searched.test.file_name("rdbg"));
    output::make_folder_of(&path)?;
    recordings::save(&searched.findings.recording, &path)?;
    Ok(relative(&path))
}

/// Takes the run that failed and opens it at its end, unless its recording stops before that.
fn open(searched: &mut Searched) -> Option<Session> {
    let recording = std::mem::take(&mut searched.findings.recording);
    recording.is_whole().then_some(())?;
    let history = searched.findings.history.take().unwrap_or_else(|| History::of(&recording));
    or_warn(searched, "open the run", recordings::open_with(recording, history))
}

fn regression(
    searched: &Searched,
    session: Option<&Session>,
    keeping: &Keeping,
) -> Option<(PathBuf, bool)> {
    if let Some(file) = searched.regression_file() {
        return Some((relative(file), false));
    }
    use FailureKind::*;
    let needs_schedule =
        matches!(searched.verdict, Verdict::Failed(DataRace | Schedule | Late | Stale));
    let session = session.filter(|_| keeping.keeps_regressions && needs_schedule)?;
    let file = or_warn(searched, "keep the schedule", regressions::keep(&searched.test, session))?;
    Some((relative(&file), true))
}

/// A failure is still worth reporting if some `action` on it has come to nothing.
fn or_warn<T>(searched: &Searched, action: &str, result: Result<T>) -> Option<T> {
    let warn =
        |error| text::warn(format_args!("cannot {action} of {}: {error:#}", searched.test.name));
    result.map_err(warn).ok()
}

/// `path` from the working directory, if it is below that.
fn relative(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).to_owned()
}

fn last_output(searched: &Searched) -> String {
    let lines = searched.output.lines().map(|line| format!("  {}\n", text::cut(inert(line), 300)));
    "The recording stops at its size limit, before the failure. The test last printed:\n".to_owned()
        + &String::from_iter(lines)
}

/// What the verdict rests on, given the JSON of the `search`.
fn grounds(searched: &Searched, search: &Json) -> String {
    let Searched { findings, free_runs, .. } = searched;
    let runs = count(findings.runs, if *free_runs > 0 { "free run" } else { "run" });
    let assumes = search["assumes"].as_array().into_iter().flatten().filter_map(Json::as_str);
    let assumes = Vec::from_iter(assumes).join(", ");
    let grounds = match searched.verdict {
        Verdict::Failed(FailureKind::Plain) => Some("plainly".to_owned()),
        Verdict::Failed(FailureKind::Late) => {
            Some(format!("with {} ms of lateness", search["late_ms"]))
        }
        Verdict::Failed(FailureKind::Stale) => Some("with a stale read".into()),
        Verdict::Failed(FailureKind::DataRace) => Some("with a data race".into()),
        Verdict::Failed(_) if searched.regression_file().is_some() => Some("a regression".into()),
        Verdict::Failed(_) => Some(format!("after {runs}")),
        Verdict::Inconclusive => findings.shortfall.clone(),
        Verdict::Exhausted if !assumes.is_empty() => Some(format!("{runs}, assuming {assumes}")),
        Verdict::Passed | Verdict::Exhausted => Some(runs),
        Verdict::Sequential => None,
    };
    let is_clean =
        matches!(searched.verdict, Verdict::Passed | Verdict::Exhausted) && *free_runs == 0;
    let endless = (is_clean && findings.endless > 0)
        .then(|| format!("{} more reached the step limit", findings.endless));
    let panicked = (is_clean && findings.panicked > 0)
        .then(|| format!("a thread panicked in {} of them", findings.panicked));
    Vec::from_iter([grounds, endless, panicked, searched.note.clone()].into_iter().flatten())
        .join("; ")
}

fn json(searched: &Searched, search: Json, failure: Option<&Failure>) -> Json {
    let mut all = serde_json::Map::new();
    let mut add = |fields: Json| all.extend(fields.as_object().cloned().unwrap_or_default());
    let (test, verdict) = (&searched.test, searched.verdict.to_string());
    add(json!({ "name": test.name, "target": test.target(), "verdict": verdict }));
    add(search);
    add(json!({
        "seconds": searched.time.as_millis() as f64 / 1000.0,
        "free_runs": searched.free_runs,
        "alone": searched.is_alone,
    }));
    searched.note.iter().for_each(|note| add(json!({ "note": note })));
    if let Some(Failure { kind, recording, regression, .. }) = failure {
        add(json!({ "kind": kind.to_string() }));
        recording.iter().for_each(|file| add(json!({ "recording": file.to_string_lossy() })));
        regression
            .iter()
            .for_each(|(file, _)| add(json!({ "regression": file.to_string_lossy() })));
    }
    if failure.is_some() && searched.findings.failures > 0 {
        all.entry("failure").or_insert(json!({ "thread": null, "test": test.name }));
    }
    all.into()
}
