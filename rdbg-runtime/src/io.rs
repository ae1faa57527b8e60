//! [`std::io`], with standard streams whose locks are recorded.

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::Stdio;
use std::{fmt, fs, io as real};

pub use ::std::io::*;

use crate::recorder::At;
use crate::recorder::output::streams::{Guard, STDERR, STDOUT};

/// [`std::io::IsTerminal`], which is sealed against the types of this module.
pub trait IsTerminal {
    /// Whether it refers to a terminal.
    fn is_terminal(&self) -> bool;
}

macro_rules! terminals {
    ($($type:ty),*) => {$(
        impl IsTerminal for $type {
            fn is_terminal(&self) -> bool {
                real::IsTerminal::is_terminal(&self.as_fd())
            }
        }
    )*};
}

terminals!(fs::File, BorrowedFd<'_>, OwnedFd, Stdin, StdinLock<'_>);
terminals!(Stdout, StdoutLock<'_>, Stderr, StderrLock<'_>);

/// Implements `Write` with `$writer`, as an expression in `$this`.
macro_rules! write_to {
    ($type:ty, |$this:ident| $writer:expr) => {
        write_to! { $type, $this, $writer;
            write(bytes: &[u8]) -> usize;
            write_vectored(slices: &[IoSlice<'_>]) -> usize;
            write_all(bytes: &[u8]) -> ();
            write_fmt(text: fmt::Arguments<'_>) -> ();
            flush() -> ();
        }
    };
    ($type:ty, $this:ident, $writer:expr; $($name:ident($($it:ident: $its:ty)?) -> $result:ty;)*) => {
        impl Write for $type {
            $(
                #[track_caller]
                fn $name(&mut self $(, $it: $its)?) -> Result<$result> {
                    let $this = self;
                    $writer.$name($($it)?)
                }
            )*

            fn is_write_vectored(&self) -> bool {
                true
            }
        }
    };
}

/// Implements the traits that only ask std's value, which is in the field `real`.
macro_rules! like_std {
    ($($type:ty),*) => {$(
        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.real.fmt(f)
            }
        }

        impl AsFd for $type {
            fn as_fd(&self) -> BorrowedFd<'_> {
                self.real.as_fd()
            }
        }

        impl AsRawFd for $type {
            fn as_raw_fd(&self) -> RawFd {
                self.real.as_raw_fd()
            }
        }

        impl UnwindSafe for $type {}
        impl RefUnwindSafe for $type {}
    )*};
}

macro_rules! stream {
    ($function:ident, $handle:ident, $guard:ident, $lock:ident) => {
        #[doc = concat!("[`std::io::", stringify!($handle), "`], recorded.")]
        pub struct $handle {
            real: real::$handle,
        }

        #[doc = concat!("[`std::io::", stringify!($guard), "`], recorded.")]
        #[must_use = "if unused the stream will immediately unlock"]
        pub struct $guard<'a> {
            /// Dropped first, so that the next thread finds std's lock free.
            real: real::$guard<'a>,
            _held: Option<Guard>,
        }

        #[doc = concat!("[`std::io::", stringify!($function), "`], recorded.")]
        #[must_use]
        pub fn $function() -> $handle {
            $handle { real: real::$function() }
        }

        impl $handle {
            /// Locks the stream. The thread that has the lock may take it again.
            #[track_caller]
            pub fn lock(&self) -> $guard<'static> {
                let _held = $lock.hold(At::caller());
                $guard { real: self.real.lock(), _held }
            }
        }

        impl From<$handle> for Stdio {
            fn from(stream: $handle) -> Stdio {
                stream.real.into()
            }
        }

        write_to!($handle, |stream| stream.lock());
        write_to!(&$handle, |stream| stream.lock());
        write_to!($guard<'_>, |guard| guard.real);
        like_std!($handle, $guard<'_>);
    };
}

stream!(stdout, Stdout, StdoutLock, STDOUT);
stream!(stderr, Stderr, StderrLock, STDERR);
