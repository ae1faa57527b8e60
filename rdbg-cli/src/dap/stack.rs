//! Threads, frames and variables. A model has one thread with one frame, which holds its state.

use anyhow::{Context, Result, bail, ensure};
use rdbg::history::{EventId, Site, ThreadId};
use rdbg::session::{Local, Reading, Standing, Variable, View};
use serde_json::{Value as Json, json};

use super::Adapter;
use super::console::plain;
use super::protocol::{DataBreakpointInfo, Scopes, StackTrace, Variables};
use crate::prompt::recorded::show::{self, one_line};

/// A scope lists no more variables than this, and `threads` no more that have ended.
const MOST_LISTED: usize = 500;

/// A frame, by the editor's id of its thread and its depth from the innermost.
#[derive(Clone, Copy, PartialEq)]
pub struct Frame {
    pub thread: usize,
    depth: usize,
}

/// What a `frameId` or a `variablesReference` stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Handle {
    /// As a scope, its locals.
    Frame(Frame),
    Shared,
    /// What `config` says.
    Events,
    /// What has been printed and traced.
    Output,
}

pub fn thread_id(thread: ThreadId) -> usize {
    thread.index() + 1
}

fn find_thread(view: &View<'_>, id: usize) -> Result<ThreadId> {
    let thread = id.checked_sub(1).and_then(|index| view.history.threads().nth(index));
    thread.with_context(|| format!("there is no thread {id}"))
}

impl Adapter {
    pub(super) fn select(&mut self, id: usize) -> Result<()> {
        let Some(session) = self.session_mut() else { return Ok(()) };
        let thread = find_thread(&session.view(), id)?;
        if thread != session.selected() {
            session.select(thread);
        }
        Ok(())
    }

    pub(super) fn threads(&self) -> Json {
        let Some(session) = self.session() else {
            let name = if self.debuggee.is_some() { "model" } else { "main" };
            return json!({ "threads": [{ "id": 1, "name": name }] });
        };
        let view = session.view();
        let is_listed = |&thread: &ThreadId| match view.standing(thread) {
            _ if thread == session.selected() => true,
            Standing::Unspawned => false,
            Standing::Ended => view.history.threads().len() <= MOST_LISTED,
            _ => true,
        };
        let threads = view.history.threads().filter(is_listed).map(|thread| {
            let name = plain(&show::thread(&view, thread));
            json!({ "id": thread_id(thread), "name": name })
        });
        json!({ "threads": threads.collect::<Json>() })
    }

    pub(super) fn stack_trace(&mut self, asked: StackTrace) -> Result<Json> {
        self.console()?;
        let frames = match self.session() {
            Some(session) => {
                frames(&session.view(), find_thread(&session.view(), asked.thread_id)?)
            }
            None => vec![("state".to_owned(), None)],
        };
        let levels = asked.levels.filter(|&levels| levels > 0).unwrap_or(usize::MAX);
        let wanted = frames.iter().enumerate().skip(asked.start_frame.unwrap_or(0)).take(levels);
        let (lines, columns) = (self.habits.line_shift(), self.habits.column_shift());
        let described = wanted.map(|(depth, (name, site))| {
            json!({
                "id": self.handle(Handle::Frame(Frame { thread: asked.thread_id, depth })),
                "name": name,
                "source": site.as_ref().and_then(|site| self.describe_source(&site.file)),
                "line": site.as_ref().map_or(0, |site| site.line.saturating_sub(lines)),
                "column": site.as_ref().map_or(0, |site| site.column.saturating_sub(columns)),
            })
        });
        Ok(json!({ "stackFrames": described.collect::<Json>(), "totalFrames": frames.len() }))
    }

