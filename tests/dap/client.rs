//! Plays the editor.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::Sandbox;

const TIME_LIMIT: Duration = Duration::from_secs(300);

pub struct Client {
    adapter: Child,
    messages: Receiver<Value>,
    /// Those that came while another was awaited.
    pub unread: VecDeque<Value>,
    sent: u64,
}

impl Client {
    pub fn new(sandbox: &Sandbox) -> Client {
        let mut command = sandbox.command(env!("CARGO_BIN_EXE_rdbg"));
        let command = command.arg("dap").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut adapter = command.spawn().unwrap();
        let mut output = BufReader::new(adapter.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let length = header.strip_prefix("Content-Length: ").unwrap().trim();
                let mut body = vec![0; "\r\n".len() + length.parse::<usize>().unwrap()];
                output.read_exact(&mut body).unwrap();
                let _ = sender.send(serde_json::from_slice(&body).unwrap());
                header.clear();
            }
        });
        Client { adapter, messages, unread: VecDeque::new(), sent: 0 }
    }

    /// Launched, and ready for breakpoints.
    pub fn launch(sandbox: &Sandbox, configuration: Value) -> Client {
        let mut client = Client::new(sandbox);
        client.ask("initialize", json!({"adapterID": "rdbg"}));
        client.send("launch", configuration);
        let first = client.wait(|it| it["event"] == "initialized" || it["command"] == "launch");
        assert_eq!(first["event"], "initialized", "{first}");
        client
    }

    /// Ends the configuration, and gives the first stop.
    pub fn start(&mut self) -> Value {
        self.ask("configurationDone", Value::Null);
        let next = self.wait(|it| it["command"] == "launch" || it["event"] == "stopped");
        assert_eq!(next["success"], true);
        self.event("stopped")
    }

    pub fn write(&mut self, text: &str) {
        self.adapter.stdin.as_ref().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub fn send(&mut self, command: &str, arguments: Value) -> u64 {
        self.sent += 1;
        let body = json!({"seq": self.sent, "type": "request", "command": command, "arguments": arguments});
        self.write(&format!("Content-Length: {}\r\n\r\n{body}", body.to_string().len()));
        self.sent
    }

    pub fn wait(&mut self, fits: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&fits) {
                return self.unread.remove(index).unwrap();
            }
            let message = self.messages.recv_timeout(TIME_LIMIT);
            self.unread.push_back(message.unwrap_or_else(|it| panic!("{it}: {:?}", self.unread)));
        }
    }

    pub fn event(&mut self, name: &str) -> Value {
        self.wait(|message| message["event"] == name)["body"].take()
    }

    fn response(&mut self, command: &str, arguments: Value, success: bool) -> Value {
        let seq = self.send(command, arguments);
        let response = self.wait(|message| message["request_seq"] == seq);
        assert_eq!(response["success"], success, "{response}");
        response
    }

    pub fn ask(&mut self, command: &str, arguments: Value) -> Value {
        self.response(command, arguments, true)["body"].take()
    }

    pub fn refusal(&mut self, command: &str, arguments: Value) -> String {
        self.response(command, arguments, false)["message"].as_str().unwrap().to_owned()
    }

    /// Presses a button, and gives the stop, which must come after the response and alone.
    pub fn press(&mut self, button: &str, thread: u64) -> Value {
        self.ask(button, json!({"threadId": thread}));
        assert!(!self.has_stopped());
        self.event("stopped")
    }

    pub fn has_stopped(&self) -> bool {
        self.unread.iter().any(|message| message["event"] == "stopped")
    }

    pub fn console(&mut self, line: &str) -> String {
        let body = self.ask("evaluate", json!({"expression": line, "context": "repl"}));
        body["result"].as_str().unwrap().to_owned()
    }

    /// Runs a command that moves, and gives the stop.
    pub fn console_move(&mut self, line: &str) -> Value {
        self.console(line);
        let next = self.wait(|it| it["event"] == "continued" || it["event"] == "stopped");
        assert_eq!(next["event"], "continued");
        self.event("stopped")
    }

    pub fn frames(&mut self, thread: u64) -> Value {
        self.ask("stackTrace", json!({"threadId": thread}))["stackFrames"].take()
    }

    pub fn line(&mut self, thread: u64) -> Value {
        self.frames(thread)[0]["line"].take()
    }

    /// The variables of a scope of `frame`, as an object.
    pub fn scope(&mut self, frame: &Value, name: &str) -> Value {
        let scopes = self.ask("scopes", json!({"frameId": frame["id"]}));
        let scope = scopes["scopes"].as_array().unwrap().iter().find(|it| it["name"] == name);
        let body = self.ask("variables", scope.unwrap().clone());
        let variables = body["variables"].as_array().unwrap().iter();
        variables.map(|it| (it["name"].as_str().unwrap(), it["value"].clone())).collect()
    }

    /// Disconnects, and checks that the adapter ends well.
    pub fn leave(mut self) {
        self.ask("disconnect", Value::Null);
        while self.messages.recv_timeout(TIME_LIMIT).is_ok() {}
        assert!(self.adapter.wait().unwrap().success());
    }
}

impl Drop for Client {
    /// Closing its input ends the adapter, and any program that it is recording.
    fn drop(&mut self) {
        drop(self.adapter.stdin.take());
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.adapter.kill();
        let _ = self.adapter.wait();
    }
}
