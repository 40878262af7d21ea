//! The collector's own serial case: whether racing along a linked list pays, and what it costs.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::walk::{Cost, List, Stalls};

/// The least ratio of wall times that counts as a difference.
const MARGIN: f64 = 1.05;

/// What to walk.
#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    /// The numbers of workers. One worker always runs as well, as the baseline.
    pub workers: Vec<usize>,
    /// The length of the list.
    pub cells: usize,
    /// The cells that one task walks.
    pub segment_cells: usize,
    /// With stalls, the chance in percent that an attempt at a segment stalls.
    pub stall_percent: u32,
    /// The length of a stall.
    pub stall_micros: u64,
    /// The walks behind each row, at least 1.
    pub repeats: usize,
    /// The seed of the list's order and of the stalls.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            workers: vec![2, 4],
            cells: 1_000_000,
            segment_cells: 2000,
            stall_percent: 5,
            stall_micros: 5000,
            repeats: 5,
            seed: 1,
        }
    }
}

impl Settings {
    /// How many walks [`rows`] makes.
    pub fn walks(&self) -> usize {
        self.cases().len() * self.repeats
    }

    /// Whether there are stalls, and how many workers, for each row.
    fn cases(&self) -> Vec<(bool, usize)> {
        let mut workers: Vec<usize> = [&[1], self.workers.as_slice()].concat();
        workers.sort_unstable();
        workers.dedup();
        [false, true].iter().flat_map(|&stalls| workers.iter().map(move |&k| (stalls, k))).collect()
    }
}

/// The walks of one number of workers. Ratios are to one worker under the same stalls.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    /// Whether stalls were injected.
    pub stalls: bool,
    /// The number of workers.
    pub workers: usize,
    /// The median wall time.
    pub wall_ms: f64,
    /// The least wall time.
    pub wall_min_ms: f64,
    /// The greatest wall time.
    pub wall_max_ms: f64,
    /// The median processor time of all workers together, where the system reports it.
    pub processor_ms: Option<f64>,
    /// One worker's median wall time over this row's.
    pub speedup: f64,
    /// This row's median processor time over one worker's.
    pub processor_ratio: Option<f64>,
}

/// A row for each number of workers, without stalls and then with. Calls `step` after each walk.
pub fn rows(settings: &Settings, mut step: impl FnMut()) -> Result<Vec<Row>> {
    let list: List = List::build(settings.cells, settings.seed)?;
    let injected: Stalls = Stalls {
        chance: f64::from(settings.stall_percent) / 100.0,
        length: Duration::from_micros(settings.stall_micros),
    };
    let cases: Vec<(bool, usize)> = settings.cases();
    let mut costs: Vec<Vec<Cost>> = vec![Vec::new(); cases.len()];
    // The cases take turns, so that a change in the machine's load falls on all of them.
    for repeat in 0..settings.repeats as u64 {
        // Workers add their numbers to the seed, so repeats keep clear of the low bits.
        let seed: u64 = settings.seed.wrapping_add(repeat << 32);
        for (&(stalls, workers), costs) in cases.iter().zip(&mut costs) {
            let stalls: Option<Stalls> = stalls.then_some(injected);
            costs.push(list.race(workers, settings.segment_cells, stalls, seed)?);
            step();
        }
    }
    let mut rows: Vec<Row> = Vec::new();
    for (&(stalls, workers), costs) in cases.iter().zip(&costs) {
        rows.push(summarise(stalls, workers, costs, baseline(&rows, stalls)));
    }
    Ok(rows)
}

fn baseline(rows: &[Row], stalls: bool) -> Option<&Row> {
    rows.iter().find(|row| row.stalls == stalls && row.workers == 1)
}

/// The row for `costs`. Without a `baseline`, it is its own.
fn summarise(stalls: bool, workers: usize, costs: &[Cost], baseline: Option<&Row>) -> Row {
    let walls: Vec<f64> = sorted_millis(costs.iter().map(|cost| cost.wall).collect());
    let processor: Option<Vec<Duration>> = costs.iter().map(|cost| cost.processor).collect();
    let wall_ms: f64 = median(&walls);
    let processor_ms: Option<f64> = processor.map(|times| median(&sorted_millis(times)));
    let (base_wall, base_processor): (f64, Option<f64>) =
        baseline.map_or((wall_ms, processor_ms), |row| (row.wall_ms, row.processor_ms));
    Row {
        stalls,
        workers,
        wall_ms,
        wall_min_ms: walls[0],
        wall_max_ms: walls[walls.len() - 1],
        processor_ms,
        speedup: base_wall / wall_ms,
        processor_ratio: (processor_ms.zip(base_processor.filter(|&base| base > 0.0)))
            .map(|(own, base)| own / base),
    }
}

fn sorted_millis(mut times: Vec<Duration>) -> Vec<f64> {
    times.sort_unstable();
    times.iter().map(|time| time.as_secs_f64() * 1e3).collect()
}

fn median(sorted: &[f64]) -> f64 {
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

/// What `rows` show: a sentence for each race of more than one worker.
pub fn findings(rows: &[Row]) -> Vec<String> {
    let sentence = |row: &Row| -> Option<String> {
        let verdict: &str = verdict(row, baseline(rows, row.stalls)?);
        let condition: &str = if row.stalls { "With" } else { "Without" };
        let cost: String = (row.processor_ratio)
            .map(|ratio| format!(", for {ratio:.1} times the processor time"))
            .unwrap_or_default();
        Some(format!(
            "{condition} stalls, racing {} workers {verdict}: {:.2} times the speed of one{cost}.",
            row.workers, row.speedup,
        ))
    };
    rows.iter().filter(|row| row.workers > 1).filter_map(sentence).collect()
}

/// A difference counts if the medians differ by the margin and the ranges do not overlap.
fn verdict(row: &Row, baseline: &Row) -> &'static str {
    if row.speedup >= MARGIN && row.wall_max_ms < baseline.wall_min_ms {
        "pays"
    } else if row.speedup <= 1.0 / MARGIN && row.wall_min_ms > baseline.wall_max_ms {
        "loses"
    } else {
        "makes no clear difference"
    }
}
