//! A line on the terminal that shows how far a long task has come, and goes when it is over.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A task that takes less shows nothing.
const DELAY: Duration = Duration::from_millis(250);

/// Every line is drawn through this, so that [`dismiss`] can reach those of other threads.
static TERMINAL: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub struct Progress {
    start: Instant,
    /// Dropping it clears the line.
    line: Option<ProgressBar>,
}

impl Progress {
    pub fn start() -> Progress {
        Progress { start: Instant::now(), line: None }
    }

    /// Shows the `text` for the time that has passed, if anyone watches.
    pub fn show(&mut self, text: impl FnOnce(Duration) -> String) {
        let time = self.start.elapsed();
        if let Some(line) = self.line(|| "{wide_msg}".into()) {
            line.set_message(text(time));
        }
    }

    /// Shows that `fraction` of `task` is done.
    pub fn bar(&mut self, task: &str, fraction: f64) {
        if let Some(line) = self.line(|| format!("{task:>12} [{{bar:30}}] {{percent:>3}}%")) {
            line.set_position((fraction * 100.0) as u64);
        }
    }

    fn line(&mut self, template: impl FnOnce() -> String) -> Option<&ProgressBar> {
        if self.line.is_none() && self.start.elapsed() >= DELAY && !TERMINAL.is_hidden() {
            let style = ProgressStyle::with_template(&template()).ok()?.progress_chars("= ");
            self.line = Some(TERMINAL.add(ProgressBar::new(100).with_style(style)));
        }
        self.line.as_ref()
    }
}

/// Takes the line away while `action` prints.
pub fn suspend<R>(action: impl FnOnce() -> R) -> R {
    TERMINAL.suspend(action)
}

/// Takes the line away for good, from a task that has been given up and still runs.
pub fn dismiss() {
    // The task goes on whether or not anyone watches.
    let _ = TERMINAL.clear();
    TERMINAL.set_draw_target(ProgressDrawTarget::hidden());
}
