//! The token game, for a net that has no event structure.

use std::collections::HashSet;

use rdbg_debugger::session::{Error, Result};
use rdbg_theory::{Behaviour, Disabled, Marking, Net, Transition};
use serde_json::{Value as Json, json};

use super::look::braces;
use super::{for_recordings, names_in};
use crate::prompt::recorded::{show::one_line, times};
use crate::prompt::verbs::*;
use crate::prompt::{Answer, Command, Reply, Subject, Takes};
use crate::text::{EVENT, count, paint};

/// A net may fire for ever, so one command takes no more steps than this.
const MOST_STEPS: usize = 1_000;

/// A net at the prompt.
pub struct TokenGame {
    net: Net,
    /// The labels of the transitions, with `~t` for the one that reverses `t`.
    labels: Vec<String>,
    marking: Marking,
    /// The steps so far, each with the marking that it left.
    trail: Vec<(Vec<usize>, Marking)>,
}

const COMMANDS: &[Command<TokenGame>] = &[
    DO.taking("TRANSITION...", Takes::Event).does(fire, "Fire these transitions, as one step"),
    STEP.taking("[N]", Takes::Nothing)
        .does(step, "Fire the first enabled forward transition in the file"),
    CONTINUE.does(resume, "Step until nothing is enabled, or a marking repeats"),
    Verb { group: "Move", ..UNDO }
        .taking("TRANSITION", Takes::Event)
        .does(undo, "Fire the backward transition of TRANSITION"),
    BACK.does(back, "Rewind to the marking before the last step"),
    Verb { names: &["start", "reverse-continue", "rc"], ..START }
        .does(start, "Go to the initial marking"),
    Verb { names: &["config", "enabled"], ..CONFIG }
        .does(config, "The marking, and what is enabled there"),
    PRINT.taking("PLACE", Takes::Variable).does(print, "The number of tokens on PLACE"),
];

impl Subject for TokenGame {
    const COMMANDS: &'static [Command<Self>] = COMMANDS;

    fn greeting(&self) -> String {
        format!(
            "A net of {} and {}. It has no event structure (`rdbg net check` says why), so this is \
             its token game.\n{}`do` fires a transition, `back` rewinds, and `help` has the rest.\n",
            count(self.net.places.len() as u64, "place"),
            count(self.labels.len() as u64, "transition"),
            self.position()
        )
    }

    fn words(&self, takes: Takes) -> Vec<String> {
        match takes {
            Takes::Event => self.labels.clone(),
            Takes::Variable => self.net.places.iter().map(|place| place.name.clone()).collect(),
            _ => Vec::new(),
        }
    }

    fn exhibit(&self, _: &Error) -> String {
        String::new()
    }

    fn lacks(word: &str) -> Option<Error> {
        for_recordings(word, "a net that has no event structure")
    }
}

fn fire(this: &mut TokenGame, names: &str) -> Answer {
    let known = this.labels.iter().chain(this.net.transitions.iter().map(|it| &it.name));
    let step = names_in(names, known, |name| this.find(name))?;
    this.take(&step)?;
    Ok(this.report(&step, &[], None))
}

fn undo(this: &mut TokenGame, name: &str) -> Answer {
    let forward = this.find(name)?;
    let mut reverses = this.net.backward_transitions().into_iter();
    let Some((backward, _)) = reverses.find(|&(_, of)| of == forward) else {
        let error = Error::new(format!("`{name}` has no backward transition"));
        return Err(error.hint("`back` rewinds the debugger by one step"));
    };
    this.take(&[backward])?;
    Ok(this.report(&[backward], &[], None))
}

fn step(this: &mut TokenGame, count: &str) -> Answer {
    if this.next().is_none() {
        let error = Error::new("no forward transition is enabled");
        return Err(error.hint("`back` and `start` go backward"));
    }
    this.advance(times(count)?, false)
}

fn resume(this: &mut TokenGame, _: &str) -> Answer {
    this.advance(usize::MAX, true)
}

fn back(this: &mut TokenGame, count: &str) -> Answer {
    let kept = this.trail.len().saturating_sub(times(count)?);
    let rewound = this.trail.split_off(kept);
    let at_start = || Error::new("this is the start: nothing has fired").hint("`do` goes forward");
    this.marking = rewound.first().ok_or_else(at_start)?.1.clone();
    let undone: Vec<_> = rewound.into_iter().rev().flat_map(|(step, _)| step).collect();
    Ok(this.report(&[], &undone, None))
}

fn start(this: &mut TokenGame, _: &str) -> Answer {
    (this.marking, this.trail) = (this.net.initial(), Vec::new());
    Ok(this.report(&[], &[], Some(("start", "This is the start."))))
}

fn config(this: &mut TokenGame, _: &str) -> Answer {
    let (enabled, reverses) = (this.net.moves(&this.marking), this.net.backward_transitions());
    let marked = this.marked().map(|(name, tokens)| (name.to_owned(), tokens.into()));
    let json = json!({
        "enabled": this.names(enabled.iter().filter(|it| !reverses.contains_key(it))),
        "undoable": this.names(enabled.iter().filter_map(|it| reverses.get(it))),
        "done": this.names(this.trail.iter().flat_map(|(step, _)| step)),
        "orphans": [],
        "marking": Json::Object(marked.collect()),
    });
    Ok(Reply { text: this.position(), json })
}

