//! The part of rdbg that runs inside the program, and writes down what its threads do.
//!
//! Each recorded operation is one of three sorts:
//!
//! - local to its thread ([`locals`]);
//! - on a bare memory [`cell`](objects::cell), which has no room for bookkeeping;
//! - through a [`gate`](objects::gate), which holds the state of a primitive that may block.
//!
//! All three wait for their turn if the [scheduler](crate::scheduler) is in charge, and write
//! their record while they hold their object, so that its sequence never has a gap.

pub(crate) mod delays;
#[cfg_attr(not(rdbg_facade), expect(dead_code, reason = "`env` is std's own"))]
pub(crate) mod environment;
pub mod fences;
#[cfg_attr(target_feature = "crt-static", expect(unused, reason = "no stand-in calls it"))]
pub(crate) mod files;
pub(crate) mod inputs;
pub mod locals;
pub(crate) mod objects;
pub mod output;
pub(crate) mod outside;
pub(crate) mod panics;
pub(crate) mod process;
pub(crate) mod thread;
pub mod value;

pub(crate) use crate::log::settings::is_on;
pub(crate) use crate::log::{At, Operation, Wait};
