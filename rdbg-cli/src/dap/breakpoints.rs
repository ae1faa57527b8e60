//! The editor's breakpoints, each kept as one of the session's for as long as it can be.

use anyhow::{Context, Result, anyhow, ensure};
use rdbg_debugger::session::{Session, Trigger};
use serde_json::{Value as Json, json};

use super::Adapter;
use super::protocol::{
    SetBreakpoints, SetDataBreakpoints, SetExceptionBreakpoints, SetFunctionBreakpoints, Source,
};
use super::sources::Sources;
use crate::opening::Opened;
use crate::prompt::recorded::show::one_line;

/// The one exception filter.
pub const PANIC: &str = "panic";

#[derive(Default)]
pub struct Breakpoints {
    all: Vec<Breakpoint>,
    made: usize,
    /// How many runs the history had when those that are not set were last tried.
    runs_tried: usize,
}

struct Breakpoint {
    id: usize,
    requested: Requested,
    condition: Option<String>,
    /// The session's number for it, once it is set.
    number: Option<usize>,
}

/// What the editor asked to stop at.
enum Requested {
    /// The line counts from 1.
    Line(Source, u32),
    Function(String),
    /// A variable, and the kind of access.
    Data(String, Option<String>),
    Exception(String),
}

impl Adapter {
    pub(super) fn set_breakpoints(&mut self, asked: SetBreakpoints) -> Json {
        let SetBreakpoints { mut source, breakpoints, lines } = asked;
        source.source_reference.take_if(|reference| *reference == 0);
        let unnamed = source.path.clone().filter(|path| !self.sources.named.contains(path));
        self.sources.named.extend(unnamed.filter(|_| source.source_reference.is_none()));
        let lines: Vec<_> = match breakpoints {
            Some(breakpoints) => {
                breakpoints.into_iter().map(|it| (it.line, it.condition)).collect()
            }
            None => lines.into_iter().flatten().map(|line| (line, None)).collect(),
        };
        let shift = self.habits.line_shift();
        let requested = |(line, condition): (u32, _)| {
            (Requested::Line(source.clone(), line.saturating_add(shift)), condition)
        };
        self.replace(
            |old| matches!(old, Requested::Line(it, _) if *it == source),
            lines.into_iter().map(requested),
        )
    }

    pub(super) fn set_function_breakpoints(&mut self, asked: SetFunctionBreakpoints) -> Json {
        let wishes = asked.breakpoints.into_iter();
        let wishes = wishes.map(|it| (Requested::Function(it.name), it.condition));
        self.replace(|old| matches!(old, Requested::Function(_)), wishes)
    }

    pub(super) fn set_data_breakpoints(&mut self, asked: SetDataBreakpoints) -> Json {
        let wishes = asked.breakpoints.into_iter();
        let wishes = wishes.map(|it| (Requested::Data(it.data_id, it.access_type), it.condition));
        self.replace(|old| matches!(old, Requested::Data(..)), wishes)
    }

    pub(super) fn set_exception_breakpoints(&mut self, asked: SetExceptionBreakpoints) -> Json {
        let wishes = asked.filters.into_iter().map(|filter| (Requested::Exception(filter), None));
        self.replace(|old| matches!(old, Requested::Exception(_)), wishes)
    }

    fn replace(
        &mut self,
        is_replaced: impl Fn(&Requested) -> bool,
        wishes: impl Iterator<Item = (Requested, Option<String>)>,
    ) -> Json {
        let old = self.breakpoints.all.extract_if(.., |old| is_replaced(&old.requested));
        for number in old.filter_map(|old| old.number).collect::<Vec<_>>() {
            self.session_mut().map(|session| session.delete_breakpoint(number));
        }
        let described = wishes.map(|(requested, condition)| {
            self.breakpoints.made += 1;
            let id = self.breakpoints.made;
            self.breakpoints.all.push(Breakpoint { id, requested, condition, number: None });
            self.set(self.breakpoints.all.len() - 1)
        });
        json!({ "breakpoints": described.collect::<Json>() })
    }

