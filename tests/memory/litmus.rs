//! An exhaustive search with weak memory gives no outcome that RC11 forbids, and all those of the
//! simple scheme of views. Both are worked out here, by other means than rdbg's.

mod rc11;
mod views;

use std::collections::BTreeSet;
use std::fs::File;
use std::sync::atomic::Ordering::{self, *};

use rdbg::history::History;
use rdbg::recording::Recording;

use crate::support::Sandbox;

const INTERPRETER: &str = "tests/memory/programs/litmus.rs";
const LOCATIONS: usize = 3;
const ORDERINGS: [Ordering; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];

/// What each read found, thread by thread, and then what each location is left with.
type Outcome = Vec<u32>;
type Program = Vec<Vec<Operation>>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Load,
    Store,
    Swap,
    Exchange,
    Fence,
}

#[derive(Clone, Copy, Debug)]
struct Operation {
    kind: Kind,
    location: usize,
    value: u32,
    expected: u32,
    ordering: Ordering,
    failure: Ordering,
}

impl Operation {
    fn reads(&self) -> bool {
        !matches!(self.kind, Kind::Store | Kind::Fence)
    }

    /// Whether it writes if it finds this `value`.
    fn writes(&self, value: u32) -> bool {
        matches!(self.kind, Kind::Store | Kind::Swap)
            || self.kind == Kind::Exchange && value == self.expected
    }

    fn ordering(&self, writes: bool) -> Ordering {
        if self.kind == Kind::Exchange && !writes { self.failure } else { self.ordering }
    }

    fn word(&self) -> String {
        let code = |ordering| ORDERINGS.iter().position(|&it| it == ordering).unwrap();
        let Operation { kind, location, value, expected, ordering, failure } = *self;
        format!("{},{location},{value},{expected},{},{}", kind as u8, code(ordering), code(failure))
    }
}

fn acquires(ordering: Ordering) -> bool {
    matches!(ordering, Acquire | AcqRel | SeqCst)
}

fn releases(ordering: Ordering) -> bool {
    matches!(ordering, Release | AcqRel | SeqCst)
}

/// A program from words such as `Wx`, `Ry`, `Sx` and `F`, with `|` between threads. A word that ends
/// in `!` is `SeqCst`, and any other has the ordering for its kind. Each write has a value of its own.
fn parse(text: &str, [load, store, fence]: [Ordering; 3]) -> Program {
    let mut value = 0;
    let mut operation = |word: &str| {
        let (kind, ordering) = match word.as_bytes()[0] {
            b'R' => (Kind::Load, load),
            b'W' => (Kind::Store, store),
            b'S' => (Kind::Swap, Relaxed),
            _ => (Kind::Fence, fence),
        };
        let location =
            word.find(['y', 'z']).map_or(0, |at| usize::from(word.as_bytes()[at] - b'x'));
        let ordering = if word.ends_with('!') { SeqCst } else { ordering };
        value += 1;
        let operation =
            Operation { kind, location, value, expected: 0, ordering, failure: Relaxed };
        Some(operation).filter(|_| (kind, ordering) != (Kind::Fence, Relaxed))
    };
    text.split('|')
        .map(|thread| thread.split_whitespace().filter_map(&mut operation).collect())
        .collect()
}

