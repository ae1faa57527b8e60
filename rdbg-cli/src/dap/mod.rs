//! The Debug Adapter Protocol: an editor's view of what the prompt debugs.
//!
//! Buttons and the console run the prompt's commands, so the two cannot disagree. The debuggee is
//! always stopped between requests, and never exits: the end of history is one more place to stop.

mod breakpoints;
mod console;
mod inbox;
mod launch;
mod moves;
mod protocol;
mod sources;
mod stack;
mod wire;

use anyhow::{Result, bail, ensure};
use rdbg::session::Session;
use serde_json::{Value as Json, json};

use crate::commands::debug::Opened;
use crate::recordings;
use inbox::Inbox;
use moves::Button;
use protocol::{Initialize, Launch};
use wire::{Editor, Request};

const NOT_LAUNCHED: &str = "nothing is launched yet";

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
    /// The `launch` that waits for `configurationDone`, and whether it stops on entry.
    launch: Option<(Request, bool)>,
    is_configured: bool,
    breakpoints: breakpoints::Breakpoints,
    sources: sources::Sources,
    handles: Vec<stack::Handle>,
    /// The editor's id of the thread in the last `stopped` event.
    stopped_thread: usize,
    /// Whether a `pause` that is still in the inbox has had its `stopped` event.
    was_interrupted: bool,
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
                self.editor.event("terminated", json!({}));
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
            "setDataBreakpoints" => self.set_data_breakpoints(request.arguments()?),
            "setExceptionBreakpoints" => self.set_exception_breakpoints(request.arguments()?),
            "dataBreakpointInfo" => self.data_breakpoint_info(request.arguments()?)?,

            "threads" => self.threads(),
            "stackTrace" => self.stack_trace(request.arguments()?)?,
            "scopes" => self.scopes(request.arguments()?)?,
            "variables" => self.variables(request.arguments()?)?,
            "source" => self.source(request.arguments()?)?,
            "exceptionInfo" => self.exception_info()?,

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
        ensure!(self.debuggee.is_none(), "something is launched already");
        let launch: Launch = request.arguments()?;
        self.debuggee = Some(launch.open(&self.editor)?);
        self.sources.are_local =
            !launch.program.is_some_and(|it| recordings::is_recording(it.as_ref()));
        if let Some(session) = self.session_mut() {
            session.keep_threads_together(!launch.single_thread);
        }
        let greeting = self.console()?.greeting();
        self.editor.output("console", &greeting);
        self.refresh_breakpoints();
        self.editor.event("initialized", json!({}));
        self.launch = Some((request.clone(), launch.stop_on_entry));
        self.start_if_ready();
        Ok(())
    }

    fn start_if_ready(&mut self) {
        if let Some((launch, stops_on_entry)) = self.launch.take_if(|_| self.is_configured) {
            self.editor.respond(&launch, Ok(Json::Null));
            self.begin(stops_on_entry);
        }
    }

    /// The session, if the debuggee is a recording.
    fn session(&self) -> Option<&Session> {
        if let Some(Opened::Recorded(it)) = &self.debuggee { Some(&it.session) } else { None }
    }

    fn session_mut(&mut self) -> Option<&mut Session> {
        if let Some(Opened::Recorded(it)) = &mut self.debuggee {
            Some(&mut it.session)
        } else {
            None
        }
    }
}
