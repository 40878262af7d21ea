//! The αβγ algorithm: Leung and Ting, section 2.1.
//!
//! ```text
//! task(i), on an empty queue          sendJob(J, j)
//!   α[i] := 0               fence A     enqueue(J, JQ[j])                  fence S
//!   if empty(JQ[i])                     while α[j] = 0 and not empty(JQ[j])
//!     β[i] := 0                         γ := 1
//!     sleep
//!     β[i] := 1             fence W   monitor, after reading γ = 1
//!   α[i] := 1                           γ := 0                             fence R
//! ```
//!
//! The paper assumes sequential consistency. Two store-load races need it, and get it from fences:
//!
//! - S against A: the sender sees α = 0 and waits, or the receiver sees the job and stays awake.
//! - W against R: a sender reaches γ only after its receiver's W. If the monitor's reset erases
//!   that sender's mark, W precedes R, so the next round sees the receiver's β = 1.
//!
//! The release stores to α and β each follow one of these fences, which releases already. They are
//! for ThreadSanitizer, which does not see fences.

use crossbeam_utils::CachePadded;

use crate::termination::monitor::MONITOR;
use crate::termination::{Detector, Monitor, Query, Queues, Sleep, Tally};
use crate::threads::sync::{AtomicBool, Ordering, fence};

/// Leung and Ting's simple αβγ detector: 2n + 1 bits, no lock and no read-modify-write.
///
/// It reports termination at most 2n + 2 queries after the event.
#[derive(Debug)]
pub struct Abg {
    flags: Box<[CachePadded<Flags>]>,
    /// A job has been sent since the monitor last reset this.
    gamma: CachePadded<AtomicBool>,
}

/// The bits that one worker writes. They change together, so they share a cache line.
#[derive(Debug)]
struct Flags {
    /// The worker will test its queue again before it sleeps.
    alpha: AtomicBool,
    /// The worker is awake.
    beta: AtomicBool,
}

impl Abg {
    pub(super) fn workers(&self) -> usize {
        self.flags.len()
    }
}

impl Detector for Abg {
    fn new(workers: usize) -> Self {
        let awake = || Flags { alpha: AtomicBool::new(true), beta: AtomicBool::new(true) };
        Self {
            flags: (0..workers).map(|_| CachePadded::new(awake())).collect(),
            gamma: CachePadded::new(AtomicBool::new(false)),
        }
    }

    #[inline]
    fn after_send(&self, to: usize, queues: &impl Queues) {
        if !mutant!(NoSendFence) {
            fence(Ordering::SeqCst); // S
        }
        // Relaxed: by S and A, a receiver seen with α = 1 finds the job without being woken.
        if !self.flags[to].alpha.load(Ordering::Relaxed) {
            queues.wake(to);
        }
    }

    #[inline]
    fn poll_send(&self, to: usize, queues: &impl Queues, tally: &mut Tally) -> bool {
        tally.polls += 1;
        // Acquire, like `is_empty`: the receiver's fence W happens before the access to γ.
        let noticed: bool = self.flags[to].alpha.load(Ordering::Acquire) || queues.is_empty(to);
        if !noticed && !mutant!(NoSenderWait) {
            return false;
        }
        queues.step();
        // Reading first keeps the line shared. Relaxed: the sender's next β := 0 publishes γ.
        if !self.gamma.load(Ordering::Relaxed) && !mutant!(NoGammaWrite) {
            queues.step();
            self.gamma.store(true, Ordering::Relaxed);
            tally.gamma_writes += 1;
        }
        true
    }

    fn try_sleep(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) -> Sleep {
        let Flags { alpha, beta } = &*self.flags[worker];
        // Relaxed: fence A orders it.
        alpha.store(false, Ordering::Relaxed);
        if !mutant!(NoSleepFence) {
            fence(Ordering::SeqCst); // A
        }
        queues.step();
        // α now, and then either α again or β.
        tally.flag_writes += 2;
        if !mutant!(NoSecondTest) && !queues.is_empty(worker) {
            // Release: as in `wake_up`, a sender that reads this comes after the last fence W.
            alpha.store(true, Ordering::Release);
            return Sleep::Refused;
        }
        queues.step();
        // Release: a monitor that reads this sees the worker's results and its writes to γ.
        beta.store(false, Ordering::Release);
        if worker != MONITOR {
            // The monitor may have parked on seeing β = 1: it sees β = 0, or is seen parked.
            fence(Ordering::SeqCst);
            queues.step();
            queues.wake(MONITOR);
        }
        Sleep::Asleep
    }

    fn wake_up(&self, worker: usize, queues: &impl Queues, tally: &mut Tally) {
        let Flags { alpha, beta } = &*self.flags[worker];
        // Relaxed: fence W orders it.
        beta.store(true, Ordering::Relaxed);
        if !mutant!(NoWakeFence) {
            fence(Ordering::SeqCst); // W
        }
        queues.step();
        // Release: pairs with the sender's wait.
        alpha.store(true, Ordering::Release);
        tally.flag_writes += 2;
    }

    fn monitor(&self) -> Option<Monitor> {
        Some(Monitor::with_interval(self.workers(), self.workers()))
    }

    fn query(&self, query: Query, tally: &mut Tally) -> bool {
        tally.queries += 1;
        match query {
            // Acquire: pairs with β := 0, so the next read of γ sees that worker's sends.
            Query::Beta(worker) => self.flags[worker].beta.load(Ordering::Acquire),
            Query::Gamma => {
                // Relaxed: the reads of β order the load, and fence R the store.
                let sent: bool = self.gamma.load(Ordering::Relaxed);
                if sent {
                    self.gamma.store(false, Ordering::Relaxed);
                    tally.gamma_writes += 1;
                    if !mutant!(NoResetFence) {
                        fence(Ordering::SeqCst); // R
                    }
                }
                sent
            }
        }
    }
}
