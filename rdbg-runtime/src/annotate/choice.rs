//! Chooses between two implementations by what a type turns out to be, on stable Rust.
//!
//! The usual trick, with autoref, chooses too early: at `let v = Vec::new();` it takes `Vec<_>` for
//! `Debug`, and breaks the build if the elements are not. Here the choice is a type parameter that
//! is left to inference, with an implementation for each of its two values:
//!
//! ```text
//! impl<T: Debug> Render<T> for Preferred
//! impl<T>        Render<T> for Fallback
//! ```
//!
//! While `T` is unknown, the compiler waits. If `T` is not `Debug`, one implementation is left, and
//! it infers `Fallback`. Otherwise the tie is broken by a cast, `choice as *const Preferred`. Casts
//! are checked last, when even `{integer}` has become `i32`; this one settles a choice that is still
//! open, and is an ordinary pointer cast if `Fallback` was inferred.

/// The choice of the implementation that asks something of the type.
pub struct Preferred;

/// The choice of the implementation that suits any type.
pub struct Fallback;
