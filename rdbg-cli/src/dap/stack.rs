//! Threads, frames and variables. A model has one thread with one frame, which holds its state.

use anyhow::{Context, Result, bail, ensure};
use rdbg_debugger::history::{EventId, Site, ThreadId};
use rdbg_debugger::session::{CallFrame, Local, Reading, Standing, Variable, View};
use serde_json::{Value as Json, json};

use super::Adapter;
use super::console::plain;
use super::protocol::{DataBreakpointInfo, Filter, Scopes, StackTrace, Variables};
use super::sources::utf16_column;
use crate::prompt::recorded::locals::Unrecorded;
use crate::prompt::recorded::show::{self, one_line};

/// A scope lists no more variables than this, and `threads` no more that have ended.
const MOST_LISTED: usize = 500;

/// A frame, by the editor's id of its thread and its number in the backtrace.
#[derive(Clone, Copy, PartialEq)]
pub struct Frame {
    pub thread: usize,
    pub number: usize,
}

/// What a `frameId` or a `variablesReference` stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Handle {
    /// A frame, which as a scope stands for its locals.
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

pub fn find_thread(view: &View<'_>, id: usize) -> Result<ThreadId> {
    let thread = id.checked_sub(1).and_then(|index| view.history.threads().nth(index));
    thread.with_context(|| format!("there is no thread {id}"))
}

impl Adapter {
    /// Selects the thread with this `id`, and its frame with this `number`.
    pub(super) fn select(&mut self, id: usize, number: usize) -> Result<()> {
        let Some(session) = self.session_mut() else { return Ok(()) };
        let thread = find_thread(&session.view(), id)?;
        if thread != session.selected() {
            session.select(thread);
        }
        // The editor may name a frame from before the last move.
        let outermost = session.view().backtrace(thread).len() - 1;
        Ok(session.select_frame(number.min(outermost))?)
    }

