//! Stands in for `core`, so that a `no_std` crate has the same atomics as its users.

pub use ::core::*;

pub mod sync {
    pub use ::core::sync::*;

    pub use rdbg::sync::atomic;
}

pub mod hint {
    pub use ::core::hint::*;

    pub use rdbg::hint::spin_loop;
}
