//! Commands are declared once. Dispatch, `help` and completion all read that table.

use rdbg_debugger::session::Error;
use serde_json::json;

use super::verbs::Verb;
use super::{Answer, Reply, Subject};
use crate::text::{STRONG, inert, paint};

/// The greatest length of a command, in bytes.
pub const LONGEST_COMMAND: usize = 1 << 16;

/// One command of the prompt.
pub struct Command<S> {
    pub verb: Verb,
    /// One line; and after that, what only `help NAME` shows.
    pub help: &'static str,
    pub run: fn(&mut S, &str) -> Answer,
}

/// What to complete an argument with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Takes {
    Nothing,
    Thread,
    Variable,
    Event,
    /// An event, a variable or a thread.
    Anything,
    File,
    /// A file or a function.
    Place,
}

/// The commands that every subject has.
const OWN: [(&[&str], &str); 2] =
    [(&["help", "h", "?"], "help [COMMAND]"), (&["quit", "q", "exit"], "quit")];

enum Found<S: 'static> {
    Command(&'static Command<S>),
    Help,
    Quit,
}

/// The full name of every command.
pub fn names<S: Subject>() -> impl Iterator<Item = &'static str> {
    S::COMMANDS.iter().map(|command| command.verb.names[0]).chain(OWN.map(|own| own.0[0]))
}

/// Whether `word` is a command's name or short form, in full.
pub fn is_name<S: Subject>(word: &str) -> bool {
    let all = S::COMMANDS.iter().map(|command| command.verb.names).chain(OWN.map(|own| own.0));
    all.flatten().any(|name| *name == word)
}

/// Where the last word of `line` starts, and the words that it could become.
pub fn complete<S: Subject>(subject: &S, line: &str) -> (usize, Vec<String>) {
    let typed = line.rsplit(char::is_whitespace).next().unwrap_or("");
    let start = line.len() - typed.len();
    let words = match command_of::<S>(&line[..start]) {
        Some(command) => subject.words(command.verb.takes),
        None => names::<S>().map(str::to_owned).collect(),
    };
    let mut words: Vec<_> =
        words.into_iter().filter(|it| it.starts_with(typed)).map(inert).collect();
    words.sort();
    words.dedup();
    (start, words)
}

/// The command that `word` names, abbreviates, or alone begins.
fn find<S: Subject>(word: &str) -> Result<Found<S>, Error> {
    if let Some(command) = S::COMMANDS.iter().find(|command| command.verb.names.contains(&word)) {
        return Ok(Found::Command(command));
    }
    match OWN.iter().position(|own| own.0.contains(&word)) {
        Some(0) => return Ok(Found::Help),
        Some(_) => return Ok(Found::Quit),
        None => {}
    }
    if let Some(error) = S::lacks(word) {
        return Err(error);
    }
    match names::<S>().filter(|name| name.starts_with(word)).collect::<Vec<_>>()[..] {
        [name] => find(name),
        [] => Err(Error::unknown("command", word, names::<S>()).hint("`help` lists them")),
        ref several => Err(Error::new(format!("`{word}` could be {}", several.join(", ")))),
    }
}

/// The command of `line`, unless it is `help`, `quit` or none.
pub fn command_of<S: Subject>(line: &str) -> Option<&'static Command<S>> {
    match find(line.split_whitespace().next()?) {
        Ok(Found::Command(command)) => Some(command),
        _ => None,
    }
}

/// Runs `line`. `None` means to leave.
pub fn execute<S: Subject>(subject: &mut S, line: &str) -> Option<Answer> {
    if line.len() > LONGEST_COMMAND {
        return Some(Err(Error::new(format!("a command has at most {LONGEST_COMMAND} bytes"))));
    }
    let (word, arguments) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let arguments = arguments.trim();
    Some(match find::<S>(word) {
        Ok(Found::Command(command)) if !command.accepts(arguments) => {
            Err(Error::new(format!("usage: {}", command.usage())).hint(command.summary()))
        }
        Ok(Found::Command(command)) => (command.run)(subject, arguments),
        Ok(Found::Help) if arguments.is_empty() => Ok(overview::<S>()),
        Ok(Found::Help) => find::<S>(arguments).map(|found| match found {
            Found::Command(command) => command.manual(),
            Found::Help | Found::Quit => overview::<S>(),
        }),
        Ok(Found::Quit) => return None,
        Err(error) => Err(error),
    })
}

impl<S> Command<S> {
    fn accepts(&self, arguments: &str) -> bool {
        let needs_some = !self.verb.arguments.is_empty() && !self.verb.arguments.ends_with(']')
            || self.verb.arguments.starts_with(char::is_alphabetic);
        if arguments.is_empty() { !needs_some } else { !self.verb.arguments.is_empty() }
    }

    fn usage(&self) -> String {
        format!("{} {}", self.verb.names[0], self.verb.arguments).trim_end().to_owned()
    }

    fn summary(&self) -> &'static str {
        self.help.lines().next().unwrap_or("").trim_end_matches('.')
    }

    fn manual(&self) -> Reply {
        let mut text = format!("{}\n{}\n", paint(STRONG, self.usage()), self.help);
        if self.verb.names.len() > 1 {
            text += &format!("Short: {}\n", self.verb.names[1..].join(", "));
        }
        Reply { text, json: json!({ "usage": self.usage(), "help": self.help }) }
    }
}

fn overview<S: Subject>() -> Reply {
    let width = S::COMMANDS.iter().map(|command| command.usage().len()).max().unwrap_or(0);
    let mut text = String::new();
    for group in S::COMMANDS.chunk_by(|first, second| first.verb.group == second.verb.group) {
        text += &format!("{}\n", paint(STRONG, group[0].verb.group));
        for command in group {
            text += &format!("  {:width$}  {}\n", command.usage(), command.summary());
        }
    }
    text +=
        "`help COMMAND` says more, and `quit` leaves. Enter repeats a move; Ctrl-C stops one.\n";
    let usages = S::COMMANDS.iter().map(Command::usage).chain(OWN.map(|own| own.1.to_owned()));
    Reply { text, json: json!({ "commands": usages.collect::<Vec<_>>() }) }
}
