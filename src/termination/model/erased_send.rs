//! loom: the race of fences W and R, in which the monitor's reset of γ erases a send.
//!
//! It calls the detector directly. With queues and parking, the search that reaches this race is too
//! large for the quick check.

use super::fixed_queues::Fixed;
use super::scenario::{EARLY, on_threads};
use super::{checks, explore};
use crate::termination::{Abg, Detector, Sleep, Tally, Verdict};
use crate::threads::sync::{AtomicUsize, Ordering::Relaxed};

const MONITOR: usize = 0;
const RECEIVER: usize = 1;

/// The receiver has a job, wakes and stays awake, so neither of two rounds may report termination.
/// The sender is the last worker, so that a round reads its β after the receiver's.
fn two_rounds() {
    let (empty, occupied) = (Fixed { is_empty: true }, Fixed { is_empty: false });
    let abg = Abg::new(3);
    for sleeper in [MONITOR, RECEIVER] {
        assert_eq!(abg.try_sleep(sleeper, &empty, &mut Tally::default()), Sleep::Asleep);
    }
    let contended = AtomicUsize::new(0);
    on_threads(3, move |me| {
        // loom switches threads only at accesses that conflict, and never for a fence. This lets the
        // reset fall before the sender's fence A, and orders nothing.
        let allow_switch = || contended.fetch_add(1, Relaxed);
        let tally = &mut Tally::default();
        match me {
            MONITOR => {
                let mut monitor = abg.monitor().unwrap();
                // A round is three reads of β and one of γ.
                for _ in 0..2 * 4 {
                    let verdict = monitor.answer(abg.query(monitor.query(), tally));
                    assert!(verdict != Verdict::Terminated, "{EARLY}: the receiver is awake");
                    if verdict != Verdict::Continue {
                        allow_switch();
                    }
                }
            }
            RECEIVER => abg.wake_up(me, &occupied, tally),
            _ => {
                if abg.poll_send(RECEIVER, &occupied, tally) {
                    allow_switch();
                    assert_eq!(abg.try_sleep(me, &empty, tally), Sleep::Asleep);
                }
            }
        }
    });
}

checks! {
    the_next_round_sees_the_receiver: explore("Abg erased send", 3, (4, 6), two_rounds),
        NoWakeFence => [EARLY],
        NoResetFence => [EARLY],
        NoGammaWrite => [EARLY];
}
