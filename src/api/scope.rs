//! Collecting in mid-recursion: a stay inside `mutate` whose pointers borrow it.

use std::fmt;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use super::gc::Brand;
use crate::collect::local::Local;
use crate::collect::stay::Stay;
use crate::handshake;
use crate::heap::held::HeldSlab;
use crate::threads::reentry::{self, Place};
use crate::{Context, Held, Mutator, Rebrand, Trace};

/// A stay inside `mutate` that can pause for a collection. Make one with [`Mutator::scope`].
///
/// Pointers borrow the scope and [`safepoint`](Self::safepoint) takes it mutably, so the compiler
/// refuses a pointer that is used after a call that may collect. [`hold`](Self::hold) those.
///
/// ```
/// use quiesce_gc::{Collector, Gc, Held, Scope, Str};
///
/// fn double<'s>(s: &mut Scope<'s>, times: u32) -> Held<'s, Gc<'static, Str>> {
///     s.safepoint();
///     if times == 0 {
///         return s.hold(s.cx().alloc_str("ab"));
///     }
///     let (left, right) = (double(s, times - 1), double(s, times - 1));
///     s.hold(s.cx().alloc_str(&format!("{}{}", left.get(s), right.get(s))))
/// }
///
/// let mutator = Collector::builder().stress(true).verify(true).build().attach();
/// assert_eq!(mutator.scope(|s| double(s, 3).get(s).len()), 16);
/// assert!(mutator.collector().stats().freed_cells > 0);
/// ```
///
/// # Why it is safe
///
/// A pointer's brand is a shared borrow of the scope, and only a mutable borrow can leave `mutate`.
/// Two collectors' pointers would share a brand only if one piece of code could borrow two scopes at
/// once. But a scope cannot go to another thread, and a thread can open a second one only within
/// [`outside`](Self::outside), which has the first borrowed mutably.
pub struct Scope<'s> {
    mutator: &'s Mutator,
    local: &'s Local,
    pub(super) slab: &'s HeldSlab,
    /// `'s` ties each [`Held`] to this scope. It is neither `Send` nor `Sync`.
    brand: PhantomData<(Brand<'s>, *mut ())>,
}

/// Shows a slab to the collections for as long as it lives, which is within one `mutate` call.
struct Registration<'a> {
    local: Stay<'a>,
    slab: NonNull<HeldSlab>,
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        self.local.remove_scope(self.slab);
        // SAFETY: the scope and its handles are gone.
        drop(unsafe { Box::from_raw(self.slab.as_ptr()) });
    }
}

impl Mutator {
    /// Like [`mutate`](Self::mutate), but `body` can let collections run at any depth of recursion.
    ///
    /// # Panics
    /// As `mutate` does.
    #[track_caller]
    pub fn scope<R>(&self, body: impl for<'s> FnOnce(&mut Scope<'s>) -> R) -> R {
        self.mutate(|cx| {
            // It is not on the stack, which the child of a fork may give to a new thread.
            let slab = NonNull::from(Box::leak(Box::default()));
            let registration = Registration { local: cx.local, slab };
            // SAFETY: `outside` pauses the slab, and the registration removes it before freeing it.
            let slab = unsafe {
                cx.local.add_scope(registration.slab);
                registration.slab.as_ref()
            };
            body(&mut Scope { mutator: self, local: cx.local.get(), slab, brand: PhantomData })
        })
    }
}

/// A stackful coroutine can leave a thread inside `mutate` when the code that `outside` runs ends. Two stays
/// would then share one seat, and the first to leave would let a collection in on the other.
struct MustEndOutside<'a>(&'a Local);

impl Drop for MustEndOutside<'_> {
    fn drop(&mut self) {
        if !reentry::is_outside() || self.0.seat.is_inside() {
            // A panic could be caught, and the scope used again.
            _ = writeln!(
                io::stderr(),
                "quiesce-gc: a coroutine is inside `mutate` at the end of `Scope::outside`"
            );
            std::process::abort();
        }
    }
}

/// Ends a pause, even after a panic, since the scope can be used once that is caught.
struct Paused<'a, 's>(&'a Scope<'s>);

