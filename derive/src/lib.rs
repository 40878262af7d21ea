//! `#[derive(Trace)]` for quiesce-gc. Use it through that crate.

mod advice;
mod fields;
mod generics;
mod options;
mod uses;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, parse_macro_input};

use fields::{Field, Role};
use generics::Params;
use options::Options;

/// Lets a struct or an enum live in a cell, by implementing `Trace` and `Rebrand`.
///
/// - The type has at most one lifetime, which is the brand of its pointers.
/// - Every field implements `Trace`, unless it is a function pointer or has `#[trace(skip)]`. A
///   skipped field must be `Send + 'static`, so it can hide no pointer.
/// - A type with a lifetime or a traced type parameter cannot implement `Drop`, since a destructor
///   could follow a pointer to a dead cell. Put the `Drop` on a field's type, or use a
///   `FinalizationQueue`.
/// - A type parameter must implement `Trace`, unless it appears only behind a `Gc` or only through its
///   associated types. `#[trace(bound = "T: Trace<'gc>")]` on the type replaces these bounds. A type
///   with no lifetime calls the brand `'__gc` there.
/// - To root or hold the type, a parameter that is used through its associated types must derive
///   `Trace` too, or else be declared `'static`.
/// - If the library has another name, or is re-exported, say so with `#[trace(crate = path)]`.
#[proc_macro_derive(Trace, attributes(trace))]
pub fn derive_trace(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input: DeriveInput = parse_macro_input!(input);
    expand(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let options = Options::new(&input.attrs)?;
    let variants = fields::variants(input)?;
    let fields = Vec::from_iter(variants.iter().flat_map(|variant| &variant.fields));
    let params = Params::new(input, &options, &fields)?;
    let (name, brand, library) = (&input.ident, &params.brand, &options.library);
    let (own_params, own_args, own_where) = input.generics.split_for_impl();

    let each_field = |call: &dyn Fn(&Field) -> TokenStream| {
        let arms = variants.iter().map(|variant| {
            let calls = variant.fields.iter().map(|field @ Field { binding, ty, role, .. }| match role {
                Role::Traced => call(field),
                Role::Skipped => {
                    let library = options.library_at(ty.span());
                    quote_spanned! {ty.span()=>
                        #library::Tracer::__skipped_field_must_be_send_and_static::<#ty>(#binding);
                    }
                }
                Role::Function => TokenStream::new(),
            });
            let pattern = variant.pattern();
            let checks = variant.fields.iter().map(|field| field.type_check(library));
            quote!(#pattern => { #(#checks)* #(#calls)* })
        });
        quote!(match *self { #(#arms)* })
    };
    let forward = |method: TokenStream| {
        each_field(
            &|Field { binding, ty, .. }| quote!(<#ty as #library::Trace<#brand>>::#method(#binding, __visitor);),
        )
    };
    let (trace, measure) = (forward(quote!(trace)), forward(quote!(measure)));
    let is_sized = params.is_sized(&fields);
    let survey = if is_sized {
        each_field(&|Field { binding, ty, .. }| {
            let field = quote!(<#ty as #library::Trace<#brand>>);
            quote!(#library::Survey::__part::<#ty>(__visitor, #binding, #field::is_leaf(), |__part, __visitor| #field::survey_parts(__part, __visitor));)
        })
    } else {
        forward(quote!(survey_parts))
    };
    let traced = Vec::from_iter(
        fields.iter().filter(|field| field.role == Role::Traced).map(|field| field.ty),
    );
    let advice = traced.iter().map(|ty| advice::check(ty, brand, &options, false));
    let is_leaf = is_sized.then(|| {
        quote! {
            #[inline]
            fn is_leaf() -> bool { true #(&& <#traced as #library::Trace<#brand>>::is_leaf())* }
        }
    });
    let trace_generics = params.for_trace();
    let (trace_params, _, trace_where) = trace_generics.split_for_impl();
    let rebrand = params.rebrand_impl();
    let no_drop = params.may_hold_pointers().then(|| {
        quote! {
            impl #own_params #library::__derive::TypesThatHoldPointersMustNotImplementDrop
                for #name #own_args #own_where { type Origin = (); }
        }
    });

    let no_drop_check =
        no_drop.is_some().then(|| quote!(#library::Tracer::__has_no_drop::<Self>();));

    Ok(quote! {
        #[automatically_derived]
        unsafe impl #trace_params #library::Trace<#brand> for #name #own_args #trace_where {
            #[inline]
            fn trace(&self, __visitor: &mut #library::Tracer) { #no_drop_check #(#advice)* #trace }
            #[inline]
            fn measure(&self, __visitor: &mut #library::Meter) { #measure }
            #[inline]
            fn survey_parts(&self, __visitor: &mut #library::Survey) { #survey }
            #is_leaf
        }
        #rebrand
        #no_drop
    })
}
