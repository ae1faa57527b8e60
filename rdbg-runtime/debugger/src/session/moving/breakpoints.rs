//! Breakpoints and watchpoints.

use std::fmt;
use std::sync::Arc;

use crate::history::{self, Event, EventId, Kind, Value};
use crate::session::{Condition, Error, Motion, Result, Session, Stop, Variable, View};
use rdbg_format::columns::Site;

/// A reason to stop, in either direction.
#[derive(Clone, Debug)]
pub struct Breakpoint {
    /// The breakpoint's number, counted from 1.
    pub number: usize,
    /// What sets it off.
    pub trigger: Trigger,
    /// What must hold as well.
    pub condition: Option<Condition>,
}

/// What sets a breakpoint off.
#[derive(Clone, Debug)]
pub enum Trigger {
    /// An event on this line, or the first in a call from it. The stop is before the event.
    Line(Arc<str>, u32),
    /// An event that gives a value to this variable, as the user named it.
    Watch(String, Variable),
    /// A panic, caught or not.
    Panic,
}

impl fmt::Display for Breakpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.trigger {
            Trigger::Line(file, line) => write!(f, "Breakpoint {} at {file}:{line}", self.number)?,
            Trigger::Watch(name, _) => write!(f, "Watchpoint {} on {name}", self.number)?,
            Trigger::Panic => write!(f, "Breakpoint {} at any panic", self.number)?,
        }
        self.condition.iter().try_for_each(|condition| write!(f, " if {condition}"))
    }
}

impl Session {
    /// The trigger for `line` of `file`, or for the next line that has an event or a call.
    pub fn line_trigger(&self, file: &str, line: u32) -> Result<Trigger> {
        let view = self.view();
        let file = view.find_file(file)?;
        let events = view.history.exemplars().filter(|it| can_break(it.kind));
        let of_frames = view.history.stack_frames().filter_map(|frame| frame.site.as_ref());
        // What an attribute generates is at the attribute, where no thread is ever shown.
        let is_code = |site: &&history::Site| {
            site.file == file && !view.sources.line(site).is_some_and(|it| is_attribute(it.trim()))
        };
        let sites = events.filter_map(|it| view.site(it.id)).chain(of_frames.filter(is_code));
        let lines: std::collections::BTreeSet<_> =
            sites.filter(|it| it.file == file).map(|it| it.line).collect();
        match lines.range(line..).next() {
            Some(&line) => Ok(Trigger::Line(file, line)),
            None => {
                let last =
                    lines.last().map_or(String::new(), |it| format!("; the last is on line {it}"));
                Err(Error::new(format!("no recorded event is at or after {file}:{line}{last}")))
            }
        }
    }

    /// Adds a breakpoint.
    pub fn add_breakpoint(
        &mut self,
        trigger: Trigger,
        condition: Option<Condition>,
    ) -> Result<Breakpoint> {
        if let Some(subject) = condition.as_ref().and_then(|it| it.subject.as_deref()) {
            self.view().variable(subject)?;
        }
        self.breakpoints_made += 1;
        let breakpoint = Breakpoint { number: self.breakpoints_made, trigger, condition };
        self.breakpoints.push(breakpoint.clone());
        Ok(breakpoint)
    }

    /// Removes a breakpoint.
    pub fn delete_breakpoint(&mut self, number: usize) -> Result<Breakpoint> {
        let index = self.breakpoints.iter().position(|breakpoint| breakpoint.number == number);
        let missing = || {
            Error::new(format!("there is no breakpoint {number}")).hint("`breakpoints` lists them")
        };
        self.broken_functions.remove(&number);
        Ok(self.breakpoints.remove(index.ok_or_else(missing)?))
    }

    /// The breakpoints, the oldest first.
    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    /// The numbers of all breakpoints that stopped `motion`, which must be the latest one.
    #[doc(hidden)]
    pub fn breakpoints_hit(&self, motion: &Motion) -> Vec<usize> {
        let Some(Stop::Breakpoint(first, event)) = &motion.stop else { return Vec::new() };
        // Going forward, a line and a watch stop on different sides of the event.
        let is_backward = motion.undone.last() == Some(*event);
        let is_hit = |it: &&Breakpoint| {
            (is_backward || it.stops_before() == first.stops_before()) && self.is_hit(it, *event)
        };
        let all = self.breakpoints.iter();
        all.filter(|it| it.number == first.number || is_hit(it)).map(|it| it.number).collect()
    }

