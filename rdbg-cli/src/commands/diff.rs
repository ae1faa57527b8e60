//! `rdbg diff`: where two runs of a program part.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Args;
use rdbg_debugger::history::EventId;
use rdbg_debugger::recording::Recording;
use rdbg_debugger::session::View;
use serde_json::json;

use crate::prompt::recorded::{show, side};
use crate::text::{count, inert};
use crate::{output, recordings};

/// Show where two runs of a program part
#[derive(Args)]
pub struct Diff {
    /// A recording, such as one that passes
    pass: PathBuf,
    /// Another of the same program, such as one that fails
    fail: PathBuf,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

impl Diff {
    pub fn run(self) -> Result<ExitCode> {
        // The failing run comes first, so that its events keep their ids.
        let (mut both, pass) = (principal_run(&self.fail)?, principal_run(&self.pass)?);
        let edited = pass
            .sources
            .iter()
            .find(|(path, text)| both.sources.get(*path).is_some_and(|it| it != *text));
        let is_foreign = !pass.sources.is_empty()
            && !both.sources.is_empty()
            && !pass.sources.keys().any(|it| both.sources.contains_key(it));
        ensure!(
            edited.is_none() && !is_foreign,
            "the two are not recordings of the same source; record both from one build"
        );
        both.append(pass);
        let session = recordings::open(both)?;
        let view = session.view();
        let runs: Vec<_> = view.history.runs().collect();
        let (fail, pass) = (runs[0], runs[1]);

        // One run may be the other cut short, and then only the longer has an event of its own.
        let (in_fail, in_pass) = match view.parting(fail, pass) {
            Some((ours, theirs)) => (Some(ours), theirs),
            None => (None, view.parting(pass, fail).map(|(theirs, _)| theirs)),
        };
        let steps = |run| view.history.run(run).order.len();
        let shared =
            steps(fail) + steps(pass) - view.history.events().filter(|it| !it.is_init()).count();
        let report = if self.json {
            let side = |event: Option<EventId>| event.map(|event| show::event_json(&view, event));
            format!(
                "{}\n",
                json!({ "same": in_fail.or(in_pass).is_none(), "shared": shared, "pass": side(in_pass), "fail": side(in_fail) })
            )
        } else if in_fail.or(in_pass).is_none() {
            format!("The two are the same execution, of {}.\n", count(shared as u64, "step"))
        } else {
            let sides = [(&self.pass, pass, in_pass), (&self.fail, fail, in_fail)];
            let sides = sides.map(|(path, run, event)| {
                let (path, ending) = (inert(path.display()), inert(view.ending(run)));
                format!("{path}, which {ending}:\n{}", side(&view, event))
            });
            format!(
                "The runs share {}, and part here.\n{}",
                count(shared as u64, "step"),
                sides.concat()
            )
        };
        output::print(&report)?;
        Ok(ExitCode::SUCCESS)
    }
}

/// The run that `path` opens on, alone.
fn principal_run(path: &Path) -> Result<Recording> {
    let mut recording = recordings::load(path)?;
    if recording.runs.len() > 1 {
        let principal =
            recordings::history(&recording).principal_run().map_or(0, |run| run.index());
        recording.runs = vec![recording.runs.swap_remove(principal)];
    }
    Ok(recording)
}

/// `event`, after the other thread's event that it came upon.
fn side(view: &View<'_>, event: Option<EventId>) -> String {
    let Some(event) = event else { return "    that thread gets no further\n".into() };
    let thread = view.history.event(event).thread;
    let is_foreign = |&it: &_| view.history.event(it).thread.is_some_and(|it| Some(it) != thread);
    let met = view.history.causes(event).filter(is_foreign).max();
    match met {
        Some(cause) => side::excerpt(view, cause, "first") + &side::excerpt(view, event, "then"),
        None => side::excerpt(view, event, "here"),
    }
}
