//! Compares the collector with and without generations, on its best and its worst cases. Each run has
//! a process of its own. Arguments choose the cases whose names contain them.

use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use gcbench::statistics::{Ratio, Spread, order};
use gcbench::workloads::percentiles::ms;
use gcbench::workloads::quiesce_forest::Anchored;
use gcbench::workloads::{binary_trees, classic, peak_resident_bytes, splay, steady};
use quiesce_gc::{Collector, Gc, GcCell, GcRefCell, Mutator, Trace, WeakMap};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

const ROUNDS: usize = 11;
const MILLION: usize = 1_000_000;

type Case = fn(&Collector) -> Result<()>;

const CASES: [(&str, Case); 9] = [
    ("steady", |gc| {
        steady::run(steady::DEPTH, steady::STEADY, Anchored::new(gc.attach())).map(drop)
    }),
    ("steady, depth 6", |gc| steady::run(6, steady::STEADY, Anchored::new(gc.attach())).map(drop)),
    ("binary-trees", |gc| binary_trees::run(18, 1, || gc.attach()).map(drop)),
    ("GCBench", |gc| classic::run(classic::STRETCH_DEPTH, gc.attach()).map(drop)),
    ("splay", |gc| splay::run(splay::ENTRIES, splay::ROUNDS, Anchored::new(gc.attach())).map(drop)),
    ("everything survives", |gc| everything_survives(&gc.attach())),
    ("one huge Vec", |gc| huge_vec(&gc.attach())),
    ("a million roots", |gc| many_roots(&gc.attach())),
    ("one huge WeakMap", |gc| huge_weak_map(&gc.attach())),
];

#[derive(Trace)]
struct Tree<'gc>(Option<(Gc<'gc, Tree<'gc>>, Gc<'gc, Tree<'gc>>)>);

fn tree(cx: quiesce_gc::Context<'_>, depth: u32) -> Gc<'_, Tree<'_>> {
    cx.alloc(Tree((depth > 0).then(|| (tree(cx, depth - 1), tree(cx, depth - 1)))))
}

fn garbage(cx: quiesce_gc::Context<'_>) {
    std::hint::black_box(tree(cx, 11));
}

/// 400 MB of small trees, on one list.
fn everything_survives(mutator: &Mutator) -> Result<()> {
    let list = mutator.mutate(|cx| cx.root(cx.alloc(GcCell::new(tree(cx, 0)))));
    for _ in 0..6000 {
        mutator.mutate(|cx| {
            let list = list.get(cx);
            list.set(cx, cx.alloc(Tree(Some((list.get(), tree(cx, 11))))));
        });
    }
    Ok(())
}

/// Each round writes one of four million elements.
fn huge_vec(mutator: &Mutator) -> Result<()> {
    let mut random = Random::seed_from_u64(1);
    let list = mutator.mutate(|cx| {
        cx.root(cx.alloc(GcRefCell::new(Vec::from_iter((0..4 * MILLION).map(|_| tree(cx, 0))))))
    });
    for _ in 0..20_000 {
        mutator.mutate(|cx| {
            garbage(cx);
            list.get(cx).borrow_mut(cx)[random.random_range(0..4 * MILLION)] = tree(cx, 0);
        });
    }
    Ok(())
}

/// Each round replaces one of them.
fn many_roots(mutator: &Mutator) -> Result<()> {
    let mut random = Random::seed_from_u64(1);
    let mut roots = mutator.mutate(|cx| Vec::from_iter((0..MILLION).map(|_| cx.root(tree(cx, 0)))));
    for _ in 0..20_000 {
        roots[random.random_range(0..MILLION)] = mutator.mutate(|cx| {
            garbage(cx);
            cx.root(tree(cx, 0))
        });
    }
    Ok(())
}

/// Each round writes one of a million entries.
fn huge_weak_map(mutator: &Mutator) -> Result<()> {
    let mut random = Random::seed_from_u64(1);
    let (keys, map) = mutator.mutate(|cx| {
        let (keys, map) = (cx.alloc_slice_with(MILLION, |_| tree(cx, 0)), WeakMap::new(cx));
        for &key in keys.iter() {
            map.insert(cx, key, tree(cx, 0));
        }
        (cx.root(keys), cx.root(map))
    });
    for _ in 0..10_000 {
        mutator.mutate(|cx| {
            garbage(cx);
            map.get(cx).insert(cx, keys.get(cx)[random.random_range(0..MILLION)], tree(cx, 0));
        });
    }
    Ok(())
}

/// The time and the longest pause in ms, and the peak in MB. What is unknown is NaN.
fn measure_here(case: Case, generational: bool) -> Result<[f64; 3]> {
    let collector = Collector::builder().generational(generational).build();
    let start = Instant::now();
    case(&collector)?;
    Ok([
        ms(start.elapsed()),
        ms(collector.stats().max_pause),
        peak_resident_bytes().map_or(f64::NAN, |bytes| bytes as f64 / 1e6),
    ])
}

fn measure_in_child(case: usize, generational: bool) -> Result<Vec<f64>> {
    let output = Command::new(std::env::current_exe()?)
        .args(["--child", &case.to_string(), &generational.to_string()])
        .output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout)?.split_whitespace().map(|figure| Ok(figure.parse()?)).collect()
}

fn main() -> Result<()> {
    let args = Vec::from_iter(std::env::args().skip(1));
    if let [flag, case, generational] = &args[..]
        && flag == "--child"
    {
        let (_, case) = CASES.get(case.parse::<usize>()?).context("no such case")?;
        let [time, pause, peak] = measure_here(*case, generational.parse()?)?;
        println!("{time} {pause} {peak}");
        return Ok(());
    }
    let is_chosen =
        |&case: &usize| args.is_empty() || args.iter().any(|arg| CASES[case].0.contains(arg));
    let runs = Vec::from_iter(
        (0..CASES.len()).filter(is_chosen).flat_map(|case| [(case, false), (case, true)]),
    );
    ensure!(!runs.is_empty(), "the cases are {:?}", CASES.map(|case| case.0));
    let mut samples: Vec<[Vec<f64>; 3]> = vec![Default::default(); runs.len()];
    for turn in (0..ROUNDS).flat_map(|round| order(runs.len(), round)) {
        let figures = measure_in_child(runs[turn].0, runs[turn].1)?;
        for (list, figure) in samples[turn].iter_mut().zip(figures) {
            list.push(figure);
        }
    }
    let median =
        |list: &[f64]| Spread::of(list.iter().copied()).map_or(f64::NAN, |spread| spread.median);
    println!("| Case | ms without, with | Time with over without | Longest pause, ms | Peak, MB |");
    println!("|---|---:|---:|---:|---:|");
    for (run, pair) in runs.chunks(2).zip(samples.chunks(2)) {
        let both = |figure: usize, digits: usize| {
            format!("{:.digits$}, {:.digits$}", median(&pair[0][figure]), median(&pair[1][figure]))
        };
        let ratio = Ratio::paired(&pair[0][0], &pair[1][0]);
        println!(
            "| {} | {} | {ratio} | {} | {} |",
            CASES[run[0].0].0,
            both(0, 0),
            both(1, 2),
            both(2, 0)
        );
    }
    if runs.starts_with(&[(0, false), (0, true), (1, false), (1, true)]) {
        println!(
            "\nWith generations, steady over steady at depth 6: {}",
            Ratio::paired(&samples[3][0], &samples[1][0])
        );
    }
    Ok(())
}
