//! Touches huge pages on a thread of their own, since the first touch of one can take milliseconds.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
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
    /// How many the thread has yet to touch.
    cold: Arc<AtomicUsize>,
    thread: Option<JoinHandle<()>>,
    process: Process,
}

impl Warmer {
    /// `None` means that the system has refused a thread.
    ///
    /// # Safety
    /// The caller owns the huge pages that start at `pages`, and neither uses nor frees one until
    /// `take_warm` has returned it or `wait` has.
    pub(super) unsafe fn start(pages: VecDeque<usize>) -> Option<Self> {
        let cold = Arc::new(AtomicUsize::new(pages.len()));
        let (own_cold, own_pages) = (Arc::clone(&cold), pages.clone());
        let touch = move || {
            run_only_when_idle();
            for start in own_pages {
                memory::prefer_huge_pages(start..start + HUGE_PAGE_BYTES);
                for page in (start..start + HUGE_PAGE_BYTES).step_by(SMALL_PAGE_BYTES) {
                    // SAFETY: by this function's contract.
                    unsafe { std::ptr::with_exposed_provenance_mut::<u8>(page).write_volatile(0) };
                }
                // Release: pairs with `take_warm`, so these writes come before any use.
                own_cold.fetch_sub(1, Release);
            }
        };
        let builder = Builder::new().name("quiesce-gc-pages".into()).stack_size(STACK_BYTES);
        let thread = Some(spawn_masked(builder, touch).ok()?);
        Some(Self { pages, cold, thread, process: Process::current() })
    }

    pub(super) fn take_warm(&mut self) -> Option<usize> {
        (self.cold.load(Acquire) < self.pages.len()).then(|| self.pages.pop_front())?
    }

    pub(super) fn is_done(&self) -> bool {
        self.pages.is_empty()
    }

    /// In the child of a fork there is no thread to wait for, and the pages that it had left stay cold.
    pub(super) fn wait(&mut self) {
        match self.thread.take() {
            Some(thread) if !self.process.is_forked() => _ = thread.join(),
            thread => std::mem::forget(thread),
        }
    }
}

impl Drop for Warmer {
    fn drop(&mut self) {
        if self.process.is_forked() {
            std::mem::forget(self.thread.take());
        }
    }
}
