//! Parking a sleeping worker without losing a wake-up.

use std::sync::PoisonError;

use crate::threads::sync::{AtomicBool, Condvar, Mutex, MutexGuard, Ordering, fence, lock};

/// Where one worker parks. It is tied to no thread, so it can be woken before its worker exists.
pub(super) struct Parker {
    /// The worker is parked or about to be, and nobody has undertaken to wake it.
    parked: AtomicBool,
    rung: Mutex<bool>,
    bell: Condvar,
}

impl Parker {
    pub(super) fn new() -> Self {
        Self { parked: AtomicBool::new(false), rung: Mutex::new(false), bell: Condvar::new() }
    }

    /// Parks until woken, unless `ready` returns `true`. May return for no reason.
    pub(super) fn park_unless(&self, ready: impl FnOnce() -> bool) {
        // Relaxed, then a fence that pairs with the waker's: it sees `parked`, or `ready` sees
        // what it published.
        self.parked.store(true, Ordering::Relaxed);
        fence(Ordering::SeqCst);
        if !ready() {
            let mut rung: MutexGuard<'_, bool> = lock(&self.rung);
            while !*rung {
                rung = self.bell.wait(rung).unwrap_or_else(PoisonError::into_inner);
            }
            *rung = false;
        }
        // Relaxed: a stale `true` costs only a needless ring.
        self.parked.store(false, Ordering::Relaxed);
    }

    /// Wakes the worker if it is parked. The caller has published the reason and then issued a
    /// `SeqCst` fence.
    #[inline]
    pub(super) fn wake(&self) {
        // Relaxed: the two fences order it.
        if self.parked.load(Ordering::Relaxed) {
            self.ring();
        }
    }

    #[cold]
    fn ring(&self) {
        // Spares later senders the system call. Relaxed: the mutex orders this before the
        // worker's return from the wait that this ring ends.
        self.parked.store(false, Ordering::Relaxed);
        *lock(&self.rung) = true;
        self.bell.notify_one();
    }
}
