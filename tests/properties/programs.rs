//! Seeded random programs for `programs/interpreter.rs`, and ways to run them.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use rdbg::recorder::process::variable;
use rdbg::recording::{Launch, Recording};
use rdbg::scheduler::{Circumstances, Plan, Policy, Step};
use rdbg::session::{self, Runner};
use tempfile::TempDir;

use crate::support::{self, Sandbox};

/// The operations of the main thread, which has the receivers and the token, and of the others.
/// A program draws from one theme, or its threads would seldom meet.
const THEMES: [(&str, &str); 11] = [
    ("xXyYc?", "xXyYc?"),
    ("mtab?x", "mtab?X"),
    ("rRwW", "rRwW"),
    ("nNmV", "vVnN"),
    ("BxX", "BxX"),
    ("oO?x", "oO?X"),
    ("pPx", "uX"),
    ("dDg", "03"),
    ("eEh", "14"),
    ("fFi?x", "2X"),
    ("xYmrnoE", "XyctwVO1"),
];

pub static INTERPRETER: LazyLock<PathBuf> = LazyLock::new(|| {
    let executable = Path::new(env!("CARGO_TARGET_TMPDIR")).join("interpreter");
    let source = support::repository("tests/programs/interpreter.rs");
    Sandbox::new()
        .rdbg(&["build", source.to_str().unwrap(), "-o", executable.to_str().unwrap()])
        .succeeds();
    executable
});

pub struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(fastrand::Rng::with_seed(seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.usize(..limit)
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        self.0.choice(items).copied()
    }
}

/// One string of operations for each thread.
#[derive(Debug)]
pub struct Program(pub Vec<String>);

impl Program {
    /// `count` programs of three threads, with up to `length` operations each. `RDBG_TEST_SCALE`
    /// multiplies the count, for a longer soak.
    pub fn sample(count: u64, length: usize) -> impl Iterator<Item = (Program, Dice)> {
        let scale = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
        (0..count * scale).map(move |seed| {
            let mut dice = Dice::new(seed);
            let (own, others) = THEMES[seed as usize % THEMES.len()];
            let mut code = |letters: &str| {
                (0..=dice.below(length))
                    .map(|_| char::from(dice.pick(letters.as_bytes()).unwrap()))
                    .collect()
            };
            (Program(vec![code(own), code(others), code(others)]), dice)
        })
    }

    pub fn launch(&self) -> Launch {
        let arguments = self.0.iter().map(Into::into).collect();
        Launch {
            executable: INTERPRETER.clone(),
            directory: "/".into(),
            arguments,
            ..Launch::default()
        }
    }

    pub fn run(&self, steps: Vec<Step>, then: Policy) -> Recording {
        run(&self.launch(), Some(&Plan::new(Circumstances::fresh(0), steps, then)))
    }

    /// A free run, and `others` under random schedules.
    pub fn record(&self, others: u64) -> Recording {
        let mut recording = run(&self.launch(), None);
        (0..others)
            .for_each(|seed| recording.append(self.run(Vec::new(), Policy::Random { seed })));
        recording
    }
}

pub fn run(launch: &Launch, plan: Option<&Plan>) -> Recording {
    let folder = TempDir::new().unwrap();
    let (path, plan_path) = (folder.path().join("run.rdbg"), folder.path().join("plan"));
    let mut command = Command::new(&launch.executable);
    command.args(&launch.arguments).env(variable::RECORD, &path);
    if let Some(plan) = plan {
        fs::write(&plan_path, plan.encode()).unwrap();
        command.env(variable::PLAN, plan_path);
    }
    support::run(&mut command, "");
    Recording::read(File::open(path).unwrap()).unwrap()
}

pub struct Direct;

impl Runner for Direct {
    fn run(&mut self, launch: &Launch, plan: &Plan) -> session::Result<Recording> {
        Ok(run(launch, Some(plan)))
    }
}
