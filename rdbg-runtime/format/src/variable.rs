//! The environment variables through which a program is told to record. It removes them from its
//! environment, so that its own children do not write over its recording.

/// The path to record to.
pub const RECORD: &str = "RDBG_RECORD";
/// `all` keeps every value, however hot.
pub const VALUES: &str = "RDBG_VALUES";
/// Set to have the call stack of every event recorded.
pub const STACKS: &str = "RDBG_STACKS";
/// The most megabytes to record.
pub const LIMIT: &str = "RDBG_LIMIT";
/// The folder that relative source paths start from.
pub const SOURCE_ROOT: &str = "RDBG_SOURCE_ROOT";
/// Set if `main` is a test harness, which runs the tests on other threads.
pub const HARNESS: &str = "RDBG_HARNESS";
/// The words of Cargo's `runner` as JSON, if the program is started through one.
pub const RUNNER: &str = "RDBG_RUNNER";
/// A seed, from which a free run puts delays in at its events.
pub const DELAYS: &str = "RDBG_DELAYS";
/// The path of a [`Plan`](crate::plan::Plan) to follow.
pub const PLAN: &str = "RDBG_PLAN";
/// Set to have it fork before `main` for each plan that comes on standard input.
pub const SERVE: &str = "RDBG_SERVE";
/// The races that the project has set aside, as a JSON list. Only `rdbg` reads it.
pub const KNOWN_RACES: &str = "RDBG_KNOWN_RACES";
