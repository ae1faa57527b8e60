//! The commands that change the state.

use rdbg_debugger::history::{Difference, EventId, RunId, Sequence};
use rdbg_debugger::session::{Among, Error, Motion, Result, Session, Stop, Trigger};
use serde_json::json;

use super::failure;
use super::{Recorded, positive, show, times, with_count, without_out_of_order};
use crate::prompt::{self, Answer, Reply};
use crate::text::{STRONG, aside, count, inert, paint};

/// A move of more events than this is shown by its two ends.
const MOST_SHOWN: usize = 10;
/// In JSON, a move lists no more than the last so many.
const MOST_LISTED: usize = 10_000;

pub fn step(this: &mut Recorded, arguments: &str) -> Answer {
    let (thread, steps) = with_count(arguments)?;
    let thread =
        (!thread.is_empty()).then(|| this.session.view().find_thread(thread)).transpose()?;
    let motion = this.session.step(thread, steps.unwrap_or(1))?;
    Ok(this.report(motion))
}

pub fn next(this: &mut Recorded, arguments: &str) -> Answer {
    this.session.next_line(times(arguments)?).map(|motion| this.report(motion))
}

pub fn finish(this: &mut Recorded, _: &str) -> Answer {
    leave_call(this, Session::finish)
}

pub fn reverse_finish(this: &mut Recorded, _: &str) -> Answer {
    leave_call(this, Session::reverse_finish)
}

/// Makes the move `out` of a call, and says so if it had to take the whole thread for one.
fn leave_call(this: &mut Recorded, out: fn(&mut Session) -> Result<Motion>) -> Answer {
    let (view, thread) = (this.session.view(), this.session.selected());
    let is_blind = !view.has_stacks(thread) && view.backtrace(thread)[0].call.is_none();
    let motion = out(&mut this.session)?;
    let mut reply = this.report(motion);
    if is_blind {
        reply.text += &aside(format!("Callers are not known: {}.", this.way_to_stacks()));
    }
    Ok(reply)
}

pub fn back(this: &mut Recorded, arguments: &str) -> Answer {
    this.session.back(times(arguments)?).map(|motion| this.report(motion))
}

pub fn previous(this: &mut Recorded, _: &str) -> Answer {
    this.session.previous_line().map(|motion| this.report(motion))
}

pub fn resume(this: &mut Recorded, _: &str) -> Answer {
    this.session.resume().map(|motion| this.report(motion))
}

pub fn reverse(this: &mut Recorded, _: &str) -> Answer {
    let motion = this.session.reverse();
    Ok(this.report(motion))
}

pub fn start(this: &mut Recorded, _: &str) -> Answer {
    let motion = this.session.start();
    Ok(this.report(motion))
}

pub fn end(this: &mut Recorded, run: &str) -> Answer {
    let run = (!run.is_empty()).then(|| this.find_run(run)).transpose()?;
    let motion = this.session.end(run);
    Ok(this.report(motion))
}

pub fn fire(this: &mut Recorded, event: &str) -> Answer {
    let motion = this.session.fire(this.session.view().find_event(event, Among::Absent)?)?;
    Ok(this.report(motion))
}

pub fn replay(this: &mut Recorded, event: &str) -> Answer {
    let motion = this.session.replay(this.session.view().find_event(event, Among::Absent)?)?;
    Ok(this.report(motion))
}

pub fn undo(this: &mut Recorded, arguments: &str) -> Answer {
    let (name, is_out_of_order) = without_out_of_order(arguments)?;
    let (view, thread) = (this.session.view(), this.session.selected());
    let event = match name {
        "" => view
            .state
            .tip(thread)
            .ok_or_else(|| Error::new(format!("{thread} has done nothing to undo")))?,
        name => view.find_event(name, Among::Present)?,
    };
    let motion = if is_out_of_order {
        this.session.undo_out_of_order(event)
    } else {
        this.session.undo(event)
    }?;
    Ok(this.report(motion))
}

pub fn rollback(this: &mut Recorded, arguments: &str) -> Answer {
    let view = this.session.view();
    let (name, steps) = with_count(arguments).unwrap_or((arguments, None));
    let motion = match this.thread_or_selected(name) {
        Ok(thread) if arguments.parse::<EventId>().is_err() => {
            this.session.rollback_thread(thread, steps.unwrap_or(1))
        }
        Err(error) if steps.is_some() && view.find_event(arguments, Among::Present).is_err() => {
            Err(error)
        }
        _ => this.session.rollback(this.event_or_last_write(arguments)?),
    }?;
    Ok(this.report(motion))
}

pub fn check(this: &mut Recorded, _: &str) -> Answer {
    this.session.reproduce()?;
    let events = count(this.session.view().state.len() as u64, "event");
    Ok(Reply {
        text: format!("The program reaches this state, with the same values in {events}.\n"),
        json: json!({}),
    })
}

impl Recorded {
    fn find_run(&self, number: &str) -> Result<RunId> {
        let run = self.session.view().history.runs().nth(positive(number)? - 1);
        run.ok_or_else(|| Error::new(format!("there is no run {number}")).hint("`runs` lists them"))
    }

