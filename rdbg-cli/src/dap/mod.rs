//! The Debug Adapter Protocol: an editor's view of what the prompt debugs.
//!
//! Buttons and the console run the prompt's commands, so the two cannot disagree. The debuggee is
//! always stopped between requests, and never exits: the end of history is one more place to stop.
//! A launch with `noDebug` has no debuggee.

mod breakpoints;
mod console;
mod inbox;
mod launch;
mod moves;
mod no_debug;
mod protocol;
mod sources;
mod stack;
mod wire;

use anyhow::{Result, bail, ensure};
use rdbg_debugger::session::Session;
use serde_json::{Value as Json, json};

use crate::opening::Opened;
use crate::prompt::recorded::Recorded;
use crate::recordings;
use inbox::Inbox;
use moves::Button;
use no_debug::NoDebug;
use protocol::{Initialize, Launch};
use wire::{Editor, Request};

/// Serves an editor on the standard streams, until it disconnects or closes them.
pub fn serve() {
    let mut adapter = Adapter::default();
    for request in Inbox::open(adapter.editor.clone()) {
        if let Err(error) = adapter.serve(&request) {
            adapter.editor.respond(&request, Err(error));
        }
    }
}

#[derive(Default)]
struct Adapter {
    editor: Editor,
    /// How the editor counts.
    habits: Initialize,
    debuggee: Option<Opened>,
    /// The `launch` that waits for `configurationDone`.
    launch: Option<(Request, Start)>,
    is_configured: bool,
    /// Whether the launch had `noDebug`.
    only_runs: bool,
    has_terminated: bool,
    breakpoints: breakpoints::Breakpoints,
    sources: sources::Sources,
    handles: Vec<stack::Handle>,
    /// The editor's id of the thread in the last `stopped` event.
    stopped_thread: usize,
    /// How many of that thread's innermost frames the editor is not shown. A move by lines stops
    /// before the line's first event, and the thread is taken not to have entered the calls to it.
    unentered_frames: usize,
    /// Whether a `pause` that is still in the inbox has had its `stopped` event.
    was_interrupted: bool,
}

/// What follows the answer to `launch`.
enum Start {
    Debugging { stops_on_entry: bool },
    Running(NoDebug),
}

impl Adapter {
    /// Answers `request`, unless it fails. Those with events to follow send their own answers.
    fn serve(&mut self, request: &Request) -> Result<()> {
        if let Some(flaw) = &request.flaw {
            bail!("{flaw}");
        }
        let body = match request.command.as_str() {
            "initialize" => self.initialize(request.arguments()?)?,
            "launch" => return self.launch(request),
            "configurationDone" => {
                self.editor.respond(request, Ok(Json::Null));
                self.is_configured = true;
                self.start_if_ready();
                return Ok(());
            }
            "disconnect" => {
                self.editor.respond(request, Ok(Json::Null));
                self.terminate();
                return Ok(());
            }

            "continue" => return self.press(Button::Continue, request),
            "reverseContinue" => return self.press(Button::ReverseContinue, request),
            "next" => return self.press(Button::Next, request),
            "stepIn" => return self.press(Button::StepIn, request),
            "stepOut" => return self.press(Button::StepOut, request),
            "stepBack" => return self.press(Button::StepBack, request),
            "pause" => {
                self.pause();
                return Ok(());
            }
            "evaluate" => return self.evaluate(request),
            "completions" => self.completions(request.arguments()?)?,

            "setBreakpoints" => self.set_breakpoints(request.arguments()?),
            "setFunctionBreakpoints" => self.set_function_breakpoints(request.arguments()?),
            "setDataBreakpoints" => self.set_data_breakpoints(request.arguments()?),
            "setExceptionBreakpoints" => self.set_exception_breakpoints(request.arguments()?),
            "dataBreakpointInfo" => self.data_breakpoint_info(request.arguments()?)?,

            "threads" => self.threads(),
            "stackTrace" => self.stack_trace(request.arguments()?)?,
            "scopes" => self.scopes(request.arguments()?)?,
            "variables" => self.variables(request.arguments()?)?,
            "source" => self.source(request.arguments()?)?,
            "exceptionInfo" => self.exception_info(request.arguments()?)?,

            "attach" => bail!("rdbg cannot attach to a process; launch a recording or a program"),
            command => bail!("rdbg does not serve `{command}`"),
        };
        self.editor.respond(request, Ok(body));
        Ok(())
    }

