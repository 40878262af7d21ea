//! One workload's results, and whether they agree.

use anyhow::{Result, bail, ensure};
use gcbench::statistics::Conditions;
use serde::Serialize;

use crate::child::Failure;
use crate::job::{Sample, Workload};
use crate::peers::Peer;
use crate::row::{self, Row};
use crate::summary;

#[derive(Serialize)]
pub struct Comparison {
    pub workload: Workload,
    pub title: String,
    pub summary: Vec<String>,
    /// The other collector that did best against quiesce-gc.
    pub strongest: Option<Peer>,
    pub strongest_in_rust: Option<Peer>,
    pub conditions: Conditions,
    pub rows: Vec<Row>,
}

impl Comparison {
    pub fn new(workload: Workload, title: String, rows: Vec<Row>, conditions: Conditions) -> Self {
        let strongest = |kind| row::strongest(&rows, kind).map(|(peer, _)| peer);
        Self {
            workload,
            title,
            summary: summary::sentences(&rows),
            strongest: strongest(Peer::is_rival),
            strongest_in_rust: strongest(Peer::is_rust_rival),
            conditions,
            rows,
        }
    }

    /// Fails if any result is wrong, if two differ, or if quiesce-gc crashed. Another peer's crash,
    /// and any timeout, is only a result.
    pub fn check(&self) -> Result<()> {
        let workload: Workload = self.workload;
        let mut first: Option<(Peer, u64)> = None;
        for Row { peer, failure, samples, .. } in &self.rows {
            match failure {
                Some(Failure::Crashed(_)) if !peer.is_ours() => {}
                Some(Failure::Failed(why) | Failure::Crashed(why)) => {
                    bail!("{peer} failed on {workload}: {why}")
                }
                _ => {}
            }
            for &Sample { checksum, .. } in samples {
                let (other, expected): (Peer, u64) = *first.get_or_insert((*peer, checksum));
                ensure!(
                    checksum == expected,
                    "checksums differ on {workload}: {peer} has {checksum}, and {other} {expected}"
                );
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(results: [(Peer, Result<u64, Failure>); 2]) -> Result<()> {
        let workload = Workload::Classic;
        let rows = results.map(|(peer, result)| {
            let mut row = Row::new(peer, workload);
            match result {
                Ok(checksum) => row.samples.push(Sample { checksum, ..Sample::default() }),
                Err(failure) => row.failure = Some(failure),
            }
            row
        });
        Comparison::new(workload, String::new(), rows.into(), Conditions::default()).check()
    }

    #[test]
    fn checksums_must_agree() {
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Ok(7))]).is_ok());
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Ok(8))]).is_err());
    }

    #[test]
    fn a_rival_may_crash_but_not_be_wrong() {
        let crash = || Err(Failure::Crashed(String::new()));
        assert!(check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, crash())]).is_ok());
        assert!(check([(Peer::QuiesceGc, crash()), (Peer::Gc, Ok(7))]).is_err());
        assert!(
            check([(Peer::QuiesceGc, Ok(7)), (Peer::Gc, Err(Failure::Failed(String::new())))])
                .is_err()
        );
    }
}
