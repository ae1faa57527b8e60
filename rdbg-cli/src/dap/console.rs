//! The debug console: the prompt's own table of commands, whatever is being debugged.

use anyhow::{Context, Result, anyhow, bail};
use rdbg_debugger::session::Session;
use serde_json::{Value as Json, json};

use super::Adapter;
use super::protocol::{Completions, Evaluate};
use super::wire::Request;
use crate::opening::Opened;
use crate::prompt::{self, Answer, Reply, Subject, table};

/// A [`Subject`], without its type.
pub trait Console {
    /// The reply to `line`, or `None` if that says to leave.
    fn execute(&mut self, line: &str) -> Option<Result<Reply>>;
    fn is_command(&self, line: &str) -> bool;
    fn complete(&self, line: &str) -> (usize, Vec<String>);
    fn greeting(&self) -> String;
}

impl<S: Subject> Console for S {
    fn execute(&mut self, line: &str) -> Option<Result<Reply>> {
        table::execute(self, line).map(|answer| plainly(self, answer))
    }

    fn is_command(&self, line: &str) -> bool {
        table::is_name::<S>(line.split_whitespace().next().unwrap_or(""))
    }

    fn complete(&self, line: &str) -> (usize, Vec<String>) {
        table::complete(self, line)
    }

    fn greeting(&self) -> String {
        plain(&Subject::greeting(self))
    }
}

/// `answer` without colours, and a refusal in full.
pub fn plainly(subject: &impl Subject, answer: Answer) -> Result<Reply> {
    match answer {
        Ok(reply) => Ok(Reply { text: plain(&reply.text), ..reply }),
        Err(error) => Err(anyhow!("{}", plain(&prompt::refusal(subject, "", &error)).trim())),
    }
}

pub fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

fn result(text: &str) -> Json {
    json!({ "result": text.trim_end(), "variablesReference": 0 })
}

impl Adapter {
    pub(super) fn console(&mut self) -> Result<&mut dyn Console> {
        let lack = self.lack_of_debuggee();
        Ok(match &mut self.debuggee {
            Some(Opened::Recorded(recorded)) => &mut **recorded,
            Some(Opened::Structure(structure)) => &mut **structure,
            Some(Opened::Net(game)) => game,
            None => bail!(lack),
        })
    }

    /// The reply to one of our own commands.
    pub(super) fn command(&mut self, line: &str) -> Result<Reply> {
        self.console()?.execute(line).unwrap_or_else(|| bail!("`{line}` leaves the debugger"))
    }

    /// In the console a command's name comes first; anywhere else the text only names a variable.
    pub(super) fn evaluate(&mut self, request: &Request) -> Result<()> {
        let Evaluate { expression, frame_id, context } = request.arguments()?;
        let (line, frame) = (expression.trim(), frame_id.map(|id| self.frame(id)).transpose()?);
        // Helix gives no context.
        let is_console = context.is_none_or(|context| context == "repl");
        if !is_console || !self.console()?.is_command(line) {
            match self.value(line, frame) {
                Err(_) if is_console && !line.is_empty() && !self.is_variable(line) => {}
                value => {
                    self.editor.respond(request, value.map(|value| result(&value)));
                    return Ok(());
                }
            }
        }

        if let Some(frame) = frame {
            self.select(frame.thread, frame.number)?;
        }
        let selected = self.session().map(Session::selected);
        let Some(reply) = self.console()?.execute(line).transpose()? else {
            self.editor.respond(request, Ok(result("")));
            self.terminate();
            return Ok(());
        };
        self.editor.respond(request, Ok(result(&reply.text)));
        self.refresh_breakpoints();
        if reply.json.get("fired").is_some() || selected != self.session().map(Session::selected) {
            // Without it, nvim-dap takes the next stop for a second one, and continues.
            self.editor.event(
                "continued",
                json!({ "threadId": self.stopped_thread, "allThreadsContinued": true }),
            );
            self.announce(&reply);
        }
        Ok(())
    }

    /// A target's `start` is a column of the line that was asked about.
    pub(super) fn completions(&mut self, asked: Completions) -> Result<Json> {
        let first_line = 1 - self.habits.line_shift() as usize;
        let first_column = 1 - self.habits.column_shift() as usize;
        let number = asked.line.unwrap_or(first_line);
        let line = asked.text.split('\n').nth(number.saturating_sub(first_line));
        let line = line.with_context(|| format!("the text has no line {number}"))?;
        let before = line.trim_end_matches('\r').encode_utf16();
        let before = Vec::from_iter(before.take(asked.column.saturating_sub(first_column)));
        let line = String::from_utf16_lossy(&before);
        let (word, words) = self.console()?.complete(&line);
        let length = line[word..].encode_utf16().count();
        let start = first_column + before.len() - length;
        let targets =
            words.iter().map(|it| json!({ "label": it, "start": start, "length": length }));
        Ok(json!({ "targets": targets.collect::<Json>() }))
    }
}
