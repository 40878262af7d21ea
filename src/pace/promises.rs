//! The promises of docs/memory.md, docs/generations.md and docs/pauses.md, on simulated programs. The
//! account and the pacer are real. The heap is a few sums.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::nursery::BUDGETS_PER_FULL;
use super::{Account, Cells, Collected, OutOfMemory, Pacer, Pacing, Request};

const KB: usize = 1 << 10;
const MB: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
struct Program {
    pacing: Pacing,
    /// What stays live throughout.
    live: usize,
    /// What each step allocates, how much of that stays live for ever, and the held slots that it adds.
    step: usize,
    leak: usize,
    slots: usize,
    /// The share of the other young cells that die only after a minor collection.
    survival_percent: usize,
    /// The heaps that allocate.
    heaps: usize,
    /// It calls `collect_minor` after this many steps.
    frame_steps: Option<usize>,
    /// The address space is so short that every collection is full, and leaves no barrier.
    is_capped: bool,
}

impl Program {
    fn random(rng: &mut StdRng) -> Self {
        let pacing = Pacing {
            generational: rng.random(),
            base_budget: MB << rng.random_range(0..5),
            growth_percent: [25, 100, 200][rng.random_range(0..3)],
            ..Pacing::default()
        };
        Self {
            pacing,
            live: rng.random_range(0..32) * MB,
            step: KB << rng.random_range(3..6),
            leak: 0,
            slots: 0,
            survival_percent: [0, 0, 1, 10, 50, 100][rng.random_range(0..6)],
            heaps: 1 << rng.random_range(0..8),
            frame_steps: None,
            is_capped: false,
        }
    }

    fn budget(&self) -> usize {
        self.pacing.base_budget + self.live / 100 * self.pacing.growth_percent
    }

    fn generational(mut self, generational: bool) -> Self {
        self.pacing.generational = generational;
        self
    }

    fn with_room(mut self, room: usize) -> Self {
        self.pacing.limit = self.live + room;
        self
    }

    fn run(self, bytes: usize) -> Heap {
        let mut heap = Heap::new(self);
        (0..bytes / self.step).for_each(|_| heap.step().unwrap_or_else(|_| panic!("{self:?}")));
        heap
    }
}

struct Heap {
    program: Program,
    account: Account,
    pacer: Pacer,
    live: usize,
    old_garbage: usize,
    young_garbage: usize,
    steps: usize,
    /// What the tests look at.
    fulls: usize,
    minors: usize,
    peak: usize,
    since_full: usize,
    most_between_fulls: usize,
    scanned_slots: usize,
}

impl Heap {
    fn new(program: Program) -> Self {
        let (account, pacer) = (Account::new(program.pacing), Pacer::new(program.pacing));
        let mut heap = Self {
            program,
            account,
            pacer,
            live: program.live,
            old_garbage: 0,
            young_garbage: 0,
            steps: 0,
            fulls: 0,
            minors: 0,
            peak: 0,
            since_full: 0,
            most_between_fulls: 0,
            scanned_slots: 0,
        };
        heap.account.reserve(program.live).unwrap();
        heap.collect(Request::Full);
        heap
    }

    /// One `mutate_with_retry`.
    fn step(&mut self) -> Result<(), OutOfMemory> {
        self.allocate().or_else(|_| self.allocate())?;
        self.steps += 1;
        if self.program.frame_steps.is_some_and(|steps| self.steps.is_multiple_of(steps)) {
            self.collect(Request::Minor);
        }
        Ok(())
    }

    fn allocate(&mut self) -> Result<(), OutOfMemory> {
        if self.account.is_wanted() {
            self.collect(Request::Due);
        }
        let Program { step, leak, .. } = self.program;
        let result = self.account.reserve(step);
        if result.is_ok() {
            self.account.spend(step);
            (self.live, self.young_garbage) = (self.live + leak, self.young_garbage + step - leak);
            self.peak = self.peak.max(self.account.footprint());
            self.since_full += step;
            self.most_between_fulls = self.most_between_fulls.max(self.since_full);
        }
        self.account.want_if_due(result.is_err());
        result
    }

