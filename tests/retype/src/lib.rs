//! An attribute that changes a type after `#[derive(Trace)]` has read it.

use proc_macro::TokenStream;

/// Puts each `u64` behind a pointer.
#[proc_macro_attribute]
pub fn behind_pointers(_: TokenStream, item: TokenStream) -> TokenStream {
    item.to_string().replace("u64", "Gc<'gc, u64>").parse().unwrap()
}
