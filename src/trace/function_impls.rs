//! `Trace` for function pointers, which hold no data.
//!
//! Each pattern of borrowed parameters is a type of its own, so only the usual ones are here. The
//! derive takes any that is spelt out, and `#[trace(skip)]` any that is `'static`.
#![allow(coherence_leak_check, reason = "`fn(&A)` is meant to differ from `fn(A)`")]

use super::{Rebrand, Survey, Trace, Tracer};

macro_rules! functions {
    ($([$($value:ident)*] [$($borrowed:ident)*] $type:ty;)*) => {$(
        // SAFETY: a function pointer holds no `Gc`, and borrows nothing.
        unsafe impl<R, $($value,)* $($borrowed: ?Sized),*> Trace<'_> for $type {
            #[inline(always)]
            fn trace(&self, _: &mut Tracer) {}

            #[inline(always)]
            fn survey_parts(&self, _: &mut Survey) {}

            #[inline(always)]
            fn is_leaf() -> bool {
                true
            }
        }

        // SAFETY: the type has no brand.
        unsafe impl<R: 'static, $($value: 'static,)* $($borrowed: ?Sized + 'static),*> Rebrand<'_, '_> for $type {
            type Output = Self;
        }
    )*};
}

functions! {
    [] [] fn() -> R;
    [A] [] fn(A) -> R;
    [A B] [] fn(A, B) -> R;
    [A B C] [] fn(A, B, C) -> R;
    [A B C D] [] fn(A, B, C, D) -> R;
    [] [A] fn(&A) -> R;
    [A] [B] fn(A, &B) -> R;
    [A B] [C] fn(A, B, &C) -> R;
    [] [A] fn(&mut A) -> R;
    [B] [A] fn(&mut A, B) -> R;
    [] [A B] fn(&mut A, &B) -> R;
}
