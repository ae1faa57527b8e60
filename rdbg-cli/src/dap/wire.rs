//! Messages on a stream: `Content-Length: N`, an empty line, and N bytes of JSON.

use std::io::{self, BufRead, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};

const LENGTH: &str = "content-length:";
const LONGEST_HEADER: u64 = 4096;
const LONGEST_BODY: u64 = 16 << 20;

/// What the editor asks. Of a malformed one, as much as could be read.
#[derive(Clone, Default)]
pub struct Request {
    seq: i64,
    pub command: String,
    arguments: Json,
    /// Why it is no request, if it is none.
    pub flaw: Option<String>,
}

impl Request {
    /// The next request, or `None` at the end of `input`.
    pub fn read(input: &mut impl BufRead) -> io::Result<Option<Request>> {
        let (mut length, mut has_header) = (None, false);
        loop {
            let mut line = Vec::new();
            if input.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
                return Ok(None);
            }
            let line = String::from_utf8_lossy(&line).to_lowercase();
            if has_header && line.trim().is_empty() {
                break;
            }
            has_header |= !line.trim().is_empty();
            // The body of a message without a length runs into the header of the next.
            if let Some((_, number)) = line.rsplit_once(LENGTH) {
                length = number.trim().parse::<u64>().ok();
            }
        }
        let Some(length) = length.filter(|&length| length <= LONGEST_BODY) else {
            let flaw = format!("a message needs a Content-Length of at most {LONGEST_BODY}");
            return Ok(Some(Request { flaw: Some(flaw), ..Request::default() }));
        };
        let mut body = Vec::new();
        input.take(length).read_to_end(&mut body)?;
        Ok(Some(Request::parse(&body)))
    }

    fn parse(body: &[u8]) -> Request {
        let message: Json = match serde_json::from_slice(body) {
            Ok(message) => message,
            Err(error) => {
                let flaw = format!("the message is not JSON: {error}");
                return Request { flaw: Some(flaw), ..Request::default() };
            }
        };
        let (seq, command) = (message["seq"].as_i64(), message["command"].as_str());
        let is_request = message["type"] == "request" && seq.is_some() && command.is_some();
        let flaw = r#"a request needs "type": "request", a number "seq" and a string "command""#;
        Request {
            seq: seq.unwrap_or(0),
            command: command.unwrap_or("").to_owned(),
            arguments: message
                .get("arguments")
                .filter(|it| !it.is_null())
                .map_or(json!({}), Json::clone),
            flaw: (!is_request).then(|| flaw.to_owned()),
        }
    }

    /// Whether it is a well-formed request for `command`.
    pub fn is(&self, command: &str) -> bool {
        self.flaw.is_none() && self.command == command
    }

    /// Its arguments, or an error that names the one at fault.
    pub fn arguments<T: DeserializeOwned>(&self) -> anyhow::Result<T> {
        serde_path_to_error::deserialize(&self.arguments)
            .map_err(|error| anyhow::anyhow!("bad arguments for `{}`: {error}", self.command))
    }
}

/// The editor's end of standard output. Any thread may write to it.
#[derive(Clone, Default)]
pub struct Editor {
    sent: Arc<Mutex<u64>>,
}

impl Editor {
    pub fn respond(&self, request: &Request, body: anyhow::Result<Json>) {
        let mut response = json!({
            "type": "response",
            "request_seq": request.seq,
            "command": request.command,
            "success": body.is_ok(),
        });
        response["body"] = body.unwrap_or_else(|error| {
            let message = crate::text::inert(format_args!("{error:#}"));
            response["message"] = message.as_str().into();
            json!({ "error": { "id": 1, "format": message, "showUser": request.is("launch") } })
        });
        self.send(response);
    }

    pub fn event(&self, event: &str, body: Json) {
        self.send(json!({ "type": "event", "event": event, "body": body }));
    }

    /// Writes `text`, which is inert, to the debug console.
    pub fn output(&self, category: &str, text: &str) {
        self.event("output", json!({ "category": category, "output": text }));
    }

    fn send(&self, mut message: Json) {
        let mut sent = self.sent.lock().unwrap_or_else(PoisonError::into_inner);
        *sent += 1;
        message["seq"] = (*sent).into();
        drop_nulls(&mut message);
        let (message, mut out) = (message.to_string(), io::stdout().lock());
        // An editor that has gone has closed our input too, which ends the adapter.
        let _ = write!(out, "Content-Length: {}\r\n\r\n{message}", message.len());
        let _ = out.flush();
    }
}

/// The protocol leaves out what is not known. Only `dataId` says so with a null.
fn drop_nulls(json: &mut Json) {
    match json {
        Json::Object(fields) => {
            fields.retain(|key, value| !value.is_null() || key == "dataId");
            fields.values_mut().for_each(drop_nulls);
        }
        Json::Array(items) => items.iter_mut().for_each(drop_nulls),
        _ => {}
    }
}
