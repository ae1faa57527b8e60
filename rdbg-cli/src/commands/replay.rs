//! `rdbg replay`: runs a recording's program again, in the recorded order.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, anyhow};
use clap::Args;
use rdbg::history::EventId;
use rdbg::recorder::process::variable;
use rdbg::recording::Launch;
use rdbg::scheduler::Plan;
use rdbg::session::{Among, Divergence, View};
use serde_json::json;
use tempfile::TempDir;

use crate::build::Target;
use crate::prompt::recorded::show;
use crate::run::{self, Free, signals};
use crate::text::{self, inert};
use crate::{output, recordings};

/// Selects the innermost frame that is the program's own. It needs a gdb with Python.
const SELECT_USER_FRAME: &str = "python exec(\"frame = gdb.newest_frame()\\n\
    while frame.older() and not (frame.find_sal().symtab and not (frame.name() or '').lstrip('<').startswith(\
    ('rdbg::', 'std::', 'core::', 'alloc::', '__', 'raise', 'pthread'))): frame = frame.older()\\nframe.select()\")";

/// Run a recording's program again, in the recorded order
#[derive(Args)]
#[command(mut_arg("path", |path| path.help("The program, if not the one that was recorded, built from its source as that is now")))]
pub struct Replay {
    /// A recording
    file: PathBuf,
    /// Print the result as JSON, and the program's output on standard error
    #[arg(long, conflicts_with = "gdb")]
    json: bool,
    /// Run it under gdb, and stop before the failure, or before the event of --at
    #[arg(long)]
    gdb: bool,
    /// The event to stop before: an id or a label
    #[arg(long, value_name = "EVENT", requires = "gdb")]
    at: Option<String>,
    /// A command for gdb, once it has stopped there; may be repeated
    #[arg(long = "ex", value_name = "COMMAND", requires = "gdb")]
    gdb_commands: Vec<String>,
    /// Save the replayed run here
    #[arg(short, long, value_name = "FILE", conflicts_with = "gdb")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    free: Free,
}

impl Replay {
    pub fn run(self) -> Result<ExitCode> {
        self.output.as_deref().map(recordings::check_destination).transpose()?;
        let session = recordings::open(recordings::load(&self.file)?)?;
        let view = session.view();
        let launch = self.target.build_or_rebuild(session.launch()?, self.gdb)?;
        let mut plan = view.history.plan_to_repeat(view.guide);
        plan.trap = self.gdb.then(|| self.trap(&view)).transpose()?;

        let folder = TempDir::new()?;
        let launch = with_plan(launch, &plan, &folder)?;
        signals::note_termination();
        if self.gdb {
            return self.run_gdb(&launch, &folder);
        }
        let mut recording =
            self.free.run(&launch, &folder.path().join("run.rdbg"), self.json)?.read()?;
        recording.runs.iter_mut().for_each(|run| {
            run.notes.extend(session.launch().cloned().map(rdbg::recording::Note::Launched))
        });
        self.output.as_deref().map(|path| recordings::save(&recording, path)).transpose()?;
        self.report(&view, &recordings::open(recording)?.view())
    }

    fn report(&self, recorded: &View<'_>, replayed: &View<'_>) -> Result<ExitCode> {
        let (before, now) = (
            recorded.history.run(recorded.guide).outcome(),
            replayed.history.run(replayed.guide).outcome(),
        );
        let ending = replayed.ending(replayed.guide);
        let difference = (recorded
            .divergence(replayed)
            .map(|it| describe(recorded, replayed, &it)))
        .or_else(|| {
            (before != now).then(|| format!("the recorded run {}", recorded.ending(recorded.guide)))
        });
        let status = ExitCode::from(u8::from(difference.is_some()));
        if self.json {
            let report = json!({ "outcome": now.to_string(), "diverged": difference.is_some(), "difference": difference });
            return output::conclude(&format!("{report}\n"), status);
        }
        let verdict = match &difference {
            None if now.is_failure() => {
                format!("the failing order still happens: the run {ending}")
            }
            None => format!("the run repeated exactly, and {ending}"),
            Some(difference) => {
                let fixed = if before.is_failure() {
                    "the failing order can no longer happen as recorded"
                } else {
                    "the run diverged"
                };
                format!(
                    "{fixed}: {difference}\nrdbg: kept as near to that order as it could be, the run {ending}"
                )
            }
        };
        text::note(
            format!("rdbg: {}\n{}", inert(verdict), show::failure(replayed, replayed.guide))
                .trim_end(),
        );
        if before.is_failure() && !now.is_failure() {
            text::note(format_args!(
                "rdbg: `rdbg explore --from {}` tries the orders near it",
                inert(self.file.display())
            ));
        }
        Ok(status)
    }

    /// The position in the plan of the event to stop before.
    fn trap(&self, view: &View<'_>) -> Result<u64> {
        let order = view.history.schedule_of(view.guide);
        let event: Option<EventId> = match &self.at {
            Some(name) => Some(view.find_event(name, Among::Present)?),
            None => view.vantage(view.culprit(view.guide)),
        };
        let position = order.iter().position(|&step| Some(step) == event);
        Ok(position.ok_or(anyhow!(
            "that event is no step of the run that is replayed; `events` at the prompt lists them"
        ))? as u64)
    }

    fn run_gdb(&self, launch: &Launch, folder: &TempDir) -> Result<ExitCode> {
        let program = run::command(launch, &folder.path().join("run.rdbg"))?;
        let mut gdb = Command::new("gdb");
        gdb.current_dir(&launch.directory)
            .envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let commands = ["set print thread-events off", "run", SELECT_USER_FRAME, "frame"]
            .into_iter()
            .chain(self.gdb_commands.iter().map(String::as_str));
        gdb.arg("-q").args(commands.flat_map(|command| ["-ex", command]));
        let status = gdb.arg("--args").arg(&launch.executable).args(&launch.arguments).status();
        let status = status.context("cannot run gdb; install it, or put it on the PATH")?;
        Ok(ExitCode::from(u8::from(!status.success())))
    }
}

/// `launch`, told to follow `plan`.
fn with_plan(mut launch: Launch, plan: &Plan, folder: &TempDir) -> Result<Launch> {
    let path = std::path::absolute(folder.path().join("plan"))?;
    fs::write(&path, plan.encode()).context("cannot write the schedule")?;
    launch.environment.push((variable::PLAN.into(), path.into()));
    Ok(launch)
}

fn describe(recorded: &View<'_>, replayed: &View<'_>, divergence: &Divergence) -> String {
    let deed = |view: &View<'_>, event| {
        let place = view.site(event).map(|site| format!(" at {site}")).unwrap_or_default();
        format!("`{}`{place}", show::cut(view.label(event)))
    };
    let thread = |view: &View<'_>, event| {
        view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default()
    };
    match (divergence.expected, divergence.found) {
        (Some(expected), found) => {
            let instead = found.map_or("it did nothing more".into(), |found| {
                format!("its next step was {}", deed(replayed, found))
            });
            format!(
                "at {expected}, {} did {}, and now {instead}",
                thread(recorded, expected),
                deed(recorded, expected)
            )
        }
        (None, Some(found)) => format!(
            "where the recording ends, {} went on with {}",
            thread(replayed, found),
            deed(replayed, found)
        ),
        (None, None) => String::new(),
    }
}
