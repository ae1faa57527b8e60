//! The flags that `explore` and `test` share.

use std::time::Duration;

use rdbg_debugger::search::{Search, Shard};

/// What to search for, and how.
#[derive(clap::Args)]
pub struct SearchFlags {
    /// Visit each distinct execution once, rather than stop at the first that fails
    #[arg(long)]
    pub all: bool,
    /// End a search after this many runs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub runs: Option<u64>,
    /// Fixes the random choices
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How late threads may be in one run, in all: 0, 50ms, 2s or unlimited [default: 300ms]
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    pub slack: Option<Duration>,
    /// Whether a read may be stale [default: weak, and sc with --all]
    #[arg(long, value_name = "MODEL")]
    memory: Option<Memory>,
    /// Let each thread wake once without cause, and fail one compare_exchange_weak
    #[arg(long)]
    spurious: bool,
    /// Also stop, with status 1, at a run that passes although a thread panicked
    #[arg(long)]
    pub any_panic: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Memory {
    /// Every read gets the latest value
    Sc,
    /// A read may get an older one, where its ordering allows that
    Weak,
}

impl SearchFlags {
    /// The search that they ask for.
    pub fn search(&self) -> Search {
        let mut search = Search {
            is_exhaustive: self.all,
            has_weak_memory: self.memory.map_or(!self.all, |memory| memory == Memory::Weak),
            most_runs: self.runs,
            seeks_any_panic: self.any_panic,
            ..super::hunt(self.seed)
        };
        search.slack = self.slack.unwrap_or(search.slack);
        search.circumstances.has_spurious = self.spurious;
        search
    }
}

/// Parses a time with its unit.
pub fn duration(text: &str) -> Result<Duration, String> {
    let units = [("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
    let in_unit = |(unit, seconds): (&str, f64)| {
        Duration::try_from_secs_f64(text.strip_suffix(unit)?.parse::<f64>().ok()? * seconds).ok()
    };
    match text {
        "0" => Ok(Duration::ZERO),
        "unlimited" => Ok(Duration::MAX),
        _ => (units.into_iter().find_map(in_unit))
            .ok_or("give 0, `unlimited`, or a time with its unit, such as 50ms or 2s".into()),
    }
}

/// Parses `I/N`.
pub fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(part, count)| Some((part.parse::<u32>().ok()?, count.parse().ok()?)));
    let shard =
        numbers.filter(|&(part, count)| (1..=count).contains(&part) && count <= Shard::MOST);
    let shard = shard.map(|(part, count)| Shard { index: part - 1, count });
    shard.ok_or_else(|| format!("give I/N, with I from 1 to N and N up to {}", Shard::MOST))
}
