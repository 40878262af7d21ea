//! The machines that a prediction ranges over.
//!
//! A few cores cannot show what it costs many to share a cache line, and that decides the result.
//! So beside this machine's costs, the model runs with three sets that are assumed, and lie far apart.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Serialize;

use super::calibration::Calibration;
use crate::simulator::timed::{Cost, Costs};

/// The name, the transfer in nanoseconds, and each of [`Cost::WITH_TRANSFER`] in transfers.
const ASSUMED: [(&str, f64, [f64; 3]); 3] = [
    // Cores that share a cache. One that wins a line makes several updates before it loses it.
    ("close", 25.0, [0.01, 0.5, 0.75]),
    // Cores on many sockets, where the winner keeps a line for many updates.
    ("unfair", 200.0, [0.01, 0.075, 0.125]),
    // The same sockets. Each update fetches the line, and a lock may lose it again before its release.
    ("distant", 200.0, [0.1, 1.0, 1.5]),
];

#[derive(Clone, Debug, Serialize)]
pub struct Plausible {
    pub name: &'static str,
    pub costs: Costs,
}

/// This machine, and the assumed ones that differ from it. A cost that was `given` holds on all.
pub fn plausible(calibration: &Calibration, given: &BTreeMap<Cost, f64>) -> Result<Vec<Plausible>> {
    let here = Costs::new(|cost| calibration.row(cost).ns)?;
    let mut machines = vec![Plausible { name: "this", costs: here }];
    for (name, transfer, shares) in ASSUMED {
        let transfer = given.get(&Cost::Transfer).copied().unwrap_or(transfer);
        let following = Cost::WITH_TRANSFER.into_iter().zip(shares.map(|share| share * transfer));
        let mut sharing = BTreeMap::from_iter(following.chain([(Cost::Transfer, transfer)]));
        sharing.extend(given);
        let costs =
            Costs::new(|cost| sharing.get(&cost).map_or(here[cost], |&ns| Cost::clamp_ns(ns)))?;
        if machines.iter().all(|machine| machine.costs != costs) {
            machines.push(Plausible { name, costs });
        }
    }
    Ok(machines)
}
