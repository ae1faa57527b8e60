//! The prompt on a terminal: line editing, history, completion, and Enter to repeat.

use std::cell::RefCell;
use std::path::PathBuf;
use std::{env, fs};

use anyhow::Result;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::{PROMPT, Subject, table};
use crate::text;

/// Reads lines and has `answer` run them, until that says to stop or the input ends.
pub fn converse<S: Subject>(
    subject: &mut S,
    answer: impl Fn(&mut S, &str) -> Result<bool>,
) -> Result<()> {
    let subject = RefCell::new(subject);
    let config =
        Config::builder().completion_type(CompletionType::List).auto_add_history(true).build();
    let mut editor = Editor::<_, FileHistory>::with_config(config)?;
    editor.set_helper(Some(Words(&subject)));
    // A prompt without its history is still a prompt, so trouble with that file is passed over.
    let history = history_file();
    let _ = history.as_ref().map(|file| editor.load_history(file));

    let mut repeatable: Option<String> = None;
    loop {
        let line = match editor.readline(PROMPT) {
            Ok(line) if line.trim().is_empty() => repeatable.clone(),
            Ok(line) => Some(line.trim().to_owned()),
            Err(ReadlineError::Interrupted) => None,
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error.into()),
        };
        let Some(line) = line else { continue };
        let _ = history.as_ref().map(|file| editor.append_history(file));
        if !answer(&mut subject.borrow_mut(), &line)? {
            break;
        }
        repeatable =
            table::command_of::<S>(&line).is_some_and(|it| it.verb.repeats).then_some(line);
    }
    subject.borrow().farewell().into_iter().for_each(text::warn);
    Ok(())
}

fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").filter(|it| !it.is_empty()).map(PathBuf::from);
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("rdbg");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

struct Words<'a, 'b, S>(&'a RefCell<&'b mut S>);

impl<S: Subject> Completer for Words<'_, '_, S> {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        end: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(table::complete(&**self.0.borrow(), &line[..end]))
    }
}

impl<S> rustyline::hint::Hinter for Words<'_, '_, S> {
    type Hint = String;
}

impl<S> rustyline::highlight::Highlighter for Words<'_, '_, S> {}

impl<S> rustyline::validate::Validator for Words<'_, '_, S> {}

impl<S: Subject> rustyline::Helper for Words<'_, '_, S> {}
