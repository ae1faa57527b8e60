//! The library's released items, each named with its type, so that a change which would break a
//! user's code does not compile. Nothing here runs. `.ci/std-api` does the same for `sync` and
//! `thread`.
//!
//! Add to these files at a release, and never edit a line to make it compile. A type from a hidden
//! module is not released, so it stands here as `_` or `impl Sized`.

#![allow(dead_code, clippy::extra_unused_lifetimes, clippy::needless_lifetimes)]

/// A value of any type.
fn any<T>() -> T {
    unreachable!("these checks are only compiled")
}

/// Functions and methods, as a caller uses them. `it` stands for `self`.
macro_rules! functions {
    ($owner:ident: $(
        fn $name:ident $(<$($generic:tt $(: $bound:path)?),+>)?
            ($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)?;
    )*) => {
        const _: () = {$(
            fn $name $(<$($generic $(: $bound)?),+>)? ($($argument: $type),*) $(-> $result)? {
                $owner::$name($($argument),*)
            }
        )*};
    };
}

/// The traits of a type.
#[cfg(feature = "theory")]
macro_rules! implements {
    ($type:ty: $($bound:path),+ $(,)?) => {
        const _: () = {
            fn implements<T: $($bound +)+>() {}
            fn check<'a>() {
                implements::<$type>();
            }
        };
    };
}

/// The public fields of a struct that has private ones too, and so may gain more.
#[cfg(feature = "theory")]
macro_rules! some_fields {
    ($name:ident $(<$a:lifetime>)? { $($field:tt: $type:ty),+ $(,)? }) => {
        const _: () = {
            fn check<'a>(it: $name $(<$a>)?) {
                $(let _: $type = it.$field;)+
            }
        };
    };
}

/// All fields of a struct. Users can construct it, so it must gain none.
#[cfg(feature = "theory")]
macro_rules! fields {
    ($name:ident $(<$a:lifetime>)? { $($field:tt: $type:ty),+ $(,)? }) => {
        some_fields!($name $(<$a>)? { $($field: $type),+ });
        const _: fn($name) = |$name { $($field: _),+ }| ();
    };
}

/// The variants of an enum that may gain more.
#[cfg(feature = "theory")]
macro_rules! some_variants {
    ($name:ident $(<$a:lifetime>)? {
        $($variant:ident $(($($part:ty),+))? $({ $($field:ident: $type:ty),+ })?),+ $(,)?
    }) => {
        const _: () = {
            fn check<'a>() {$(
                let _: $name = $name::$variant
                    $(($(crate::any::<$part>()),+))? $({ $($field: crate::any::<$type>()),+ })?;
            )+}
        };
    };
}

/// All variants of an enum. Users can match it without a wildcard, so it must gain none.
#[cfg(feature = "theory")]
macro_rules! variants {
    ($name:ident $(<$a:lifetime>)? {
        $($variant:ident $(($($part:ty),+))? $({ $($field:ident: $type:ty),+ })?),+ $(,)?
    }) => {
        some_variants!($name $(<$a>)? { $($variant $(($($part),+))? $({ $($field: $type),+ })?),+ });
        const _: fn($name) = |it| match it {
            $($name::$variant { .. } => (),)+
        };
    };
}

#[cfg(feature = "debugger")]
mod history;
mod program;
#[cfg(feature = "debugger")]
mod recording;
#[cfg(feature = "debugger")]
mod session;
#[cfg(feature = "debugger")]
mod source;
#[cfg(feature = "theory")]
mod theory;
