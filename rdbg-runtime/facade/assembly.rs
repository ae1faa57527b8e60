//! `asm!`, which tells the memory model that it may synchronise.

#[doc(hidden)]
pub mod __rdbg_assembly {
    pub use ::core::arch::asm;
    pub use rdbg::recorder::fences::Assembly;
}

#[doc(hidden)]
#[macro_export]
macro_rules! __rdbg_asm {
    ($($argument:tt)*) => {{
        let _assembly = $crate::__rdbg_assembly::Assembly::begin();
        $crate::__rdbg_assembly::asm!($($argument)*)
    }};
}
