//! Memory that cells own outside the heap.

use crate::{Meter, Rebrand, Survey, Trace, Tracer};

/// A field that reports memory which the collector cannot see, such as a C library's buffer.
///
/// The standard containers report theirs already, but not from inside a `Cell`, `RefCell`, `OnceCell`,
/// `Mutex`, `RwLock` or `OnceLock`, or from a skipped field. The bytes count towards the next collection and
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

    #[inline(always)]
    fn survey_parts(&self, _: &mut Survey) {}

    fn measure(&self, meter: &mut Meter) {
        meter.add(self.0);
    }
}

// SAFETY: it has no brand.
unsafe impl Rebrand<'_, '_> for ExternalBytes {
    type Output = Self;
}
