//! The editor's breakpoints, each kept as one of the session's for as long as it can be.

use anyhow::{Context, Result, anyhow, ensure};
use rdbg::session::{Session, Trigger};
use serde_json::{Value as Json, json};

use super::Adapter;
use super::protocol::{SetBreakpoints, SetDataBreakpoints, SetExceptionBreakpoints, Source};
use super::sources::Sources;
use crate::commands::debug::Opened;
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
    wish: Wish,
    condition: Option<String>,
    /// The session's number for it, once it is set.
    number: Option<usize>,
}

/// What the editor asked to stop at.
enum Wish {
    /// The line counts from 1.
    Line(Source, u32),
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
        let wish = |(line, condition): (u32, _)| {
            (Wish::Line(source.clone(), line.saturating_add(shift)), condition)
        };
        self.replace(
            |old| matches!(old, Wish::Line(it, _) if *it == source),
            lines.into_iter().map(wish),
        )
    }

    pub(super) fn set_data_breakpoints(&mut self, asked: SetDataBreakpoints) -> Json {
        let wishes = asked.breakpoints.into_iter();
        let wishes = wishes.map(|it| (Wish::Data(it.data_id, it.access_type), it.condition));
        self.replace(|old| matches!(old, Wish::Data(..)), wishes)
    }

    pub(super) fn set_exception_breakpoints(&mut self, asked: SetExceptionBreakpoints) -> Json {
        let wishes = asked.filters.into_iter().map(|filter| (Wish::Exception(filter), None));
        self.replace(|old| matches!(old, Wish::Exception(_)), wishes)
    }

    fn replace(
        &mut self,
        is_replaced: impl Fn(&Wish) -> bool,
        wishes: impl Iterator<Item = (Wish, Option<String>)>,
    ) -> Json {
        let old = self.breakpoints.all.extract_if(.., |old| is_replaced(&old.wish));
        for number in old.filter_map(|old| old.number).collect::<Vec<_>>() {
            self.session_mut().map(|session| session.delete_breakpoint(number));
        }
        let described = wishes.map(|(wish, condition)| {
            self.breakpoints.made += 1;
            let id = self.breakpoints.made;
            self.breakpoints.all.push(Breakpoint { id, wish, condition, number: None });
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
        let breakpoint = &mut self.breakpoints.all[index];
        let set = match &mut self.debuggee {
            Some(Opened::Recorded(it)) => breakpoint.set(&mut it.session, &self.sources),
            Some(_) => Err(anyhow!("in a model, use `break` in the debug console")),
            None => Err(anyhow!(super::NOT_LAUNCHED)),
        };
        let (line, message) =
            set.unwrap_or_else(|error| (None, Some(one_line(&error.to_string()))));
        json!({
            "id": breakpoint.id,
            "verified": breakpoint.number.is_some(),
            "line": line.map(|line| line.saturating_sub(self.habits.line_shift())),
            "message": message,
        })
    }

    /// The body of a stop at the session's breakpoint `number`.
    pub(super) fn hit(&self, number: usize) -> Json {
        let hit =
            self.session().and_then(|it| it.breakpoints().iter().find(|it| it.number == number));
        let ours = self.breakpoints.all.iter().filter(|it| it.number == Some(number));
        let reason = match hit.map(|hit| &hit.trigger) {
            Some(Trigger::Watch(..)) => "data breakpoint",
            Some(Trigger::Panic) => "exception",
            _ => "breakpoint",
        };
        json!({ "reason": reason, "hitBreakpointIds": ours.map(|it| it.id).collect::<Json>() })
    }
}

impl Breakpoint {
    /// Gives the line that it landed on, and a warning.
    fn set(
        &mut self,
        session: &mut Session,
        sources: &Sources,
    ) -> Result<(Option<u32>, Option<String>)> {
        let mut warning = None;
        let trigger = match &self.wish {
            Wish::Line(source, line) => {
                let (file, is_edited) = sources.recorded_file(session, source)?;
                warning = is_edited
                    .then(|| "the file has changed; this is the recorded text's line".into());
                session.line_trigger(&file, *line)?
            }
            Wish::Data(name, access) => {
                ensure!(
                    access.as_ref().is_none_or(|it| it == "write"),
                    "only writes can be watched"
                );
                Trigger::Watch(name.clone(), session.view().variable(name)?)
            }
            Wish::Exception(filter) => {
                (filter == PANIC).then_some(Trigger::Panic).context("there is no such filter")?
            }
        };
        let line = if let Trigger::Line(_, line) = trigger { Some(line) } else { None };
        let condition = self.condition.as_deref().filter(|it| !it.trim().is_empty());
        let condition = condition.map(str::parse).transpose()?;
        self.number = Some(session.add_breakpoint(trigger, condition)?.number);
        Ok((line, warning))
    }
}
