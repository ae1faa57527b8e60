//! `mio`: in a debug build each socket checks, with an atomic, that it has one poller. That decides
//! nothing, and would be a thread's first place in every report.

pub fn io_source(source: &str) -> Option<String> {
    Some(source.replace("std::sync::atomic", "rdbg_runtime::tasks::unrecorded::sync::atomic"))
}
