//! Program A: no critical section, and every result kept.
//!
//! In the paper every finisher of task m writes `U[m]` and then sets `M[m]`. Two such writes are
//! a data race, and a lock or `OnceLock` on `U[m]` would make a loser wait for a stalled winner.
//! So a finisher publishes in two steps:
//!
//! 1. It writes the result to the next slot of its own log, which nobody else knows of yet.
//! 2. It tries once to swap that slot's address into `M[m]`. The swap picks the winner and
//!    publishes its result in one step. A loser empties the slot and uses it again.
//!
//! A worker that stalls before the swap has changed nothing shared, and after it has nothing left
//! to do. The lock on a slot is never waited for: it has one writer and no reader before the swap,
//! and only readers after it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, PoisonError, RwLock, RwLockReadGuard};
use std::thread::Thread;

use super::RaceError;
use super::crew::{Program, Task};

/// In `M`, a task without a winner.
const OPEN: usize = usize::MAX;

type Slot<T> = RwLock<Option<T>>;

/// One worker's results. Chunk c has 2^c slots, so the log grows without moving any.
struct Log<T>([OnceLock<Box<[Slot<T>]>>; usize::BITS as usize]);

impl<T> Log<T> {
    fn new() -> Self {
        Self(std::array::from_fn(|_| OnceLock::new()))
    }

    /// Only the owner allocates a chunk: others ask for slots that it has already filled.
    fn slot(&self, position: usize) -> &Slot<T> {
        let chunk: usize = (position + 1).ilog2() as usize;
        let size: usize = 1 << chunk;
        let slots: &[Slot<T>] =
            self.0[chunk].get_or_init(|| (0..size).map(|_| RwLock::new(None)).collect());
        &slots[position + 1 - size]
    }
}

/// The shared state. The address of a slot is its position times the workers, plus its worker.
pub(super) struct ProgramA<T> {
    initial: T,
    /// The paper's `M`: for each task, `OPEN` or the address of its result.
    winners: Vec<AtomicUsize>,
    /// The paper's `U`, split by worker.
    logs: Vec<Log<T>>,
}

impl<T> ProgramA<T> {
    pub(super) fn new(tasks: usize, workers: usize, initial: T) -> Result<Self, RaceError> {
        let mut winners: Vec<AtomicUsize> = Vec::new();
        // Every address is below tasks × workers, and so is never `OPEN`.
        if tasks.checked_mul(workers).is_none() || winners.try_reserve_exact(tasks).is_err() {
            return Err(RaceError::TooManyTasks { tasks });
        }
        winners.resize_with(tasks, || AtomicUsize::new(OPEN));
        Ok(Self { initial, winners, logs: (0..workers).map(|_| Log::new()).collect() })
    }

    /// The result of every task. The chain must be complete.
    pub(super) fn results(&self) -> Vec<T>
    where
        T: Clone,
    {
        (0..self.winners.len()).map(|index| self.with_result(index, T::clone)).collect()
    }

    fn winner(&self, index: usize) -> usize {
        // Acquire: pairs with `claim`, so the slot and all earlier winners are visible.
        self.winners[index].load(Ordering::Acquire)
    }

    /// The first task at or after `from` without a winner.
    fn first_open(&self, from: usize) -> Option<usize> {
        (from..self.winners.len()).find(|&index| self.winner(index) == OPEN)
    }

    fn slot(&self, address: usize) -> &Slot<T> {
        self.logs[address % self.logs.len()].slot(address / self.logs.len())
    }

    /// Calls `read` on the result of a task that has a winner.
    fn with_result(&self, index: usize, read: impl FnOnce(&T) -> T) -> T {
        let slot: RwLockReadGuard<'_, Option<T>> =
            self.slot(self.winner(index)).read().unwrap_or_else(PoisonError::into_inner);
        read(slot.as_ref().expect("a published slot is full"))
    }

    /// Replaces the contents of the caller's own unpublished slot.
    fn stage(&self, address: usize, result: Option<T>) -> Option<T> {
        let slot: &Slot<T> = self.slot(address);
        std::mem::replace(&mut slot.write().unwrap_or_else(PoisonError::into_inner), result)
    }

    /// Tries to make the slot at `address` the result of task `index`.
    fn claim(&self, index: usize, address: usize) -> bool {
        // Release: publishes the slot. Relaxed on failure: the loser reads the winner afresh.
        (self.winners[index].compare_exchange(OPEN, address, Ordering::Release, Ordering::Relaxed))
            .is_ok()
    }
}

impl<T: Send + Sync + 'static> Program<T> for ProgramA<T> {
    fn completed(&self) -> usize {
        self.first_open(0).unwrap_or(self.winners.len())
    }

    fn is_complete(&self) -> bool {
        self.winners.len().checked_sub(1).is_none_or(|last| self.winner(last) != OPEN)
    }

    fn work(&self, worker: usize, task: &mut Task<T>, caller: &Thread) {
        let mut address: usize = worker;
        let mut from: usize = 0;
        while let Some(index) = self.first_open(from) {
            let result: T = match index.checked_sub(1) {
                Some(previous) => self.with_result(previous, |input| task(index, input)),
                None => task(index, &self.initial),
            };
            self.stage(address, Some(result));
            if self.claim(index, address) {
                // Saturates only after the last task, when the address is no longer used.
                address = address.saturating_add(self.logs.len());
            } else {
                drop(self.stage(address, None));
            }
            from = index + 1;
        }
        caller.unpark();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, mpsc};
    use std::thread;
    use std::time::Duration;

    use super::*;

    /// Runs worker 1 alone, under a watchdog, while the test plays a stalled worker 0.
    fn finish_as_second_worker(program: &Arc<ProgramA<u32>>) -> Vec<u32> {
        let (sender, receiver) = mpsc::channel();
        let program = Arc::clone(program);
        thread::spawn(move || {
            let mut task: Task<u32> = Box::new(|_, x| x + 1);
            program.work(1, &mut task, &thread::current());
            sender.send(program.results())
        });
        receiver.recv_timeout(Duration::from_secs(60)).expect("the second worker waited")
    }

    fn three_tasks() -> Arc<ProgramA<u32>> {
        Arc::new(ProgramA::new(3, 2, 0).unwrap())
    }

    #[test]
    fn nobody_waits_for_a_worker_that_is_writing_its_slot() {
        let program = three_tasks();
        let _writing = program.slot(0).write().unwrap();
        assert_eq!(finish_as_second_worker(&program), [1, 2, 3]);
    }

    #[test]
    fn a_worker_that_stalls_before_its_claim_loses() {
        let program = three_tasks();
        program.stage(0, Some(100));
        assert_eq!(finish_as_second_worker(&program), [1, 2, 3]);
        assert!(!program.claim(0, 0));
        assert_eq!(program.results(), [1, 2, 3]);
    }

    #[test]
    fn others_build_on_a_winner_that_stalls_after_its_claim() {
        let program = three_tasks();
        program.stage(0, Some(100));
        assert!(program.claim(0, 0));
        let _reading = program.slot(0).read().unwrap();
        assert_eq!(finish_as_second_worker(&program), [100, 101, 102]);
    }
}