    fn initialize(&mut self, habits: Initialize) -> Result<Json> {
        ensure!(
            habits.path_format.as_ref().is_none_or(|format| format == "path"),
            r#"rdbg takes sources as paths: use "pathFormat": "path""#
        );
        self.habits = habits;
        // Not `supportsSingleThreadExecutionRequests`: some editors never ask for it, and others
        // then always do. It is a key of the launch configuration instead.
        Ok(json!({
            "supportsConfigurationDoneRequest": true,
            "supportsStepBack": true,
            "supportsConditionalBreakpoints": true,
            "supportsFunctionBreakpoints": true,
            "supportsDataBreakpoints": true,
            "supportsEvaluateForHovers": true,
            "supportsCompletionsRequest": true,
            "supportsExceptionInfoRequest": true,
            "exceptionBreakpointFilters": [{
                "filter": breakpoints::PANIC,
                "label": "Every panic",
                "description": "Also stop at panics that do not end the run",
                "default": false,
            }],
        }))
    }

    /// Opens the debuggee before asking for breakpoints, so that each can be verified at once.
    fn launch(&mut self, request: &Request) -> Result<()> {
        ensure!(self.debuggee.is_none() && !self.only_runs, "something is launched already");
        let launch: Launch = request.arguments()?;
        let start = if launch.no_debug {
            let no_debug = launch.open(&self.editor, NoDebug::prepare)?;
            self.only_runs = true;
            Start::Running(no_debug)
        } else {
            self.open(&launch)?;
            Start::Debugging { stops_on_entry: launch.stop_on_entry }
        };
        self.editor.event("initialized", json!({}));
        self.launch = Some((request.clone(), start));
        self.start_if_ready();
        Ok(())
    }

    fn open(&mut self, launch: &Launch) -> Result<()> {
        self.debuggee = Some(launch.open(&self.editor, |opening| opening.open(true))?);
        self.sources.are_local =
            !launch.program.as_ref().is_some_and(|it| recordings::is_recording(it.as_ref()));
        if let Some(recorded) = self.recorded_mut() {
            recorded.session.keep_threads_together(!launch.single_thread);
            recorded.serves_editor = true;
        }
        let greeting = self.console()?.greeting();
        self.editor.output("console", &greeting);
        if let Some(Opened::Recorded(recorded)) = &self.debuggee
            && !recorded.session.view().has_stacks(recorded.session.selected())
        {
            let note =
                format!("Callers are known only in traced code: {}.\n", recorded.way_to_stacks());
            self.editor.output("console", &note);
        }
        self.refresh_breakpoints();
        Ok(())
    }

    fn start_if_ready(&mut self) {
        if let Some((launch, start)) = self.launch.take_if(|_| self.is_configured) {
            self.editor.respond(&launch, Ok(Json::Null));
            match start {
                Start::Debugging { stops_on_entry } => self.begin(stops_on_entry),
                Start::Running(no_debug) => self.run_without_debugging(no_debug),
            }
        }
    }

    /// Tells the editor that debugging is over, unless it knows.
    fn terminate(&mut self) {
        if !std::mem::replace(&mut self.has_terminated, true) {
            self.editor.event("terminated", json!({}));
        }
    }

    /// Why there is no debuggee.
    fn lack_of_debuggee(&self) -> &'static str {
        if self.only_runs {
            "this is a launch without debugging"
        } else {
            "nothing is launched yet"
        }
    }

    /// The session, if the debuggee is a recording.
    fn session(&self) -> Option<&Session> {
        if let Some(Opened::Recorded(it)) = &self.debuggee { Some(&it.session) } else { None }
    }

    fn session_mut(&mut self) -> Option<&mut Session> {
        Some(&mut self.recorded_mut()?.session)
    }

    fn recorded_mut(&mut self) -> Option<&mut Recorded> {
        if let Some(Opened::Recorded(it)) = &mut self.debuggee { Some(it) } else { None }
    }
}
