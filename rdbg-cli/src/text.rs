//! Text for the terminal: colours, and keeping the user's text from acting as escape codes.

use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};

pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const EVENT: Style = AnsiColor::Yellow.on_default();
pub const THREAD: Style = AnsiColor::Cyan.on_default();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();

/// `text` with each control character spelt out, line breaks and tabs apart.
pub fn inert(text: impl Display) -> String {
    let mut safe = String::new();
    for character in text.to_string().chars() {
        // XML has no way to write the last two.
        if character.is_control() && !matches!(character, '\n' | '\t')
            || matches!(character, '\u{fffe}' | '\u{ffff}')
        {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// `text`, made inert, in `style`. Print it through `anstream`, which drops colour in a pipe.
pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{}{style:#}", inert(text))
}

/// `text` as a faint line of its own.
pub fn aside(text: impl Display) -> String {
    paint(FAINT, text) + "\n"
}

/// `1 run`, `2 runs`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// `text`, cut to `width` characters and marked if it was longer.
pub fn cut(mut text: String, width: usize) -> String {
    if let Some((end, _)) = text.char_indices().nth(width) {
        text.replace_range(end.., "…");
    }
    text
}

/// Prints an error with its causes on standard error.
pub fn report(error: &anyhow::Error) {
    let message = inert(format_args!("{error:#}"));
    note(format_args!("{} {message}", paint(BAD, "error:")));
}

/// Prints a warning on standard error.
pub fn warn(message: impl Display) {
    let message = inert(message);
    note(format_args!("{} {message}", paint(WARNING, "warning:")));
}

/// Prints a line, already inert, on standard error.
pub fn note(line: impl Display) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(anstream::stderr(), "{line}");
}
