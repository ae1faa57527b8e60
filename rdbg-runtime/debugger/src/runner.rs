//! The means to run the program, which this crate is given rather than has.

use rdbg_format::plan::Plan;

use crate::error::Result;
use crate::recording::{Launch, Recording};

/// Runs the program. Holding one is the permission to do so.
pub trait Runner {
    /// Starts the program as `launch` says, has it follow `plan`, and returns its recording.
    fn run(&mut self, launch: &Launch, plan: &Plan) -> Result<Recording>;
}
