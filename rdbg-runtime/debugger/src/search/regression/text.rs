//! The text of a regression's file. `docs/files.md` describes it.
//!
//! ```text
//! rdbg-regression 1
//! target bank
//! test deposits
//! seed 0
//! thread 0 5f0e9a51c2b7d804 00000000
//! thread 1 c41d7be0936a21f5 8a3c11d2
//! run 0 3 read 1b9e44f0 1
//! run 1 4 end 00000000 1
//! ```

use std::fmt::{self, Display};
use std::str::FromStr;
use std::time::Duration;

use rdbg_format::plan::Choice;

use super::{LineHash, Regression, Stretch, Thread};
use crate::history::ThreadKey;

const MAGIC: &str = "rdbg-regression";
/// Users commit these files, so every later release must read every earlier version.
const VERSION: u32 = 1;

/// Why a text is no regression.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct SyntaxError {
    /// The line, counted from 1.
    pub line: usize,
    message: String,
}

impl Display for Regression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{MAGIC} {VERSION}")?;
        writeln!(f, "# A schedule under which this test once failed. `rdbg test` tries it first.")?;
        writeln!(f, "target {}\ntest {}\nseed {}", self.target, self.test, self.seed)?;
        if !self.lateness.is_zero() {
            writeln!(f, "late {}", self.lateness.as_micros())?;
        }
        if self.has_spurious {
            writeln!(f, "spurious")?;
        }
        for (number, Thread { key, origin }) in self.threads.iter().enumerate() {
            writeln!(f, "thread {number} {:016x} {:08x}", key.0, origin.0)?;
        }
        for Stretch { thread, steps, kind, line, visits, choice } in &self.stretches {
            write!(f, "run {thread} {steps} {kind} {:08x} {visits}", line.0)?;
            match choice {
                Choice::Way(way @ 1..) => writeln!(f, " way {way}")?,
                Choice::Stale(version) => writeln!(f, " stale {version}")?,
                Choice::Fail => writeln!(f, " fails")?,
                _ => writeln!(f)?,
            }
        }
        Ok(())
    }
}

impl FromStr for Regression {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Regression, SyntaxError> {
        let lines = (1..).zip(text.lines().map(str::trim));
        let mut lines = lines.filter(|(_, text)| !text.is_empty() && !text.starts_with('#'));
        let (first, heading) = lines.next().unwrap_or((1, ""));
        check_heading(heading).map_err(|message| SyntaxError { line: first, message })?;
        let mut regression = Regression {
            target: String::new(),
            test: String::new(),
            seed: 0,
            lateness: Duration::ZERO,
            has_spurious: false,
            threads: Vec::new(),
            stretches: Vec::new(),
        };
        let mut steps = 0;
        for (line, text) in lines {
            let before = regression.stretches.len();
            regression.read(text).map_err(|message| SyntaxError { line, message })?;
            steps += regression.stretches[before..].iter().map(|it| it.steps).sum::<usize>();
            let length = regression.stretches.len().max(regression.threads.len());
            if steps > Self::MOST_STEPS || length > Self::MOST_STRETCHES {
                return Err(SyntaxError { line, message: "the schedule is too long".into() });
            }
        }
        let names = [("target", &regression.target), ("test", &regression.test)];
        if let Some((key, _)) = names.iter().find(|(_, name)| name.is_empty()) {
            return Err(SyntaxError { line: first, message: format!("no line names the `{key}`") });
        }
        Ok(regression)
    }
}

fn check_heading(line: &str) -> Result<(), String> {
    match Vec::from_iter(line.split_whitespace())[..] {
        [MAGIC, version] if version.parse() == Ok(VERSION) => Ok(()),
        [MAGIC, version] => {
            Err(format!("it has version {version}, and this rdbg reads version {VERSION}"))
        }
        _ => Err(format!("a regression begins with `{MAGIC} {VERSION}`")),
    }
}

impl Regression {
    /// Takes in one line after the first.
    fn read(&mut self, line: &str) -> Result<(), String> {
        let rest = || line.split_once(char::is_whitespace).unwrap_or_default().1.trim().to_owned();
        match Vec::from_iter(line.split_whitespace())[..] {
            ["target", _, ..] => self.target = rest(),
            ["test", _, ..] => self.test = rest(),
            ["seed", seed] => self.seed = decimal(seed)?,
            ["late", time] => self.lateness = Duration::from_micros(decimal(time)?),
            ["spurious"] => self.has_spurious = true,
            ["thread", number, key, origin] => {
                if decimal::<usize>(number)? != self.threads.len() {
                    return Err(format!("the next thread is number {}", self.threads.len()));
                }
                let key = ThreadKey(hexadecimal(key)?);
                self.threads.push(Thread { key, origin: LineHash(hexadecimal(origin)?) });
            }
            ["run", thread, steps, kind, hash, visits, ref choice @ ..] => {
                let stretch = Stretch {
                    thread: decimal(thread)?,
                    steps: decimal::<std::num::NonZeroU32>(steps)?.get() as usize,
                    kind: kind.to_owned(),
                    line: LineHash(hexadecimal(hash)?),
                    visits: decimal(visits)?,
                    choice: match choice {
                        [] => Choice::FIRST,
                        ["way", way] => Choice::Way(decimal(way)?),
                        ["stale", version] => Choice::Stale(decimal(version)?),
                        ["fails"] => Choice::Fail,
                        _ => return Err(format!("`{}` is no choice", choice.join(" "))),
                    },
                };
                if stretch.thread >= self.threads.len() {
                    return Err(format!("no line before this one has thread {thread}"));
                }
                self.stretches.push(stretch);
            }
            _ => return Err("this is no line of a regression".into()),
        }
        Ok(())
    }
}

fn decimal<T: FromStr>(word: &str) -> Result<T, String> {
    word.parse().map_err(|_| format!("`{word}` is no number that fits here"))
}

fn hexadecimal<T: TryFrom<u64>>(word: &str) -> Result<T, String> {
    let number = u64::from_str_radix(word, 16).ok().and_then(|number| number.try_into().ok());
    number.ok_or_else(|| format!("`{word}` is no hash"))
}
