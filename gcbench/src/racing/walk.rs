//! One race along a linked list of collector cells. A task walks one segment.

use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use quiesce_gc::race::Race;
use quiesce_gc::{AtomicGc, Collector, Context, Gc, Mutator, OutOfMemory, Root, Trace};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::clock;

#[derive(Trace)]
struct Link<'gc> {
    next: AtomicGc<'gc, Link<'gc>>,
    value: u64,
}

/// How far a walk has come: the result of one task, and the input of the next.
#[derive(Clone)]
struct Position {
    next: Option<Root<Link<'static>>>,
    /// Of the values so far, in order.
    digest: u64,
}

fn digest(so_far: u64, value: u64) -> u64 {
    so_far.wrapping_mul(31).wrapping_add(value)
}

impl Position {
    fn advance(&self, cx: Context<'_>, cells: usize) -> Self {
        let mut next: Option<Gc<'_, Link<'_>>> = self.next.as_ref().map(|root| root.get(cx));
        let mut so_far: u64 = self.digest;
        for _ in 0..cells {
            let Some(link) = next else { break };
            so_far = digest(so_far, link.value);
            next = link.next.load();
        }
        Self { next: next.map(|link| cx.root(link)), digest: so_far }
    }
}

/// Sleeps that strike each attempt at a segment independently, as losing the processor would.
#[derive(Clone, Copy, Debug)]
pub struct Stalls {
    /// The chance that an attempt stalls, from 0 to 1.
    pub chance: f64,
    /// The length of a stall.
    pub length: Duration,
}

/// The cost of one walk.
#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// Until the caller has the result, including the start of the threads.
    pub wall: Duration,
    /// Of all workers until they exit, where the system reports it.
    pub processor: Option<Duration>,
}

struct Walker {
    mutator: Mutator,
    rng: SmallRng,
    report: Sender<Option<Duration>>,
}

impl Drop for Walker {
    fn drop(&mut self) {
        // The thread was started for this race, so all its time counts.
        // The receiver is gone only if the race has failed.
        self.report.send(clock::thread_time()).ok();
    }
}

/// A list whose cells are linked in random order, so that no prefetcher can run ahead of a walk.
pub struct List {
    collector: Collector,
    cells: usize,
    start: Position,
    /// The digest of the whole list.
    expected: u64,
}

impl List {
    /// Allocates and links `cells` cells.
    pub fn build(cells: usize, seed: u64) -> Result<Self> {
        // A collection would add its own walk of the list to whichever race it fell in.
        let collector: Collector = Collector::builder().automatic(false).build();
        let (start, expected): (Position, u64) =
            collector.attach().mutate(|cx| link_cells(cx, cells, seed))?;
        Ok(Self { collector, cells, start, expected })
    }

    /// Races `workers` workers to the end with Program A, and checks what the winners saw.
    pub fn race(
        &self,
        workers: usize,
        segment_cells: usize,
        stalls: Option<Stalls>,
        seed: u64,
    ) -> Result<Cost> {
        let (report, reports): (Sender<Option<Duration>>, Receiver<Option<Duration>>) =
            mpsc::channel();
        let collector: Collector = self.collector.clone();
        let start = move |worker: usize| Walker {
            mutator: collector.attach(),
            rng: SmallRng::seed_from_u64(seed.wrapping_add(worker as u64)),
            report: report.clone(),
        };
        let task = move |walker: &mut Walker, _: usize, from: &Position| -> Position {
            // Outside `mutate`, where a sleeper delays no collection.
            if let Some(stalls) = stalls.filter(|stalls| walker.rng.random_bool(stalls.chance)) {
                thread::sleep(stalls.length);
            }
            walker.mutator.mutate(|cx| from.advance(cx, segment_cells))
        };
        let segments: usize = self.cells.div_ceil(segment_cells);
        let race: Race<Position> = Race::with_state(segments, self.start.clone(), start, task);
        let begun: Instant = Instant::now();
        let positions: Vec<Position> = race.workers(workers).keep_all()?;
        let wall: Duration = begun.elapsed();

        let times: Vec<Option<Duration>> = reports.iter().collect();
        ensure!(times.len() == workers, super::too_few_threads(workers));
        let end: &Position = positions.last().unwrap_or(&self.start);
        ensure!(
            end.next.is_none() && end.digest == self.expected,
            "{workers} workers did not visit every cell of the list once, in order"
        );
        Ok(Cost { wall, processor: times.into_iter().sum() })
    }
}

/// The start of a new list, and its digest.
fn link_cells(cx: Context<'_>, cells: usize, seed: u64) -> Result<(Position, u64), OutOfMemory> {
    let mut links: Vec<Gc<'_, Link<'_>>> = (0..cells as u64)
        .map(|value| cx.try_alloc(Link { next: AtomicGc::new(None), value }))
        .collect::<Result<_, OutOfMemory>>()?;
    links.shuffle(&mut SmallRng::seed_from_u64(seed));
    for pair in links.windows(2) {
        pair[0].next.store(cx, Some(pair[1]));
    }
    let start: Position = Position { next: links.first().map(|&link| cx.root(link)), digest: 0 };
    Ok((start, links.iter().map(|link| link.value).fold(0, digest)))
}
