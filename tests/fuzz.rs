//! Seeded mutations of everything that rdbg parses. Each input is given to the real binary, which
//! may refuse it, but may not crash, spin or fill the memory.
//!
//! `RDBG_TEST_SCALE` multiplies the number of inputs, and `RDBG_TEST_SEED` picks other ones.

pub mod blocks;
mod commands;
mod mutate;

use std::path::Path;
use std::{env, fs};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Output, Sandbox, repository};
use blocks::Blocks;

const FORMATS: [&str; 6] = ["html", "svg", "perfetto", "json", "pnml", "dot"];
const MODELS: [&str; 4] = [
    "examples/models/saga.json",
    "examples/models/c-example.json",
    "examples/models/p2-undo-needs.json",
    "tests/fixtures/version-1-open.json",
];
const NET: &str = "tests/fuzz/net.pnml";

/// The inputs of one test, and what became of them.
struct Campaign {
    name: &'static str,
    sandbox: Sandbox,
    seed: u64,
    accepted: u64,
    faults: Vec<String>,
}

impl Campaign {
    fn new(name: &'static str) -> Self {
        Campaign { name, sandbox: Sandbox::new(), seed: 0, accepted: 0, faults: Vec::new() }
    }

    /// Runs `case` with one seed after another, and fails if any showed a fault.
    fn run(mut self, cases: u64, mut case: impl FnMut(&mut Self, &mut Rng)) {
        let setting = |name, default| env::var(name).map_or(default, |it| it.parse().unwrap());
        let (first, cases) = (setting("RDBG_TEST_SEED", 0), cases * setting("RDBG_TEST_SCALE", 1));
        for seed in first..first + cases {
            self.seed = seed;
            case(&mut self, &mut Rng::with_seed(seed));
        }
        println!("{}: {cases} inputs, {} accepted", self.name, self.accepted);
        assert!(self.faults.is_empty(), "{}", self.faults.join("\n"));
        assert!(self.accepted > 0, "no input got past the parser");
    }

    /// Runs rdbg on the file `input`. Gives the output if it was accepted.
    fn rdbg(&mut self, arguments: &[&str], input: &str) -> Option<Output> {
        let output = self.sandbox.confined(arguments, input);
        match output.status {
            Some(0 | 1) if !output.stderr.contains("panicked at") => return Some(output),
            Some(2) if output.stderr.contains("error: ") => {}
            status => self.fault(arguments, input, &format!("{status:?} {}", output.stderr.trim())),
        }
        None
    }

    /// Notes a fault, and keeps the files that show it.
    fn fault(&mut self, arguments: &[&str], input: &str, what: &str) {
        let kept = format!("fuzz/{}-{}", self.name, self.seed);
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(kept);
        fs::create_dir_all(&kept).unwrap();
        fs::write(kept.join("stdin"), input).unwrap();
        for name in arguments.iter().filter(|name| self.sandbox.path(name).is_file()) {
            fs::copy(self.sandbox.path(name), kept.join(name)).unwrap();
        }
        self.faults.push(format!("{}: rdbg {}: {what}", kept.display(), arguments.join(" ")));
    }

    /// Runs `script` at the prompt, where each command must get one reply.
    fn debug(&mut self, dice: &mut Rng, file: &str, script: &[String]) -> bool {
        let (is_json, input) = (dice.bool(), script.join("\n"));
        let arguments = ["debug", file, if is_json { "--json" } else { "--interactive" }];
        let Some(output) = self.rdbg(&arguments, &input) else { return false };
        let replies = output.stdout.lines().filter(|it| serde_json::from_str::<Value>(it).is_ok());
        if is_json && replies.count() != script.len() {
            self.fault(&arguments, &input, "not one line of JSON for each command");
        }
        true
    }

    /// Steps through `file`, and if it opens, hands it to one of the `others` too.
    fn use_file(&mut self, dice: &mut Rng, file: &str, others: &[&[&str]]) {
        let script = commands::script(dice, 40, 0.05);
        if self.debug(dice, file, &script) {
            self.accepted += 1;
            let export: &[&str] = &["export", "--format", pick(dice, &FORMATS)];
            let other = if dice.bool() { export } else { pick(dice, others) };
            self.rdbg(&[other, &[file]].concat(), "");
        }
    }

    fn use_model(&mut self, dice: &mut Rng, file: &str, original: &str) {
        let convert = ["net", "--limit=300", "convert", "--to"];
        let convert = [&convert[..], &[pick(dice, &["pes", "cn", "on", "saturated"])]].concat();
        let others: [&[&str]; 5] = [
            &convert,
            &["net", "--limit=300", "check"],
            &["net", "--limit=300", "states", "--json"],
            &["net", "--limit=300", "equiv", original],
            &["export", "--format=dot", "--view=assignments", "--undo=out-of-order"],
        ];
        self.use_file(dice, file, &others);
    }
}

/// A request, as an editor sends it.
pub fn message(seq: usize, command: &str, arguments: Value) -> String {
    let body = json!({"seq": seq, "type": "request", "command": command, "arguments": arguments});
    format!("Content-Length: {}\r\n\r\n{body}", body.to_string().len())
}

fn pick<T: Copy>(dice: &mut Rng, choices: &[T]) -> T {
    choices[dice.usize(..choices.len())]
}

fn read(path: &str) -> Vec<u8> {
    fs::read(repository(path)).unwrap()
}

