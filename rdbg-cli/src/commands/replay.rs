//! `rdbg replay`: runs a recording's program again, in the recorded order.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, anyhow};
use clap::Args;
use rdbg_debugger::history::{Difference, EventId, Outcome};
use rdbg_debugger::recording::{Launch, Recording};
use rdbg_debugger::session::{Among, Comparison, Divergence, View};
use rdbg_format::plan::{LivelockLimits, Plan};
use rdbg_format::variable;
use serde_json::json;
use tempfile::{NamedTempFile, TempDir};

use crate::build::Target;
use crate::prompt::recorded::{failure, show};
use crate::run::{self, Free};
use crate::text::{self, inert};
use crate::{output, recordings, signals};

/// Selects the innermost frame that is the program's own. It needs a gdb with Python.
const SELECT_USER_FRAME: &str = "python exec(\"frame = gdb.newest_frame()\\n\
    while frame.older() and not (frame.find_sal().symtab and not (frame.name() or '').lstrip('<').startswith(\
    ('rdbg::', 'std::', 'core::', 'alloc::', '__', 'raise', 'pthread'))): frame = frame.older()\\nframe.select()\")";

/// Run a recording's program again, in the recorded order
#[derive(Args)]
#[command(mut_args(Target::described_as(
    "TARGET",
    "The program, if not the one that was recorded, built from its source as that is now"
)))]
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
        let launch = session.with_every_test(launch);
        let mut plan = view.history.plan_to_repeat(view.guide);
        plan.trap = self.gdb.then(|| self.trap(&view)).transpose()?;
        let recorded = view.history.run(view.guide);
        // The program may have been repaired since, so a livelock has to be confirmed afresh.
        plan.livelock =
            if recorded.is_livelock() { LivelockLimits::THOROUGH } else { LivelockLimits::NONE };

        signals::note_termination();
        if self.gdb {
            let folder = TempDir::new()?;
            return self.run_gdb(&with_plan(launch, &plan, &folder)?, &folder);
        }
        // Only the steps can tell whether one incomplete run repeats another, so that takes all.
        let has_ending = recorded.outcome() != Outcome::Incomplete;
        let repeat = |plan: &Plan| self.repeat(&launch, plan, session.launch()?, has_ending);
        let (mut recording, mut is_whole) = repeat(&plan)?;
        if run::needed_patience(&recording).is_some() {
            text::note("rdbg: the loop is no longer a livelock; running again, to its end");
            (recording, is_whole) = repeat(&Plan { livelock: LivelockLimits::NONE, ..plan })?;
        }
        signals::obey();
        self.report(&view, &recordings::open(recording)?.view(), is_whole)
    }

    /// Runs the program and saves the run, as one of the `original`. Gives the run and whether that
    /// is all of it: after a timeout, the start of a large one is enough if `start_suffices`.
    fn repeat(
        &self,
        launch: &Launch,
        plan: &Plan,
        original: &Launch,
        start_suffices: bool,
    ) -> Result<(Recording, bool)> {
        let folder = TempDir::new()?;
        let launch = &with_plan(launch.clone(), plan, &folder)?;
        // Beside the output, the program's own file can be put in its place without a copy.
        let plain_file = self.output.as_deref().filter(|it| !it.exists() || it.is_file());
        let draft = plain_file.filter(|it| !it.is_symlink()).map(output::draft_of).transpose()?;
        let draft = draft.map(NamedTempFile::into_temp_path);
        let path = draft.as_ref().map_or(folder.path().join("run.rdbg"), |it| it.to_path_buf());
        // An empty file would pass for a recording that had no room.
        draft.as_ref().map(fs::remove_file).transpose()?;
        let mut run = self.free.run(launch, &path, self.json)?;
        run.launch = original.clone();

        let can_keep = draft.is_some() == self.output.is_some();
        if start_suffices && can_keep && run.is_too_large_for_timeout() && run.amend().is_ok() {
            let start = run.read_start()?;
            if let Some((draft, output)) = draft.zip(self.output.as_ref()) {
                draft
                    .persist(output)
                    .with_context(|| format!("cannot write {}", output.display()))?;
            }
            return Ok((start, false));
        }
        let output = self.output.clone();
        signals::unless_interrupted(move || {
            let recording = run.read()?;
            output.map(|path| recordings::save(&recording, &path)).transpose()?;
            Ok((recording, true))
        })
    }

    fn report(&self, recorded: &View<'_>, replayed: &View<'_>, is_whole: bool) -> Result<ExitCode> {
        let (before, now) = (
            recorded.history.run(recorded.guide).outcome(),
            replayed.history.run(replayed.guide).outcome(),
        );
        let ending = replayed.ending(replayed.guide);
        let comparison = recorded.compare(replayed);
        let value = comparison.value.map(|it| describe_value(recorded, replayed, it));
        let background = describe_background(recorded, replayed, &comparison);
        // A step that the start of a run lacks may be in the rest.
        let divergence = comparison.divergence.filter(|it| is_whole || it.found.is_some());
        let difference = divergence.map(|it| describe(recorded, replayed, &it)).or_else(|| {
            (before != now).then(|| format!("the recorded run {}", recorded.ending(recorded.guide)))
        });
        // The value may be what led to the divergence, as it is after many a fix.
        let difference = difference.map(|difference| match &value {
            Some(value) => format!("{difference}; before that, a value differed: {value}"),
            None => difference,
        });
        let status = ExitCode::from(u8::from(difference.is_some()));
        if self.json {
            let report = json!({ "outcome": replayed.history.run(replayed.guide).outcome_name(), "diverged": difference.is_some(), "difference": difference, "value_difference": value, "background": background });
            return output::conclude(&format!("{report}\n"), status);
        }
        let verdict = match &difference {
            None if now.is_failure() => {
                format!("the failing order still happens: the run {ending}")
            }
            None if value.is_some() || background.is_some() => {
                format!("the run repeated its order, and {ending}")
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
        let remarks =
            [value.map(|it| format!("a value differs from the recording: {it}")), background];
        for remark in remarks.into_iter().flatten().filter(|_| difference.is_none()) {
            text::note(format_args!("rdbg: {}", inert(remark)));
        }
        text::note(
            format!("rdbg: {}\n{}", inert(verdict), failure::text(replayed, replayed.guide))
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
    match (divergence.expected, divergence.found) {
        (Some(expected), found) => {
            let instead = found.map_or("it did nothing more".into(), |found| {
                format!("its next step was {}", step(replayed, found))
            });
            format!(
                "at {expected}, {} did {}, and now {instead}",
                thread(recorded, expected),
                step(recorded, expected)
            )
        }
        (None, Some(found)) => format!(
            "where the recording ends, {} went on with {}",
            thread(replayed, found),
            step(replayed, found)
        ),
        (None, None) => String::new(),
    }
}

fn describe_value(recorded: &View<'_>, replayed: &View<'_>, difference: Difference) -> String {
    let Difference { expected, found } = difference;
    format!(
        "{expected} was {}, and is now `{}`",
        step(recorded, expected),
        show::cut(replayed.label(found))
    )
}

fn describe_background(
    recorded: &View<'_>,
    replayed: &View<'_>,
    comparison: &Comparison,
) -> Option<String> {
    let further = comparison.further.map(|event| {
        format!(
            "{} got further before the process ended, from {} on",
            thread(replayed, event),
            step(replayed, event)
        )
    });
    further.or(comparison.less_far.map(|event| {
        format!(
            "the process ended before {} came to {event}, {}",
            thread(recorded, event),
            step(recorded, event)
        )
    }))
}

/// The label of `event`, with its place.
fn step(view: &View<'_>, event: EventId) -> String {
    let place = view.site(event).map(|site| format!(" at {site}")).unwrap_or_default();
    format!("`{}`{place}", show::cut(view.label(event)))
}

fn thread(view: &View<'_>, event: EventId) -> String {
    view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default()
}
