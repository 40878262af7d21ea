//! Program B: one critical section, and only the latest result kept.
//!
//! The paper copies the result in and out of the critical section. Here it is shared by pointer,
//! so no code of the caller's runs there, and none can stall or panic while it holds the lock.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Thread;

use super::crew::{Program, Task};

/// The paper's `m` and `x`: the first unfinished task, and its input.
struct Head<T> {
    index: usize,
    input: Arc<T>,
}

impl<T> Clone for Head<T> {
    fn clone(&self) -> Self {
        Self { index: self.index, input: Arc::clone(&self.input) }
    }
}

/// The shared state.
pub(super) struct ProgramB<T> {
    tasks: usize,
    head: Mutex<Head<T>>,
    /// The last result, where the caller can read it while a loser is in the critical section.
    /// It is set under the lock, by the one winner of the last task.
    last: OnceLock<Arc<T>>,
}

impl<T> ProgramB<T> {
    pub(super) fn new(tasks: usize, initial: T) -> Self {
        let input: Arc<T> = Arc::new(initial);
        let last: OnceLock<Arc<T>> = match tasks {
            0 => OnceLock::from(Arc::clone(&input)),
            _ => OnceLock::new(),
        };
        Self { tasks, head: Mutex::new(Head { index: 0, input }), last }
    }

    /// The result of the last task. The chain must be complete.
    pub(super) fn result(&self) -> T
    where
        T: Clone,
    {
        T::clone(self.last.get().expect("the chain is complete"))
    }

    fn lock(&self) -> MutexGuard<'_, Head<T>> {
        self.head.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The critical section: installs `offer` if it is the first result of its task, and returns
    /// the head. `offer` is left with the beaten value, for the worker to drop outside the lock.
    fn publish(&self, offer: &mut Head<T>) -> Head<T> {
        let mut head: MutexGuard<'_, Head<T>> = self.lock();
        if offer.index > head.index {
            std::mem::swap(&mut *head, offer);
            if head.index == self.tasks {
                self.last.get_or_init(|| Arc::clone(&head.input));
            }
        }
        head.clone()
    }
}

impl<T: Send + Sync + 'static> Program<T> for ProgramB<T> {
    fn completed(&self) -> usize {
        self.lock().index
    }

    fn is_complete(&self) -> bool {
        self.last.get().is_some()
    }

    fn work(&self, _worker: usize, task: &mut Task<T>, caller: &Thread) {
        let mut mine: Head<T> = self.lock().clone();
        while mine.index < self.tasks {
            let result: T = task(mine.index, &mine.input);
            let mut offer: Head<T> = Head { index: mine.index + 1, input: Arc::new(result) };
            let head: Head<T> = self.publish(&mut offer);
            if head.index == self.tasks {
                // Wake the caller before any destructor runs.
                return caller.unpark();
            }
            drop(offer);
            mine = head;
        }
        caller.unpark();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::thread;
    use std::time::Duration;

    use super::*;

    #[test]
    fn the_caller_does_not_wait_for_a_loser_in_the_critical_section() {
        let program = Arc::new(ProgramB::new(1, 0));
        program.publish(&mut Head { index: 1, input: Arc::new(7) });
        let _loser = program.lock();
        let (sender, receiver) = mpsc::channel();
        let caller = Arc::clone(&program);
        thread::spawn(move || sender.send((caller.is_complete(), caller.result())));
        assert_eq!(receiver.recv_timeout(Duration::from_secs(60)), Ok((true, 7)));
    }
}
