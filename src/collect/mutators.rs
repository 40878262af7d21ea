//! A collector's mutators, and the stopped world that they make.
//!
//! A collection leaves each mutator *asleep*, unless it has a scope open or has been busy since the
//! marking: its next entry takes a turn, and wakes it. So a stop need not touch the sleepers, a minor collection need not visit them, and a
//! full one visits only those that have cells or roots.

use std::sync::Arc;

use super::local::{Local, Own};
use super::{Common, Config, MAX_HEAPS};
use crate::handshake::{Stopped, Turn};
use crate::heap::Heap;
use crate::mark::Roots;
use crate::stats::HeapStats;

#[derive(Default)]
pub(super) struct Mutators {
    /// By the number of their heap.
    locals: Vec<Arc<Local>>,
    roster: Roster,
}

#[derive(Default)]
struct Roster {
    entries: Vec<Entry>,
    /// The numbers of those that are awake, and of all that are not [`Presence::Absent`]. Each has room
    /// for every mutator, so that waking allocates nothing.
    awake: Vec<usize>,
    present: Vec<usize>,
    /// The sum of the entries' survivors.
    survivors: HeapStats,
    has_barrier: bool,
    /// Since `have_been_idle` was last called.
    has_woken: bool,
}

#[derive(Default)]
struct Entry {
    presence: Presence,
    /// Of its heap's latest sweep.
    stats: HeapStats,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Presence {
    /// Asleep, with no cell and no root.
    #[default]
    Absent,
    Asleep,
    Awake,
}

/// The stopped world. Dropping it lets the mutators go on.
pub(super) struct World<'a> {
    pub(super) stopped: Stopped<'a>,
    /// What the mutators that take part in this pause own, in the order of their heaps. Never
    /// move one out: `include_sleepers` makes them anew.
    pub(super) members: Vec<&'a mut Own>,
    locals: &'a [Arc<Local>],
    roster: &'a mut Roster,
}

impl Mutators {
    pub(super) fn new(has_barrier: bool) -> Self {
        Self { locals: Vec::new(), roster: Roster { has_barrier, ..Roster::default() } }
    }

    pub(super) fn len(&self) -> usize {
        self.locals.len()
    }

    /// Finds a heap for a new mutator.
    pub(super) fn attach(&mut self, common: &Arc<Common>, config: &Config) -> Option<Arc<Local>> {
        if let Some(local) = self.locals.iter().find(|local| local.try_adopt()) {
            return Some(Arc::clone(local));
        }
        let index: u16 = (self.len() < MAX_HEAPS).then_some(self.len() as u16)?;
        let Roster { entries, awake, present, .. } = &mut self.roster;
        entries.push(Entry::default());
        awake.reserve(entries.len() - awake.len());
        present.reserve(entries.len() - present.len());
        self.locals.push(Arc::new(Local::new(Arc::clone(common), index, config)));
        self.locals.last().cloned()
    }

    /// The mutator of `local` calls it on its way into `mutate`.
    pub(super) fn wake(&mut self, local: &Local, _: &Turn<'_>) {
        let roster = &mut self.roster;
        let before = std::mem::replace(&mut roster.entries[local.index].presence, Presence::Awake);
        roster.awake.extend((before != Presence::Awake).then_some(local.index));
        roster.present.extend((before == Presence::Absent).then_some(local.index));
        local.has_barrier.set(roster.has_barrier);
        roster.has_woken = true;
    }

    /// Whether none has been inside `mutate` since the last call.
    pub(super) fn have_been_idle(&mut self, turn: &Turn<'_>) -> bool {
        let awake = self.roster.awake.iter().map(|&index| &self.locals[index].seat);
        let inside = awake.filter(|seat| seat.ask_to_report(turn)).count();
        !std::mem::replace(&mut self.roster.has_woken, inside > 0) && inside == 0
    }

    pub(super) fn is_any_inside(&self) -> bool {
        self.locals.iter().any(|local| local.seat.is_inside())
    }

    /// Waits until no mutator is inside `mutate`. The world's members are those that are awake.
    pub(super) fn stop<'a>(&'a mut self, turn: &'a Turn<'_>) -> World<'a> {
        let Self { locals, roster } = self;
        roster.awake.sort_unstable();
        let stopped = turn.stop(roster.awake.iter().map(|&index| &*locals[index].seat).collect());
        let mut world = World { stopped, members: Vec::new(), locals, roster };
        world.enrol(|roster| &roster.awake);
        world
    }

    /// Each heap's share of the collection that has just ended, in which it got `jobs`.
    pub(super) fn take_stats(&mut self, jobs: Vec<u64>) -> Vec<HeapStats> {
        let take = |(index, Entry { stats, .. }): (usize, &mut Entry)| HeapStats {
            freed_cells: std::mem::take(&mut stats.freed_cells),
            freed_bytes: std::mem::take(&mut stats.freed_bytes),
            jobs: jobs.get(index).copied().unwrap_or(0),
            ..*stats
        };
        self.roster.entries.iter_mut().enumerate().map(take).collect()
    }

    /// The heaps, once every mutator has been dropped.
    pub(super) fn heaps_at_the_end(&mut self) -> impl Iterator<Item = &mut Heap> {
        self.locals.iter_mut().filter_map(Arc::get_mut).map(|local| &mut local.own.get_mut().heap)
    }
}