    fn collect(&mut self, request: Request) {
        let Program { survival_percent, heaps, is_capped, slots, .. } = self.program;
        self.account.note_collection();
        let before = self.account.usage();
        let cells = self.pacer.choose(if is_capped { Request::Full } else { request }, before);
        let garbage = self.old_garbage + std::mem::take(&mut self.young_garbage);
        if cells == Cells::Young {
            self.old_garbage += (garbage - self.old_garbage) * survival_percent / 100;
            self.minors += 1;
        } else {
            (self.old_garbage, self.since_full) = (0, 0);
            self.fulls += 1;
        }
        let left = self.live + self.old_garbage;
        let collected = Collected {
            cells,
            before,
            active_heaps: heaps,
            freed: garbage - self.old_garbage,
            live: left,
            blocks: left,
            reachable: left,
            slots: slots * self.steps,
            is_untracked: is_capped,
            ..Collected::default()
        };
        self.scanned_slots += collected.slots;
        self.pacer = self.pacer.after(&collected);
        self.account.restart(0, 0);
        self.account.cancel(collected.freed);
        self.account.follow(&collected, &self.pacer);
    }
}

/// Checks `promise` on random programs, from the seed in `QUIESCE_SEED` or a fresh one.
fn for_programs(promise: impl Fn(Program, &mut StdRng)) {
    let seed =
        std::env::var("QUIESCE_SEED").map_or_else(|_| rand::random(), |s| s.parse().unwrap());
    println!("QUIESCE_SEED={seed}");
    let mut rng = StdRng::seed_from_u64(seed);
    (0..if cfg!(miri) { 0 } else { 200 })
        .for_each(|_| promise(Program::random(&mut rng), &mut rng));
}

#[test]
fn the_heap_stays_within_the_live_bytes_and_one_budget() {
    for_programs(|program, _| {
        let peak = program.run(20 * program.budget()).peak;
        assert!(peak <= program.live + program.budget() + program.step, "{peak}: {program:?}");
    });
}

#[test]
fn without_generations_each_budget_costs_one_collection() {
    for_programs(|program, _| {
        let heap = program.generational(false).run(10 * program.budget());
        assert!((10..=11).contains(&heap.fulls) && heap.minors == 0, "{program:?}");
    });
}

#[test]
fn a_full_collection_comes_within_sixteen_budgets_however_often_minor_ones_are_asked_for() {
    for_programs(|mut program, rng| {
        program.frame_steps = rng.random_bool(0.7).then(|| rng.random_range(1..100));
        let most = program.run(34 * program.budget()).most_between_fulls;
        assert!(most <= BUDGETS_PER_FULL * program.budget() + program.step, "{most}: {program:?}");
    });
}

#[test]
fn garbage_never_makes_an_allocation_fail() {
    for_programs(|mut program, rng| {
        program.is_capped = rng.random_bool(0.2);
        let program = program.with_room(program.step << rng.random_range(0..12));
        assert!(program.run(64 * MB).peak <= program.pacing.limit, "{program:?}");
    });
}

#[test]
fn generations_at_most_double_the_full_collections_under_any_limit_or_cap() {
    for_programs(|mut program, rng| {
        program.is_capped = rng.random_bool(0.3);
        if rng.random() {
            program = program.with_room(MB << rng.random_range(0..7));
        }
        let [off, on] = [false, true].map(|it| program.generational(it).run(256 * MB).fulls);
        let most = if program.is_capped { off } else { 2 * off + 2 };
        assert!(on <= most, "{on} against {off}: {program:?}");
    });
}

#[test]
fn cells_that_die_young_are_left_to_minor_collections_however_little_room_there_is() {
    for_programs(|program, rng| {
        let program = Program { survival_percent: 0, ..program.generational(true) };
        let heap =
            program.with_room((256 * KB) << rng.random_range(0..9)).run(32 * program.budget());
        assert!(heap.fulls <= 3 && heap.minors >= 32, "{} full: {program:?}", heap.fulls);
    });
}

