//! A pointer slot that threads share without a lock.

use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crate::{Context, Gc, Rebrand, Survey, Trace, Tracer};

/// An atomic `Option<Gc<T>>`.
///
/// Stores release and loads acquire, so whoever gets a pointer sees the cell fully made. No cell is
/// freed inside `mutate`, so a compare-and-swap has no ABA problem from reused addresses.
///
/// ```
/// use quiesce_gc::{AtomicGc, Collector};
///
/// Collector::new().attach().mutate(|cx| {
///     let slot = cx.alloc(AtomicGc::new(None));
///     assert!(slot.compare_exchange(cx, None, Some(cx.alloc(1_u8))).is_ok());
///     assert!(slot.compare_exchange(cx, None, Some(cx.alloc(2_u8))).is_err());
///     assert_eq!(*slot.load().unwrap(), 1);
/// });
/// ```
pub struct AtomicGc<'gc, T> {
    /// A cell's address, or zero.
    address: AtomicUsize,
    /// Invariant, as a place that is written must be, and `Sync` only if the pointer can be sent.
    target: PhantomData<std::sync::Mutex<Gc<'gc, T>>>,
}

impl<'gc, T> AtomicGc<'gc, T> {
    /// A slot that holds `target`.
    #[inline]
    pub fn new(target: Option<Gc<'gc, T>>) -> Self {
        Self { address: Self::encode(target).into(), target: PhantomData }
    }

    #[inline]
    fn encode(target: Option<Gc<'gc, T>>) -> usize {
        target.map_or(0, Gc::address)
    }

    #[inline]
    fn decode(address: usize) -> Option<Gc<'gc, T>> {
        // SAFETY: the slot only ever holds what `encode` gave, and tracing keeps that cell alive.
        (address != 0).then(|| unsafe { Gc::from_address(address) })
    }

    /// The pointer in the slot.
    #[inline]
    pub fn load(&self) -> Option<Gc<'gc, T>> {
        Self::decode(self.address.load(Acquire))
    }

    /// Stores `target`.
    #[inline]
    pub fn store(&self, cx: Context<'gc>, target: Option<Gc<'gc, T>>) {
        cx.write_barrier(self);
        self.address.store(Self::encode(target), Release);
    }

    /// Stores `target`, and returns the old pointer.
    #[inline]
    pub fn swap(&self, cx: Context<'gc>, target: Option<Gc<'gc, T>>) -> Option<Gc<'gc, T>> {
        cx.write_barrier(self);
        Self::decode(self.address.swap(Self::encode(target), AcqRel))
    }

    /// Stores `new` if the slot points to the same cell as `current`. Either result has the old pointer.
    #[inline]
    pub fn compare_exchange(
        &self,
        cx: Context<'gc>,
        current: Option<Gc<'gc, T>>,
        new: Option<Gc<'gc, T>>,
    ) -> Result<Option<Gc<'gc, T>>, Option<Gc<'gc, T>>> {
        cx.write_barrier(self);
        (self.address.compare_exchange(Self::encode(current), Self::encode(new), AcqRel, Acquire))
            .map(Self::decode)
            .map_err(Self::decode)
    }
}

impl<T> Default for AtomicGc<'_, T> {
    fn default() -> Self {
        Self::new(None)
    }
}

// SAFETY: the pointer is traced.
unsafe impl<'gc, T> Trace<'gc> for AtomicGc<'gc, T> {
    #[inline(always)]
    fn trace(&self, tracer: &mut Tracer) {
        self.load().trace(tracer);
    }

    #[inline(always)]
    fn survey_parts(&self, survey: &mut Survey) {
        survey.slot(self);
    }
}

// SAFETY: only the brands change.
unsafe impl<'from, 'to, T: Rebrand<'from, 'to>> Rebrand<'from, 'to> for AtomicGc<'from, T> {
    type Output = AtomicGc<'to, T::Output>;
}

impl<T> fmt::Debug for AtomicGc<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AtomicGc({:#x})", self.address.load(Acquire))
    }
}
