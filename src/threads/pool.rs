//! The persistent worker threads. They start when first needed, and sleep between collections.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossbeam_utils::Backoff;

use super::lock;
use super::panics::{Panic, keep_first};
use super::reentry::{self, Place};
use crate::sys::signals::spawn_masked;

/// Tracing and dropping a deep `Box` recurse, so a worker gets a main thread's stack.
const STACK_BYTES: usize = 8 << 20;

type Task<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Board {
    task: Option<Task<'static>>,
    round: u64,
    /// How many take part in it. The others are not woken.
    workers: usize,
    running: usize,
    panic: Option<Panic>,
    closed: bool,
}

#[derive(Default)]
struct Signals {
    board: Mutex<Board>,
    finished: Condvar,
}

pub(crate) struct Pool {
    signals: Arc<Signals>,
    threads: Vec<JoinHandle<()>>,
    /// The workers wanted, the caller of `run` included.
    size: usize,
}

impl Pool {
    pub(crate) fn new(size: usize) -> Self {
        Self { signals: Arc::default(), threads: Vec::new(), size }
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// The address space that the threads which have yet to start will need.
    pub(crate) fn bytes_to_start(&self) -> usize {
        (self.size - 1 - self.threads.len()).saturating_mul(STACK_BYTES).min(usize::MAX / 2)
    }

    /// Starts up to `wanted` workers, and returns their number. If the system refuses a thread, the
    /// pool makes do with fewer.
    pub(crate) fn start(&mut self, wanted: usize) -> usize {
        while self.threads.len() + 1 < self.size.min(wanted) {
            let (signals, index) = (Arc::clone(&self.signals), self.threads.len() + 1);
            let builder =
                thread::Builder::new().name(format!("quiesce-gc-{index}")).stack_size(STACK_BYTES);
            match spawn_masked(builder, move || serve(&signals, index)) {
                Ok(thread) => self.threads.push(thread),
                Err(_) => self.size = index,
            }
        }
        self.size.min(wanted)
    }

    /// Runs `task` on `workers` that have been started, with this thread as worker 0. A panic in any of them is resumed
    /// here when all have finished.
    pub(crate) fn run(&mut self, workers: usize, task: Task<'_>) {
        let threads = &self.threads[..workers - 1];
        {
            let mut board = lock(&self.signals.board);
            // SAFETY: this function neither returns nor unwinds until every worker is done with it.
            board.task = Some(unsafe { std::mem::transmute::<Task<'_>, Task<'static>>(task) });
            board.round += 1;
            (board.workers, board.running) = (workers, threads.len());
        }
        for thread in threads {
            thread.thread().unpark();
        }
        let mut panic = catch_unwind(AssertUnwindSafe(|| task(0))).err();

        // The others usually finish within microseconds, which is less than a sleep costs.
        let backoff = Backoff::new();
        while !backoff.is_completed() && lock(&self.signals.board).running > 0 {
            backoff.snooze();
        }
        let mut board = (self.signals.finished)
            .wait_while(lock(&self.signals.board), |board| board.running > 0)
            .unwrap_or_else(PoisonError::into_inner);
        board.task = None;
        if let Some(other) = board.panic.take() {
            keep_first(&mut panic, other);
        }
        drop(board);
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }

    /// Forgets the threads, which do not exist in the child of a fork.
    pub(crate) fn abandon_threads(&mut self) {
        std::mem::forget(std::mem::replace(self, Self::new(self.size)));
    }
}

fn serve(signals: &Signals, index: usize) {
    let _place = reentry::occupy(Place::Collection);
    let mut round = 0;
    loop {
        let board = lock(&signals.board);
        let Some(task) = board.task.filter(|_| board.round != round && index < board.workers)
        else {
            if board.closed {
                return;
            }
            drop(board);
            thread::park();
            continue;
        };
        round = board.round;
        drop(board);
        let panic = catch_unwind(AssertUnwindSafe(|| task(index))).err();

        let mut board = lock(&signals.board);
        if let Some(panic) = panic {
            keep_first(&mut board.panic, panic);
        }
        board.running -= 1;
        if board.running == 0 {
            signals.finished.notify_one();
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        lock(&self.signals.board).closed = true;
        for thread in self.threads.drain(..) {
            thread.thread().unpark();
            _ = thread.join();
        }
    }
}