    /// Whether `event` sets `breakpoint` off.
    pub(super) fn is_hit(&self, breakpoint: &Breakpoint, event: EventId) -> bool {
        let (view, event) = (self.view(), self.history.event(event));
        let value = match &breakpoint.trigger {
            Trigger::Line(file, line) => {
                let is_on_line = |site: &history::Site| (&site.file, site.line) == (file, *line);
                let is_there = match self.function_of(breakpoint) {
                    Some(function) => view.enters_traced(event, function),
                    None => {
                        can_break(event.kind)
                            && event.site.is_some_and(|it| is_on_line(view.history.site(it)))
                    }
                };
                (is_there || self.depth_of_hit(breakpoint, event.id).is_some())
                    .then(|| view.value_after(event))
            }
            Trigger::Watch(_, variable) => {
                view.gives(event, variable).filter(|_| event.kind != Kind::Init)
            }
            Trigger::Panic => (event.kind == Kind::Panic).then_some(Value::None),
        };
        value.is_some_and(|value| breakpoint.accepts(&view, event, value))
    }

    /// The innermost frame of `event` that has just come to the line or the function of `breakpoint`.
    fn depth_of_hit(&self, breakpoint: &Breakpoint, event: EventId) -> Option<usize> {
        let Trigger::Line(file, line) = &breakpoint.trigger else { return None };
        let (view, function) = (self.view(), self.function_of(breakpoint));
        let is_there = |frame, site: Option<&history::Site>| match function {
            Some(function) => view.is_function(frame, function),
            None => site.is_some_and(|site| site.line == *line && site.file == *file),
        };
        // Most events are elsewhere, which is quicker to see than how they got there.
        self.history.stack(event).find(|&frame| is_there(frame, frame.site.as_ref()))?;
        let passage = view.passage(&self.history.intent(event)?);
        let is_new =
            |depth| if function.is_some() { depth >= passage.kept } else { passage.arrives(depth) };
        let mut levels = passage.levels.iter().enumerate();
        levels.rposition(|(depth, level)| is_new(depth) && is_there(level.frame, level.site))
    }

    /// Selects the frame that has the breakpoint at which `motion` stopped, if it did at one.
    pub(super) fn select_frame_of_stop(&mut self, motion: &Motion) {
        if let Some(Stop::Breakpoint(breakpoint, event)) = &motion.stop
            && let Some(depth) = self.depth_of_hit(breakpoint, *event)
        {
            self.select_depth(depth);
        }
    }
}

impl Breakpoint {
    /// Whether going forward stops before the event, as at a line, or after it.
    pub(crate) fn stops_before(&self) -> bool {
        matches!(self.trigger, Trigger::Line(..))
    }

    /// Whether its condition holds at `event`, whose `own` value is given. A value that was not
    /// recorded might meet it, so it does.
    fn accepts(&self, view: &View<'_>, event: Event, own: Value<'_>) -> bool {
        let Some(condition) = &self.condition else { return true };
        let value = match condition.subject.as_deref().and_then(|name| view.variable(name).ok()) {
            None => own,
            // Before a line, as in gdb, a variable still has its old value; unless it is new there.
            Some(subject) => match view.gives(event, &subject).filter(|_| {
                !self.stops_before()
                    || view.local_given(event).is_some_and(|it| it.declaration.is_some())
            }) {
                Some(given) => given,
                None => {
                    let reading = event.thread.and_then(|thread| view.read(&subject, thread).ok());
                    return reading.is_some_and(|it| condition.accepts(&it.value));
                }
            },
        };
        value == Value::Skipped || condition.accepts(&value.to_string())
    }
}

/// Whether an event of this kind is where its site says.
pub(crate) fn can_break(kind: Kind) -> bool {
    kind.row().site == Site::Own
}

fn is_attribute(line: &str) -> bool {
    line.starts_with("#[") && line.ends_with(']')
}
