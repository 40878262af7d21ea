//! How every wait gives way: it spins, then yields, then leaves the processor.

use std::time::Duration;

use crate::sys::time::sleep;
use crate::threads::sync::{MODEL, spin_loop, yield_in_model, yield_now};

/// Steps that spin, each twice as long as the one before.
const SPINS: u32 = 6;
/// Steps that yield, after the spins.
const YIELDS: u32 = 24;
/// The yields for which a worker with no job stays awake.
const LINGERING_YIELDS: u32 = 2;
/// The first timed sleep. Later ones double, `DOUBLINGS` times at most.
const FIRST_NAP: Duration = Duration::from_micros(20);
const DOUBLINGS: u32 = 4;

/// The progress of one wait.
#[derive(Default)]
pub(super) struct Backoff {
    step: u32,
}

impl Backoff {
    /// Spins briefly, or returns `false` if the time for spinning is over.
    fn spin(&mut self) -> bool {
        if MODEL || self.step >= SPINS {
            return false;
        }
        (0..1_u32 << self.step).for_each(|_| spin_loop());
        self.step += 1;
        true
    }

    /// Spins, then yields a few times, or returns `false` if it is time to sleep.
    pub(super) fn linger(&mut self) -> bool {
        self.step < SPINS + LINGERING_YIELDS && self.snooze()
    }

    /// Spins or yields, or returns `false` if it is time to park.
    pub(super) fn snooze(&mut self) -> bool {
        if self.spin() {
            return true;
        }
        if MODEL || self.step >= SPINS + YIELDS {
            return false;
        }
        yield_now();
        self.step += 1;
        true
    }

    /// Spins, yields or takes a short sleep, for a wait whose end nobody signals.
    pub(super) fn nap(&mut self) {
        if MODEL {
            self.step += 1;
            yield_in_model(self.step);
        } else if !self.snooze() {
            let doublings: u32 = self.step - (SPINS + YIELDS);
            sleep(FIRST_NAP * (1 << doublings));
            self.step += u32::from(doublings < DOUBLINGS);
        }
    }
}