    pub(super) fn scopes(&mut self, asked: Scopes) -> Result<Json> {
        let locals = ("Locals", Handle::Frame(self.frame(asked.frame_id)?));
        let all = [
            locals,
            ("Shared", Handle::Shared),
            ("Events", Handle::Events),
            ("Output", Handle::Output),
        ];
        let scopes = match self.session().map(|session| session.view().history.annotated().next()) {
            None => &all[2..3],
            Some(None) => &all[..3],
            Some(Some(_)) => &all[..],
        };
        let described = scopes.iter().map(|&(name, handle)| {
            json!({ "name": name, "variablesReference": self.handle(handle), "expensive": false })
        });
        Ok(json!({ "scopes": described.collect::<Json>() }))
    }

    pub(super) fn variables(&mut self, asked: Variables) -> Result<Json> {
        let mut variables = match (self.resolve(asked.variables_reference)?, self.session()) {
            (Handle::Frame(frame), Some(session)) => {
                let (view, thread) = (session.view(), find_thread(&session.view(), frame.thread)?);
                let variable = |local: &Local<'_>| {
                    variable(
                        local.name,
                        &local_value(&view, local),
                        Some(format!("{thread}:{}", local.name)),
                    )
                };
                locals(&view, frame)?.iter().map(variable).collect()
            }
            (Handle::Shared, Some(session)) => {
                let view = session.view();
                let readings =
                    view.names.objects().take(MOST_LISTED + 1).map(|it| view.read_object(it));
                readings
                    .map(|it| variable(&it.name, &with_caveats(&it), Some(it.name.clone())))
                    .collect()
            }
            (Handle::Output, Some(session)) => output(&session.view()),
            _ => self.events()?,
        };
        if variables.len() > MOST_LISTED {
            variables.truncate(MOST_LISTED);
            variables.push(variable(
                "…",
                "`objects` and `locals` in the console list the rest",
                None,
            ));
        }
        Ok(json!({ "variables": variables }))
    }

    /// The state as `config` gives it, whose ids are what `do` and `undo` take.
    fn events(&mut self) -> Result<Vec<Json>> {
        let Json::Object(config) = self.command("config")?.json else { return Ok(Vec::new()) };
        let view = self.session().map(|session| session.view());
        let mention = |id: &Json| {
            let id = id.as_str().unwrap_or("");
            let event = view.zip(id.parse::<EventId>().ok());
            event.map_or(id.to_owned(), |(view, event)| view.mention(event))
        };
        let shown = |value: &Json| match value.as_array() {
            Some(ids) => format!("[{}]", ids.iter().map(mention).collect::<Vec<_>>().join(", ")),
            None => value.to_string(),
        };
        Ok(config.iter().map(|(name, value)| variable(name, &shown(value), None)).collect())
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        self.session().is_some_and(|session| session.view().variable(name).is_ok())
    }

    /// What `print` says of `name`, but looking for a local in `frame` first.
    pub(super) fn value(&mut self, name: &str, frame: Option<Frame>) -> Result<String> {
        let Some(session) = self.session() else {
            return Ok(one_line(
                self.command(&format!("print {name}"))?.json["value"].as_str().unwrap_or(""),
            ));
        };
        let (view, mut thread) = (session.view(), session.selected());
        let variable = view.variable(name)?;
        if let Some(frame) = frame {
            thread = find_thread(&view, frame.thread)?;
            if let Variable::Local(_, None) = variable
                && let Some(local) = locals(&view, frame)?.iter().find(|it| it.name == name)
            {
                return Ok(one_line(&local_value(&view, local)));
            }
        }
        Ok(one_line(&with_caveats(&view.read(&variable, thread)?)))
    }

    pub(super) fn data_breakpoint_info(&self, asked: DataBreakpointInfo) -> Result<Json> {
        let unavailable = |why: String| Ok(json!({ "dataId": null, "description": why }));
        let Some(view) = self.session().map(|session| session.view()) else {
            return unavailable("only a recording has variables to watch here".into());
        };
        let scope = asked.variables_reference.filter(|&it| it > 0).map(|it| self.resolve(it));
        let name = match scope.transpose()? {
            // A local that only holds a shared object stands for that object, as in `watch`.
            _ if matches!(view.variable(&asked.name), Ok(Variable::Shared(_))) => asked.name,
            Some(Handle::Frame(frame)) => {
                format!("{}:{}", find_thread(&view, frame.thread)?, asked.name)
            }
            _ => asked.name,
        };
        match view.variable(&name) {
            Ok(_) => Ok(
                json!({ "dataId": name, "description": one_line(&name), "accessTypes": ["write"], "canPersist": true }),
            ),
            Err(error) => unavailable(one_line(&error.message)),
        }
    }

    pub(super) fn frame(&self, id: usize) -> Result<Frame> {
        match self.resolve(id) {
            Ok(Handle::Frame(frame)) => Ok(frame),
            _ => bail!("there is no frame {id}"),
        }
    }

    fn handle(&mut self, handle: Handle) -> usize {
        1 + self.handles.iter().position(|&known| known == handle).unwrap_or_else(|| {
            self.handles.push(handle);
            self.handles.len() - 1
        })
    }

    fn resolve(&self, id: usize) -> Result<Handle> {
        ensure!((1..=self.handles.len()).contains(&id), "there is no reference {id}");
        Ok(self.handles[id - 1])
    }
}

