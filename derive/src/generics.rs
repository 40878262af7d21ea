//! The type's generic parameters, and the bounds that its implementations need.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{
    DeriveInput, Error, GenericParam, Generics, Ident, Lifetime, Type, TypeParamBound,
    WherePredicate, parse_quote,
};

use crate::fields::Variant;

pub(crate) struct Params<'a> {
    input: &'a DeriveInput,
    /// The type's lifetime, or a new one if it has none.
    pub(crate) brand: Lifetime,
    /// Type parameters that appear in a traced field.
    traced: Vec<&'a Ident>,
    /// Type parameters that appear in a skipped field.
    skipped: Vec<&'a Ident>,
}

fn mentions(tokens: TokenStream, name: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

fn is_relaxed(bound: &TypeParamBound) -> bool {
    matches!(bound, TypeParamBound::Trait(bound) if matches!(bound.modifier, syn::TraitBoundModifier::Maybe(_)))
}

impl<'a> Params<'a> {
    pub(crate) fn new(input: &'a DeriveInput, variants: &[Variant]) -> syn::Result<Self> {
        if let Some(second) = input.generics.lifetimes().nth(1) {
            let message: &str =
                "a type that derives `Trace` has one lifetime at most: the brand of its pointers";
            return Err(Error::new_spanned(second, message));
        }
        let brand: Lifetime = match input.generics.lifetimes().next() {
            Some(param) => param.lifetime.clone(),
            None => parse_quote!('__gc),
        };
        let used_in = |name: &Ident, skip: bool| -> bool {
            (variants.iter().flat_map(|variant| &variant.fields))
                .any(|field| field.skip == skip && mentions(field.ty.to_token_stream(), name))
        };
        let names = || input.generics.type_params().map(|param| &param.ident);
        // A parameter that a macro hides from view counts as traced, which is the stricter case.
        let traced: Vec<&Ident> =
            names().filter(|name| used_in(name, false) || !used_in(name, true)).collect();
        let skipped: Vec<&Ident> = names().filter(|name| used_in(name, true)).collect();
        Ok(Self { input, brand, traced, skipped })
    }

    fn has_lifetime(&self) -> bool {
        self.input.generics.lifetimes().next().is_some()
    }

    pub(crate) fn may_hold_pointers(&self) -> bool {
        self.has_lifetime() || !self.traced.is_empty()
    }

    /// False if the type may end in a slice or a trait object.
    pub(crate) fn is_sized(&self, variants: &[Variant]) -> bool {
        let generics: &Generics = &self.input.generics;
        let mut fields = variants.iter().flat_map(|variant| &variant.fields);
        !generics.type_params().flat_map(|param| &param.bounds).any(is_relaxed)
            && !mentions(generics.where_clause.to_token_stream(), &parse_quote!(Sized))
            && !fields.any(|field| matches!(field.ty, Type::Slice(_) | Type::TraitObject(_)))
    }

    /// The type's generics, with the brand among them.
    fn branded(&self) -> Generics {
        let mut generics: Generics = self.input.generics.clone();
        if !self.has_lifetime() {
            let brand: &Lifetime = &self.brand;
            generics.params.insert(0, parse_quote!(#brand));
        }
        for name in &self.skipped {
            generics.make_where_clause().predicates.push(parse_quote!(#name: 'static));
        }
        generics
    }

    pub(crate) fn for_trace(&self) -> Generics {
        let (mut generics, brand) = (self.branded(), &self.brand);
        let predicates = &mut generics.make_where_clause().predicates;
        for name in &self.traced {
            predicates.push(parse_quote!(#name: ::quiesce_gc::Trace<#brand>));
        }
        for name in &self.skipped {
            predicates.push(parse_quote!(#name: ::core::marker::Send));
        }
        generics
    }

    pub(crate) fn rebrand_impl(&self) -> TokenStream {
        let (name, brand) = (&self.input.ident, &self.brand);
        let (_, own_args, _) = self.input.generics.split_for_impl();
        let mut output: Type = parse_quote!(#name #own_args);
        Rebrander(self).visit_type_mut(&mut output);

        let mut generics: Generics = self.branded();
        generics.params.insert(0, parse_quote!('__to));
        let predicates = &mut generics.make_where_clause().predicates;
        for name in &self.traced {
            predicates.push(parse_quote!(#name: ::quiesce_gc::Rebrand<#brand, '__to>));
        }
        // The rebranded type must meet the type's own bounds too.
        for mut predicate in self.own_bounds() {
            Rebrander(self).visit_where_predicate_mut(&mut predicate);
            predicates.push(predicate);
        }
        let (params, _, bounds) = generics.split_for_impl();
        quote! {
            #[automatically_derived]
            unsafe impl #params ::quiesce_gc::Rebrand<#brand, '__to> for #name #own_args #bounds {
                type Output = #output;
            }
        }
    }

    /// The bounds on the type's parameters and in its `where` clause, without `?Sized`.
    fn own_bounds(&self) -> Vec<WherePredicate> {
        let generics: &Generics = &self.input.generics;
        let inline = generics.params.iter().filter_map(|param| match param {
            GenericParam::Type(syn::TypeParam { ident, bounds, .. }) => {
                Some(parse_quote!(#ident: #bounds))
            }
            _ => None,
        });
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
}

/// Replaces the brand with `'__to`, and each traced parameter with its rebranded type.
struct Rebrander<'a>(&'a Params<'a>);

impl VisitMut for Rebrander<'_> {
    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if lifetime.ident == self.0.brand.ident {
            *lifetime = parse_quote!('__to);
        }
    }

    fn visit_type_mut(&mut self, ty: &mut Type) {
        let brand: &Lifetime = &self.0.brand;
        match ty {
            Type::Path(path)
                if path.qself.is_none()
                    && self.0.traced.iter().any(|name| path.path.is_ident(*name)) =>
            {
                *ty = parse_quote!(<#path as ::quiesce_gc::Rebrand<#brand, '__to>>::Output);
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}
