//! Touches huge pages on a thread of their own, since the first touch of one can take milliseconds.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{Builder, JoinHandle};

use crate::heap::HUGE_PAGE_BYTES;
use crate::sys::memory;
use crate::sys::process::Process;
use crate::sys::scheduling::run_only_when_idle;
use crate::sys::signals::spawn_masked;

const SMALL_PAGE_BYTES: usize = 4096;
const STACK_BYTES: usize = 256 << 10;

/// One thread, which ends when it has touched its pages.
pub(super) struct Warmer {
    /// The starts of the pages that have not been taken back.
    pages: VecDeque<usize>,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<()>>,
    process: Process,
}

struct Progress {
    /// The pages that the thread may yet write to.
    cold: AtomicUsize,
    /// `Relaxed`: it only spares the thread work.
    is_cancelled: AtomicBool,
}

impl Warmer {
    /// `None` means that the system has refused a thread, or is about to refuse the memory for one.
    ///
    /// # Safety
    /// The caller owns the huge pages that start at `pages`, and neither uses nor frees one until
    /// `take_warm` has returned it, or the warmer has been cancelled or dropped.
    pub(super) unsafe fn start(pages: impl Iterator<Item = usize>) -> Option<Self> {
        // What follows would abort if it were refused.
        std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(SMALL_PAGE_BYTES).ok()?;
        let pages = VecDeque::from_iter(pages);
        let progress = Arc::new(Progress { cold: pages.len().into(), is_cancelled: false.into() });
        let (own_progress, own_pages) = (Arc::clone(&progress), pages.clone());
        let touch = move || {
            run_only_when_idle();
            for start in own_pages {
                memory::prefer_huge_pages(start..start + HUGE_PAGE_BYTES);
                let pages = (start..start + HUGE_PAGE_BYTES).step_by(SMALL_PAGE_BYTES);
                for page in pages.take_while(|_| !own_progress.is_cancelled.load(Relaxed)) {
                    // SAFETY: by this function's contract.
                    unsafe { std::ptr::with_exposed_provenance_mut::<u8>(page).write_volatile(0) };
                }
                // Release: pairs with `take_warm`, so these writes come before any use.
                own_progress.cold.fetch_sub(1, Release);
            }
        };
        let builder = Builder::new().name("quiesce-gc-pages".into()).stack_size(STACK_BYTES);
        let thread = Some(spawn_masked(builder, touch).ok()?);
        Some(Self { pages, progress, thread, process: Process::current() })
    }

    pub(super) fn take_warm(&mut self) -> Option<usize> {
        (self.progress.cold.load(Acquire) < self.pages.len()).then(|| self.pages.pop_front())?
    }

    pub(super) fn is_done(&self) -> bool {
        self.pages.is_empty()
    }

    /// Lets `take_warm` return every page at once, warm or not.
    pub(super) fn cancel(&mut self) {
        self.progress.is_cancelled.store(true, Relaxed);
        self.recover_from_fork();
        if let Some(thread) = self.thread.take().filter(|_| !self.is_done()) {
            _ = thread.join();
        }
    }

    /// The thread does not exist in the child.
    pub(super) fn recover_from_fork(&mut self) {
        if self.process.is_forked() {
            std::mem::forget(self.thread.take());
            // Relaxed: no other thread is left to order anything with.
            self.progress.cold.store(0, Relaxed);
        }
    }
}

impl Drop for Warmer {
    fn drop(&mut self) {
        self.cancel();
    }
}
