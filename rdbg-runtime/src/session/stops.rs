//! Breakpoints and watchpoints.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{Error, Result, Session, Variable, View};
use crate::history::{Event, Kind, Value};

/// A reason to stop, in either direction.
#[derive(Clone, Debug)]
pub struct Breakpoint {
    /// From 1.
    pub number: usize,
    /// What sets it off.
    pub trigger: Trigger,
    /// What must hold as well.
    pub condition: Option<Condition>,
}

/// What sets a breakpoint off.
#[derive(Clone, Debug)]
pub enum Trigger {
    /// An event on this line. The stop is before the event.
    Line(Arc<str>, u32),
    /// An event that gives a value to this variable, as the user named it.
    Watch(String, Variable),
    /// A panic, caught or not.
    Panic,
}

/// A comparison with a constant, such as `> 3` or `X == 1`.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The variable to compare. Without one, the event's own value.
    subject: Option<String>,
    operator: &'static str,
    constant: String,
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Condition> {
        let operators = ["==", "!=", "<=", ">=", "<", ">", "="];
        let found =
            operators.into_iter().filter_map(|it| Some((text.find(it)?, it))).min_by_key(|it| it.0);
        let malformed = || {
            Error::new(format!("`{text}` is not a condition"))
                .hint("compare with ==, !=, <, <=, > or >=, as in `if > 3` or `if X == 1`")
        };
        let (at, operator) = found.ok_or_else(malformed)?;
        let (subject, constant) = (text[..at].trim(), text[at + operator.len()..].trim());
        if constant.is_empty() {
            return Err(malformed());
        }
        if operator.starts_with(['<', '>']) && constant.parse::<f64>().is_err() {
            return Err(Error::new(format!(
                "`{operator}` compares numbers, and `{constant}` is not one"
            )));
        }
        let subject = Some(subject.to_owned()).filter(|subject| !subject.is_empty());
        Ok(Condition { subject, operator, constant: constant.to_owned() })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {} {}",
            self.subject.as_deref().unwrap_or("the value"),
            self.operator,
            self.constant
        )
    }
}

impl Condition {
    fn accepts(&self, value: &str) -> bool {
        let integers = || Some(value.parse::<i128>().ok()?.cmp(&self.constant.parse().ok()?));
        let reals = || value.parse::<f64>().ok()?.partial_cmp(&self.constant.parse().ok()?);
        let texts = || (value == self.constant).then_some(Ordering::Equal);
        let order = integers().or_else(reals).or_else(texts);
        match self.operator {
            "!=" => order != Some(Ordering::Equal),
            operator => order.is_some_and(|order| match order {
                Ordering::Less => operator.starts_with('<'),
                Ordering::Equal => operator.ends_with('='),
                Ordering::Greater => operator.starts_with('>'),
            }),
        }
    }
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
    /// The trigger for `line` of `file`, or for the next line that has an event.
    pub fn line_trigger(&self, file: &str, line: u32) -> Result<Trigger> {
        let view = self.view();
        let file = view.find_file(file)?;
        let sites = view
            .history
            .exemplars()
            .filter(|it| can_break(it.kind))
            .filter_map(|it| view.site(it.id));
        let lines: std::collections::BTreeSet<_> =
            sites.filter(|it| it.file == file).map(|it| it.line).collect();
        match lines.range(line..).next() {
            Some(&line) => Ok(Trigger::Line(file, line)),
            None => {
                let last = lines
                    .last()
                    .map(|last| format!("; the last is on line {last}"))
                    .unwrap_or_default();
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
        Ok(self.breakpoints.remove(index.ok_or_else(missing)?))
    }

    /// The breakpoints, the oldest first.
    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }
}

impl Breakpoint {
    /// Whether going forward stops before the event, as at a line, or after it.
    pub(super) fn stops_before(&self) -> bool {
        matches!(self.trigger, Trigger::Line(..))
    }

    /// Whether `event` sets it off. A value that was not recorded might, so it does.
    pub(super) fn is_hit(&self, view: &View<'_>, event: Event) -> bool {
        let value = match &self.trigger {
            Trigger::Line(file, line) => (view.site(event.id))
                .filter(|site| can_break(event.kind) && (&site.file, site.line) == (file, *line))
                .map(|_| view.value_after(event)),
            Trigger::Watch(_, variable) => {
                view.gives(event, variable).filter(|_| event.kind != Kind::Init)
            }
            Trigger::Panic => (event.kind == Kind::Panic).then_some(Value::None),
        };
        let (Some(own), Some(condition)) = (value.clone(), &self.condition) else {
            return value.is_some();
        };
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

/// Whether an event of this kind is where its site says. The second half of an operation, and the
/// release of a lock, carry the site of the first.
pub(super) fn can_break(kind: Kind) -> bool {
    use Kind::*;
    !matches!(
        kind,
        Init | Start
            | Return
            | Unlock
            | Poison
            | ReadUnlock
            | Wake
            | WaitTimeout
            | SpuriousWake
            | Leave
            | Complete
            | Abandon
            | Delivered
    )
}