fn print(this: &mut TokenGame, name: &str) -> Answer {
    let names = || this.net.places.iter().map(|place| &place.name);
    let place = names().position(|it| it == name);
    let tokens = this.marking[place.ok_or_else(|| Error::unknown("place", name, names()))?];
    Ok(Reply {
        text: format!("{} = {tokens}\n", one_line(name)),
        json: json!({ "value": tokens.to_string(), "name": name }),
    })
}

impl TokenGame {
    pub fn new(net: Net) -> TokenGame {
        TokenGame { labels: net.labels(), marking: net.initial(), net, trail: Vec::new() }
    }

    fn find(&self, name: &str) -> Result<usize> {
        let labelled = self.labels.iter().position(|label| label == name);
        let found = labelled.or_else(|| self.net.transitions.iter().position(|t| t.name == name));
        found.ok_or_else(|| Error::unknown("transition", name, &self.labels))
    }

    fn next(&self) -> Option<usize> {
        let reverses = self.net.backward_transitions();
        self.net.moves(&self.marking).into_iter().find(|it| !reverses.contains_key(it))
    }

    fn take(&mut self, step: &[usize]) -> Result<()> {
        let next = self.net.fire(&self.marking, step).map_err(|why| self.refusal(why))?;
        self.trail.push((step.to_vec(), std::mem::replace(&mut self.marking, next)));
        Ok(())
    }

    fn advance(&mut self, count: usize, ends_on_cycle: bool) -> Answer {
        let (mut fired, mut seen) = (Vec::new(), HashSet::new());
        let stop = loop {
            match self.next() {
                _ if fired.len() == count => break None,
                None => break Some(("end", "This is an end: no forward transition is enabled.")),
                _ if ends_on_cycle && !seen.insert(self.marking.clone()) => {
                    break Some(("cycle", "This marking has come before, and would again."));
                }
                _ if fired.len() == MOST_STEPS => {
                    break Some(("limit", "That is as far as one command goes."));
                }
                Some(next) => match self.take(&[next]) {
                    Ok(()) => fired.push(next),
                    Err(error) if fired.is_empty() => return Err(error),
                    Err(_) => break Some(("refused", "A place can hold no more tokens.")),
                },
            }
        };
        Ok(self.report(&fired, &[], stop))
    }

    /// Names the transition and the place, and the transitions that would change that place.
    fn refusal(&self, why: Disabled) -> Error {
        let (Disabled::Lacks { transition, place }
        | Disabled::Inhibited { transition, place }
        | Disabled::Overflows { transition, place }) = why;
        let (name, tokens) = (&self.net.places[place].name, self.marking[place]);
        let (label, held) = (&self.labels[transition], count(tokens.into(), "token"));
        let lacks = matches!(why, Disabled::Lacks { .. });
        let mut error = Error::new(match why {
            Disabled::Lacks { .. } => format!("`{label}` needs more of `{name}`, which has {held}"),
            Disabled::Inhibited { .. } => format!("`{name}`, which has {held}, inhibits `{label}`"),
            Disabled::Overflows { .. } => format!("`{label}` would overflow `{name}`"),
        });
        error.names.push(label.clone());
        if self.net.fire(&self.marking, &[transition]).is_ok() {
            return error.hint("it is enabled alone, but not with the rest of this step");
        }
        let helps = |(t, _): &(&Transition, _)| {
            let (gives, takes) = (t.post.get(&place), t.pre.get(&place));
            if lacks { gives > takes } else { takes > gives }
        };
        let helpers = self.net.transitions.iter().zip(&self.labels).filter(helps);
        let verb = if lacks { "puts tokens there" } else { "takes tokens from there" };
        error.hint(match helpers.map(|(_, label)| label).next() {
            Some(helper) => format!("`{helper}` {verb}"),
            None => format!("no transition {verb}"),
        })
    }

    fn names<'a>(&self, transitions: impl IntoIterator<Item = &'a usize>) -> Json {
        transitions.into_iter().map(|&t| &*self.labels[t]).collect()
    }

    fn marked(&self) -> impl Iterator<Item = (&str, u32)> {
        let names = self.net.places.iter().map(|place| &*place.name);
        names.zip(self.marking.iter().copied()).filter(|&(_, tokens)| tokens > 0)
    }

    fn position(&self) -> String {
        let marked = self.marked().map(|(name, tokens)| match tokens {
            1 => name.to_owned(),
            _ => format!("{name}×{tokens}"),
        });
        let enabled = self.net.moves(&self.marking).into_iter().map(|t| &self.labels[t]);
        format!("At {}, enabled {}\n", braces(marked), braces(enabled))
    }

    /// A `stop` is its word for JSON, and its sentence.
    fn report(&self, fired: &[usize], undone: &[usize], stop: Option<(&str, &str)>) -> Reply {
        let signed = fired.iter().map(|t| ('+', t)).chain(undone.iter().map(|t| ('-', t)));
        let rows = signed.map(|(sign, &t)| format!("{sign} {}\n", paint(EVENT, &self.labels[t])));
        let sentence = stop.map(|(_, sentence)| format!("{sentence}\n"));
        let stop = stop.map(|(word, _)| word);
        Reply {
            text: rows.chain(sentence).collect::<String>() + &self.position(),
            json: json!({ "fired": self.names(fired), "undone": self.names(undone), "stop": stop }),
        }
    }
}
