//! One collection, as a sequence of [phases](Phase). [`Cycle::advance`] runs the next.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::generations::Generations;
use super::mutators::{World, heaps_and_roots};
use super::{Config, low_memory, sweeping};
use crate::heap::supply::Supply;
use crate::heap::sweep::Swept;
use crate::mark::{self, Marked, Markers, Marking, Roots};
use crate::pace::{Cells, Collected, Pacer, Request};
use crate::stats::CycleStats;
use crate::stats::timeline::Clock;
use crate::threads::panics::Panic;
use crate::threads::pool::Pool;

/// The empty blocks that always stay resident.
const MIN_KEPT_BYTES: usize = 256 << 10;

/// What is to be done next. Each has what the phases before it have found.
#[derive(Default)]
enum Phase {
    /// No collection is running. Choose the kind of the next.
    #[default]
    Choose,
    /// Note which cells are occupied, and clear the marks of those that may be freed.
    Clear,
    /// Mark until the detector reports termination, then settle the weak cells.
    Mark,
    /// Run the destructors, and gather the empty blocks.
    Sweep(Marked),
    /// Set when the next collection is due, and give back the memory that it will not need.
    Pace(Marked, Swept),
}

/// A stop of the world, and what a phase needs in it.
pub(super) struct Pause<'a> {
    pub(super) world: World<'a>,
    pub(super) request: Request,
    pub(super) config: &'a Config,
    pub(super) supply: &'a Supply,
    pub(super) clock: Clock,
}

pub(super) enum Progress {
    Going,
    /// It has ended, though a destructor may have panicked.
    Ended(Option<Panic>),
    /// Marking panicked, so nothing was freed.
    Abandoned(Panic),
}

/// The collection that is running, and what lasts from one to the next.
pub(super) struct Cycle {
    phase: Phase,
    /// The record so far, for the embedder and for the pacer.
    pub(super) stats: CycleStats,
    collected: Collected,
    pub(super) pool: Pool,
    pub(super) markers: Markers,
    pacer: Pacer,
    generations: Option<Generations>,
}

impl Cycle {
    pub(super) fn new(config: &Config, pool: Pool) -> Self {
        Self {
            phase: Phase::default(),
            stats: CycleStats::default(),
            collected: Collected::default(),
            pool,
            markers: Markers::default(),
            pacer: Pacer::new(config.pacing),
            generations: config.pacing.generational.then(Generations::default),
        }
    }

    pub(super) fn advance(&mut self, pause: &mut Pause<'_>) -> Progress {
        self.phase = match std::mem::take(&mut self.phase) {
            Phase::Choose => self.choose(pause),
            Phase::Clear => self.clear(pause),
            Phase::Mark => match self.mark(pause) {
                Ok(marked) => Phase::Sweep(marked),
                Err(panic) => return self.abandon(pause, panic),
            },
            Phase::Sweep(marked) => Phase::Pace(marked, self.sweep(pause)),
            Phase::Pace(marked, swept) => return self.pace(pause, marked, swept),
        };
        Progress::Going
    }

    fn choose(&mut self, Pause { world, request, config, supply, .. }: &mut Pause<'_>) -> Phase {
        world.stopped.grant_wishes();
        supply.account.note_collection();
        let low_memory = low_memory::begin(supply, &self.pool) || config.marking.scarce_memory;
        let before = supply.account.usage();
        let wanted = self.pacer.choose(if low_memory { Request::Full } else { *request }, before);
        let cells = self.generations.as_mut().map_or(Cells::All, |it| it.begin(wanted, world));
        // Verify mode looks at every cell.
        if cells == Cells::All || config.marking.verify {
            world.include_sleepers();
        }
        self.collected = Collected { cells, before, ..Collected::default() };
        let minor = cells == Cells::Young;
        self.stats = CycleStats { workers: 1, low_memory, minor, ..CycleStats::default() };
        Phase::Clear
    }

