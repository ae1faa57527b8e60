//! Drives `rdbg debug --json` one command at a time.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use serde_json::Value as Json;

use super::{Sandbox, TIME_LIMIT};

pub struct Debugger {
    child: Child,
    replies: Receiver<String>,
}

impl Sandbox {
    pub fn debug(&self, arguments: &[&str]) -> Debugger {
        let mut command = self.command(env!("CARGO_BIN_EXE_rdbg"));
        command.args(["debug", "--json"]).args(arguments);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (lines, (sender, replies)) =
            (BufReader::new(child.stdout.take().unwrap()).lines(), mpsc::channel());
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Debugger { child, replies }
    }

    /// The text of a session that runs `commands`.
    pub fn session(&self, arguments: &[&str], commands: &[&str]) -> super::Output {
        self.rdbg_with_input(&[&["debug"], arguments].concat(), &commands.join("\n")).succeeds()
    }
}

impl Debugger {
    pub fn ask(&mut self, command: &str) -> Json {
        writeln!(self.child.stdin.as_ref().unwrap(), "{command}").unwrap();
        serde_json::from_str(&self.replies.recv_timeout(TIME_LIMIT).unwrap()).unwrap()
    }

    #[track_caller]
    pub fn ok(&mut self, command: &str) -> Json {
        let reply = self.ask(command);
        assert_eq!(reply["ok"], true, "{command}: {reply}");
        reply
    }

    /// The error of a command that must be refused, and must change nothing.
    #[track_caller]
    pub fn refused(&mut self, command: &str) -> String {
        let before = self.ok("config");
        let reply = self.ask(command);
        assert_eq!(reply["ok"], false, "{command}: {reply}");
        assert_eq!(self.ok("config"), before, "{command}");
        reply["error"].as_str().unwrap().to_owned()
    }

    #[track_caller]
    pub fn value(&mut self, name: &str) -> String {
        self.ok(&format!("print {name}"))["value"].as_str().unwrap().to_owned()
    }

    /// The strings in the list `field` of the reply to `command`, or in its objects' `key`.
    #[track_caller]
    pub fn list(&mut self, command: &str, field: &str, key: Option<&str>) -> Vec<String> {
        let text = |item: &Json| key.map_or(item, |key| &item[key]).as_str().unwrap().to_owned();
        self.ok(command)[field].as_array().unwrap().iter().map(text).collect()
    }
}

impl Drop for Debugger {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}
