//! std's printing macros, which show the recorder their locks and what a test harness captures.

#[doc(hidden)]
pub mod __rdbg {
    pub use rdbg::recorder::output::captured::{eprint, print};
}

#[macro_export]
macro_rules! print {
    ($($argument:tt)*) => {{ $crate::__rdbg::print($crate::format_args!($($argument)*)); }};
}

#[macro_export]
macro_rules! eprint {
    ($($argument:tt)*) => {{ $crate::__rdbg::eprint($crate::format_args!($($argument)*)); }};
}

#[macro_export]
#[allow_internal_unstable(format_args_nl)]
macro_rules! println {
    () => { $crate::print!("\n") };
    ($($argument:tt)*) => {{ $crate::__rdbg::print($crate::format_args_nl!($($argument)*)); }};
}

#[macro_export]
#[allow_internal_unstable(format_args_nl)]
macro_rules! eprintln {
    () => { $crate::eprint!("\n") };
    ($($argument:tt)*) => {{ $crate::__rdbg::eprint($crate::format_args_nl!($($argument)*)); }};
}

#[macro_export]
macro_rules! dbg {
    () => {
        $crate::eprintln!("[{}:{}:{}]", $crate::file!(), $crate::line!(), $crate::column!())
    };
    // A `match` keeps the value's temporaries to the end of the statement, as std's does.
    ($value:expr $(,)?) => {
        match $value {
            value => {
                $crate::eprintln!(
                    "[{}:{}:{}] {} = {:#?}",
                    $crate::file!(),
                    $crate::line!(),
                    $crate::column!(),
                    $crate::stringify!($value),
                    &&value as &dyn $crate::fmt::Debug,
                );
                value
            }
        }
    };
    ($($value:expr),+ $(,)?) => { ($($crate::dbg!($value),)+) };
}

pub mod prelude {
    macro_rules! editions {
        ($($edition:ident)*) => {$(
            pub mod $edition {
                pub use ::std::prelude::$edition::*;

                pub use crate::{dbg, eprint, eprintln, print, println};
            }
        )*};
    }

    editions!(v1 rust_2015 rust_2018 rust_2021 rust_2024);
}