    fn clear(&mut self, Pause { world, clock, .. }: &mut Pause<'_>) -> Phase {
        world.reset_ledgers();
        for own in &mut world.members {
            self.collected.active_heaps += usize::from(own.heap.has_allocated());
            own.heap.prepare(self.collected.cells);
            own.roots.shrink(self.collected.cells, &world.stopped);
        }
        self.stats.stop_time = clock.now();
        Phase::Mark
    }

    fn mark(
        &mut self,
        Pause { world, config, clock, .. }: &mut Pause<'_>,
    ) -> Result<Marked, Panic> {
        let (heaps, slabs) = heaps_and_roots(&world.members);
        let remembered = self.generations.as_ref().map_or(&[][..], Generations::remembered);
        self.stats.remembered_cells = remembered.len();
        let marking = Marking {
            settings: &config.marking,
            surveys: self.generations.is_some(),
            pool: &mut self.pool,
            markers: &mut self.markers,
            heaps: &heaps,
            heap_count: world.heap_count(),
            clock: *clock,
            stats: &mut self.stats,
        };
        let roots = Roots::new(&slabs, self.collected.cells, remembered);
        // SAFETY: `Clear` has prepared every heap that has a cell to collect, and these are the roots.
        // The cells of a sleeper that is left out are all marked, and its roots lead only to old cells.
        catch_unwind(AssertUnwindSafe(|| unsafe { mark::run(marking, roots, &mut world.stopped) }))
    }

    fn abandon(&mut self, pause: &mut Pause<'_>, panic: Panic) -> Progress {
        self.markers = Markers::default();
        pause.world.members.iter_mut().for_each(|own| own.heap.keep_everything());
        Progress::Abandoned(panic)
    }

    fn sweep(&mut self, Pause { world, supply, clock, .. }: &mut Pause<'_>) -> Swept {
        let (start, stats) = (clock.now(), &mut self.stats);
        // SAFETY: only a marking that was complete leads to this phase.
        let swept = unsafe { sweeping::sweep(world, supply, &mut self.pool, *clock, stats) };
        let heaps = world.note_sweeps();
        (stats.live_cells, stats.live_bytes) = (heaps.live_cells, heaps.live_bytes);
        (stats.freed_cells, stats.freed_bytes) = (heaps.freed_cells, heaps.freed_bytes);
        (self.collected.blocks, stats.sweep_time) = (heaps.block_bytes, clock.now() - start);
        swept
    }

    fn pace(&mut self, pause: &mut Pause<'_>, marked: Marked, swept: Swept) -> Progress {
        let Pause { world, supply, clock, .. } = pause;
        let (start, stats, generations) = (clock.now(), &mut self.stats, self.generations.as_ref());
        let external = marked
            .external_bytes
            .saturating_add(generations.map_or(0, Generations::unscanned_external));
        stats.external_bytes = external.saturating_add(marked.held_bytes);
        let collected = Collected {
            freed: stats.freed_bytes,
            live: stats.live_bytes,
            external,
            held: marked.held_bytes,
            slots: marked.slot_bytes,
            reachable: marked.reachable_bytes.unwrap_or(stats.live_bytes.saturating_add(external)),
            remembered: generations.map_or(0, Generations::rescanned_bytes),
            pointers: marked.surveyed.edges * size_of::<usize>(),
            settled: swept.settled_bytes,
            is_untracked: swept.has_unwatched || !marked.surveyed.is_complete(),
            ..self.collected
        };
        self.pacer = self.pacer.after(&collected);
        supply.account.restart(&collected, &self.pacer);

        let surveyed = self.pacer.expects_minor.then_some(marked.surveyed);
        let has_barrier =
            self.generations.as_mut().is_some_and(|it| it.end(surveyed, external, &world.stopped));
        world.settle(has_barrier);
        self.markers.trim(stats.live_bytes);
        if !stats.minor {
            // After a refusal, the program may need the address space more.
            let kept = if stats.low_memory { 0 } else { self.pacer.spare };
            stats.released_bytes = supply.arena().trim(kept.max(MIN_KEPT_BYTES));
        }
        stats.sweep_time += clock.now() - start;
        Progress::Ended(swept.panic)
    }
}