/// Damage that no checksum shows: the file has none, or has a new one.
#[test]
fn recordings() {
    let campaign = Campaign::new("recording");
    let sandbox = &campaign.sandbox;
    let mut originals = Vec::from(
        ["version-1.rdbg", "version-1-open.rdbg", "version-2.rdbg"]
            .map(|it| read(&format!("tests/fixtures/{it}"))),
    );
    // The last has a deciding race.
    for (program, options, status) in [
        ("tests/views/primitives.rs", &["--all", "--runs=3"][..], 0),
        ("tests/fuzz/program.rs", &["--all", "--runs=3"], 1),
        ("examples/lost_update.rs", &["--timeout=200"], 1),
    ] {
        let explore = ["explore", program, "-o", "seed.rdbg"];
        sandbox.copy(program).rdbg(&[&explore, options].concat()).exits_with(status);
        originals.push(fs::read(sandbox.path("seed.rdbg")).unwrap());
    }
    let originals: Vec<_> = originals.iter().map(|bytes| Blocks::of(bytes)).collect();
    campaign.run(40, |campaign, dice| {
        let mut blocks = originals[dice.usize(..originals.len())].clone();
        campaign.sandbox.write("whole.rdbg", blocks.sealed());
        if dice.bool() {
            blocks.drift(dice);
        }
        (0..dice.usize(..4)).for_each(|_| blocks.mutate(dice));
        let mut bytes = if dice.bool() { blocks.sealed() } else { blocks.open() };
        if dice.u8(..10) == 0 {
            mutate::bytes(dice, &mut bytes);
        }
        campaign.sandbox.write("input.rdbg", bytes);
        let others: [&[&str]; 5] = [
            &["info"],
            &["diff", "whole.rdbg"],
            &["net", "--limit=30", "check"],
            &["export", "--format=html", "--causes-of=failure"],
            &["export", "--format=svg", "--view=assignments", "--around=e5"],
        ];
        campaign.use_file(dice, "input.rdbg", &others);
    });
}

#[test]
fn event_structures() {
    Campaign::new("json").run(40, |campaign, dice| {
        let original = read(pick(dice, &MODELS));
        let mut model = serde_json::from_slice(&original).unwrap();
        (0..dice.usize(1..3)).for_each(|_| mutate::json(dice, &mut model));
        let mut bytes = model.to_string().into_bytes();
        if dice.u8(..5) == 0 {
            mutate::bytes(dice, &mut bytes);
        }
        campaign.sandbox.write("whole.json", original).write("input.json", bytes);
        campaign.use_model(dice, "input.json", "whole.json");
    });
}

#[test]
fn nets() {
    let campaign = Campaign::new("pnml");
    let net = |model: &str| {
        let export = ["export", "--format=pnml", model];
        campaign.sandbox.copy(model).rdbg(&export).succeeds().stdout
    };
    let originals = [net(MODELS[0]), net(MODELS[1]), String::from_utf8(read(NET)).unwrap()];
    campaign.run(40, |campaign, dice| {
        let original = &originals[dice.usize(..originals.len())];
        let text = (0..dice.usize(1..3)).fold(original.clone(), |it, _| mutate::xml(dice, &it));
        let mut bytes = text.into_bytes();
        if dice.u8(..5) == 0 {
            mutate::bytes(dice, &mut bytes);
        }
        campaign.sandbox.write("whole.pnml", original).write("input.pnml", bytes);
        campaign.use_model(dice, "input.pnml", "whole.pnml");
    });
}

/// A recording, two structures, and a net that has only its token game.
const SUBJECTS: [&str; 4] = ["tests/fixtures/version-1.rdbg", MODELS[0], MODELS[3], NET];

#[test]
fn prompts() {
    Campaign::new("prompt").run(8, |campaign, dice| {
        let script = commands::script(dice, 300, 0.5);
        campaign.sandbox.write("input", read(SUBJECTS[campaign.seed as usize % SUBJECTS.len()]));
        campaign.accepted += u64::from(campaign.debug(dice, "input", &script));
    });
}

#[test]
fn editors() {
    Campaign::new("dap").run(8, |campaign, dice| {
        campaign.sandbox.write("input", read(SUBJECTS[campaign.seed as usize % SUBJECTS.len()]));
        let mut requests = vec![
            ("initialize", json!({"linesStartAt1": dice.bool(), "columnsStartAt1": dice.bool()})),
            ("launch", json!({"program": "input", "singleThread": dice.bool()})),
            ("configurationDone", json!({})),
        ];
        requests.extend((0..200).map(|_| commands::request(dice)));
        let mut tail = message(0, "threads", json!({})).repeat(3).into_bytes();
        (0..3).for_each(|_| mutate::bytes(dice, &mut tail));
        let count = requests.len();
        let messages = (1..).zip(requests).map(|(seq, it)| message(seq, it.0, it.1));
        let input = messages.collect::<String>() + &String::from_utf8_lossy(&tail);
        let Some(output) = campaign.rdbg(&["dap"], &input) else { return };
        campaign.accepted += 1;
        let answers = |seq| output.stdout.matches(&format!("\"request_seq\":{seq},")).count();
        if let Some(seq) = (1..=count).find(|&seq| answers(seq) == 0) {
            campaign.fault(&["dap"], &input, &format!("request {seq} got no response"));
        }
    });
}
