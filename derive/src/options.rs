//! The `#[trace(..)]` attributes.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{Parse, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, LitStr, Path, Token, WherePredicate, parse_quote};

/// What the attributes on the type say.
pub(crate) struct Options {
    /// The path to quiesce-gc.
    pub(crate) library: Path,
    /// The bounds of the `Trace` implementation, in place of the inferred ones.
    pub(crate) bounds: Option<Vec<WherePredicate>>,
}

const SKIP_IS_MISPLACED: &str = "`#[trace(skip)]` belongs on a field";

fn trace_attributes(attrs: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attrs.iter().filter(|attr| attr.path().is_ident("trace"))
}

impl Options {
    pub(crate) fn new(attrs: &[Attribute]) -> syn::Result<Self> {
        let mut options = Self { library: parse_quote!(::quiesce_gc), bounds: None };
        for attr in trace_attributes(attrs) {
            attr.parse_nested_meta(|option| {
                if option.path.is_ident("crate") {
                    let value = option.value()?;
                    options.library = if value.peek(LitStr) {
                        value.parse::<LitStr>()?.parse()?
                    } else {
                        Path::parse(value)?
                    };
                } else if option.path.is_ident("bound") {
                    let text: TokenStream = option.value()?.parse::<LitStr>()?.parse()?;
                    let bounds =
                        Punctuated::<WherePredicate, Token![,]>::parse_terminated.parse2(text)?;
                    options.bounds.get_or_insert_default().extend(bounds);
                } else if option.path.is_ident("skip") {
                    return Err(Error::new_spanned(attr, SKIP_IS_MISPLACED));
                } else {
                    return Err(
                        option.error("a type's options are `crate = path` and `bound = \"..\"`")
                    );
                }
                Ok(())
            })?;
        }
        Ok(options)
    }

    /// The path to the library, placed so that an error in a call points to `span`.
    pub(crate) fn library_at(&self, span: Span) -> TokenStream {
        let place = |mut token: TokenTree| {
            token.set_span(token.span().located_at(span));
            token
        };
        self.library.to_token_stream().into_iter().map(place).collect()
    }
}

pub(crate) fn refuse_on_variant(attrs: &[Attribute]) -> syn::Result<()> {
    trace_attributes(attrs)
        .next()
        .map_or(Ok(()), |attr| Err(Error::new_spanned(attr, SKIP_IS_MISPLACED)))
}

pub(crate) fn is_skipped(attrs: &[Attribute]) -> syn::Result<bool> {
    let mut skip = false;
    for attr in trace_attributes(attrs) {
        attr.parse_nested_meta(|option| {
            skip = option.path.is_ident("skip");
            if skip {
                Ok(())
            } else {
                Err(option.error("a field's only option is `#[trace(skip)]`"))
            }
        })?;
    }
    Ok(skip)
}