    /// The event called `name`, or the last write of the variable of that name.
    pub(super) fn event_or_last_write(&self, name: &str) -> Result<EventId> {
        let view = self.session.view();
        let is_id = name.parse().is_ok_and(|event| view.history.contains(event));
        match view.variable(name) {
            Ok(variable) if !is_id => {
                let reading = view.read(&variable, self.session.selected())?;
                reading.set_by.ok_or_else(|| {
                    Error::new(format!("nothing has written {} in this state", reading.name))
                })
            }
            Err(error) if name.parse::<EventId>().is_err() && !name.contains([' ', '=']) => {
                view.find_event(name, Among::Present).map_err(|_| error)
            }
            _ => view.find_event(name, Among::Present),
        }
    }

    /// Says what `motion` did, why it stopped, and where that leaves the selected thread.
    pub fn report(&self, motion: Motion) -> Reply {
        let (view, thread) = (self.session.view(), self.session.selected());
        let mut text = String::new();
        let differences = self.session.value_differences();
        let difference =
            differences.last().filter(|it| Some(it.0) == motion.new_run).map(|it| it.1);
        if let Some(run) = motion.new_run {
            let values = if difference.is_some() { ", with values of its own" } else { "" };
            text += &aside(format!(
                "Ran the program: run {} joins the history{values}.",
                run.index() + 1
            ));
        }
        if let Some(Difference { expected, found }) = difference.filter(|_| differences.len() == 1)
        {
            let [expected, found] = [expected, found].map(|it| inert(view.mention(it)).to_string());
            text += &format!(
                "A value differs from run to run: {expected} is now {found}.\nThe session follows the new run, where all that depends on that value has new ids.\n"
            );
        }
        text += &(self.moved('-', &motion.undone) + &self.moved('+', &motion.done));
        let mut position = self.selected_position();
        let stop = match &motion.stop {
            None => None,
            Some(Stop::Breakpoint(breakpoint, event)) => {
                let change =
                    matches!(breakpoint.trigger, Trigger::Watch(..)).then(|| view.change(*event));
                let change = change.flatten().map(|it| show::cut(show::one_line(&it)));
                let change = change.map(|it| format!(": {it}")).unwrap_or_default();
                text += &format!("{}{change}\n", paint(STRONG, self.session.describe(breakpoint)));
                Some("breakpoint")
            }
            Some(Stop::Start) => {
                text += "This is the start.\n";
                Some("start")
            }
            Some(Stop::End(run)) => {
                text += &format!("This is the end. The run {}.\n", inert(view.ending(*run)));
                position = failure::text(&view, *run);
                Some("end")
            }
            Some(Stop::Interrupted) => {
                text += "Interrupted.\n";
                Some("interrupted")
            }
            Some(Stop::Refused(error)) => {
                text += &prompt::refusal(self, "stopped:", error);
                Some("refused")
            }
        };
        let last = |events: &Sequence| {
            let positions = events.len().saturating_sub(MOST_LISTED)..events.len();
            show::ids(positions.filter_map(|it| events.get(it)))
        };
        let mut json = json!({ "fired": last(&motion.done), "undone": last(&motion.undone), "thread": thread.to_string(), "stop": stop });
        if let Some(Difference { expected, found }) = difference {
            json["value_difference"] =
                json!({ "expected": expected.to_string(), "found": found.to_string() });
        }
        match &motion.stop {
            Some(Stop::Breakpoint(breakpoint, _)) => {
                json["breakpoint"] = breakpoint.number.into();
                json["breakpoints"] = self.session.breakpoints_hit(&motion).into();
            }
            Some(Stop::End(run)) => json["outcome"] = view.history.run(*run).outcome_name().into(),
            Some(Stop::Refused(error)) => json["reason"] = error.to_string().into(),
            _ => {}
        }
        Reply { text: text + &show::unreachability(&view) + &position, json }
    }

    fn moved(&self, sign: char, events: &Sequence) -> String {
        let (view, is_forward) = (self.session.view(), sign == '+');
        let has_text = |event| is_forward && !view.history.annotations(event).is_empty();
        // A move that stays inside a dependency has nothing else to show.
        let has_own = events.iter().any(|event| view.shows(event));
        let shown = || events.iter().filter(|&it| !has_own || view.shows(it) || has_text(it));
        let rows = |skipped, taken| {
            let marked = shown().skip(skipped).take(taken).map(|event| (sign, event));
            if is_forward { show::annotated_rows(&view, marked) } else { show::rows(&view, marked) }
        };
        let aside = |text: String| aside(format!("{sign} … {text}"));
        let (total, first, last) = (shown().count(), 1, 3);
        let passed = match (events.len() - total) as u64 {
            0 => String::new(),
            hidden => aside(format!("{} in dependencies", count(hidden, "event"))),
        };
        if total <= MOST_SHOWN {
            return passed + &rows(0, total);
        }
        let between = aside(format!("{} more", total - first - last));
        passed + &rows(0, first) + &between + &rows(total - last, last)
    }
}
