//! Mutation of objects that threads share.

use std::cell::UnsafeCell;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::cell::trace_contents;
use super::growth::Growth;
use crate::handshake::Stopped;
use crate::sys::process::Process;
use crate::{Context, Meter, Rebrand, Survey, Trace, Tracer};

/// A mutex that may hold pointers.
///
/// A guard cannot leave `mutate`, so the lock is free during a collection, and the collector never
/// takes it. A panic does not poison it.
///
/// ```
/// use quiesce_gc::{Collector, Lock};
///
/// let collector = Collector::new();
/// let total = collector.attach().mutate(|cx| cx.root(cx.alloc(Lock::new(0_u32))));
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| collector.attach().mutate(|cx| *total.get(cx).lock(cx) += 1));
///     }
/// });
/// assert_eq!(collector.attach().mutate(|cx| *total.get(cx).lock(cx)), 4);
/// ```
#[derive(Default)]
pub struct Lock<T> {
    mutex: Mutex<()>,
    /// The holder's `identity`, or zero. `Relaxed`: a thread only looks for its own last write.
    holder: AtomicUsize,
    value: UnsafeCell<T>,
}

/// Tells mutators apart, even those of different collectors.
#[inline]
fn identity(cx: Context<'_>) -> usize {
    std::ptr::from_ref(&*cx.local).addr()
}

// SAFETY: the mutex gives one thread at a time the value.
unsafe impl<T: Send> Sync for Lock<T> {}

impl<T> Lock<T> {
    /// An unlocked lock around `value`.
    pub const fn new(value: T) -> Self {
        Self { mutex: Mutex::new(()), holder: AtomicUsize::new(0), value: UnsafeCell::new(value) }
    }

    /// Waits for the lock.
    ///
    /// # Panics
    /// If this mutator holds it already.
    #[inline]
    #[track_caller]
    pub fn lock<'gc>(&self, cx: Context<'gc>) -> LockGuard<'_, 'gc, T>
    where
        T: Trace<'gc>,
    {
        LockGuard::new(cx, self.hold(cx))
    }

    /// Takes the lock if it is free.
    #[inline]
    pub fn try_lock<'gc>(&self, cx: Context<'gc>) -> Option<LockGuard<'_, 'gc, T>>
    where
        T: Trace<'gc>,
    {
        self.try_hold(cx).map(|held| LockGuard::new(cx, held))
    }

    /// Unwraps the value.
    pub fn into_inner(self) -> T {
        self.value.into_inner()
    }

    #[inline]
    fn try_hold(&self, cx: Context<'_>) -> Option<Holding<'_, T>> {
        match self.mutex.try_lock() {
            Ok(guard) => Some(Holding::new(self, guard, cx)),
            Err(TryLockError::Poisoned(poisoned)) => {
                Some(Holding::new(self, poisoned.into_inner(), cx))
            }
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Like `lock`, for contents that are not traced.
    #[inline]
    #[track_caller]
    pub(super) fn hold(&self, cx: Context<'_>) -> Holding<'_, T> {
        match self.try_hold(cx) {
            Some(held) => held,
            None => self.wait(cx),
        }
    }

    #[cold]
    #[track_caller]
    fn wait(&self, cx: Context<'_>) -> Holding<'_, T> {
        assert!(
            self.holder.load(Relaxed) != identity(cx),
            "this mutator already holds this `Lock`"
        );
        if cx.local.common.is_forked() {
            Process::refuse_after_fork();
        }
        Holding::new(self, crate::threads::lock(&self.mutex), cx)
    }

    /// The value, for use without the lock while the world is stopped.
    pub(super) fn as_ptr(&self) -> *mut T {
        self.value.get()
    }

    /// For a weak cell, which only its own collector's stop reaches.
    pub(super) fn contents<'a>(&'a self, _: &'a Stopped<'_>) -> &'a T {
        // SAFETY: no mutator and no worker runs. `contents_mut` borrows the stop mutably, and the
        // contract of `resurrect` excludes this reference.
        unsafe { &*self.as_ptr() }
    }

    pub(super) fn contents_mut<'a>(&'a self, _: &'a mut Stopped<'_>) -> &'a mut T {
        // SAFETY: no mutator and no worker runs, and every other reference borrows the stop.
        unsafe { &mut *self.as_ptr() }
    }
}

trace_contents!(Lock, |lock| lock.as_ptr());

impl<T> fmt::Debug for Lock<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lock").finish_non_exhaustive()
    }
}

pub(super) struct Holding<'a, T> {
    lock: &'a Lock<T>,
    _guard: MutexGuard<'a, ()>,
    /// Sharing this shares `&T`, which `&Lock<T>` alone would allow for any `T: Send`.
    value: PhantomData<&'a mut T>,
}

impl<'a, T> Holding<'a, T> {
    #[inline]
    fn new(lock: &'a Lock<T>, guard: MutexGuard<'a, ()>, cx: Context<'_>) -> Self {
        lock.holder.store(identity(cx), Relaxed);
        Self { lock, _guard: guard, value: PhantomData }
    }
}

impl<T> Deref for Holding<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: we hold the mutex.
        unsafe { &*self.lock.as_ptr() }
    }
}

impl<T> DerefMut for Holding<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: we hold the mutex.
        unsafe { &mut *self.lock.as_ptr() }
    }
}

impl<T> Drop for Holding<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.lock.holder.store(0, Relaxed);
    }
}

/// Holds a [`Lock`], and derefs to its value.
pub struct LockGuard<'a, 'gc, T: Trace<'gc>> {
    held: Holding<'a, T>,
    growth: Growth<'gc>,
}

impl<'a, 'gc, T: Trace<'gc>> LockGuard<'a, 'gc, T> {
    #[inline]
    fn new(cx: Context<'gc>, held: Holding<'a, T>) -> Self {
        cx.write_barrier_for::<T>(held.lock);
        Self { growth: Growth::watch(cx, &*held), held }
    }
}

impl<'gc, T: Trace<'gc>> Deref for LockGuard<'_, 'gc, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.held
    }
}

impl<'gc, T: Trace<'gc>> DerefMut for LockGuard<'_, 'gc, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.held
    }
}

impl<'gc, T: Trace<'gc>> Drop for LockGuard<'_, 'gc, T> {
    #[inline]
    fn drop(&mut self) {
        self.growth.charge(&*self.held);
    }
}

impl<'gc, T: Trace<'gc> + fmt::Debug> fmt::Debug for LockGuard<'_, 'gc, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}
