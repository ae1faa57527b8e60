//! The lines of gdb's machine interface, GDB/MI, as "GDB/MI Output Syntax" in its manual has them.

use serde_json::{Map, Value as Json};

/// Nothing that we ask for nests deeper than a list of frames.
const DEEPEST: usize = 16;

/// A line that says how a command went (`^done`), or that the process has stopped (`*stopped`).
pub struct Record {
    /// Its first character and its class, as above.
    pub class: String,
    /// Tuples are objects, lists are arrays without the names of their items, and all else is text.
    pub results: Json,
}

impl Record {
    /// The record on `line`, if it is of one of those two sorts.
    pub fn parse(line: &[u8]) -> Option<Record> {
        let length = line.iter().position(|&byte| byte == b',').unwrap_or(line.len());
        let (class, mut rest) = line.split_at(length);
        let class = str::from_utf8(class).ok().filter(|class| class.starts_with(['^', '*']))?;
        let results = Map::from_iter(items(&mut rest, 0)?).into();
        Some(Record { class: class.trim_end().to_owned(), results })
    }
}

/// `text` as one argument of a command.
pub fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|character| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_control() => " ".into(),
        _ => character.into(),
    });
    format!("\"{}\"", String::from_iter(escaped))
}

/// The values up to a closing bracket or the end of the line, each with its name if it has one.
fn items(rest: &mut &[u8], depth: usize) -> Option<Vec<(String, Json)>> {
    let mut found = Vec::new();
    loop {
        *rest = rest.strip_prefix(b",").unwrap_or(rest);
        if matches!(rest.first(), None | Some(b'}' | b']' | b'\r')) {
            rest.split_off_first();
            return Some(found);
        }
        let name = rest.split_off(..rest.iter().position(|byte| b"\"{[".contains(byte))?)?;
        let name = String::from_utf8_lossy(name.strip_suffix(b"=").unwrap_or(name));
        let value = match rest.split_off_first()? {
            b'"' => string(rest)?.into(),
            _ if depth == DEEPEST => return None,
            b'{' => Map::from_iter(items(rest, depth + 1)?).into(),
            _ => items(rest, depth + 1)?.into_iter().map(|item| item.1).collect(),
        };
        found.push((name.into_owned(), value));
    }
}

/// The rest of a C string, whose opening quote has been read.
fn string(rest: &mut &[u8]) -> Option<String> {
    let mut bytes = Vec::new();
    loop {
        bytes.push(match *rest.split_off_first()? {
            b'"' => return Some(String::from_utf8_lossy(&bytes).into_owned()),
            b'\\' if rest.first()?.is_ascii_digit() => {
                u8::from_str_radix(str::from_utf8(rest.split_off(..3)?).ok()?, 8).ok()?
            }
            b'\\' => match *rest.split_off_first()? {
                b'n' => b'\n',
                b'r' => b'\r',
                b't' => b'\t',
                other => other,
            },
            byte => byte,
        });
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_record_becomes_json() {
        let line =
            br#"^done,stack=[frame={func="a\"b",args=[]},frame={func="caf\303\251\n"}],n="1""#;
        let record = Record::parse(line).unwrap();
        assert_eq!(record.class, "^done");
        let stack = json!([{ "func": "a\"b", "args": [] }, { "func": "café\n" }]);
        assert_eq!(record.results, json!({ "stack": stack, "n": "1" }));
        assert!(Record::parse(b"~\"console text\"").is_none());
        assert!(Record::parse(b"^done,value=\"unclosed").is_none());
    }

    #[test]
    fn an_argument_cannot_end_its_command() {
        assert_eq!(quoted("a\"\\\n-gdb-exit"), r#""a\"\\ -gdb-exit""#);
    }
}