    /// How many of the innermost frames of the thread with this `id` the editor is not shown.
    pub(super) fn unentered_in(&self, id: usize) -> usize {
        if id == self.stopped_thread { self.unentered_frames } else { 0 }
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
            None => vec![ShownFrame { name: "state".into(), site: None, is_in_dependency: false }],
        };
        let levels = asked.levels.filter(|&levels| levels > 0).unwrap_or(usize::MAX);
        let unentered = self.unentered_in(asked.thread_id);
        let entered = frames.iter().enumerate().skip(unentered);
        let wanted = entered.skip(asked.start_frame.unwrap_or(0)).take(levels);
        let (lines, columns) = (self.habits.line_shift(), self.habits.column_shift());
        let described = wanted.map(|(number, ShownFrame { name, site, is_in_dependency })| {
            let column = self.session().zip(site.as_ref());
            let column = column.map(|(session, site)| utf16_column(&session.view(), site));
            json!({
                "id": self.handle(Handle::Frame(Frame { thread: asked.thread_id, number })),
                "name": name,
                "source": site.as_ref().and_then(|site| self.describe_source(&site.file)),
                "line": site.as_ref().map_or(0, |site| site.line.saturating_sub(lines)),
                "column": column.map_or(0, |column| column.saturating_sub(columns)),
                "presentationHint": is_in_dependency.then_some("subtle"),
            })
        });
        Ok(
            json!({ "stackFrames": described.collect::<Json>(), "totalFrames": frames.len().saturating_sub(unentered) }),
        )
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
            (Handle::Frame(frame), Some(_)) => self.locals(frame)?,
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
        // Every variable has a name, and none an index.
        let count = match asked.filter {
            Some(Filter::Indexed) => 0,
            _ => asked.count.filter(|&count| count > 0).unwrap_or(usize::MAX),
        };
        let page = variables.into_iter().skip(asked.start.unwrap_or(0)).take(count);
        Ok(json!({ "variables": page.collect::<Json>() }))
    }

    /// The recorded locals of `frame`, and in a live session those that gdb finds.
    fn locals(&mut self, frame: Frame) -> Result<Vec<Json>> {
        let Some(recorded) = self.recorded_mut() else { return Ok(Vec::new()) };
        let view = recorded.session.view();
        let thread = find_thread(&view, frame.thread)?;
        let named =
            |name: &str, value: &str| variable(name, value, Some(format!("{thread}:{name}")));
        let locals = locals(&view, frame)?;
        let mut listed =
            Vec::from_iter(locals.iter().map(|it| named(it.name, &local_value(&view, it))));
        if recorded.is_live() {
            let Unrecorded { locals, note } = recorded.unrecorded_locals(thread, frame.number);
            listed.extend(locals.iter().map(|it| named(&it.name, &with_caveats(it))));
            let is_news = |_: &_| listed.is_empty() || !locals.is_empty();
            let note = note.filter(is_news).map(|note| variable("note", &note, None));
            listed.extend(note);
        }
        Ok(listed)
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
        let Some(recorded) = self.recorded_mut() else {
            return Ok(one_line(
                self.command(&format!("print {name}"))?.json["value"].as_str().unwrap_or(""),
            ));
        };
        let (session, view) = (&recorded.session, recorded.session.view());
        let selected =
            || Frame { thread: thread_id(session.selected()), number: session.selected_frame() };
        let frame = frame.unwrap_or_else(selected);
        let thread = find_thread(&view, frame.thread)?;
        if let Ok(Variable::Local(name, owner)) = view.variable(name)
            && owner.is_none_or(|owner| owner == thread)
            && let Some(local) = locals(&view, frame)?.iter().find(|it| it.name == name)
        {
            return Ok(one_line(&local_value(&view, local)));
        }
        Ok(one_line(&with_caveats(&recorded.read_in(name, thread, frame.number)?)))
    }

    pub(super) fn data_breakpoint_info(&self, asked: DataBreakpointInfo) -> Result<Json> {
        let unavailable = |why: String| Ok(json!({ "dataId": null, "description": why }));
        let Some(view) = self.session().map(|session| session.view()) else {
            return unavailable("only a recording has variables to watch here".into());
        };
        let scope = asked.variables_reference.filter(|&it| it > 0).map(|it| self.resolve(it));
        // An expression in a frame may name its thread already, or be no local at all.
        let is_bare_local = matches!(view.variable(&asked.name), Ok(Variable::Local(_, None)));
        let frame = asked.frame_id.filter(|_| is_bare_local);
        let scope = scope.or_else(|| frame.map(|id| self.frame(id).map(Handle::Frame)));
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

struct ShownFrame {
    name: String,
    site: Option<Site>,
    is_in_dependency: bool,
}

/// The frames of `thread`. The innermost says what keeps it from moving.
fn frames(view: &View<'_>, thread: ThreadId) -> Vec<ShownFrame> {
    let standing = view.standing(thread);
    // Before its first event with a place, a thread is shown there.
    let next = |last: Option<EventId>| view.history.next_events(thread, last).next();
    let mut coming =
        std::iter::successors(next(view.state.tip(thread)), |&event| next(Some(event)));
    let describe = |(depth, frame): (usize, CallFrame<'_>)| {
        let mut first_place = || coming.find_map(|event| view.site(event));
        let site =
            if frame.native.is_some() { frame.site } else { frame.site.or_else(&mut first_place) };
        let function =
            frame.function.as_deref().or_else(|| view.sources.function(site?)).unwrap_or("?");
        let name = match standing {
            Standing::Pending(_) | Standing::Ended | Standing::Unspawned if depth == 0 => {
                format!("{function} ({})", view.situation(thread))
            }
            _ => function.to_owned(),
        };
        let is_in_dependency = frame.native.is_some_and(|native| !native.is_own());
        ShownFrame { name: one_line(&name), site: site.cloned(), is_in_dependency }
    };
    view.backtrace(thread).into_iter().enumerate().map(describe).collect()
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
    let frame = view.backtrace(find_thread(view, frame.thread)?).into_iter().nth(frame.number);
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
