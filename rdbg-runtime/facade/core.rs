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

mod assembly;
pub use assembly::__rdbg_assembly;

pub mod arch {
    pub use ::core::arch::*;

    pub use crate::__rdbg_asm as asm;
}
