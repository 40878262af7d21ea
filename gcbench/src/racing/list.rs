//! The collector's own serial case: whether racing along a linked list pays, and what it costs.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::repeat;
use super::walk::{Cost, List, Stalls};
use crate::statistics::{Ratio, Rounds, Spread, Verdict};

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
            seed: 1,
        }
    }
}

impl Settings {
    /// The walks in one round.
    pub fn walks(&self) -> usize {
        self.cases().len()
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
    /// One worker's wall time over this row's, from paired rounds.
    pub speedup: f64,
    /// This row's processor time over one worker's, from paired rounds.
    pub processor_ratio: Option<f64>,
    /// `speedup` with its interval, for more than one worker.
    pub vs_one: Option<Ratio>,
    /// `processor_ratio` with its interval, for more than one worker.
    pub processor_vs_one: Option<Ratio>,
    /// The wall time in each round.
    pub wall_samples_ms: Vec<f64>,
}

/// A row for each number of workers, without stalls and then with. Calls `step` after each walk.
pub fn rows(settings: &Settings, rounds: Rounds, mut step: impl FnMut()) -> Result<Vec<Row>> {
    let list = List::build(settings.cells, settings.seed)?;
    let injected = Stalls {
        chance: f64::from(settings.stall_percent) / 100.0,
        length: Duration::from_micros(settings.stall_micros),
    };
    let cases = settings.cases();
    let walk = |(stalls, workers): (bool, usize), seed: u64| {
        let stalls = stalls.then_some(injected);
        list.race(workers, settings.segment_cells, stalls, seed).inspect(|_| step())
    };
    let ratios = |costs: &[Vec<Cost>]| {
        let rows = summarise(&cases, costs);
        rows.iter().flat_map(|row| [row.vs_one, row.processor_vs_one]).flatten().collect()
    };
    Ok(summarise(&cases, &repeat::in_rounds(&cases, rounds, settings.seed, walk, ratios)?))
}

fn summarise(cases: &[(bool, usize)], costs: &[Vec<Cost>]) -> Vec<Row> {
    let row = |(&(stalls, workers), own): (&(bool, usize), &Vec<Cost>)| {
        let one = &costs[cases.iter().position(|&case| case == (stalls, 1))?];
        let (wall, processor) = (wall_ms(own)?, processor_ms(own));
        let speedup = Ratio::paired(&wall.samples, &wall_ms(one)?.samples);
        let processor_ratio = (processor.as_ref().zip(processor_ms(one)))
            .map(|(own, one)| Ratio::paired(&own.samples, &one.samples).inverse());
        Some(Row {
            stalls,
            workers,
            wall_ms: wall.median,
            wall_min_ms: wall.min,
            wall_max_ms: wall.max,
            processor_ms: processor.map(|time| time.median),
            speedup: speedup.speedup,
            processor_ratio: processor_ratio.map(|ratio| ratio.speedup),
            vs_one: (workers > 1).then_some(speedup),
            processor_vs_one: processor_ratio.filter(|_| workers > 1),
            wall_samples_ms: wall.samples,
        })
    };
    cases.iter().zip(costs).filter_map(row).collect()
}

fn wall_ms(costs: &[Cost]) -> Option<Spread> {
    Spread::of(costs.iter().map(|cost| millis(cost.wall)))
}

fn processor_ms(costs: &[Cost]) -> Option<Spread> {
    Spread::of(costs.iter().map(|cost| cost.processor.map(millis)).collect::<Option<Vec<_>>>()?)
}

fn millis(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// What `rows` show: a sentence for each race of more than one worker.
pub fn findings(rows: &[Row]) -> Vec<String> {
    let sentence = |row: &Row| {
        let speed = row.vs_one?;
        let condition = if row.stalls { "With" } else { "Without" };
        let race = format!("{condition} stalls, racing {} workers", row.workers);
        let verdict = match speed.verdict() {
            Verdict::Faster => "pays",
            Verdict::Slower => "loses",
            Verdict::WithinNoise => "makes no clear difference",
            Verdict::TooFewRounds => return Some(format!("{race} had too few rounds to judge.")),
        };
        let cost = (row.processor_vs_one)
            .map(|ratio| format!(", for {ratio} the processor time"))
            .unwrap_or_default();
        Some(format!("{race} {verdict}: {speed} the speed of one{cost}."))
    };
    rows.iter().filter_map(sentence).collect()
}
