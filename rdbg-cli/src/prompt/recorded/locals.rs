//! The commands that show variables: as recorded, or else as gdb finds them in the real process.

use rdbg_debugger::history::ThreadId;
use rdbg_debugger::session::{CallFrame, Error, Reading, Result, Variable};
use serde_json::{Value as Json, json};

use super::Recorded;
use super::show::{self, one_line};
use crate::gdb::Scope;
use crate::prompt::{Answer, Reply};
use crate::text::{FAINT, STRONG, WARNING, aside, inert, paint};

/// The locals of a frame that only the real process has.
#[derive(Default)]
pub struct Unrecorded {
    pub locals: Vec<Reading>,
    /// Why there are none, or why they may not be those of the recorded run.
    pub note: Option<String>,
}

pub fn print(this: &mut Recorded, name: &str) -> Answer {
    let (thread, number) = (this.session.selected(), this.session.selected_frame());
    let reading = this.read_in(name, thread, number)?;
    let view = this.session.view();
    let is_shared = matches!(view.variable(name), Ok(Variable::Shared(_)));
    let origin = match reading.set_by {
        Some(event) => {
            let writer = view.history.event(event).thread;
            let writer = writer.map(|thread| format!(" by {thread}")).unwrap_or_default();
            paint(FAINT, format_args!("  (from {event}{writer}{})", show::at(view.site(event))))
        }
        None if is_shared => String::new(),
        None => paint(FAINT, "  (from gdb)"),
    };
    let mut text =
        format!("{} = {}{origin}\n", inert(&reading.name), paint(STRONG, &reading.value));
    for caveat in &reading.caveats {
        text += &format!("{} {}\n", paint(WARNING, "note:"), one_line(caveat));
    }
    if is_shared {
        let mut locals = view.backtrace(thread).into_iter().skip(number).flat_map(|it| it.locals);
        let namesake = locals.find(|local| local.name == name).map(|local| local.value);
        if let Some(value) =
            namesake.filter(|it| it.is_known() && !it.to_string().contains("{ .. }"))
        {
            text += &format!("{thread}:{} = {}\n", inert(name), paint(STRONG, value));
        }
    }
    let set_by = reading.set_by.map(|event| event.to_string());
    let json = json!({ "value": reading.value, "name": reading.name, "event": set_by, "notes": reading.caveats });
    Ok(Reply { text, json })
}

pub fn locals(this: &mut Recorded, thread: &str) -> Answer {
    let thread = this.thread_or_selected(thread)?;
    let number = this.frame_of(thread);
    let unrecorded = this.unrecorded_locals(thread, number);
    let row = |name: &str, value: &str, origin: String| {
        let value = paint(STRONG, show::cut(one_line(value)));
        format!("{} = {value}  {}\n", inert(name), paint(FAINT, format_args!("(from {origin})")))
    };
    let (mut text, mut listed) = (String::new(), Vec::new());
    for local in this.call_frame(thread, number).into_iter().flat_map(|frame| frame.locals) {
        let changed = local.changed_by.map(|event| format!("; {event} changed a part of it"));
        let (value, event) = (local.value.to_string(), local.set_by.to_string());
        listed.push(json!({ "name": local.name, "value": value, "event": event }));
        text += &row(local.name, &value, event + &changed.unwrap_or_default());
    }
    for Reading { name, value, caveats, .. } in &unrecorded.locals {
        text += &row(name, value, [&["gdb".into()], &caveats[..]].concat().join("; "));
        listed.push(json!({ "name": name, "value": value, "event": null, "notes": caveats }));
    }
    if listed.is_empty() {
        text = format!("{thread} has no recorded local in scope here.\n");
    }
    text += &unrecorded.note.as_ref().map(aside).unwrap_or_default();
    let notes = Json::from_iter(unrecorded.note);
    Ok(Reply { text, json: json!({ "locals": listed, "notes": notes }) })
}

pub fn gdb(this: &mut Recorded, _: &str) -> Answer {
    if this.speaks_json || this.serves_editor {
        let error = Error::new("gdb needs the terminal, which is taken here");
        return Err(error.hint("`locals` and `print` ask it for you"));
    }
    let (thread, number) = (this.session.selected(), this.session.selected_frame());
    this.ask_gdb(thread, number, |scope| scope.open())?;
    Ok(Reply { text: this.selected_position(), json: json!({}) })
}

