//! What an annotation is about.

/// The sort of text that a thread left between two of its events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    /// The thread printed this on standard output.
    Stdout,
    /// The thread printed this on standard error.
    Stderr,
    /// A `tracing` event.
    Log,
    /// The thread entered a `tracing` span.
    Enter,
    /// The thread left a `tracing` span.
    Leave,
    /// The recorder's own word that it keeps no more.
    Omission,
}

impl Topic {
    /// Every topic, in the order of their codes.
    pub const ALL: [Topic; 6] =
        [Topic::Stdout, Topic::Stderr, Topic::Log, Topic::Enter, Topic::Leave, Topic::Omission];

    /// Its name in listings and exports.
    pub fn name(self) -> &'static str {
        match self {
            Topic::Stdout => "stdout",
            Topic::Stderr => "stderr",
            Topic::Log => "log",
            Topic::Enter => "enter",
            Topic::Leave => "leave",
            Topic::Omission => "omitted",
        }
    }

    /// Whether it is one of the standard streams.
    pub fn is_printed(self) -> bool {
        matches!(self, Topic::Stdout | Topic::Stderr)
    }
}