#[test]
fn held_slots_are_scanned_a_bounded_number_of_times_each() {
    for_programs(|mut program, _| {
        (program.slots, program.pacing.growth_percent) = (program.step / 16, 100);
        let [short, long] = [32, 320].map(|budgets| {
            let heap = Program { live: 0, ..program }.run(budgets * program.pacing.base_budget);
            heap.scanned_slots / (heap.steps * program.slots)
        });
        assert!(short.max(long) <= 64, "{short} and {long} times: {program:?}");
    });
}

#[test]
fn a_slow_leak_fails_early_only_if_that_is_asked_for() {
    for_programs(|program, rng| {
        let mut program = Program { step: 8 * KB, leak: 256, ..program }.with_room(2 * MB);
        program.pacing.fail_when_thrashing = rng.random();
        let (mut heap, limit) = (Heap::new(program), program.pacing.limit);
        let mut fulls_when_tight = None;
        let error = loop {
            if limit - heap.live < limit / 50 {
                fulls_when_tight.get_or_insert(heap.fulls);
            }
            if let Err(error) = heap.step() {
                break error.to_string();
            }
        };
        if program.pacing.fail_when_thrashing && error.contains("free almost nothing") {
            assert!(limit - heap.live < limit / 16, "{program:?}");
        } else {
            assert!(limit - heap.live < program.step, "{error}: {program:?}");
        }
        if program.pacing.fail_when_thrashing {
            assert!(heap.fulls - fulls_when_tight.unwrap_or(heap.fulls) <= 7, "{program:?}");
        }
    });
}

#[test]
fn the_collection_after_a_failure_is_full() {
    for_programs(|program, _| {
        let mut heap = program.with_room(64 * MB).run(MB);
        heap.account.want_if_due(heap.account.reserve(65 * MB).is_err());
        let before = heap.fulls;
        heap.collect(Request::Minor);
        assert_eq!(heap.fulls, before + 1, "{program:?}");
    });
}

fn allocate(account: &Account, bytes: usize) {
    account.reserve(bytes).unwrap();
    account.spend(bytes);
}

/// Runs the slices of one full collection of `work`, for a program that allocates `step` bytes between
/// two chances. Returns what it allocated, and the slices that did more than `slice` of work.
fn run_slices(heap: &Heap, work: usize, slice: usize, step: usize) -> (usize, usize) {
    let (account, mut overruns) = (&heap.account, 0);
    while !account.want_if_due(false) {
        allocate(account, step);
    }
    let mut schedule = heap.pacer.schedule(Cells::All, account.usage(), false);
    loop {
        let done = schedule.least_work(account.usage()).max(slice).min(work - schedule.done);
        overruns += usize::from(done > slice);
        account.note_collection();
        account.set_trigger(schedule.after_slice(done, account.usage(), true));
        if schedule.done == work {
            return (account.usage().growth, overruns);
        }
        while !account.want_if_due(false) {
            allocate(account, step);
        }
    }
}

#[test]
fn a_collection_in_slices_ends_within_one_more_budget_and_half_of_the_room() {
    for_programs(|mut program, rng| {
        if rng.random() {
            program = program.with_room(MB << rng.random_range(0..7));
        }
        program.pacing.pause_target = Some(std::time::Duration::ZERO);
        let (work, slice) = (rng.random_range(1..8 * MB), 1 << rng.random_range(8..20));
        let (allocated, _) =
            run_slices(&Heap::new(program.generational(false)), work, slice, program.step);
        let most = (2 * program.budget()).min((program.pacing.limit - program.live) / 2);
        assert!(allocated <= most + 2 * program.step, "{allocated}, {work}: {program:?}");
    });
}

#[test]
fn no_slice_overruns_if_the_program_gives_it_enough_chances() {
    for_programs(|program, rng| {
        let program = Program { live: program.live + MB, ..program.generational(false) };
        let work = rng.random_range(1..program.live / 8);
        // The chances in a sixth of the budget suffice for the densest heap.
        let slice = program.live / 8 / (program.budget() / 6 / program.step);
        let (_, overruns) = run_slices(&Heap::new(program), work, slice, program.step);
        assert_eq!(overruns, 0, "{work}: {program:?}");
    });
}
