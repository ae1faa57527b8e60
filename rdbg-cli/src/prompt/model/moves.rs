//! The commands that change the configuration.

use rdbg_debugger::session::{Error, Result};
use rdbg_theory::{Blocked, Move};
use serde_json::json;

use super::{Structure, names_in};
use crate::prompt::recorded::{times, with_count, without_out_of_order};
use crate::prompt::{Answer, Reply};
use crate::text::{STRONG, paint};

/// Why a move went no further.
enum Stop {
    Start,
    End,
    Breakpoint(usize),
}

pub fn step(this: &mut Structure, arguments: &str) -> Answer {
    let (name, count) = with_count(arguments)?;
    let thread = match (!name.is_empty()).then(|| this.thread(name)).transpose() {
        Err(_) if this.parse_step(arguments, Move::Do).is_ok() => return fire(this, arguments),
        thread => thread?,
    };
    let (moves, stop) = this.advance(thread.as_deref(), count.unwrap_or(1))?;
    if moves.is_empty() {
        let waiting = thread.iter().flatten().find(|&&it| !this.walk.present().contains(it));
        return Err(match waiting.and_then(|&it| this.walk.allows(&[Move::Do(it)]).err()) {
            Some(blocked) => this.refusal(blocked, &[]),
            None if thread.is_some() => Error::new(format!("{name} has ended")),
            None => {
                Error::new("no event is enabled").hint("`back`, `undo` and `start` go backward")
            }
        });
    }
    Ok(this.report(&moves, stop))
}

pub fn resume(this: &mut Structure, _: &str) -> Answer {
    let (moves, stop) = this.advance(None, usize::MAX)?;
    Ok(this.report(&moves, stop))
}

pub fn back(this: &mut Structure, count: &str) -> Answer {
    let (moves, stop) = this.retreat(times(count)?);
    if moves.is_empty() {
        return Err(Error::new("this is the start: nothing is done").hint("`do` goes forward"));
    }
    Ok(this.report(&moves, stop))
}

pub fn reverse(this: &mut Structure, _: &str) -> Answer {
    let (moves, stop) = this.retreat(usize::MAX);
    Ok(this.report(&moves, stop))
}

pub fn start(this: &mut Structure, _: &str) -> Answer {
    this.walk.start();
    Ok(this.report(&[], Some(Stop::Start)))
}

pub fn end(this: &mut Structure, _: &str) -> Answer {
    this.walk.start();
    while this.advance(None, usize::MAX)?.1.is_some_and(|stop| !matches!(stop, Stop::End)) {}
    Ok(this.report(&[], Some(Stop::End)))
}

pub fn fire(this: &mut Structure, names: &str) -> Answer {
    let step = this.parse_step(names, Move::Do)?;
    this.walk.step(&step).map_err(|blocked| this.refusal(blocked, &step))?;
    Ok(this.report(&step, None))
}

pub fn undo(this: &mut Structure, arguments: &str) -> Answer {
    let (names, is_out_of_order) = without_out_of_order(arguments)?;
    let step = match (names, this.walk.in_order().last()) {
        ("", Some(&last)) => vec![Move::Undo(last)],
        ("", None) => return Err(Error::new("nothing is done")),
        (names, _) => this.parse_step(names, Move::Undo)?,
    };
    let walk = &mut this.walk;
    let taken = if is_out_of_order { walk.step_out_of_order(&step) } else { walk.step(&step) };
    taken.map_err(|blocked| this.refusal(blocked, &step))?;
    Ok(this.report(&step, None))
}

pub fn replay(this: &mut Structure, name: &str) -> Answer {
    let event = this.find(name, Move::Do)?;
    this.follow(event, "reached", this.walk.replay_of(event))
}

pub fn rollback(this: &mut Structure, arguments: &str) -> Answer {
    let event = this.event_or_last_write(arguments).or_else(|error| {
        let (name, count) = with_count(arguments)?;
        let thread = this.thread(name).map_err(|_| error)?;
        let present = this.walk.in_order().into_iter().rev().filter(|it| thread.contains(it));
        let earliest = present.take(count.unwrap_or(1)).last();
        earliest.ok_or_else(|| Error::new(format!("{name} has done nothing to undo")))
    })?;
    this.follow(event, "rolled back", this.walk.rollback_of(event))
}

