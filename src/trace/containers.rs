//! Macros that implement `Trace` and `Rebrand` for containers.

use super::{Trace, Tracer};

#[inline(always)]
pub(super) fn trace_all<'a, 'gc, T: Trace<'gc> + 'a>(
    elements: impl IntoIterator<Item = &'a T>,
    tracer: &mut Tracer,
) {
    if !T::is_leaf() {
        for element in elements {
            element.trace(tracer);
        }
    }
}

/// Containers of `T`, with the number of element-sized places that they own, and the meter's method
/// for their elements.
macro_rules! containers {
    ($([$($generics:tt)*] $type:ty => |$this:ident| $places:expr, $add:ident $(, $enter:ident)?;)*) => {$(
        // SAFETY: every element is traced. A hasher is `'static`, so it hides no `Gc`.
        unsafe impl<'gc, T: $crate::Trace<'gc>, $($generics)*> $crate::Trace<'gc> for $type {
            #[inline]
            fn trace(&self, tracer: &mut $crate::Tracer) {
                $crate::trace::containers::trace_all(self, tracer);
            }

            #[inline]
            fn survey_parts(&self, survey: &mut $crate::Survey) {
                survey.elements(self);
            }

            #[inline]
            fn measure(&self, meter: &mut $crate::Meter) {
                let $this: &Self = self;
                meter.add(size_of::<T>().saturating_mul($places));
                $(meter.$enter::<T>($places, self.len());)?
                meter.$add(self);
            }
        }
    )*};
}

macro_rules! maps {
    ($([$($generics:tt)*] $type:ty => $places:ident $(, $enter:ident)?;)*) => {$(
        // SAFETY: every key and value is traced. A hasher is `'static`, so it hides no `Gc`.
        unsafe impl<'gc, K: $crate::Trace<'gc>, V: $crate::Trace<'gc>, $($generics)*> $crate::Trace<'gc> for $type {
            fn trace(&self, tracer: &mut $crate::Tracer) {
                for (key, value) in self {
                    key.trace(tracer);
                    value.trace(tracer);
                }
            }

            #[inline]
            fn survey_parts(&self, survey: &mut $crate::Survey) {
                for (key, value) in self {
                    survey.part(key);
                    survey.part(value);
                }
            }

            #[inline]
            fn measure(&self, meter: &mut $crate::Meter) {
                meter.add(size_of::<(K, V)>().saturating_mul(self.$places()));
                $(meter.$enter::<(K, V)>(self.$places(), self.len());)?
                meter.add_elements(self.keys());
                meter.add_elements(self.values());
            }
        }
    )*};
}

/// Generic types, with what they become when their parameters are rebranded.
macro_rules! rebrands {
    ($([$($param:ident)*] [$($generics:tt)*] $type:ty => $output:ty;)*) => {$(
        // SAFETY: only the parameters change, and each only in its brand.
        unsafe impl<'from, 'to, $($param: $crate::Rebrand<'from, 'to>,)* $($generics)*>
            $crate::Rebrand<'from, 'to> for $type
        {
            type Output = $output;
        }
    )*};
}

pub(super) use {containers, maps, rebrands};
