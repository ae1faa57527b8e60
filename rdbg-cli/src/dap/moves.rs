//! The editor's buttons, and the one `stopped` event that ends each move.

use anyhow::{Result, bail, ensure};
use rdbg_debugger::history::Kind;
use rdbg_debugger::session::{Session, Standing};
use serde_json::{Value as Json, json};

use super::Adapter;
use super::console::{plain, plainly};
use super::protocol::OfThread;
use super::stack::{find_thread, thread_id};
use super::wire::Request;
use crate::opening::Opened;
use crate::prompt::Reply;
use crate::prompt::recorded::{failure, show};
use crate::text::inert;

#[derive(Clone, Copy, PartialEq)]
pub enum Button {
    Continue,
    ReverseContinue,
    Next,
    StepIn,
    StepOut,
    StepBack,
}

impl Adapter {
    /// Answers first and moves then, so that the editor can pause a long move.
    pub(super) fn press(&mut self, button: Button, request: &Request) -> Result<()> {
        let OfThread { thread_id } = request.arguments()?;
        self.console()?;
        ensure!(self.launch.is_none(), "the run starts with `configurationDone`");
        if let Some(id) =
            thread_id.filter(|_| !matches!(button, Button::Continue | Button::ReverseContinue))
        {
            self.select(id, self.unentered_in(id))?;
        }
        let body = (button == Button::Continue).then(|| json!({ "allThreadsContinued": true }));
        self.editor.respond(request, Ok(body.into()));
        match self.unentered_frames.checked_sub(1) {
            // The thread is in that call already.
            Some(number) if button == Button::StepIn && self.selects_stopped_thread() => {
                self.select(self.stopped_thread, number)?;
                self.stop(json!({ "reason": "step" }));
            }
            _ => self.go(button),
        }
        Ok(())
    }

    /// Goes to the start, and on to the first stop.
    pub(super) fn begin(&mut self, stops_on_entry: bool) {
        let _ = self.command("start");
        if stops_on_entry {
            self.stop(json!({ "reason": "entry" }));
        } else {
            self.go(Button::Continue);
        }
    }

    /// Only an adapter that was at rest already has yet to say that it has stopped.
    pub(super) fn pause(&mut self) {
        if !std::mem::take(&mut self.was_interrupted)
            && self.debuggee.is_some()
            && self.launch.is_none()
        {
            self.stop(json!({ "reason": "pause" }));
        }
    }

    fn go(&mut self, button: Button) {
        match self.reply_to(button) {
            Ok(reply) => {
                if matches!(reply.json["stop"].as_str(), Some(stop) if stop != "breakpoint") {
                    self.editor.output("console", &reply.text);
                }
                self.refresh_breakpoints();
                self.announce(&reply);
            }
            Err(refusal) => {
                self.editor.output("important", &format!("{refusal}\n"));
                self.stop(
                    json!({ "reason": "step", "description": refusal.to_string().lines().next() }),
                );
            }
        }
    }

    fn reply_to(&mut self, button: Button) -> Result<Reply> {
        let can_step_lines = self.session().is_some_and(|session| {
            !matches!(session.view().standing(session.selected()), Standing::Ended)
        });
        let button = match button {
            Button::Next if self.session().is_some_and(is_before_first_call) => Button::StepIn,
            button => button,
        };
        let line = match (button, &mut self.debuggee) {
            (Button::Continue, _) => "continue",
            (Button::ReverseContinue, _) => "reverse-continue",
            (Button::StepBack, Some(Opened::Recorded(_))) => "reverse-next",
            (Button::StepBack, _) => "back",
            (Button::StepIn, Some(Opened::Recorded(recorded))) if can_step_lines => {
                let answer = recorded.session.step_in().map(|motion| recorded.report(motion));
                return plainly(&**recorded, answer);
            }
            (Button::Next, _) if can_step_lines => "next",
            (Button::StepOut, _) if can_step_lines => "finish",
            (Button::Next | Button::StepIn | Button::StepOut, _) => "step",
        };
        self.command(line)
    }

    /// Tells the editor why the move behind `reply` stopped.
    pub(super) fn announce(&mut self, reply: &Reply) {
        let stop = reply.json["stop"].as_str();
        let body = match (stop, self.failure()) {
            (Some("breakpoint"), _) => self.hit(&reply.json),
            (Some("interrupted"), _) => json!({ "reason": "pause" }),
            (Some("start"), _) => json!({ "reason": "entry", "description": "At the start" }),
            (Some("end"), Some((outcome, text))) => {
                json!({ "reason": "exception", "description": format!("At the end: {outcome}"), "text": text })
            }
            (Some("end"), None) => json!({ "reason": "end", "description": "At the end" }),
            _ => json!({ "reason": "step", "description": reply.json["reason"] }),
        };
        self.stop(body);
        self.was_interrupted = stop == Some("interrupted");
    }

    fn stop(&mut self, mut body: Json) {
        self.stopped_thread = self.session().map_or(1, |session| thread_id(session.selected()));
        self.unentered_frames = self.session().map_or(0, |session| {
            let (frames, number) =
                (session.view().backtrace(session.selected()), session.selected_frame());
            if frames[number].native.is_some() { number } else { 0 }
        });
        (body["threadId"], body["allThreadsStopped"]) = (self.stopped_thread.into(), true.into());
        self.editor.event("stopped", body);
    }

    fn selects_stopped_thread(&self) -> bool {
        self.session().is_some_and(|session| thread_id(session.selected()) == self.stopped_thread)
    }

    /// The outcome of the run being followed and what went wrong, if it failed.
    fn failure(&self) -> Option<(String, String)> {
        let view = self.session()?.view();
        let outcome = Some(view.history.run(view.guide).outcome()).filter(|it| it.is_failure())?;
        let details = plain(&failure::text(&view, view.guide));
        let text = format!("The run {}.\n{details}", show::one_line(&view.ending(view.guide)));
        Some((outcome.to_string(), text.trim_end().to_owned()))
    }

    pub(super) fn exception_info(&self, asked: OfThread) -> Result<Json> {
        let named = self.session().zip(asked.thread_id);
        let thread = named.map(|(session, id)| find_thread(&session.view(), id)).transpose()?;
        let panic = self.session().and_then(|session| {
            let view = session.view();
            let last = view.history.event(view.state.tip(thread.unwrap_or(session.selected()))?);
            let message = || ("panic".to_owned(), inert(view.history.value(last.id)));
            (last.kind == Kind::Panic).then(message)
        });
        let Some((id, description)) = panic.or_else(|| self.failure()) else {
            bail!("nothing has failed");
        };
        Ok(json!({ "exceptionId": id, "description": description, "breakMode": "always" }))
    }
}

/// Whether the selected thread has done nothing but start, and begins with a call. It is shown
/// inside that call, so stepping over it would surprise.
fn is_before_first_call(session: &Session) -> bool {
    let (view, thread) = (session.view(), session.selected());
    let first_after = |last| view.history.next_events(thread, last).next();
    let start = view.state.tip(thread).or_else(|| first_after(None));
    let kinds = [start, first_after(start)].map(|event| Some(view.history.event(event?).kind));
    kinds == [Some(Kind::Start), Some(Kind::Call)]
}
