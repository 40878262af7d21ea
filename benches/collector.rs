//! Allocation, entering `mutate`, roots, the containers' reads, marking, and each detector's cost per job.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use std::cell::LazyCell;
use std::collections::HashMap;
use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use quiesce_gc::termination::{Detector, DetectorKind, DetectorVisitor, JobSystem, Worker};
use quiesce_gc::{Collector, Context, Dispatch, Gc, GcCell, GcMap, GcVec, Mutator, Root, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const ALLOCATIONS: u64 = 10_000;
const CELLS: usize = 1 << 20;
const ENTRIES: usize = 10_000_000;
const LOOKUPS: usize = 1 << 20;
const JOBS: u64 = 100_000;

#[derive(Default, Trace)]
struct Node<'gc>([GcCell<Option<Gc<'gc, Node<'gc>>>>; 3]);

/// The time includes the collections that the garbage causes.
fn allocation(criterion: &mut Criterion) {
    fn each(
        group: &mut BenchmarkGroup<WallTime>,
        name: &str,
        allocate: impl Fn(Context<'_>) -> usize,
    ) {
        let mutator: Mutator = Collector::new().attach();
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                mutator.mutate(|cx| (0..ALLOCATIONS).for_each(|_| _ = black_box(allocate(cx))))
            });
        });
    }
    let mut group: BenchmarkGroup<WallTime> = criterion.benchmark_group("allocation");
    group.throughput(Throughput::Elements(ALLOCATIONS));
    each(&mut group, "24-byte cell", |cx| Gc::address(cx.alloc(Node::default())));
    each(&mut group, "string", |cx| Gc::address(cx.alloc_str(black_box("a short string"))));
    each(&mut group, "cell with a destructor", |cx| Gc::address(cx.alloc(Vec::<u8>::new())));
    group.finish();
}

fn entry_and_roots(criterion: &mut Criterion) {
    let mutator: Mutator = Collector::new().attach();
    criterion.bench_function("mutate/enter and leave", |bencher| {
        bencher.iter(|| mutator.mutate(|cx| _ = black_box(cx)))
    });
    criterion.bench_function("mutate/make and drop a root", |bencher| {
        mutator.mutate(|cx| {
            let cell: Gc<u64> = cx.alloc(0);
            bencher.iter(|| cx.root(black_box(cell)));
        });
    });
}

/// Each read of a container, and then the same of its counterpart in `std`.
fn container_reads(criterion: &mut Criterion) {
    let mut group: BenchmarkGroup<WallTime> = criterion.benchmark_group("reads");
    let mut random: StdRng = StdRng::seed_from_u64(1);
    let keys: Vec<usize> = (0..LOOKUPS).map(|_| random.random_range(0..ENTRIES)).collect();
    macro_rules! compare {
        ($name:literal, $count:expr, $pair:ident, |$it:ident| $read:expr) => {
            group.throughput(Throughput::Elements($count as u64));
            compare!(concat!($name, ", ours"), &$pair.0, |$it| $read);
            compare!(concat!($name, ", std"), &$pair.1, |$it| $read);
        };
        ($name:expr, $container:expr, |$it:ident| $read:expr) => {
            group.bench_function($name, |bencher| {
                let container = $container;
                bencher.iter(|| -> usize {
                    let $it = black_box(container);
                    $read
                });
            });
        };
    }
    Collector::new().attach().mutate(|cx| {
        // They are lazy, so that a run of other benchmarks does not build them.
        let vectors =
            LazyCell::new(|| (GcVec::from_iter(cx, 0..ENTRIES), Vec::from_iter(0..ENTRIES)));
        compare!("vector, random", LOOKUPS, vectors, |it| keys.iter().map(|&key| it[key]).sum());
        compare!("vector, by index", ENTRIES, vectors, |it| (0..it.len()).map(|at| it[at]).sum());
        compare!("vector, fold", ENTRIES, vectors, |it| it.iter().sum());
        compare!("vector, for", ENTRIES, vectors, |it| sum_in_a_loop(it));

        let entries = || (0..ENTRIES).map(|key| (key, key));
        let maps = LazyCell::new(|| {
            (GcMap::from_iter(cx, entries()), entries().collect::<HashMap<_, _>>())
        });
        compare!("map, random", LOOKUPS, maps, |it| keys.iter().map(|key| it[key]).sum());
        compare!("map, absent", LOOKUPS, maps, |it| keys
            .iter()
            .filter_map(|key| it.get(&!key))
            .sum());
        compare!("map, in order", LOOKUPS, maps, |it| (0..LOOKUPS).map(|key| it[&key]).sum());
        compare!("map, for", ENTRIES, maps, |it| sum_in_a_loop(it.values()));
    });
    group.finish();
}

