//! The `#[rdbg::trace]` attribute.

/// This crate's source as an `include_dir::Dir`, for an installed `rdbg` to compile.
#[cfg(feature = "embed-sources")]
#[doc(hidden)]
#[proc_macro]
pub fn __embed_sources(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
    quote::quote!(::include_dir::include_dir!(#folder)).into()
}
