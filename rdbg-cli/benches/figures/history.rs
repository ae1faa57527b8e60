//! The size of large recordings, and the time and memory that the debugger takes on them.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::{Bench, heading, load, median, row, time};

/// How often a quick command is timed, and one that may read a whole history.
const ROUNDS: usize = 21;
const SLOW_ROUNDS: usize = 3;

const LOADS: [(&str, &str); 8] = [
    ("bank", "2000000"),
    ("bank", "20000000"),
    ("traced", "100000"),
    ("traced", "1000000"),
    ("short_lived", "objects 100000"),
    ("short_lived", "objects 1000000"),
    ("short_lived", "threads 1000"),
    ("short_lived", "threads 10000"),
];

/// The time of each command, in the order in which they were first timed.
type Times = Vec<(String, Duration)>;

pub fn measure(bench: &Bench) {
    for name in ["bank", "traced", "short_lived"] {
        bench.build(&load(name), name);
    }
    let mut columns = Vec::new();
    heading(&[
        "Load",
        "Events",
        "Recording",
        "File, bytes an event",
        "Peak memory, bytes an event",
        "Opening",
    ]);
    for (program, arguments) in LOADS {
        let mut record = bench.rdbg(&["record", "-o", "large.rdbg", &format!("./{program}"), "--"]);
        let (recording, succeeded) = time(record.args(arguments.split(' ')));
        assert!(succeeded);
        let info = bench.rdbg(&["info", "--json", "large.rdbg"]).output().unwrap().stdout;
        let events = serde_json::from_slice::<Json>(&info).unwrap()["events"].as_u64().unwrap();
        let each = |bytes: u64| format!("{:.1}", bytes as f64 / events as f64);

        let open_and_close = |_| {
            let (debugger, opening) = Debugger::open(bench);
            debugger.finish();
            opening
        };
        let opening = median((0..3).map(open_and_close).collect());
        let (mut debugger, _) = Debugger::open(bench);
        match program {
            "bank" => bank(&mut debugger, events),
            "traced" => traced(&mut debugger, events),
            _ => short_lived(&mut debugger),
        }
        let size = fs::metadata(bench.folder.join("large.rdbg")).unwrap().len();
        let name = format!("`{program} {arguments}`");
        columns.push((program, name.clone(), std::mem::take(&mut debugger.times)));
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

    for table in columns.chunk_by(|first, second| first.0 == second.0) {
        heading(&Vec::from_iter(["Command"].into_iter().chain(table.iter().map(|it| &*it.1))));
        for (line, (command, _)) in table[0].2.iter().enumerate() {
            let times = table.iter().map(|column| format!("{:.1?}", column.2[line].1));
            row(&Vec::from_iter([command.clone()].into_iter().chain(times)));
        }
    }
}

/// Times `commands` and the moves by one event near the start, in the middle and at the end.
fn everywhere(debugger: &mut Debugger, events: u64, commands: &[&str]) {
    for way_there in [&["start", "step 1000"][..], &[&format!("replay e{}", events / 2)], &["end"]]
    {
        way_there.iter().for_each(|command| _ = debugger.ask(command));
        debugger.time(ROUNDS, &["back", "step", "undo", "step"]);
        debugger.time(ROUNDS, commands);
    }
}

fn bank(debugger: &mut Debugger, events: u64) {
    let looks = ["print done", "why done", "history done", "events", "events t2", "timeline"];
    everywhere(debugger, events, &looks);
    debugger.time(ROUNDS, &["races", "races done", "why done=1000000"]);
    debugger.time(ROUNDS, &["undo -o done=1000000", "print done", "do done=1000000"]);
    debugger.time(ROUNDS, &["rollback done", "end"]);
    debugger.ask("watch done");
    debugger.time(ROUNDS, &["reverse-continue", "continue"]);
}

fn traced(debugger: &mut Debugger, events: u64) {
    debugger.ask("start");
    debugger.ask("step 1000");
    let worker = debugger.reply("thread")["thread"].as_str().unwrap().to_owned();
    let looks = [
        "print T:total",
        "print T:first",
        "print results",
        "print MODULUS",
        "locals T",
        "backtrace T",
        "why T:total",
        "history total",
    ];
    debugger.worker = worker;
    everywhere(debugger, events, &looks);
}

fn short_lived(debugger: &mut Debugger) {
    debugger.time(SLOW_ROUNDS, &["start", "step", "end", "config", "threads", "events", "races"]);
}

struct Debugger {
    child: Child,
    replies: BufReader<ChildStdout>,
    /// The thread that `T` stands for in a command.
    worker: String,
    times: Times,
}

impl Debugger {
    fn open(bench: &Bench) -> (Debugger, Duration) {
        let mut command = bench.rdbg(&["debug", "--json", "large.rdbg"]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut debugger = Debugger { child, replies, worker: String::new(), times: Times::new() };
        let opening = debugger.ask("thread main");
        (debugger, opening)
    }

    fn exchange(&mut self, command: &str) -> (Duration, String) {
        let line = command.replace(" T", &format!(" {}", self.worker)) + "\n";
        let (start, mut reply) = (Instant::now(), String::new());
        self.child.stdin.as_ref().unwrap().write_all(line.as_bytes()).unwrap();
        self.replies.read_line(&mut reply).unwrap();
        assert!(reply.starts_with("{\"ok\":true"), "{command}: {reply}");
        (start.elapsed(), reply)
    }

    fn ask(&mut self, command: &str) -> Duration {
        self.exchange(command).0
    }

    fn reply(&mut self, command: &str) -> Json {
        serde_json::from_str(&self.exchange(command).1).unwrap()
    }

    /// Runs `commands` in turn, `rounds` times. Each keeps the worst median that it has had.
    fn time(&mut self, rounds: usize, commands: &[&str]) {
        let rounds: Vec<Vec<_>> =
            (0..rounds).map(|_| commands.iter().map(|it| self.ask(it)).collect()).collect();
        for (position, command) in commands.iter().enumerate() {
            let name = format!("`{command}`");
            let time = median(rounds.iter().map(|round| round[position]).collect());
            match self.times.iter_mut().find(|known| known.0 == name) {
                Some((_, worst)) => *worst = time.max(*worst),
                None => self.times.push((name, time)),
            }
        }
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