impl Structure {
    /// The step that `names` spells: `~e` undoes `e`, and a plain name goes this `way`.
    fn parse_step(&self, names: &str, way: fn(usize) -> Move) -> Result<Vec<Move>> {
        let mut step =
            names_in(names, self.ids_and_labels(), |name| match name.strip_prefix('~') {
                Some(name) => self.find(name, Move::Undo).map(Move::Undo),
                None => self.find(name, way).map(way),
            })?;
        step.sort_unstable();
        step.dedup();
        Ok(step)
    }

    /// Takes the moves of a `plan` for `event` in turn, or says why there is none.
    fn follow(&mut self, event: usize, aim: &str, plan: Result<Vec<Move>, Blocked>) -> Answer {
        let plan = plan.map_err(|blocked| {
            let mut error = self.refusal(blocked, &[]);
            if blocked.ends().0 != event {
                error.message.insert_str(0, &format!("`{}` cannot be {aim}: ", self.id(event)));
            }
            error
        })?;
        plan.iter().try_for_each(|&part| self.take(part))?;
        Ok(self.report(&plan, None))
    }

    fn take(&mut self, part: Move) -> Result<()> {
        self.walk.step(&[part]).map_err(|blocked| self.refusal(blocked, &[]))
    }

    /// Does up to `count` events, each time the first in the file that is enabled, or that
    /// `thread` can do.
    fn advance(
        &mut self,
        thread: Option<&[usize]>,
        count: usize,
    ) -> Result<(Vec<Move>, Option<Stop>)> {
        let mut moves = Vec::new();
        for _ in 0..count {
            let next = match thread {
                Some(thread) => thread.iter().find_map(|&event| self.with_initial_values(event)),
                None => self.walk.enabled().next().map(|event| vec![Move::Do(event)]),
            };
            let Some(next) = next else {
                return Ok((moves, thread.is_none().then_some(Stop::End)));
            };
            for part in next {
                // A move must get off the breakpoint that it starts on.
                let before = self.stops.before(part.event()).filter(|_| !moves.is_empty());
                if before.is_none() {
                    self.take(part)?;
                    moves.push(part);
                }
                if let Some(number) = before.or(self.stops.after(part.event())) {
                    return Ok((moves, Some(Stop::Breakpoint(number))));
                }
            }
        }
        Ok((moves, None))
    }

    /// The moves that do `event`, if it lacks only initial values, which belong to no thread.
    fn with_initial_values(&self, event: usize) -> Option<Vec<Move>> {
        let is_initial = |cause: usize| self.events[cause].kind.as_deref() == Some("init");
        self.walk.missing_causes(event).all(is_initial).then(|| self.walk.replay_of(event).ok())?
    }

    fn retreat(&mut self, count: usize) -> (Vec<Move>, Option<Stop>) {
        let mut moves = Vec::new();
        for _ in 0..count {
            let Some(part) = self.walk.back() else { return (moves, Some(Stop::Start)) };
            moves.push(part);
            if let Some(number) = self.stops.before(part.event()).or(self.stops.after(part.event()))
            {
                return (moves, Some(Stop::Breakpoint(number)));
            }
        }
        (moves, None)
    }

    /// Says what `moves` did, why they stopped, and where that leaves the model.
    fn report(&self, moves: &[Move], stop: Option<Stop>) -> Reply {
        let signed = |part: &Move| (if part.done().is_some() { '+' } else { '-' }, part.event());
        let mut text = self.rows(moves.iter().map(signed));
        let mut json = json!({
            "fired": self.ids(moves.iter().filter_map(Move::done)),
            "undone": self.ids(moves.iter().filter_map(Move::undone)),
            "thread": moves.last().and_then(|part| self.events[part.event()].thread.as_deref()),
            "stop": null,
        });
        match stop {
            None => {}
            Some(Stop::Start) => {
                text += "This is the start.\n";
                json["stop"] = "start".into();
            }
            Some(Stop::End) => {
                text += "This is an end: no event is enabled.\n";
                json["stop"] = "end".into();
            }
            Some(Stop::Breakpoint(number)) => {
                text += &format!("{}\n", paint(STRONG, self.stops.describe(number)));
                (json["stop"], json["breakpoint"]) = ("breakpoint".into(), number.into());
            }
        }
        Reply { text: text + &self.position(), json }
    }
}