    /// Reports those that the console has deleted, and those that a launch or a live run has given
    /// an event to stop at.
    pub(super) fn refresh_breakpoints(&mut self) {
        let Some(Opened::Recorded(recorded)) = &self.debuggee else { return };
        let is_gone = |number| recorded.session.breakpoints().iter().all(|it| it.number != number);
        for deleted in self.breakpoints.all.extract_if(.., |it| it.number.is_some_and(is_gone)) {
            let breakpoint = json!({ "id": deleted.id, "verified": false });
            self.editor
                .event("breakpoint", json!({ "reason": "removed", "breakpoint": breakpoint }));
        }
        let runs = recorded.session.recording().runs.len();
        if std::mem::replace(&mut self.breakpoints.runs_tried, runs) == runs {
            return;
        }
        for index in 0..self.breakpoints.all.len() {
            if self.breakpoints.all[index].number.is_none() {
                let breakpoint = self.set(index);
                self.editor
                    .event("breakpoint", json!({ "reason": "changed", "breakpoint": breakpoint }));
            }
        }
    }

    /// Tries to set a breakpoint, and describes it.
    fn set(&mut self, index: usize) -> Json {
        let lack = self.lack_of_debuggee();
        let is_pending = self.debuggee.is_none() && !self.only_runs;
        let breakpoint = &mut self.breakpoints.all[index];
        let set = match &mut self.debuggee {
            Some(Opened::Recorded(it)) => breakpoint.set(&mut it.session, &self.sources),
            Some(_) => Err(anyhow!("in a model, use `break` in the debug console")),
            None => Err(anyhow!(lack)),
        };
        let (line, message) =
            set.unwrap_or_else(|error| (None, Some(one_line(&error.to_string()))));
        json!({
            "id": breakpoint.id,
            "verified": breakpoint.number.is_some(),
            "line": line.map(|line| line.saturating_sub(self.habits.line_shift())),
            "message": message,
            "reason": is_pending.then_some("pending"),
        })
    }

    /// The body of a stop at a breakpoint, from the prompt's `reply` to the move.
    pub(super) fn hit(&self, reply: &Json) -> Json {
        let all = self.session().map_or(&[][..], Session::breakpoints);
        let hit = all.iter().find(|it| reply["breakpoint"] == it.number);
        let numbers = reply["breakpoints"].as_array().map_or(&[][..], Vec::as_slice);
        let is_hit = |it: &&Breakpoint| it.number.is_some_and(|it| numbers.contains(&it.into()));
        // The editor knows nothing of those that were made in the console.
        let ids = Vec::from_iter(self.breakpoints.all.iter().filter(is_hit).map(|it| it.id));
        let function = self.session().zip(hit).and_then(|(session, hit)| session.function_of(hit));
        let reason = match hit.map(|hit| &hit.trigger) {
            Some(Trigger::Watch(..)) => "data breakpoint",
            Some(Trigger::Panic) => "exception",
            _ if function.is_some() => "function breakpoint",
            _ => "breakpoint",
        };
        json!({ "reason": reason, "hitBreakpointIds": (!ids.is_empty()).then_some(ids) })
    }
}

impl Breakpoint {
    /// Gives the line that it landed on, and a warning.
    fn set(
        &mut self,
        session: &mut Session,
        sources: &Sources,
    ) -> Result<(Option<u32>, Option<String>)> {
        let condition = self.condition.as_deref().filter(|it| !it.trim().is_empty());
        let condition = condition.map(str::parse).transpose()?;
        let mut warning = None;
        let trigger = match &self.requested {
            Requested::Function(name) => {
                self.number = Some(session.add_function_breakpoint(name.trim(), condition)?.number);
                return Ok((None, None));
            }
            Requested::Line(source, line) => {
                let (file, is_edited) = sources.recorded_file(session, source)?;
                warning = is_edited
                    .then(|| "the file has changed; this is the recorded text's line".into());
                session.line_trigger(&file, *line)?
            }
            Requested::Data(name, access) => {
                ensure!(
                    access.as_ref().is_none_or(|it| it == "write"),
                    "only writes can be watched"
                );
                Trigger::Watch(name.clone(), session.view().variable(name)?)
            }
            Requested::Exception(filter) => {
                (filter == PANIC).then_some(Trigger::Panic).context("there is no such filter")?
            }
        };
        let line = if let Trigger::Line(_, line) = trigger { Some(line) } else { None };
        self.number = Some(session.add_breakpoint(trigger, condition)?.number);
        Ok((line, warning))
    }
}
