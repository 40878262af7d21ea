//! `#[derive(Trace)]` for quiesce-gc. Use it through that crate.

mod fields;
mod generics;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, parse_macro_input};

use fields::{Field, Variant};
use generics::Params;

/// Lets a struct or an enum live in a cell, by implementing `Trace` and `Rebrand`.
///
/// - The type has at most one lifetime, which is the brand of its pointers.
/// - Every field implements `Trace`, unless it has `#[trace(skip)]`. A skipped field must be
///   `Send + 'static`, so it can hide no pointer.
/// - A type with a lifetime or a traced type parameter cannot implement `Drop`, since a destructor
///   could follow a pointer to a dead cell. Put the `Drop` on a field's type, or use a
///   `FinalizationQueue`.
#[proc_macro_derive(Trace, attributes(trace))]
pub fn derive_trace(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input: DeriveInput = parse_macro_input!(input);
    expand(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let variants: Vec<Variant> = fields::variants(input)?;
    let params: Params = Params::new(input, &variants)?;
    let (name, brand) = (&input.ident, &params.brand);
    let (own_params, own_args, own_where) = input.generics.split_for_impl();

    let each_field = |method: TokenStream| -> TokenStream {
        let arms = variants.iter().map(|variant| {
            let calls = variant.fields.iter().map(|Field { binding, ty, skip, .. }| match skip {
                true => quote_spanned!(ty.span()=> ::quiesce_gc::__derive::skipped_field_must_be_send_and_static::<#ty>(#binding);),
                false => quote!(<#ty as ::quiesce_gc::Trace<#brand>>::#method(#binding, __visitor);),
            });
            let pattern: TokenStream = variant.pattern();
            let checks = variant.fields.iter().map(Field::type_check);
            quote!(#pattern => { #(#checks)* #(#calls)* })
        });
        quote!(match *self { #(#arms)* })
    };
    let (trace, measure) = (each_field(quote!(trace)), each_field(quote!(measure)));
    let is_leaf: Option<TokenStream> = params.is_sized(&variants).then(|| {
        let traced =
            variants.iter().flat_map(|variant| &variant.fields).filter(|field| !field.skip);
        let types = traced.map(|field| field.ty);
        quote! {
            #[inline]
            fn is_leaf() -> bool { true #(&& <#types as ::quiesce_gc::Trace<#brand>>::is_leaf())* }
        }
    });
    let trace_generics: syn::Generics = params.for_trace();
    let (trace_params, _, trace_where) = trace_generics.split_for_impl();
    let rebrand: TokenStream = params.rebrand_impl();
    let no_drop: Option<TokenStream> = params.may_hold_pointers().then(|| {
        quote! {
            impl #own_params ::quiesce_gc::__derive::TypesThatHoldPointersMustNotImplementDrop
                for #name #own_args #own_where {}
        }
    });

    Ok(quote! {
        #[automatically_derived]
        unsafe impl #trace_params ::quiesce_gc::Trace<#brand> for #name #own_args #trace_where {
            #[inline]
            fn trace(&self, __visitor: &mut ::quiesce_gc::Tracer) { #trace }
            #[inline]
            fn measure(&self, __visitor: &mut ::quiesce_gc::Meter) { #measure }
            #is_leaf
        }
        #rebrand
        #no_drop
    })
}
