//! Stands in for `alloc`, so that a `no_std` crate has the same `Arc` as its users.

extern crate alloc as real;

pub use real::*;

pub mod sync {
    pub use real::sync::*;

    pub use rdbg::sync::{Arc, Weak};
}

pub mod task {
    pub use real::task::*;

    pub use rdbg::task::Wake;
}