/// The name and the place of each frame. The innermost says what keeps its thread from moving.
fn frames(view: &View<'_>, thread: ThreadId) -> Vec<(String, Option<Site>)> {
    let standing = view.standing(thread);
    // Before its first event with a place, a thread is shown there.
    let next = |last: Option<EventId>| view.history.next_events(thread, last).next();
    let mut coming =
        std::iter::successors(next(view.state.tip(thread)), |&event| next(Some(event)));
    let describe = |(depth, frame): (usize, rdbg::session::Frame<'_>)| {
        let site = frame.site.or_else(|| coming.find_map(|event| view.site(event)));
        let function = frame.function.or_else(|| view.sources.function(site?)).unwrap_or("?");
        let name = match standing {
            Standing::Pending(_) | Standing::Ended | Standing::Unspawned if depth == 0 => {
                format!("{function} ({})", view.situation(thread))
            }
            _ => function.to_owned(),
        };
        (one_line(&name), site.cloned())
    };
    view.frames(thread).into_iter().enumerate().map(describe).collect()
}

/// The last lines of the present events. An editor wants the names in a scope to differ.
fn output(view: &View<'_>) -> Vec<Json> {
    let lines_of = |event| {
        let thread = view.history.event(event).thread.map(|it| it.to_string()).unwrap_or_default();
        let lines = view.history.annotation_lines(event).into_iter().enumerate().rev();
        lines.map(move |(index, (topic, line))| {
            variable(&format!("{event}.{} {thread} {}", index + 1, topic.name()), &line, None)
        })
    };
    let present = view.history.annotated().rev().filter(|&event| view.state.contains(event));
    let mut lines: Vec<_> = present.flat_map(lines_of).take(MOST_LISTED).collect();
    if let Some(first) = lines.get_mut(MOST_LISTED - 1) {
        *first = variable("…", "`output` and `events` in the console have the rest", None);
    }
    lines.reverse();
    lines
}

fn locals<'a>(view: &View<'a>, frame: Frame) -> Result<Vec<Local<'a>>> {
    let frame = view.frames(find_thread(view, frame.thread)?).into_iter().nth(frame.depth);
    Ok(frame.map(|frame| frame.locals).unwrap_or_default())
}

fn local_value(view: &View<'_>, local: &Local<'_>) -> String {
    let changed =
        local.changed_by.map(|event| format!(" ({event} has changed a part of it since)"));
    let orphaned = view
        .state
        .lost_cause(view.history, local.set_by)
        .map(|hole| format!(" (orphan of {hole})"));
    [local.value.to_string()].into_iter().chain(changed).chain(orphaned).collect()
}

fn with_caveats(reading: &Reading) -> String {
    let caveats = reading.caveats.iter().map(|caveat| format!(" ({caveat})"));
    [reading.value.clone()].into_iter().chain(caveats).collect()
}

fn variable(name: &str, value: &str, expression: Option<String>) -> Json {
    json!({ "name": one_line(name), "value": one_line(value), "evaluateName": expression, "variablesReference": 0 })
}
