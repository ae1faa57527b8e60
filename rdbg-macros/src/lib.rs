//! The `#[rdbg::trace]` attribute.
//!
//! An item is parsed, checked (`valid`), made safe to print again (`prepare`) and then rewritten
//! in place by a `Tracer`. One rule governs every rewrite: the program must mean what it meant, and
//! compile if it did. Where a value cannot be had on those terms, the event says "not recorded".
//!
//! The generated code calls `rdbg::annotate`. It has no `unsafe` and allows none of the compiler's
//! lints, since the user may have forbidden either.

#![forbid(unsafe_code)]

mod assignments;
mod bindings;
mod emit;
mod expressions;
mod frames;
mod holders;
mod items;
mod patterns;
mod prepare;
mod scopes;
mod statics;
mod std_macros;
mod syntax;
mod tracer;
mod valid;

use proc_macro::TokenStream;
use quote::ToTokens;

/// Records the variables, assignments, calls and returns of a function, an `impl` or a `mod`.
///
/// On a `mod` it also swaps in the recorded `std`, and records the reads and writes of the
/// module's `static mut`s. The program records to the path in `RDBG_RECORD`, and without it just
/// runs.
#[proc_macro_attribute]
pub fn trace(arguments: TokenStream, input: TokenStream) -> TokenStream {
    // If the syntax is wrong, the compiler says so better than we could.
    let Ok(mut item) = syn::parse::<syn::Item>(input.clone()) else { return input };
    if let Err(error) = valid::check(arguments.into(), &item) {
        // The item stays, so that its uses raise no further errors.
        return TokenStream::from_iter([error.into_compile_error().into(), input]);
    }
    prepare::item(&mut item);
    tracer::Tracer::new(&item).item(&mut item);
    item.into_token_stream().into()
}

/// This crate's source as an `include_dir::Dir`, for an installed `rdbg` to compile.
#[cfg(feature = "embed-sources")]
#[doc(hidden)]
#[proc_macro]
pub fn __embed_sources(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
    quote::quote!(::include_dir::include_dir!(#folder)).into()
}
