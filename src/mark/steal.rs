//! Marking by work stealing, with atomic marks and a termination barrier.
//!
//! A worker runs the same pipeline as the others on its private stack, and keeps a packet of work in
//! its deque for thieves. So the deque costs nothing per cell.

use crossbeam_deque::{Stealer, Worker as Deque};

use super::filter::Shared;
use super::marker::{Marker, Work};
use super::paths::Path;
use crate::termination::Barrier;

/// Steps between two looks at the deque.
const STEPS_PER_POLL: usize = 8;

pub(super) struct Round {
    pub(super) barrier: Barrier,
    pub(super) stealers: Vec<Stealer<Work>>,
}

/// A worker that panics stays active, so it must tell the others not to wait for it.
struct AbortOnUnwind<'a>(&'a Barrier);

impl Drop for AbortOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

pub(super) fn work(marker: &mut Marker, deque: &Deque<Work>, index: usize, round: &Round) {
    let guard: AbortOnUnwind = AbortOnUnwind(&round.barrier);
    let victims = || round.stealers[index + 1..].iter().chain(&round.stealers[..index]);
    loop {
        while marker.has_work() {
            // One packet in reserve, and while others wait, one for each of them within reason.
            let packets: usize =
                if round.barrier.has_idle() { round.stealers.len().min(8) - 1 } else { 1 };
            while deque.len() < packets && marker.can_share() {
                marker.share().into_iter().for_each(|work| deque.push(work));
            }
            for _ in 0..STEPS_PER_POLL {
                if marker.step(Shared) == 0 {
                    break;
                }
                marker.mark_edges(Shared);
            }
        }
        if let Some(work) = deque.pop() {
            marker.count(Path::TakenBack);
            marker.accept(work);
            continue;
        }
        let has_work = || victims().any(|victim| !victim.is_empty());
        let steal = || victims().find_map(|victim| victim.steal_batch_and_pop(deque).success());
        let Some(work) = marker.log.idle(|| round.barrier.steal_until_done(has_work, steal)) else {
            break;
        };
        marker.count(Path::Stolen);
        marker.log.count_job(work.first_cell(), work.len());
        marker.accept(work);
    }
    std::mem::forget(guard);
}
