//! One collection, as a sequence of [phases](Phase). [`Cycle::advance`] runs the next, or as much of it as
//! the pause's deadline allows. The mutators may run between any two calls.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use super::mutators::{World, heaps_and_roots};
use super::{Config, low_memory, sweeping};
use crate::heap::Trim;
use crate::heap::supply::Supply;
use crate::mark::{self, Marked, Markers, Marking, Remembered};
use crate::pace::{Cells, Collected, Deadline, Pacer, Request, Schedule, scale};
use crate::stats::CycleStats;
use crate::stats::timeline::Clock;
use crate::threads::panics::Panic;
use crate::threads::pool::Pool;
use crate::trace::Surveyed;

/// The empty blocks that always stay resident.
const MIN_KEPT_BYTES: usize = 256 << 10;
/// How often a marking asks the system whether there is still room for its lists.
const SLICES_PER_PROBE: u64 = 32;

/// What is to be done next. Each has what the phases before it have found.
#[derive(Default)]
enum Phase {
    /// No collection is running. Choose the kind of the next, and close its blocks to allocation.
    #[default]
    Choose,
    /// Clear the marks of the cells that may be freed.
    Clear,
    /// Mark until the detector reports termination, then settle the weak cells.
    Mark,
    /// Run the destructors, and gather the empty blocks.
    Sweep(Tally),
    /// Give back the memory that the next budget will not need.
    Release(Trim),
    /// Set when the next collection is due.
    End,
}

/// What the sweep carries from the marking, and from one slice to the next.
struct Tally {
    /// What no slice has put in the remembered set.
    surveyed: Surveyed,
    /// Unless that is everything.
    reachable_bytes: Option<usize>,
    /// What was allocated during marking: all of it, its cells, and the survivors among those.
    allocated: usize,
    new_bytes: usize,
    new_live_bytes: usize,
}

/// A stop of the world, and what a phase needs in it.
pub(super) struct Pause<'a> {
    pub(super) world: World<'a>,
    pub(super) request: Request,
    /// Whether the embedder has been giving steps, which a new collection can then count on.
    pub(super) is_stepped: bool,
    pub(super) config: &'a Config,
    pub(super) supply: &'a Supply,
    pub(super) clock: Clock,
    pub(super) deadline: Deadline,
    /// The first of a destructor, or that of a marking.
    pub(super) panic: Option<Panic>,
}

#[derive(PartialEq, Eq)]
pub(super) enum Progress {
    Going,
    Ended,
    /// Marking panicked, so nothing was freed.
    Abandoned,
}

/// The collection that is running, and what lasts from one to the next.
pub(super) struct Cycle {
    phase: Phase,
    /// The record so far, for the embedder and for the pacer.
    pub(super) stats: CycleStats,
    collected: Collected,
    /// `None` unless the running collection may be cut.
    pub(super) schedule: Option<Schedule>,
    /// The last collection to begin has not ended, so the marks do not show the old cells.
    is_unfinished: bool,
    /// The program is idle, and needs no spare memory after this one.
    is_for_idleness: bool,
    pub(super) pool: Pool,
    pub(super) markers: Markers,
    pub(super) pacer: Pacer,
    remembered: Remembered,
}

impl Cycle {
    pub(super) fn new(config: &Config, pool: Pool) -> Self {
        Self {
            phase: Phase::default(),
            stats: CycleStats::default(),
            collected: Collected::default(),
            schedule: None,
            is_unfinished: false,
            is_for_idleness: false,
            pool,
            markers: Markers::default(),
            pacer: Pacer::new(config.pacing),
            remembered: Remembered::default(),
        }
    }

    pub(super) fn is_running(&self) -> bool {
        !matches!(self.phase, Phase::Choose)
    }

    /// Whether the marks show the survivors of a collection.
    pub(super) fn has_final_marks(&self) -> bool {
        !self.is_unfinished || !matches!(self.phase, Phase::Choose | Phase::Clear | Phase::Mark)
    }

    /// Comes first in each pause. Gives up a marking that cannot go on, or that is to make way for an
    /// exact one, and says whether it did.
    pub(super) fn resume(
        &mut self,
        world: &mut World<'_>,
        wants_exact: bool,
        config: &Config,
        supply: &Supply,
    ) -> bool {
        let is_marking = matches!(self.phase, Phase::Clear | Phase::Mark);
        if is_marking || !self.is_running() {
            self.remembered
                .absorb(world.members.iter_mut().map(|own| std::mem::take(&mut own.written)));
        }
        let gives_up = is_marking
            && (wants_exact
                || !self.remembered.is_complete()
                || self.stats.slices.is_multiple_of(SLICES_PER_PROBE)
                    && low_memory::begin(supply, &self.pool));
        if gives_up {
            self.abandon();
        } else if self.is_running() {
            self.enrol(world, config.marking.verify);
        }
        gives_up
    }