impl Drop for Paused<'_, '_> {
    fn drop(&mut self) {
        /// Nothing could keep the scope from being used outside `mutate`.
        struct AbortOnUnwind;
        impl Drop for AbortOnUnwind {
            fn drop(&mut self) {
                std::process::abort();
            }
        }
        let Scope { mutator, local, slab, .. } = *self.0;
        if !local.seat.is_inside() {
            // This panics only in the child of a fork that cannot use the collector.
            let guard = AbortOnUnwind;
            handshake::enter_without_collecting(&mutator.collector().shared, local).keep();
            std::mem::forget(guard);
        }
        // SAFETY: we are inside `mutate` again.
        unsafe { slab.resume() };
    }
}

impl<'s> Scope<'s> {
    /// A context whose pointers last until the scope is next borrowed mutably.
    #[inline(always)]
    pub fn cx(&self) -> Context<'_> {
        // SAFETY: only `outside` leaves `mutate`, and it ends this borrow. See also `Scope`.
        unsafe { Context::new(self.local) }
    }

    /// Keeps `value` and its cells across safepoints. It takes no cell and no atomic operation, and a
    /// value of more than 56 bytes is boxed.
    #[inline(always)]
    pub fn hold<'gc, T>(&'gc self, value: T) -> Held<'s, T::Output>
    where
        T: Trace<'gc> + Rebrand<'gc, 'static>,
    {
        // SAFETY: the slot is this scope's, and holds the value. Only its brand changes.
        unsafe { Held::new(self.slab.insert(value)) }
    }

    /// Lets a collection run, if one is due or is waiting for this thread. Otherwise it is one load,
    /// so call it at each call and each loop of the program that you run.
    ///
    /// # Panics
    /// If a `trace` or a destructor panics in the collection. The scope stays usable.
    #[inline(always)]
    pub fn safepoint(&mut self) {
        if self.local.seat.should_yield() {
            self.yield_now();
        }
    }

    #[cold]
    #[inline(never)]
    fn yield_now(&mut self) {
        self.outside(|| ());
    }

    /// Runs `body` outside `mutate`, where it may block, collect, or enter `mutate` itself. Then it
    /// is a [`safepoint`](Self::safepoint).
    ///
    /// The value of a [`Held`] that `body` drops lives on until `body` has returned.
    ///
    /// # Panics
    /// As `safepoint` does, or if `body` does. In the child of a fork that
    /// [cannot use the collector](crate::Collector#fork), it aborts where it would have waited. It
    /// also aborts if `body` ends while a stackful coroutine on this thread is suspended inside `mutate`.
    pub fn outside<R>(&mut self, body: impl FnOnce() -> R) -> R {
        self.slab.pause();
        let _paused = Paused(self);
        handshake::leave(self.local);
        let _place = reentry::occupy(Place::Outside);
        // If the collection panics, `result` is dropped outside too, so a second check follows it.
        let last_check = MustEndOutside(self.local);
        let result = body();
        drop(MustEndOutside(self.local));
        handshake::enter(&self.mutator.collector().shared, self.local).keep();
        std::mem::forget(last_check);
        result
    }

    /// Runs `body`, with a second try after a collection if memory runs out, as
    /// [`Mutator::mutate_with_retry`] does. Let it allocate before it changes anything.
    ///
    /// ```
    /// let mutator = quiesce_gc::Collector::builder().heap_limit(1 << 20).build().attach();
    /// let text = "x".repeat(900 << 10);
    /// mutator.scope(|s| {
    ///     for _ in 0..3 {
    ///         let cell = s.with_retry(|s| s.cx().try_alloc_str(&text).map(|cell| s.hold(cell)));
    ///         assert!(cell.is_ok());
    ///     }
    /// });
    /// ```
    #[inline(always)]
    pub fn with_retry<R, E>(
        &mut self,
        mut body: impl FnMut(&Self) -> Result<R, E>,
    ) -> Result<R, E> {
        self.local.has_failed.store(false, Relaxed);
        // One call of `body`, so that it can be inlined.
        let mut is_first_try = true;
        loop {
            let error = match body(self) {
                Ok(result) => return Ok(result),
                Err(error) => error,
            };
            if !(std::mem::take(&mut is_first_try) && self.local.has_failed.load(Relaxed)) {
                return Err(error);
            }
            drop(error);
            self.yield_now();
        }
    }

    /// The mutator, for use within [`outside`](Self::outside).
    pub fn mutator(&self) -> &'s Mutator {
        self.mutator
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope").field("heap", &self.local.index).finish_non_exhaustive()
    }
}
