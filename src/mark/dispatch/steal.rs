//! Marking by work stealing, with atomic marks and a termination barrier.
//!
//! A worker runs the same pipeline as the others on its private stack, and keeps a packet of work in
//! its deque for thieves. So the deque costs nothing per cell.

use crossbeam_deque::{Stealer, Worker as Deque};

use super::log::Log;
use super::round::Round;
use crate::mark::pipeline::access::Atomic;
use crate::mark::pipeline::marker::{Marker, Packet};
use crate::stats::paths::Path;
use crate::termination::Barrier;

pub(super) struct Thieves {
    pub(super) barrier: Barrier,
    pub(super) stealers: Vec<Stealer<Packet>>,
}

/// A worker that panics stays active, so it must tell the others not to wait for it.
struct AbortOnUnwind<'a>(&'a Barrier);

impl Drop for AbortOnUnwind<'_> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

pub(super) fn work(
    marker: &mut Marker,
    log: &mut Log,
    deque: &Deque<Packet>,
    index: usize,
    Thieves { barrier, stealers }: &Thieves,
    round: &Round,
) {
    let guard = AbortOnUnwind(barrier);
    let victims = || stealers[index + 1..].iter().chain(&stealers[..index]);
    let mut progress = round.join();
    loop {
        while marker.has_work() && round.goes_on() {
            if deque.is_empty()
                && let Some(packet) = marker.share()
            {
                deque.push(packet);
            }
            round.report(marker.step(Atomic), &mut progress);
            round.mind_deadline(marker, &mut progress);
            marker.mark_edges(Atomic);
        }
        // This also empties the deque of a round that has ended early.
        if let Some(packet) = deque.pop() {
            marker.count(Path::TakenBack);
            marker.accept(packet);
            continue;
        }
        let has_work = || victims().any(|victim| !victim.is_empty());
        let steal = || victims().find_map(|victim| victim.steal_batch_and_pop(deque).success());
        let Some(packet) = log.idle(|| barrier.steal_until_done(has_work, steal)) else { break };
        let (first, count) = packet.summary();
        log.count_job(first.entry(), count);
        marker.count(Path::Stolen);
        marker.accept(packet);
    }
    std::mem::forget(guard);
}