/// It calls `next`, where `sum` calls `fold`.
fn sum_in_a_loop<'a>(numbers: impl IntoIterator<Item = &'a usize>) -> usize {
    let mut sum: usize = 0;
    for number in numbers {
        sum += number;
    }
    sum
}

/// Cell `i` points to cells `2i + 1` and `2i + 2`, or, if `scattered`, to three random cells.
fn graph(cx: Context<'_>, scattered: bool) -> Root<Node<'static>> {
    let mut random: StdRng = StdRng::seed_from_u64(1);
    let nodes: Vec<Gc<Node>> = (0..CELLS).map(|_| cx.alloc(Node::default())).collect();
    for (index, node) in nodes.iter().enumerate() {
        for (slot, link) in node.0.iter().enumerate() {
            let target: Option<usize> = match scattered {
                true => Some(random.random_range(0..CELLS)),
                false => (slot < 2).then_some(2 * index + slot + 1),
            };
            link.set(cx, target.and_then(|target| nodes.get(target).copied()));
        }
    }
    cx.root(nodes[0])
}

fn marking(criterion: &mut Criterion) {
    let mut group: BenchmarkGroup<WallTime> = criterion.benchmark_group("marking");
    for (shape, scattered) in [("tree", false), ("random", true)] {
        for (dispatch, threads) in
            [(Dispatch::Batched, 1), (Dispatch::Batched, 2), (Dispatch::Steal, 2)]
        {
            let mutator: Mutator =
                Collector::builder().dispatch(dispatch).threads(threads).build().attach();
            let _root: Root<Node> = mutator.mutate(|cx| graph(cx, scattered));
            group.throughput(Throughput::Elements(mutator.collect().live_cells as u64));
            group.bench_function(format!("{shape}, {dispatch}, {threads} threads"), |bencher| {
                bencher
                    .iter_custom(|cycles| (0..cycles).map(|_| mutator.collect().mark_time).sum());
            });
        }
    }
    group.finish();
}

/// Two workers pass 64 chains of empty jobs to and fro, so queues and detector are all the cost.
fn relay<D: Detector>() {
    const CHAINS: u64 = 64;
    let jobs: JobSystem<u64, D> = JobSystem::new(2);
    let work = |index: usize| {
        let mut worker: Worker<u64, D> = jobs.worker(index);
        (0..CHAINS / 2).for_each(|_| worker.send(1 - index, JOBS / CHAINS));
        while let Some(left) = worker.next_job() {
            if left > 1 {
                worker.send(1 - index, left - 1);
            }
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| work(1));
        work(0);
    });
}

struct Relay;

impl DetectorVisitor for Relay {
    type Output = ();

    fn visit<D: Detector>(self) {
        relay::<D>();
    }
}

fn detectors(criterion: &mut Criterion) {
    let mut group: BenchmarkGroup<WallTime> = criterion.benchmark_group("detector");
    group.throughput(Throughput::Elements(JOBS));
    for kind in DetectorKind::BUILT_IN {
        group.bench_function(kind.name(), |bencher| bencher.iter(|| kind.visit(Relay)));
    }
    group.finish();
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2));
    targets = allocation, entry_and_roots, container_reads, marking, detectors
}
criterion_main!(benches);
