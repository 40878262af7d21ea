//! The fields of the type, and their attributes.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Attribute, Data, DeriveInput, Error, Fields, Ident, Member, Type};

pub(crate) struct Field<'a> {
    member: Member,
    pub(crate) binding: Ident,
    pub(crate) ty: &'a Type,
    pub(crate) skip: bool,
}

impl Field<'_> {
    /// Refuses a field whose type another macro changes later: a `&Gc<T>` would coerce to `&T`, and
    /// the pointer would be missed. In one statement, the expected type would allow that here too.
    pub(crate) fn type_check(&self) -> TokenStream {
        let Self { binding, ty, .. } = self;
        quote! {
            let __type = ::quiesce_gc::__derive::type_of(#binding);
            let _: ::core::marker::PhantomData<*mut #ty> = __type;
        }
    }
}

/// A variant of an enum, or a whole struct.
pub(crate) struct Variant<'a> {
    path: TokenStream,
    pub(crate) fields: Vec<Field<'a>>,
}

impl<'a> Variant<'a> {
    fn new(path: TokenStream, fields: &'a Fields) -> syn::Result<Self> {
        let fields: Vec<Field> = (fields.iter().zip(fields.members()).enumerate())
            .map(|(index, (field, member))| {
                let binding: Ident = format_ident!("__field{index}");
                Ok(Field { member, binding, ty: &field.ty, skip: is_skipped(&field.attrs)? })
            })
            .collect::<syn::Result<_>>()?;
        Ok(Self { path, fields })
    }

    /// It names every field, so one that another macro adds later is an error and not a missed pointer.
    pub(crate) fn pattern(&self) -> TokenStream {
        let bindings =
            self.fields.iter().map(|Field { member, binding, .. }| quote!(#member: ref #binding));
        let path: &TokenStream = &self.path;
        quote!(#path { #(#bindings),* })
    }
}

pub(crate) fn variants(input: &DeriveInput) -> syn::Result<Vec<Variant<'_>>> {
    refuse_attribute(&input.attrs)?;
    match &input.data {
        Data::Struct(data) => Ok(vec![Variant::new(quote!(Self), &data.fields)?]),
        Data::Enum(data) => (data.variants.iter())
            .map(|syn::Variant { attrs, ident, fields, .. }| {
                refuse_attribute(attrs)?;
                Variant::new(quote!(Self::#ident), fields)
            })
            .collect(),
        Data::Union(data) => Err(Error::new_spanned(
            data.union_token,
            "a union cannot derive `Trace`: the collector cannot tell which field is in use",
        )),
    }
}

fn trace_attributes(attrs: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attrs.iter().filter(|attr| attr.path().is_ident("trace"))
}

fn refuse_attribute(attrs: &[Attribute]) -> syn::Result<()> {
    match trace_attributes(attrs).next() {
        Some(attr) => Err(Error::new_spanned(attr, "`#[trace(skip)]` belongs on a field")),
        None => Ok(()),
    }
}

fn is_skipped(attrs: &[Attribute]) -> syn::Result<bool> {
    let mut skip: bool = false;
    for attr in trace_attributes(attrs) {
        attr.parse_nested_meta(|option| {
            skip = option.path.is_ident("skip");
            if skip { Ok(()) } else { Err(option.error("the only option is `#[trace(skip)]`")) }
        })?;
    }
    Ok(skip)
}
