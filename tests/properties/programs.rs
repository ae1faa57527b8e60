//! Seeded random programs for the interpreters in `programs/`, and ways to run them.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use rdbg::format::variable;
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

/// The same for `programs/ecosystem_interpreter.rs`, where any thread may receive.
const ECOSYSTEM_THEMES: [(&str, &str); 9] = [
    ("mtTlb", "mtTlb"),
    ("rRqLj", "wWxXq"),
    ("uUrLj", "uUWXr"),
    ("nNmV", "vVnN"),
    ("oOcC?pPy", "oOcCpPy"),
    ("dDgz", "03dg"),
    ("eEhk", "14eh"),
    ("sfFi", "12s"),
    ("dz1", "S2"),
];

/// The same for `tokio/interpreter.rs`, where the main thread has the receivers and the handles.
const TASK_THEMES: [(&str, &str); 10] = [
    ("xXykf", "xXy"),
    ("mtk", "mty"),
    ("rw", "rw"),
    ("aAk", "aA"),
    ("nNv", "vvnN"),
    ("BoO", "BoO"),
    ("dDx", "sSX"),
    ("hb", "b"),
    ("lLp", "p"),
    ("cCm", "cCm"),
];

/// That interpreter needs tokio, so `.ci/tokio` builds it and gives its path. The sample then has
/// only its programs.
static TASK_INTERPRETER: LazyLock<Option<PathBuf>> =
    LazyLock::new(|| std::env::var_os("RDBG_TEST_TASKS").map(PathBuf::from));

static INTERPRETER: LazyLock<PathBuf> = LazyLock::new(|| {
    build("interpreter", &[support::repository("tests/programs/interpreter.rs").to_str().unwrap()])
});

static ECOSYSTEM_INTERPRETER: LazyLock<PathBuf> = LazyLock::new(|| {
    let manifest = crate::ecosystem::PROJECT.join("Cargo.toml");
    let target = ["--manifest-path", manifest.to_str().unwrap(), "--bin=interpreter"];
    build("ecosystem-interpreter", &target)
});

fn build(name: &str, target: &[&str]) -> PathBuf {
    let executable = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let command = ["build", "-o", executable.to_str().unwrap()];
    Sandbox::new().rdbg(&[&command, target].concat()).succeeds();
    executable
}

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

#[derive(Debug)]
pub struct Program {
    pub interpreter: &'static Path,
    /// One string of operations for each thread.
    pub threads: Vec<String>,
}

impl Program {
    pub fn on_std(threads: [&str; 3]) -> Program {
        Program { interpreter: &INTERPRETER, threads: threads.map(String::from).into() }
    }

    pub fn on_ecosystem(threads: [&str; 3]) -> Program {
        Program { interpreter: &ECOSYSTEM_INTERPRETER, threads: threads.map(String::from).into() }
    }

    /// `count` programs on std's types, and one for each theme of the other crates. Each has three
    /// threads with up to `length` operations. `RDBG_TEST_SCALE` multiplies the counts, for a soak.
    pub fn sample(count: usize, length: usize) -> impl Iterator<Item = (Program, Dice)> {
        let scale = std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
        let draw = move |interpreter: &'static Path, themes: &'static [(&str, &str)], count| {
            (0..count * scale).map(move |seed: usize| {
                let mut dice = Dice::new(seed as u64);
                let (own, others) = themes[seed % themes.len()];
                let mut code = |letters: &str| {
                    (0..=dice.below(length))
                        .map(|_| char::from(dice.pick(letters.as_bytes()).unwrap()))
                        .collect()
                };
                let threads = vec![code(own), code(others), code(others)];
                (Program { interpreter, threads }, dice)
            })
        };
        let samples = match &*TASK_INTERPRETER {
            Some(interpreter) => vec![draw(interpreter, &TASK_THEMES, 2 * TASK_THEMES.len())],
            None => vec![
                draw(&INTERPRETER, &THEMES, count),
                draw(&ECOSYSTEM_INTERPRETER, &ECOSYSTEM_THEMES, ECOSYSTEM_THEMES.len()),
            ],
        };
        samples.into_iter().flatten()
    }

    /// Leaves out a thread if three would meet at crossbeam's rendezvous, in hundreds of ways.
    pub fn simplified(mut self) -> Program {
        let meets = self.threads.concat().contains(['0', '3', 'S']);
        if meets && self.interpreter == *ECOSYSTEM_INTERPRETER {
            self.threads.pop();
        }
        self
    }

    pub fn launch(&self) -> Launch {
        let arguments = self.threads.iter().map(Into::into).collect();
        Launch {
            executable: self.interpreter.into(),
            directory: "/".into(),
            arguments,
            ..Launch::default()
        }
    }

    pub fn run(&self, steps: Vec<Step>, then: Policy) -> Recording {
        run(
            &self.launch(),
            Some(&Plan::new(
                Circumstances { hash_seed: 0, ..Circumstances::default() },
                steps,
                then,
            )),
        )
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
