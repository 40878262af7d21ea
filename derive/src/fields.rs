//! The fields of the type.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Data, DeriveInput, Error, Fields, Ident, Member, Path, Type};

use crate::options::{is_skipped, refuse_on_variant};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Traced,
    Skipped,
    /// A function pointer, which holds no data. No implementation could cover every signature.
    Function,
}

fn is_function(ty: &Type) -> bool {
    match ty {
        Type::BareFn(_) => true,
        Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
            is_function(elem)
        }
        _ => false,
    }
}

pub(crate) struct Field<'a> {
    member: Member,
    pub(crate) binding: Ident,
    pub(crate) ty: &'a Type,
    pub(crate) role: Role,
}

impl Field<'_> {
    /// Refuses a field whose type another macro changes later: a `&Gc<T>` would coerce to `&T`, and
    /// the pointer would be missed. In one statement, the expected type would allow that here too.
    pub(crate) fn type_check(&self, library: &Path) -> TokenStream {
        let Self { binding, ty, .. } = self;
        quote! {
            let __type = #library::Tracer::__type_of(#binding);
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
                let role = if is_skipped(&field.attrs)? {
                    Role::Skipped
                } else if is_function(&field.ty) {
                    Role::Function
                } else {
                    Role::Traced
                };
                Ok(Field { member, binding, ty: &field.ty, role })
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
    match &input.data {
        Data::Struct(data) => Ok(vec![Variant::new(quote!(Self), &data.fields)?]),
        Data::Enum(data) => (data.variants.iter())
            .map(|syn::Variant { attrs, ident, fields, .. }| {
                refuse_on_variant(attrs)?;
                Variant::new(quote!(Self::#ident), fields)
            })
            .collect(),
        Data::Union(data) => Err(Error::new_spanned(
            data.union_token,
            "a union cannot derive `Trace`: the collector cannot tell which field is in use",
        )),
    }
}
