//! How the traced fields use the type parameters, as far as their spelling shows.
//!
//! This only chooses bounds. A wrong guess is a compile error and never a missed pointer, since each
//! field is traced through its own implementation.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{DeriveInput, Ident, Lifetime, Type, TypePath};

/// The library's types that implement `Trace` whatever they point to.
const POINTERS: [&str; 5] = ["Gc", "AtomicGc", "Weak", "WeakSet", "FinalizationQueue"];

pub(crate) fn mentions(tokens: &impl ToTokens, name: &Ident) -> bool {
    fn search(tokens: TokenStream, name: &Ident) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(ident) => ident == *name,
            TokenTree::Group(group) => search(group.stream(), name),
            _ => false,
        })
    }
    search(tokens.to_token_stream(), name)
}

pub(crate) fn mentions_lifetime(tokens: &impl ToTokens, lifetime: &Lifetime) -> bool {
    fn search(tokens: TokenStream, name: &Ident) -> bool {
        let mut follows_tick = false;
        tokens.into_iter().any(|token| {
            let is_lifetime = std::mem::replace(
                &mut follows_tick,
                matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '\''),
            );
            match token {
                TokenTree::Ident(ident) => is_lifetime && ident == *name,
                TokenTree::Group(group) => search(group.stream(), name),
                _ => false,
            }
        })
    }
    search(tokens.to_token_stream(), &lifetime.ident)
}

/// Whether a bound on `ty` could be ambiguous, or need a binder, for the lifetimes within it.
fn may_bind_lifetimes(ty: &Type) -> bool {
    ["dyn", "fn", "for"].iter().any(|word| mentions(ty, &Ident::new(word, Span::call_site())))
}

pub(crate) struct Uses<'a> {
    input: &'a DeriveInput,
    /// Parameters that are held by value, as in `Vec<T>`.
    pub(crate) owned: Vec<Ident>,
    /// Parameters that are the target of a pointer or part of a signature, as in `Gc<'gc, T>`.
    pub(crate) pointed_to: Vec<Ident>,
    /// Parameters whose associated types are used, as in `T::Item`.
    pub(crate) projected: Vec<Ident>,
    /// Those of them that are handed a lifetime, as in `L::Value<'gc>`, and so need none of their own.
    pub(crate) families: Vec<Ident>,
    /// Types that must implement `Trace`, though their parameters need not.
    pub(crate) bounded: Vec<Type>,
    is_behind_pointer: bool,
    /// The projections that the current field holds by value, and whether it may be recursive.
    projections: Vec<Type>,
    may_recurse: bool,
}

impl<'a> Uses<'a> {
    pub(crate) fn new<'t>(input: &'a DeriveInput, types: impl Iterator<Item = &'t Type>) -> Self {
        let mut uses = Self {
            input,
            owned: Vec::new(),
            pointed_to: Vec::new(),
            projected: Vec::new(),
            bounded: Vec::new(),
            is_behind_pointer: false,
            families: Vec::new(),
            projections: Vec::new(),
            may_recurse: false,
        };
        for ty in types {
            let bounded_before = uses.bounded.len();
            uses.may_recurse = mentions(ty, &Ident::new("Self", Span::call_site()));
            uses.visit_type_mut(&mut ty.clone());
            if may_bind_lifetimes(ty) {
                uses.bounded.truncate(bounded_before);
            } else if uses.may_recurse {
                // A bound on the whole field would depend on itself.
                uses.bounded.append(&mut uses.projections);
            } else if !uses.projections.is_empty() {
                uses.bounded.push(ty.clone());
            }
            uses.projections.clear();
        }
        uses
    }

    fn params_in(&self, tokens: &impl ToTokens) -> Vec<Ident> {
        let names = self.input.generics.type_params().map(|param| &param.ident);
        names.filter(|name| mentions(tokens, name)).cloned().collect()
    }

    /// Whether `path` spells the type itself, which needs nothing that it does not have.
    fn is_own_type(&self, path: &TypePath) -> bool {
        let mut own = self.input.ident.to_token_stream();
        self.input.generics.split_for_impl().1.to_tokens(&mut own);
        let spelling = |tokens: TokenStream| tokens.to_string().replace(' ', "");
        spelling(own) == spelling(path.to_token_stream())
    }

    fn is_projection(&self, TypePath { qself, path }: &TypePath) -> bool {
        match qself {
            Some(qself) => !self.params_in(&qself.ty).is_empty(),
            None => path.segments.len() > 1 && !self.params_in(&path.segments[0].ident).is_empty(),
        }
    }

    fn note(&mut self, params: Vec<Ident>) {
        self.may_recurse |= !self.is_behind_pointer;
        if self.is_behind_pointer { &mut self.pointed_to } else { &mut self.owned }.extend(params);
    }

    fn visit_behind_pointer(&mut self, ty: &mut Type) {
        let was_behind = std::mem::replace(&mut self.is_behind_pointer, true);
        visit_mut::visit_type_mut(self, ty);
        self.is_behind_pointer = was_behind;
    }
}

impl VisitMut for Uses<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        let params = self.params_in(ty);
        match &*ty {
            _ if params.is_empty() => {}
            Type::BareFn(_) => self.visit_behind_pointer(ty),
            Type::Path(path) if self.is_own_type(path) => {
                self.may_recurse |= !self.is_behind_pointer
            }
            Type::Path(path) if self.is_projection(path) => {
                self.projections.extend((!self.is_behind_pointer).then(|| ty.clone()));
                let mut lifetimes = self.input.generics.lifetimes();
                if lifetimes.any(|it| mentions_lifetime(&path.path.segments.last(), &it.lifetime)) {
                    self.families.extend(params.iter().cloned());
                }
                self.projected.extend(params);
            }
            Type::Path(TypePath { path, .. }) if path.get_ident().is_some() => self.note(params),
            Type::Path(TypePath { path, .. })
                if path
                    .segments
                    .last()
                    .is_some_and(|last| POINTERS.iter().any(|name| last.ident == name)) =>
            {
                // The name may be another crate's, whose type does need something.
                if !self.is_behind_pointer {
                    self.bounded.push(ty.clone());
                }
                self.visit_behind_pointer(ty);
            }
            Type::Macro(_) => self.note(params),
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}
