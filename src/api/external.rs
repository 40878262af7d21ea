//! Memory that cells own outside the heap.

use crate::{Context, Meter, Rebrand, Trace, Tracer};

/// A field that reports memory which the collector cannot see, such as a C library's buffer.
///
/// The standard containers report theirs already. The bytes count towards the next collection and
/// the heap limit while the cell lives.
///
/// ```
/// use quiesce_gc::{Collector, ExternalBytes, Trace};
///
/// #[derive(Trace)]
/// struct Texture { handle: u32, pixels: ExternalBytes }
///
/// let mutator = Collector::new().attach();
/// let texture = Texture { handle: 1, pixels: ExternalBytes::new(4096) };
/// let _root = mutator.mutate(|cx| cx.root(cx.alloc(texture)));
/// assert_eq!(mutator.collect().external_bytes, 4096);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ExternalBytes(usize);

impl ExternalBytes {
    /// A report of `bytes`.
    pub const fn new(bytes: usize) -> Self {
        Self(bytes)
    }

    /// The bytes reported.
    pub const fn get(&self) -> usize {
        self.0
    }
}

/// Only types that have a destructor are measured.
impl Drop for ExternalBytes {
    fn drop(&mut self) {}
}

// SAFETY: it holds no pointer.
unsafe impl Trace<'_> for ExternalBytes {
    fn trace(&self, _: &mut Tracer) {}

    fn measure(&self, meter: &mut Meter) {
        meter.add(self.0);
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for ExternalBytes {
    type Output = Self;
}

/// Counts how much a value's buffers grow during a mutable borrow.
pub(super) struct Growth<'gc> {
    cx: Context<'gc>,
    bytes_before: usize,
}

impl<'gc> Growth<'gc> {
    #[inline]
    pub(super) fn watch(cx: Context<'gc>, value: &impl Trace<'gc>) -> Self {
        Self { cx, bytes_before: Meter::outermost(value) }
    }

    /// A buffer that grows by half has been copied, so measuring its elements then costs amortised
    /// constant time. They are taken to have grown in the same proportion.
    #[inline]
    pub(super) fn charge(&self, value: &impl Trace<'gc>) {
        let bytes: usize = Meter::outermost(value);
        let growth: usize = bytes.saturating_sub(self.bytes_before);
        self.cx.charge(match growth > self.bytes_before / 2 {
            true => (Meter::total(value) as u128 * growth as u128 / bytes as u128) as usize,
            false => growth,
        });
    }
}
