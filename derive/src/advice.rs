//! Names the fix for a field such as `RefCell<Gc<'gc, T>>`, where the compiler would only speak of
//! lifetimes. The library's `Probe` tells whether a name is really the standard type's.

use proc_macro2::TokenStream;
use quote::quote_spanned;
use syn::{GenericArgument, Lifetime, PathArguments, Type};

use crate::options::Options;
use crate::uses::mentions_lifetime;

const UNTRACED: [&str; 8] =
    ["RefCell", "Cell", "OnceCell", "Mutex", "RwLock", "OnceLock", "Rc", "Arc"];
const TRANSPARENT: [&str; 3] = ["Option", "Vec", "Box"];

/// Statements that compile to nothing, or fail with advice.
pub(crate) fn check(
    ty: &Type,
    brand: &Lifetime,
    options: &Options,
    is_behind_pointer: bool,
) -> TokenStream {
    let Type::Path(path) = ty else { return TokenStream::new() };
    let Some(last) = path.path.segments.last() else { return TokenStream::new() };
    let PathArguments::AngleBracketed(generics) = &last.arguments else {
        return TokenStream::new();
    };
    let is_one_of = |names: &[&str]| names.iter().any(|name| last.ident == name);
    match generics.args.last() {
        Some(GenericArgument::Type(inner))
            if is_one_of(&UNTRACED) && mentions_lifetime(inner, brand) =>
        {
            let span = last.ident.span();
            let library = options.library_at(span);
            let method = if is_behind_pointer {
                quote_spanned!(span=> behind_pointer)
            } else {
                quote_spanned!(span=> in_cell)
            };
            quote_spanned! {span=> {
                #[allow(unused_imports)]
                use #library::__derive::Harmless as _;
                #library::__derive::Probe::<#ty>(::core::marker::PhantomData).#method();
            }}
        }
        Some(GenericArgument::Type(inner)) if is_one_of(&TRANSPARENT) || last.ident == "Gc" => {
            check(inner, brand, options, is_behind_pointer || last.ident == "Gc")
        }
        _ => TokenStream::new(),
    }
}
