//! Switches each of the marker's heuristics off in turn, and prints what that costs on each heap.
//! `scripts/ablate` builds it with the switches compiled in, and gives it its files.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use gcbench::experiment::heaps::Heaps;
use gcbench::graph::{GraphArgs, Shape};
use gcbench::statistics::Ratio;
use quiesce_gc::__stress::{HEURISTICS, switch_off};
use quiesce_gc::{Collector, Dispatch, Gc, GcCell, Mutator, Root, Slice, Trace};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

#[derive(Parser)]
struct Args {
    /// The heuristics to switch off; all of them unless given
    names: Vec<String>,
    #[arg(long, default_value_t = 4_000_000, value_parser = gcbench::flags::count::<usize>)]
    cells: usize,
    #[arg(long, default_value_t = 11)]
    repeat: usize,
    #[arg(long, default_value = "1,2", value_delimiter = ',')]
    threads: Vec<usize>,
    /// batched, eager or steal
    #[arg(long, default_value = "batched")]
    dispatch: String,
    /// Use only the heaps whose names contain this
    #[arg(long, default_value = "")]
    only: String,
    #[arg(long)]
    snapshot: Option<PathBuf>,
    /// An interpreter and its program
    #[arg(long, num_args = 2)]
    run: Vec<PathBuf>,
}

#[derive(Trace)]
enum Object<'gc> {
    Text(Gc<'gc, quiesce_gc::Str>),
    Pair(Gc<'gc, Object<'gc>>, Gc<'gc, Object<'gc>>),
    Array(Gc<'gc, Slice<Gc<'gc, Object<'gc>>>>),
}

type Pool<'gc> = Slice<GcCell<Gc<'gc, Object<'gc>>>>;

/// Replaces small structures at random through many collections, so that each fills scattered gaps.
fn aged_heap(mutator: &Mutator, cells: usize) -> Root<Pool<'static>> {
    fn grow<'gc>(
        cx: quiesce_gc::Context<'gc>,
        random: &mut StdRng,
        depth: u32,
    ) -> Gc<'gc, Object<'gc>> {
        cx.alloc(match random.random_range(0..4) {
            _ if depth == 0 => {
                Object::Text(cx.alloc_str(&"text".repeat(random.random_range(1..9))))
            }
            0 => Object::Array(
                cx.alloc_slice_with(random.random_range(1..6), |_| grow(cx, random, depth - 1)),
            ),
            _ => Object::Pair(grow(cx, random, depth - 1), grow(cx, random, depth / 2)),
        })
    }
    let (mut random, slots) = (StdRng::seed_from_u64(1), cells / 12);
    let pool = mutator.mutate(|cx| {
        cx.root(cx.alloc_slice_with(slots, |_| GcCell::new(grow(cx, &mut random, 2))))
    });
    for _ in 0..30 {
        mutator.mutate(|cx| {
            for _ in 0..slots / 10 {
                pool.get(cx)[random.random_range(0..slots)].set(cx, grow(cx, &mut random, 2));
            }
        });
        mutator.collect();
    }
    pool
}

/// The interpreter's total pause.
fn pause_of(interpreter: &Path, program: &Path, off: Option<&str>) -> Result<Duration> {
    let mut command = Command::new(interpreter);
    let output =
        command.arg("--gc-stats").arg(program).env("QUIESCE_OFF", off.unwrap_or("")).output()?;
    let text = String::from_utf8_lossy(&output.stderr);
    let pause = text.split(" paused").next().and_then(|start| start.rsplit(' ').next());
    let seconds =
        |unit: &str, scale: f64| Some(pause?.strip_suffix(unit)?.parse::<f64>().ok()? * scale);
    seconds("ms", 1e-3)
        .or(seconds("s", 1.0))
        .map(Duration::from_secs_f64)
        .with_context(|| format!("no pause in {text:?}"))
}

impl Args {
    /// Prints the time without each heuristic over the time with it.
    fn compare(
        &self,
        heap: &str,
        mut time: impl FnMut(Option<&str>) -> Result<Duration>,
    ) -> Result<()> {
        time(None)?;
        print!("{heap}, {:.1?}:", time(None)?);
        for name in &self.names {
            let mut times = [Vec::new(), Vec::new()];
            for round in 0..self.repeat {
                for side in [round % 2, 1 - round % 2] {
                    times[side].push(time((side == 1).then_some(name))?.as_secs_f64());
                }
            }
            let ratio = Ratio::paired(&times[0], &times[1]);
            let is_clear = ratio.interval().is_some_and(|(low, high)| low > 1.0 || high < 1.0);
            print!(" {name} {}{:.2}", if is_clear { "" } else { "~" }, ratio.speedup);
        }
        println!();
        Ok(())
    }

    fn compare_collections<T>(
        &self,
        heap: &str,
        build: impl Fn(&Collector) -> Result<T>,
    ) -> Result<()> {
        for &threads in self.threads.iter().filter(|_| heap.contains(&self.only)) {
            let dispatch = Dispatch::ALL.iter().find(|mode| mode.name() == self.dispatch);
            let dispatch = *dispatch.context("--dispatch must be batched, eager or steal")?;
            let collector =
                Collector::builder().automatic(false).threads(threads).dispatch(dispatch).build();
            let _roots = build(&collector)?;
            self.compare(&format!("{heap} on {threads}"), |off| {
                switch_off(off);
                Ok(collector.collect().mark_time)
            })?;
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut args = Args::parse();
    ensure!(!HEURISTICS.is_empty(), "this build has no switches; run scripts/ablate");
    if args.names.is_empty() {
        args.names = HEURISTICS.iter().map(|&name| name.into()).collect();
    }
    ensure!(
        args.names.iter().all(|name| HEURISTICS.contains(&&**name)),
        "the heuristics are {HEURISTICS:?}"
    );
    let base = || GraphArgs { cells: args.cells, garbage: 0.0, heaps: 2, ..GraphArgs::default() };
    let shapes =
        [Shape::Random, Shape::Tree, Shape::List, Shape::Dag, Shape::PowerLaw, Shape::Wide];
    let mut graphs =
        Vec::from(shapes.map(|shape| (shape.to_string(), GraphArgs { shape, ..base() })));
    graphs.push(("5% crossing".into(), GraphArgs { cross: 0.05, ..base() }));
    graphs
        .push(("skewed tree".into(), GraphArgs { shape: Shape::Tree, skew: Some(1.0), ..base() }));
    // Many roots wake the workers even for a list.
    for (name, shape, roots) in [
        ("many roots", Shape::Random, args.cells / 4),
        ("rooted list", Shape::List, args.cells / 64),
    ] {
        graphs.push((
            name.into(),
            GraphArgs { shape, root: (0..roots).map(|cell| cell.to_string()).collect(), ..base() },
        ));
    }
    graphs.extend(
        args.snapshot
            .clone()
            .map(|file| ("snapshot".into(), GraphArgs { graph: Some(file), ..base() })),
    );
    for (name, graph) in graphs.iter().filter(|(name, _)| name.contains(&args.only)) {
        let graph = graph.build()?;
        args.compare_collections(name, |collector| Ok(Heaps::build(collector, &graph)?))?;
    }
    args.compare_collections("aged", |collector| Ok(aged_heap(&collector.attach(), args.cells)))?;
    for run in args.run.chunks(2) {
        let name = run[0].file_name().unwrap_or_default().to_string_lossy();
        if name.contains(&args.only) {
            args.compare(&name, |off| pause_of(&run[0], &run[1], off))?;
        }
    }
    Ok(())
}