    /// The part of a slice's `work` that has brought the end nearer.
    pub(super) fn net_work(&self, work: usize) -> usize {
        if matches!(self.phase, Phase::Mark) { self.remembered.net_work(work) } else { work }
    }

    /// Verify mode looks at every cell.
    fn enrol(&self, world: &mut World<'_>, verifies: bool) {
        if self.collected.cells == Cells::All || verifies {
            world.include_sleepers();
        }
    }

    pub(super) fn advance(&mut self, pause: &mut Pause<'_>) -> Progress {
        let start = pause.clock.now();
        let phase = std::mem::take(&mut self.phase);
        let time: Option<fn(&mut CycleStats) -> &mut Duration> = match phase {
            Phase::Choose | Phase::Clear => Some(|stats| &mut stats.stop_time),
            Phase::Mark => None,
            Phase::Sweep(_) | Phase::Release(_) | Phase::End => Some(|stats| &mut stats.sweep_time),
        };
        self.phase = match phase {
            Phase::Choose => self.choose(pause),
            Phase::Clear => self.clear(pause),
            Phase::Mark => self.mark(pause),
            Phase::Sweep(tally) => self.sweep(pause, tally),
            Phase::Release(trim) => self.release(pause, trim),
            Phase::End => self.end(pause),
        };
        if let Some(time) = time {
            *time(&mut self.stats) += pause.clock.now() - start;
        }
        match self.phase {
            Phase::Choose if self.is_unfinished => Progress::Abandoned,
            Phase::Choose => Progress::Ended,
            _ => Progress::Going,
        }
    }

    fn choose(&mut self, pause: &mut Pause<'_>) -> Phase {
        let Pause { world, request, is_stepped, config, supply, deadline, .. } = pause;
        let low_memory = low_memory::begin(supply, &self.pool) || config.marking.scarce_memory;
        let may_be_minor = !std::mem::replace(&mut self.is_unfinished, true)
            && self.remembered.is_complete()
            && !low_memory;
        let usage = supply.account.usage();
        let cells = self.pacer.choose(if may_be_minor { *request } else { Request::Full }, usage);
        if low_memory {
            *deadline = Deadline::never();
        }
        self.schedule =
            deadline.is_finite().then(|| self.pacer.schedule(cells, usage, *is_stepped));
        if self.schedule.is_some_and(|schedule| schedule.least_work(usage) == usize::MAX) {
            deadline.lift();
        }
        self.is_for_idleness = *request == Request::Idle;
        self.collected = Collected { cells, before: usage, ..Collected::default() };
        let minor = cells == Cells::Young;
        self.stats = CycleStats { workers: 1, low_memory, minor, ..CycleStats::default() };
        if !minor {
            self.remembered = Remembered::default();
            world.set_barrier(false);
        }
        self.enrol(world, config.marking.verify);
        for own in &mut world.members {
            self.collected.active_heaps += usize::from(own.heap.has_allocated());
            own.heap.close(cells);
            own.roots.begin(cells, &world.stopped);
        }
        Phase::Clear
    }

    fn clear(&mut self, Pause { world, deadline, .. }: &mut Pause<'_>) -> Phase {
        if !world.members.iter_mut().all(|own| own.heap.clear(self.collected.cells, deadline)) {
            return Phase::Clear;
        }
        world.set_barrier(true);
        Phase::Mark
    }

    fn mark(&mut self, pause: &mut Pause<'_>) -> Phase {
        let Pause { world, config, clock, deadline, .. } = pause;
        let heap_count = world.heap_count();
        let (heaps, roots) = heaps_and_roots(&mut world.members);
        let marking = Marking {
            settings: &config.marking,
            surveys: config.pacing.generational || self.schedule.is_some(),
            remembered: &mut self.remembered,
            deadline,
            pool: &mut self.pool,
            markers: &mut self.markers,
            heaps: &heaps,
            heap_count,
            clock: *clock,
            stats: &mut self.stats,
        };
        // SAFETY: `Clear` has readied every heap that has a cell to collect, and these are the roots.
        // The cells of a sleeper that is left out are all marked, and its roots lead only to old cells.
        // `choose` and `resume` lead here only with a complete remembered set.
        let run = || unsafe { mark::run(marking, roots, &mut world.stopped) };
        match catch_unwind(AssertUnwindSafe(run)) {
            Ok(None) => Phase::Mark,
            // SAFETY: the marking is complete.
            Ok(Some(marked)) => Phase::Sweep(unsafe { self.seal(pause, marked) }),
            Err(panic) => {
                pause.panic = Some(panic);
                pause.world.set_barrier(false);
                self.abandon();
                Phase::Choose
            }
        }
    }

    /// The blocks stay closed until the next collection, which is full.
    fn abandon(&mut self) {
        (self.phase, self.markers) = (Phase::Choose, Markers::default());
        self.remembered = Remembered::unknown();
    }

