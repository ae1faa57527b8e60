//! The size of large recordings, and the time and memory that the debugger takes on them.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::{Bench, heading, load, median, row, time};

/// Each is timed at the end of the run, with the one after it restoring the state.
const COMMANDS: [(&str, &str); 6] = [
    ("back", "step"),
    ("step", "back"),
    ("undo", "step"),
    ("print done", "thread main"),
    ("why done", "thread main"),
    ("rollback done", "continue"),
];

pub fn measure(bench: &Bench) {
    bench.build(&load("bank"), "bank");
    bench.build(&load("short_lived"), "short_lived");
    let loads: [&[&str]; 6] = [
        &["./bank", "--", "2000000"],
        &["./bank", "--", "20000000"],
        &["./short_lived", "--", "objects", "100000"],
        &["./short_lived", "--", "objects", "1000000"],
        &["./short_lived", "--", "threads", "1000"],
        &["./short_lived", "--", "threads", "10000"],
    ];
    let mut latencies = Vec::new();
    heading(&[
        "Load",
        "Events",
        "Recording",
        "File, bytes an event",
        "Peak memory, bytes an event",
        "Opening",
    ]);
    for load in loads {
        let (recording, succeeded) =
            time(&mut bench.rdbg(&[&["record", "-o", "large.rdbg"], load].concat()));
        assert!(succeeded);
        let info = bench.rdbg(&["info", "--json", "large.rdbg"]).output().unwrap().stdout;
        let events = serde_json::from_slice::<Json>(&info).unwrap()["events"].as_u64().unwrap();
        let each = |bytes: u64| format!("{:.1}", bytes as f64 / events as f64);

        let (mut debugger, opening) = Debugger::open(bench);
        if load[0] == "./bank" {
            latencies.push((
                events,
                COMMANDS.map(|(command, inverse)| debugger.latency(command, inverse)),
            ));
        }
        let size = fs::metadata(bench.folder.join("large.rdbg")).unwrap().len();
        let name = format!("`{}`", load.join(" ").replace("./", "").replace("-- ", ""));
        row(&[
            name,
            events.to_string(),
            format!("{recording:.2?}"),
            each(size),
            each(debugger.finish()),
            format!("{opening:.2?}"),
        ]);
    }
    fs::remove_file(bench.folder.join("large.rdbg")).unwrap();

    let names = COMMANDS.map(|(command, _)| format!("`{command}`"));
    heading(&["Events"].into_iter().chain(names.iter().map(String::as_str)).collect::<Vec<_>>());
    for (events, times) in latencies {
        row(&[events.to_string()]
            .into_iter()
            .chain(times.map(|time| format!("{time:.0?}")))
            .collect::<Vec<_>>());
    }
}

struct Debugger {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Debugger {
    fn open(bench: &Bench) -> (Debugger, Duration) {
        let mut command = bench.rdbg(&["debug", "--json", "large.rdbg"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut debugger =
            Debugger { replies: BufReader::new(child.stdout.take().unwrap()), child };
        let opening = debugger.ask("thread main");
        (debugger, opening)
    }

    fn ask(&mut self, command: &str) -> Duration {
        let (start, mut reply) = (Instant::now(), String::new());
        self.child.stdin.as_ref().unwrap().write_all(format!("{command}\n").as_bytes()).unwrap();
        self.replies.read_line(&mut reply).unwrap();
        assert!(reply.starts_with("{\"ok\":true"), "{command}: {reply}");
        start.elapsed()
    }

    fn latency(&mut self, command: &str, inverse: &str) -> Duration {
        if command == "step" {
            self.ask("back");
        }
        let times = (0..21).map(|_| (self.ask(command), self.ask(inverse)).0).collect();
        self.ask("continue");
        median(times)
    }

    /// Ends it, and returns the most memory that it had.
    fn finish(mut self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        drop(self.child.stdin.take());
        self.child.wait().unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        peak.trim().trim_end_matches(" kB").parse::<u64>().unwrap() * 1024
    }
}