fn random(seed: u64) -> Program {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (threads, locations) = (rng.usize(2..=3), rng.usize(2..=LOCATIONS));
    let (strong, fenced, mut value) = (rng.f32(), rng.f32() * 0.6, 0);
    let mut thread = |_| {
        let (mut code, mut location) = (Vec::new(), rng.usize(..locations));
        for position in 0..if threads == 2 { rng.usize(2..=3) } else { 2 } {
            let kinds =
                [Kind::Load, Kind::Load, Kind::Store, Kind::Store, Kind::Swap, Kind::Exchange];
            let kind = rng.choice(kinds).unwrap();
            let fence = (position > 0 && rng.f32() < fenced).then_some(Kind::Fence);
            for kind in fence.into_iter().chain([kind]) {
                let weak: &[Ordering] = match kind {
                    Kind::Load => &[Relaxed, Acquire],
                    Kind::Store => &[Relaxed, Release],
                    Kind::Fence => &ORDERINGS[1..],
                    _ => &ORDERINGS[..4],
                };
                let ordering = if rng.f32() < strong { SeqCst } else { *rng.choice(weak).unwrap() };
                let (expected, failure) =
                    (rng.u32(..=value), rng.choice([Relaxed, Acquire, SeqCst]).unwrap());
                value += u32::from(!matches!(kind, Kind::Load | Kind::Fence));
                code.push(Operation { kind, location, value, expected, ordering, failure });
            }
            location = (location + rng.usize(1..=4).min(locations - 1)) % locations;
        }
        code
    };
    (0..threads).map(&mut thread).collect()
}

/// Searches `program`, holds it to both models, and tells whether any run had a stale read.
fn check(sandbox: &Sandbox, program: &Program) -> bool {
    let words = |code: &Vec<Operation>| Vec::from_iter(code.iter().map(Operation::word)).join(" ");
    let threads = Vec::from_iter(program.iter().map(words));
    let mut arguments =
        vec!["explore", "--all", "--memory=weak", "-o", "all.rdbg", "./litmus", "--"];
    arguments.extend(threads.iter().map(String::as_str));
    sandbox.rdbg(&arguments).succeeds().says("which are all that there are");

    let history =
        History::of(&Recording::read(File::open(sandbox.path("all.rdbg")).unwrap()).unwrap());
    let printed = history.annotated().flat_map(|event| history.annotations(event));
    let found = BTreeSet::from_iter(printed.map(|it| serde_json::from_str(&it.text()).unwrap()));
    let (forbidden, missed) =
        (&found - &rc11::outcomes(program), &views::outcomes(program) - &found);
    assert!(
        forbidden.is_empty() && missed.is_empty(),
        "{threads:?}: {forbidden:?}, not {missed:?}"
    );
    history.runs().any(|run| !history.stale_reads(run).is_empty())
}

fn interpreter() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(INTERPRETER).rdbg(&["build", INTERPRETER, "-o", "litmus"]).succeeds();
    sandbox
}

fn scale() -> u64 {
    std::env::var("RDBG_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

#[test]
fn the_classics_have_their_weak_outcomes_and_no_others() {
    let sandbox = interpreter();
    let orderings = [
        [Relaxed, Relaxed, Relaxed],
        [Acquire, Release, Relaxed],
        [Relaxed, Relaxed, AcqRel],
        [SeqCst, Release, Relaxed],
        [Relaxed, Relaxed, SeqCst],
        [SeqCst, SeqCst, Relaxed],
    ];
    // Each shape, and with which of those orderings it has a stale read.
    let shapes = [
        ("Wx F Ry | Wy F Rx", "++++--"),
        ("Wx F Wy | Ry F Rx", "+-----"),
        ("Wx F Wy | Wy F Rx", "++++--"),
        ("Wx | Rx F Wy | Ry F Rx", "+-----"),
        ("Wx | Rx F Ry | Wy F Rx", "++++--"),
        ("Wx F Wy | Sy | Ry F Rx", "+-----"),
        ("Wx F! Ry | Wy! Rx!", "------"),
        ("Wx | Rx F Ry | Ry F Rx | Wy", "++++--"),
    ];
    for (shape, stale) in shapes {
        for (orderings, stale) in orderings.into_iter().zip(stale.chars()) {
            let has_stale_read = check(&sandbox, &parse(shape, orderings));
            assert_eq!(has_stale_read, stale == '+', "{shape} with {orderings:?}");
        }
    }
}

#[test]
fn random_programs_have_their_weak_outcomes_and_no_others() {
    let sandbox = interpreter();
    let weak = (0..40 * scale()).filter(|&seed| check(&sandbox, &random(seed))).count();
    assert!(weak >= 3, "only {weak} programs had a stale read");
}