    /// Condemns the unmarked cells, and counts growth from what marking has measured.
    ///
    /// # Safety
    /// A complete marking has found `marked`, in this pause.
    unsafe fn seal(&mut self, pause: &mut Pause<'_>, marked: Marked) -> Tally {
        let Pause { world, config, supply, .. } = pause;
        let Marked { external_bytes, held_bytes: held, slot_bytes, reachable_bytes, mut surveyed } =
            marked;
        for own in &mut world.members {
            // SAFETY: by this function's contract.
            unsafe { own.heap.seal(self.collected.cells) };
        }
        world.set_barrier(config.pacing.generational);
        world.reset_ledgers();
        let before = supply.account.usage();
        let allocated = before.growth.saturating_sub(self.collected.before.growth);
        if let Some(schedule) = &mut self.schedule {
            self.remembered.record(&mut surveyed, &world.stopped);
            schedule.note_restart(before);
        }
        self.stats.remembered_cells = if self.stats.minor { self.remembered.rescanned } else { 0 };
        let (remembered, pointers) =
            (self.remembered.rescanned_bytes, surveyed.edges.saturating_mul(size_of::<usize>()));
        let external = self.remembered.end_marking(external_bytes);
        supply.account.restart(external, held);
        self.stats.external_bytes = external.saturating_add(held);
        self.collected = Collected {
            before,
            external,
            held,
            slots: slot_bytes,
            remembered,
            pointers,
            ..self.collected
        };
        Tally { surveyed, reachable_bytes, allocated, new_bytes: 0, new_live_bytes: 0 }
    }

    fn sweep(&mut self, pause: &mut Pause<'_>, mut tally: Tally) -> Phase {
        let Pause { world, supply, clock, deadline, .. } = pause;
        let swept =
            sweeping::sweep(world, supply, &mut self.pool, (*clock, deadline), &mut self.stats);
        pause.panic = swept.panic;
        tally.new_bytes += swept.new_bytes;
        tally.new_live_bytes += swept.new_live_bytes;
        self.collected.settled += swept.settled_bytes;
        self.collected.is_untracked |= swept.has_unwatched;
        match pause.world.members.iter().all(|own| own.heap.is_swept()) {
            true => self.pace(pause, tally),
            false => Phase::Sweep(tally),
        }
    }

    /// Shows the pacer what the collection has left.
    fn pace(&mut self, pause: &mut Pause<'_>, mut tally: Tally) -> Phase {
        let Pause { world, supply, deadline, .. } = pause;
        let (heaps, stats) = (world.note_sweeps(), &mut self.stats);
        (stats.live_cells, stats.live_bytes) = (heaps.live_cells, heaps.live_bytes);
        (stats.freed_cells, stats.freed_bytes) = (heaps.freed_cells, heaps.freed_bytes);
        let marked_bytes = heaps.live_bytes.saturating_add(self.collected.external);
        // A marking in one pause counts no work, but has an edge and a scan for most cells.
        let earlier_work = self.schedule.map_or(2 * heaps.live_cells, |schedule| schedule.done);
        self.collected = Collected {
            freed: heaps.freed_bytes,
            live: heaps.live_bytes,
            blocks: heaps.block_bytes,
            reachable: tally.reachable_bytes.unwrap_or(usize::MAX).min(marked_bytes),
            floating: scale(tally.allocated, tally.new_live_bytes, tally.new_bytes),
            work: earlier_work.saturating_add(deadline.done()),
            is_untracked: self.collected.is_untracked || !tally.surveyed.is_complete(),
            ..self.collected
        };
        self.pacer = self.pacer.after(&self.collected);
        match self.pacer.expects_minor {
            true => self.remembered.record(&mut tally.surveyed, &world.stopped),
            false => self.remembered = Remembered::unknown(),
        }
        world.set_barrier(self.remembered.is_complete());
        self.markers.trim(stats.live_bytes);
        if stats.minor {
            return Phase::End;
        }
        // After a refusal, the program may need the address space more.
        let kept = if stats.low_memory || self.is_for_idleness { 0 } else { self.pacer.spare };
        Phase::Release(supply.arena().plan_trim(kept.max(MIN_KEPT_BYTES)))
    }

    fn release(&mut self, Pause { supply, deadline, .. }: &mut Pause<'_>, mut trim: Trim) -> Phase {
        let is_done = supply.arena().trim(&mut trim, deadline);
        self.stats.released_bytes = trim.released;
        if is_done { Phase::End } else { Phase::Release(trim) }
    }

    fn end(&mut self, Pause { world, supply, .. }: &mut Pause<'_>) -> Phase {
        supply.account.follow(&self.collected, &self.pacer);
        world.settle();
        (self.schedule, self.is_unfinished) = (None, false);
        Phase::Choose
    }
}