impl Recorded {
    /// What `name` holds, as seen from the frame with this `number` in the backtrace of `thread`.
    pub fn read_in(&mut self, name: &str, thread: ThreadId, number: usize) -> Result<Reading> {
        let view = self.session.view();
        let (frames, variable) = (view.backtrace(thread), view.variable(name));
        let recorded = match &variable {
            Ok(Variable::Local(local, owner)) if owner.is_none_or(|owner| owner == thread) => {
                let mut locals = frames.get(number).into_iter().flat_map(|frame| &frame.locals);
                match locals.find(|it| it.name == local) {
                    Some(local) => return Ok(view.reading_of(local)),
                    None => variable.and_then(|variable| view.read(&variable, thread)),
                }
            }
            Ok(variable) => return view.read(variable, thread),
            Err(error) => Err(error.clone()),
        };
        // A traced frame has no local that was not recorded, but gdb may know an expression.
        let is_traced = frames.get(number).is_some_and(|frame| frame.call.is_some());
        if is_traced && recorded.is_ok() {
            return recorded;
        }
        let expression = name.strip_prefix(&format!("{thread}:")).unwrap_or(name);
        match self.ask_gdb(thread, number, |scope| scope.evaluate(expression)) {
            Ok((mut reading, caveat)) => {
                reading.caveats.extend(caveat);
                Ok(reading)
            }
            Err(failure) => recorded.map_err(|error| match self.gdb {
                Some(_) => error.hint(format!("asking gdb failed: {}", failure.message)),
                None => error.hint("with --live, gdb reads what was not recorded"),
            }),
        }
    }

    /// The locals that the recording lacks of the frame with this `number`.
    pub fn unrecorded_locals(&mut self, thread: ThreadId, number: usize) -> Unrecorded {
        let Some(CallFrame { call: None, locals, native, .. }) = self.call_frame(thread, number)
        else {
            return Unrecorded::default();
        };
        let (recorded, has_stack) =
            (Vec::from_iter(locals.iter().map(|it| it.name.to_owned())), native.is_some());
        if self.gdb.is_none() {
            let note = "With --live, gdb reads the locals that were not recorded.";
            return Unrecorded {
                locals: Vec::new(),
                note: recorded.is_empty().then(|| note.into()),
            };
        }
        match self.ask_gdb(thread, number, |scope| Ok((scope.locals()?, scope.describe()))) {
            Ok(((mut locals, frame), caveat)) => {
                let note = match caveat {
                    _ if locals.is_empty() => Some(format!("gdb finds no variable in {frame}.")),
                    Some(caveat) => Some(format!("Note that {caveat}.")),
                    None => (!has_stack).then(|| format!("gdb looked in {frame}.")),
                };
                locals.retain(|local| !recorded.contains(&local.name));
                Unrecorded { locals, note }
            }
            Err(failure) => {
                let note = format!(
                    "Other locals are not known: {}.",
                    failure.message.trim_end_matches('.')
                );
                Unrecorded { locals: Vec::new(), note: Some(note) }
            }
        }
    }

    fn call_frame(&self, thread: ThreadId, number: usize) -> Option<CallFrame<'_>> {
        self.session.view().backtrace(thread).into_iter().nth(number)
    }

    /// The answer to a `question` about a frame of the real process, and why it may not hold for
    /// the recorded run.
    fn ask_gdb<T>(
        &mut self,
        thread: ThreadId,
        number: usize,
        question: impl FnOnce(&mut Scope<'_>) -> anyhow::Result<T>,
    ) -> Result<(T, Option<String>)> {
        let forbidden = Error::new("that takes running the program, which rdbg may not do");
        let gdb = self.gdb.as_mut().ok_or(forbidden.hint("start it with --live"))?;
        let answer = gdb
            .scope(&self.session, thread, number)
            .and_then(|mut scope| Ok((question(&mut scope)?, scope.first_other_value())));
        let (answer, event) = answer.map_err(|error| Error::new(format!("{error:#}")))?;
        let caveat = event.map(|event| {
            let event = self.session.view().mention(event);
            format!("gdb read a new run, in which {event} had another value")
        });
        Ok((answer, caveat))
    }
}