pub(super) fn heaps_and_roots<'a>(members: &'a mut [&mut Own]) -> (Vec<&'a Heap>, Roots<'a>) {
    let (heaps, slabs) = members.iter_mut().map(|own| (&own.heap, &mut own.roots)).unzip();
    (heaps, Roots::new(slabs))
}

impl World<'_> {
    /// Makes members of the sleepers that have cells or roots, too.
    pub(super) fn include_sleepers(&mut self) {
        self.roster.present.sort_unstable();
        self.enrol(|roster| &roster.present);
    }

    fn enrol(&mut self, numbers: fn(&Roster) -> &Vec<usize>) {
        self.members.clear();
        // SAFETY: the awake mutators are stopped, and a sleeper needs the turn that we have. The numbers
        // differ, the earlier references are gone, and there is one world at a time.
        let own = |&index: &usize| unsafe { &mut *self.locals[index].own.get() };
        self.members.extend(numbers(self.roster).iter().map(own));
    }

    /// The heaps that there have ever been.
    pub(super) fn heap_count(&self) -> usize {
        self.locals.len()
    }

    pub(super) fn reset_ledgers(&mut self) {
        self.roster.awake.iter().for_each(|&index| self.locals[index].ledger.reset());
    }

    /// Takes note of the members' sweeps. Returns what all heaps have left, and what these have freed.
    pub(super) fn note_sweeps(&mut self) -> HeapStats {
        let Roster { entries, survivors, .. } = self.roster;
        let (mut freed_cells, mut freed_bytes) = (0, 0);
        for Own { heap, .. } in &mut self.members {
            let Some(after) = heap.swept.take() else { continue };
            let before = std::mem::replace(&mut entries[heap.index()].stats, after.clone());
            survivors.live_cells = survivors.live_cells - before.live_cells + after.live_cells;
            survivors.live_bytes = survivors.live_bytes - before.live_bytes + after.live_bytes;
            survivors.block_bytes = survivors.block_bytes - before.block_bytes + after.block_bytes;
            freed_cells += after.freed_cells;
            freed_bytes += after.freed_bytes;
        }
        HeapStats { freed_cells, freed_bytes, ..*survivors }
    }

    pub(super) fn set_barrier(&mut self, is_on: bool) {
        self.roster.awake.iter().for_each(|&index| self.locals[index].has_barrier.set(is_on));
        self.roster.has_barrier = is_on;
    }

    /// Ends a collection that has swept, and puts those to sleep in whom a minor one would find nothing.
    pub(super) fn settle(&mut self) {
        let Roster { entries, awake, present, .. } = self.roster;
        for Own { heap, roots, written } in &mut self.members {
            let is_busy = heap.has_allocated() || roots.has_unscanned() || !written.is_empty();
            let entry = &mut entries[heap.index()];
            entry.presence = match is_busy || roots.has_scopes() {
                true => Presence::Awake,
                false if entry.stats.live_cells == 0 && roots.is_empty() => Presence::Absent,
                false => Presence::Asleep,
            };
        }
        let stays_awake = |index: usize| entries[index].presence == Presence::Awake;
        self.stopped.put_to_sleep(|place| !stays_awake(awake[place]));
        awake.retain(|&index| stays_awake(index));
        if self.members.iter().any(|own| entries[own.heap.index()].presence == Presence::Absent) {
            present.retain(|&index| entries[index].presence != Presence::Absent);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::Collector;
    use crate::threads::lock;

    #[test]
    fn a_pause_stops_only_those_awake_and_visits_only_those_with_cells() {
        let collector = Collector::builder().automatic(false).build();
        let mutators = Vec::from_iter((0..100).map(|_| collector.attach()));
        let mut roots =
            Vec::from_iter(mutators.iter().map(|it| it.mutate(|cx| cx.root(cx.alloc(0_u8)))));
        roots.truncate(10);
        collector.collect();
        mutators[50].mutate(|_| ());

        let (turn, mut state) = (collector.shared.take_turn(), lock(&collector.shared.state));
        let mut world = state.mutators.stop(&turn);
        assert_eq!(world.members.len(), 1);
        world.include_sleepers();
        assert_eq!(world.members.len(), 11);
    }
}
