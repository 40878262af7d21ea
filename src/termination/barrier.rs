//! The termination-detection barrier of Thiemann, *Termination Detection Barriers*, 2011.
//!
//! A thief tests that there is work, declares itself active, and only then steals. Testing first
//! gives liveness: idle thieves leave the count alone. Declaring before stealing gives safety: a
//! task is always in the hands or the deque of a worker that is counted.

use crossbeam_utils::CachePadded;

use super::Jitter;
use super::backoff::Backoff;
use crate::threads::sync::{AtomicBool, AtomicUsize, Ordering};

/// Detects termination among workers that steal from each other, by counting the active ones.
///
/// A worker must be active while it holds a task or its own deque does. A worker that panics must
/// [`abort`](Self::abort) the barrier, or the others will wait for it.
///
/// ```
/// use std::sync::Mutex;
/// use quiesce_gc::termination::Barrier;
///
/// let deques = [Mutex::new((1..=100).collect()), Mutex::new(Vec::<u32>::new())];
/// let barrier = Barrier::new(2);
/// let pop = |owner: usize| deques[owner].lock().unwrap().pop();
/// let run = |me: usize| {
///     let has_work = || !deques[1 - me].lock().unwrap().is_empty();
///     let next = || pop(me).or_else(|| barrier.steal_until_done(has_work, || pop(1 - me)));
///     std::iter::from_fn(next).sum::<u32>()
/// };
/// let total = std::thread::scope(|scope| {
///     let thief = scope.spawn(|| run(1));
///     run(0) + thief.join().unwrap()
/// });
/// assert_eq!(total, 5050);
/// ```
#[derive(Debug)]
pub struct Barrier {
    active: CachePadded<AtomicUsize>,
    workers: usize,
    aborted: AtomicBool,
    jitter: Jitter,
}

impl Barrier {
    /// A barrier for `workers` workers. All start active, so none can see termination before
    /// another has begun.
    pub fn new(workers: usize) -> Self {
        Self {
            active: CachePadded::new(AtomicUsize::new(workers)),
            workers,
            aborted: AtomicBool::new(false),
            jitter: Jitter::off(),
        }
    }

    /// Injects `jitter` at each protocol step.
    #[must_use]
    pub fn with_jitter(mut self, jitter: Jitter) -> Self {
        self.jitter = jitter;
        self
    }

    /// Declares a change in the caller's state: `true` before it tries to steal, `false` when it
    /// has no work. Each worker's calls must alternate, beginning with `false`.
    pub fn set_active(&self, active: bool) {
        self.jitter.step();
        // A victim that finds its last task gone must decrement after the thief's increment. Were
        // its decrement first, this pair would order its look at the deque before the steal, which
        // it then could not have seen. So the deque itself need order nothing.
        if active {
            // Acquire: pairs with every earlier decrement.
            self.active.fetch_add(1, Ordering::Acquire);
        } else {
            // Release: also publishes the worker's results to whoever sees termination.
            self.active.fetch_sub(1, Ordering::Release);
        }
        self.jitter.step();
    }

    /// Whether every worker is inactive. If so all work is done, and its results are visible.
    pub fn is_terminated(&self) -> bool {
        // Acquire: pairs with every decrement, through the chain of read-modify-writes.
        self.active.load(Ordering::Acquire) == 0
    }

    /// Whether some worker seems to be looking for work. It may be stale.
    #[inline]
    pub fn has_idle(&self) -> bool {
        // Relaxed: a hint.
        self.active.load(Ordering::Relaxed) < self.workers
    }

    /// Makes every [`steal_until_done`](Self::steal_until_done), now and later, return `None`.
    pub fn abort(&self) {
        // Release: whoever sees the abort also sees its cause.
        self.aborted.store(true, Ordering::Release);
    }

    /// Whether the barrier was aborted. Tells a worker that got `None` if work may be left undone.
    #[inline]
    pub fn is_aborted(&self) -> bool {
        // Acquire: pairs with `abort`.
        self.aborted.load(Ordering::Acquire)
    }

    /// Finds a task for an active worker whose own deque is empty.
    ///
    /// `has_work` tests, without taking anything, whether some deque is non-empty. `steal` tries
    /// to take a task, and must move nothing if it fails. With `Some` the worker is active again.
    /// `None` means termination or an abort, and the worker must not call this again.
    pub fn steal_until_done<T>(
        &self,
        mut has_work: impl FnMut() -> bool,
        mut steal: impl FnMut() -> Option<T>,
    ) -> Option<T> {
        let mut backoff: Backoff = Backoff::default();
        self.set_active(false);
        while !self.is_aborted() {
            if has_work() {
                if mutant!(StealBeforeActive) {
                    if let Some(task) = steal() {
                        self.set_active(true);
                        return Some(task);
                    }
                } else {
                    self.set_active(true);
                    if let Some(task) = steal() {
                        return Some(task);
                    }
                    self.set_active(false);
                }
            }
            if self.is_terminated() {
                break;
            }
            if !self.jitter.spurious() {
                backoff.nap();
            }
        }
        None
    }
}
