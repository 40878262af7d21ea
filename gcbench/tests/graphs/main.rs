//! Generators, file readers and `gcbench graph`.

mod generators;
mod reference;

use proptest::test_runner::{Config, RngSeed};

/// Property tests run on a fixed seed, which `PROPTEST_RNG_SEED` overrides.
fn seeded(cases: u32) -> Config {
    let seed = std::env::var("PROPTEST_RNG_SEED").map_or(1997, |seed| seed.parse().unwrap());
    println!("PROPTEST_RNG_SEED={seed}");
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}
