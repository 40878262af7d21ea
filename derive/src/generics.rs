//! The type's generic parameters, and the bounds that its implementations need.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{
    DeriveInput, Error, Generics, Ident, Lifetime, Type, TypeParamBound, TypePath, WherePredicate,
    parse_quote,
};

use crate::fields::{Field, Role};
use crate::options::Options;
use crate::uses::{Uses, mentions, mentions_lifetime};

pub(crate) struct Params<'a> {
    input: &'a DeriveInput,
    options: &'a Options,
    /// The type's lifetime, or a new one if it has none.
    pub(crate) brand: Lifetime,
    /// Types that must implement `Trace`.
    traced: Vec<Type>,
    /// Type parameters that may have the brand in them.
    rebranded: Vec<&'a Ident>,
    /// Type parameters that stay as they are under another brand, and so must be `'static` for that.
    fixed: Vec<&'a Ident>,
    /// Type parameters that appear in a skipped field.
    skipped: Vec<&'a Ident>,
}

fn is_relaxed(bound: &TypeParamBound) -> bool {
    matches!(bound, TypeParamBound::Trait(bound) if matches!(bound.modifier, syn::TraitBoundModifier::Maybe(_)))
}

/// The bounds on the type's parameters and in its `where` clause, without `?Sized`.
fn own_bounds(generics: &Generics) -> Vec<WherePredicate> {
    let inline = (generics.type_params())
        .map(|syn::TypeParam { ident, bounds, .. }| parse_quote!(#ident: #bounds));
    let mut predicates: Vec<WherePredicate> = inline
        .chain(generics.where_clause.iter().flat_map(|clause| clause.predicates.clone()))
        .collect();
    for predicate in &mut predicates {
        if let WherePredicate::Type(predicate) = predicate {
            predicate.bounds =
                predicate.bounds.iter().filter(|bound| !is_relaxed(bound)).cloned().collect();
        }
    }
    predicates
}

/// Whether some bound names both the parameter `name` and the brand.
fn is_tied_to_brand(generics: &Generics, name: &Ident, brand: &Lifetime) -> bool {
    own_bounds(generics).iter().any(|it| mentions(it, name) && mentions_lifetime(it, brand))
}

fn is_declared_static(generics: &Generics, name: &Ident) -> bool {
    let is_static = |bound: &TypeParamBound| matches!(bound, TypeParamBound::Lifetime(it) if it.ident == "static");
    own_bounds(generics).iter().any(|predicate| {
        matches!(predicate, WherePredicate::Type(it)
            if matches!(&it.bounded_ty, Type::Path(ty) if ty.path.is_ident(name)) && it.bounds.iter().any(is_static))
    })
}

impl<'a> Params<'a> {
    pub(crate) fn new(
        input: &'a DeriveInput,
        options: &'a Options,
        fields: &[&Field],
    ) -> syn::Result<Self> {
        if let Some(second) = input.generics.lifetimes().nth(1) {
            let message =
                "a type that derives `Trace` has one lifetime at most: the brand of its pointers";
            return Err(Error::new_spanned(second, message));
        }
        let brand: Lifetime = match input.generics.lifetimes().next() {
            Some(param) => param.lifetime.clone(),
            None => parse_quote!('__gc),
        };
        let types = |is_skipped: bool| {
            fields
                .iter()
                .filter(move |field| (field.role == Role::Skipped) == is_skipped)
                .map(|field| field.ty)
        };
        let Uses { owned, pointed_to, projected, families, bounded, .. } =
            Uses::new(input, types(false));
        let mut params = Self {
            input,
            options,
            brand,
            traced: bounded,
            rebranded: Vec::new(),
            fixed: Vec::new(),
            skipped: Vec::new(),
        };
        for name in input.generics.type_params().map(|param| &param.ident) {
            let is_skipped = types(true).any(|ty| mentions(ty, name));
            let (is_pointed_to, is_projected) =
                (pointed_to.contains(name), projected.contains(name));
            // A parameter that a macro hides from view counts as owned, which is the strictest case.
            let is_owned = owned.contains(name) || !(is_skipped || is_pointed_to || is_projected);
            if is_owned {
                params.traced.push(parse_quote!(#name));
            }
            let has_no_brand = (families.contains(name)
                || is_declared_static(&input.generics, name))
                && !is_tied_to_brand(&input.generics, name, &params.brand);
            if is_owned || is_pointed_to || (is_projected && !has_no_brand) {
                params.rebranded.push(name);
            } else if is_projected {
                params.fixed.push(name);
            }
            if is_skipped {
                params.skipped.push(name);
            }
        }
        Ok(params)
    }

    fn has_lifetime(&self) -> bool {
        self.input.generics.lifetimes().next().is_some()
    }

    pub(crate) fn may_hold_pointers(&self) -> bool {
        self.has_lifetime() || !self.rebranded.is_empty() || !self.fixed.is_empty()
    }

    /// False if the type may end in a slice or a trait object.
    pub(crate) fn is_sized(&self, fields: &[&Field]) -> bool {
        let generics = &self.input.generics;
        !generics.type_params().flat_map(|param| &param.bounds).any(is_relaxed)
            && !mentions(&generics.where_clause, &parse_quote!(Sized))
            && !fields.iter().any(|field| matches!(field.ty, Type::Slice(_) | Type::TraitObject(_)))
    }

    /// The type's generics, with the brand among them.
    fn branded(&self) -> Generics {
        let mut generics = self.input.generics.clone();
        if !self.has_lifetime() {
            let brand = &self.brand;
            generics.params.insert(0, parse_quote!(#brand));
        }
        for name in &self.skipped {
            generics.make_where_clause().predicates.push(parse_quote!(#name: 'static));
        }
        generics
    }

    pub(crate) fn for_trace(&self) -> Generics {
        let (mut generics, brand, library) = (self.branded(), &self.brand, &self.options.library);
        let predicates = &mut generics.make_where_clause().predicates;
        if let Some(bounds) = &self.options.bounds {
            predicates.extend(bounds.iter().cloned());
            return generics;
        }
        for ty in &self.traced {
            predicates.push(parse_quote!(#ty: #library::Trace<#brand>));
        }
        for name in &self.skipped {
            predicates.push(parse_quote!(#name: ::core::marker::Send));
        }
        generics
    }

    pub(crate) fn rebrand_impl(&self) -> TokenStream {
        let (name, brand, library) = (&self.input.ident, &self.brand, &self.options.library);
        let (_, own_args, _) = self.input.generics.split_for_impl();
        let mut output: Type = parse_quote!(#name #own_args);
        Rebrander(self).visit_type_mut(&mut output);

        let mut generics = self.branded();
        generics.params.insert(0, parse_quote!('__to));
        for name in &self.rebranded {
            let new = rebranded_name(name);
            generics.params.push(parse_quote!(#new));
            let predicate = parse_quote!(#name: #library::Rebrand<#brand, '__to, Output = #new>);
            generics.make_where_clause().predicates.push(predicate);
        }
        let predicates = &mut generics.make_where_clause().predicates;
        for name in &self.fixed {
            predicates.push(parse_quote!(#name: 'static));
        }
        // The rebranded type must meet the type's own bounds too.
        for mut predicate in own_bounds(&self.input.generics) {
            Rebrander(self).visit_where_predicate_mut(&mut predicate);
            predicates.push(predicate);
        }
        let (params, _, bounds) = generics.split_for_impl();
        quote! {
            #[automatically_derived]
            unsafe impl #params #library::Rebrand<#brand, '__to> for #name #own_args #bounds {
                type Output = #output;
            }
        }
    }
}

fn rebranded_name(param: &Ident) -> Ident {
    format_ident!("__Rebranded{}", param)
}

/// Replaces the brand with `'__to`, and each parameter that may have it with its rebranded type.
struct Rebrander<'a>(&'a Params<'a>);

impl VisitMut for Rebrander<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if lifetime.ident == self.0.brand.ident {
            *lifetime = parse_quote!('__to);
        }
    }

    fn visit_type_path_mut(&mut self, ty: &mut TypePath) {
        if ty.qself.is_none()
            && ty.path.leading_colon.is_none()
            && let Some(first) = ty.path.segments.first_mut()
            && self.0.rebranded.contains(&&first.ident)
        {
            first.ident = rebranded_name(&first.ident);
        }
        visit_mut::visit_type_path_mut(self, ty);
    }
}
