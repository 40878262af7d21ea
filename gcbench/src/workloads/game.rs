//! A game's loop, which gives the collector a `step` at the end of each frame.
//!
//! The world is one `GcVec` of entities. A frame makes 1 MB of garbage and replaces 2,000 random
//! entities, in ten rounds of one `mutate` each. Its step belongs to the last of them.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use quiesce_gc::{Context, Gc, GcRefCell, GcVec, Mutator, Trace};
use serde::Serialize;

use super::percentiles::Percentiles;
use super::serials;
use super::stopwatch::{Stopwatch, Timing, room_for_times};

pub const ENTRIES: u64 = 2_000_000;
pub const FRAMES: u64 = 4000;
/// What a slot and its two cells take.
pub const ENTRY_BYTES: u64 = 104;
pub const ROUNDS_PER_FRAME: u64 = 10;
const WRITES_PER_ROUND: u64 = 200;
const GARBAGE_PER_ROUND: u64 = 100_000 / (ENTRY_BYTES - 8);

#[derive(Trace)]
struct Entity<'gc> {
    state: [u64; 7],
    part: Gc<'gc, [u64; 4]>,
}

type World<'gc> = GcRefCell<GcVec<'gc, Gc<'gc, Entity<'gc>>>>;

/// What a run left, and what its frames paid.
#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    /// The sum of the serial numbers of the entities.
    pub checksum: u64,
    /// The pauses in a frame's `mutate` calls, and the whole time of its step.
    pub collector_per_frame: Percentiles,
    /// The most `heap_bytes` before a step, in each third of the frames.
    pub heap_bytes_by_third: [usize; 3],
    /// Those that ended during the frames.
    pub full_collections_in_frames: u64,
}

fn entity(cx: Context<'_>, serial: u64) -> Gc<'_, Entity<'_>> {
    cx.alloc(Entity { state: [serial; 7], part: cx.alloc([serial; 4]) })
}

/// Runs the benchmark on a world of `entries`.
pub fn run(
    entries: u64,
    frames: u64,
    step: Duration,
    mutator: &Mutator,
) -> Result<(Outcome, Timing)> {
    let collector = mutator.collector();
    let world = mutator.mutate(|cx| cx.root(cx.alloc(World::new(GcVec::new()))));
    let (mut collector_times, mut heap_bytes_by_third) = (room_for_times(frames), [0; 3]);
    let mut watch = Stopwatch::start(frames * ROUNDS_PER_FRAME);
    watch.set_up(entries.div_ceil(WRITES_PER_ROUND), |round| {
        let serials = (round * WRITES_PER_ROUND..entries).take(WRITES_PER_ROUND as usize);
        mutator.mutate(|cx| {
            world.get(cx).borrow_mut(cx).extend(cx, serials.map(|serial| entity(cx, serial)));
        });
    });

    let first_of = |round| entries + round * WRITES_PER_ROUND;
    let before = collector.stats();
    let mut paused = before.total_pause;
    watch.run(|round| {
        mutator.mutate(|cx| {
            (0..GARBAGE_PER_ROUND).for_each(|serial| _ = black_box(entity(cx, serial)));
            let world = world.get(cx);
            let mut world = world.borrow_mut(cx);
            for serial in first_of(round)..first_of(round + 1) {
                world.set(cx, serials::slot(serial, entries), entity(cx, serial));
            }
        });
        if (round + 1) % ROUNDS_PER_FRAME == 0 {
            let (frame, stats) = (round / ROUNDS_PER_FRAME, collector.stats());
            let peak = &mut heap_bytes_by_third[(3 * frame / frames) as usize];
            *peak = stats.heap_bytes.max(*peak);
            let start = Instant::now();
            collector.step(step);
            collector_times[frame as usize] = start.elapsed() + (stats.total_pause - paused);
            paused = collector.stats().total_pause;
        }
    });
    let (timing, after) = (watch.stop(), collector.stats());

    let checksum = mutator.mutate(|cx| {
        let (world, mut checksum) = (world.get(cx), 0);
        for serial in serials::left(first_of(frames * ROUNDS_PER_FRAME), entries) {
            let found = world.borrow().get(serials::slot(serial, entries)).copied();
            let is_intact =
                found.is_some_and(|it| it.state == [serial; 7] && *it.part == [serial; 4]);
            ensure!(is_intact, "entity {serial} was lost");
            checksum += serial;
        }
        Ok(checksum)
    })?;
    let [before, after] = [before, after].map(|stats| stats.collections - stats.minor_collections);
    let outcome = Outcome {
        checksum,
        collector_per_frame: Percentiles::of(collector_times).context("there were no frames")?,
        heap_bytes_by_third,
        full_collections_in_frames: after - before,
    };
    Ok((outcome, timing))
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, second, last] = self.heap_bytes_by_third.map(|bytes| bytes as f64 / 1e6);
        writeln!(f, "each slot holds its latest entity, with checksum {}", self.checksum)?;
        writeln!(f, "the collector's time in a frame: {}", self.collector_per_frame)?;
        writeln!(f, "peak heap in each third: {first:.0}, {second:.0} and {last:.0} MB")?;
        write!(f, "full collections during the frames: {}", self.full_collections_in_frames)
    }
}
