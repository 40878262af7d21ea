//! Reads the JSON of many `gcbench compare` invocations on two threads, and tells whether their
//! intervals were honest. `scripts/check-intervals` runs it.

use anyhow::{Context, Result, ensure};
use gcbench::output;
use gcbench::statistics::{Ratio, Spread};
use serde_json::{Deserializer, Value};

/// The share of intervals that must hold the truth: 17 of 20.
const LEAST_COVERAGE: f64 = 0.85;
const RIVALS: [&str; 3] = ["abg", "locked-counter", "credit-counter"];

fn times(result: &Value, detector: &str) -> Result<Spread> {
    let mut runs = result["runs"].as_array().into_iter().flatten();
    let run = runs.find(|run| run["detector"] == detector).context("a detector is missing")?;
    let samples: Vec<f64> = serde_json::from_value(run["mark_ms"]["samples"].clone())?;
    Spread::of(samples).context("a run has no samples")
}

/// Prints how the invocations agree on `optimal` against `rival`, and returns the coverage.
fn coverage(results: &[Value], rival: &str) -> Result<f64> {
    let mut ratios = Vec::new();
    for result in results {
        ratios.push(Ratio::paired(
            &times(result, "optimal")?.samples,
            &times(result, rival)?.samples,
        ));
    }
    let speedups = Spread::of(ratios.iter().map(|ratio| ratio.speedup)).context("no results")?;
    // Where the truth is not known, all the invocations together stand in for it.
    let truth = if rival == "abg" { 1.0 } else { speedups.median };
    let intervals = ratios.iter().filter_map(|ratio| ratio.interval());
    let holding = intervals.filter(|&(low, high)| (low..=high).contains(&truth)).count();
    output::print(&format!(
        "optimal over {rival}: median {:.2}, from {:.2} to {:.2}; {holding} of {} intervals hold {truth:.2}",
        speedups.median,
        speedups.min,
        speedups.max,
        ratios.len()
    ))?;
    output::print(&output::wrap([Vec::from_iter(ratios.iter().map(Ratio::to_string)).join(", ")]))?;
    Ok(holding as f64 / ratios.len() as f64)
}

fn main() -> Result<()> {
    let results: Vec<Value> =
        Deserializer::from_reader(std::io::stdin().lock()).into_iter().collect::<Result<_, _>>()?;
    let mut least: f64 = 1.0;
    for rival in RIVALS {
        least = least.min(coverage(&results, rival)?);
    }
    ensure!(least >= LEAST_COVERAGE, "on this machine the intervals are too narrow");
    Ok(())
}
