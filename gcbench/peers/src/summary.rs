//! The answer for one workload, in sentences.

use gcbench::output::rounded;
use gcbench::statistics::Verdict;

use crate::peers::Peer;
use crate::row::{self, Row};

/// How quiesce-gc stands against the strongest rivals, what else beats it, what huge pages gain, and
/// whose longest gap is the shortest.
pub fn sentences(rows: &[Row]) -> Vec<String> {
    let mut sentences = Vec::new();
    if let Some((peer, ratio)) = row::strongest(rows, Peer::is_rival) {
        let against = ratio.describe(peer);
        sentences.push(format!("quiesce-gc is {against}, the strongest other collector measured."));
        match row::strongest(rows, Peer::is_rust_rival) {
            Some((rust, _)) if rust == peer => {
                sentences.push(format!("{peer} is also the strongest in Rust."));
            }
            Some((rust, ratio)) => {
                sentences.push(format!("It is {}, the strongest in Rust.", ratio.describe(rust)));
            }
            None => {}
        }
    }
    for (peer, ratio) in rows.iter().filter_map(|row| Some((row.peer, row.our_speedup?))) {
        if peer == Peer::QuiesceGcNoThp {
            let against = ratio.describe("itself without them");
            sentences.push(format!("Asking for huge pages, quiesce-gc is {against}."));
        } else if peer == Peer::QuiesceGcGen {
            let against = ratio.describe("itself with them");
            sentences.push(format!("Without generations, quiesce-gc is {against}."));
        } else if !peer.is_collector() && ratio.verdict() == Verdict::Slower {
            let against = ratio.describe(peer);
            sentences.push(format!("quiesce-gc is {against}, which is not a collector."));
        }
    }
    let shortest = |is_eligible: fn(Peer) -> bool| {
        (rows.iter().filter(|row| is_eligible(row.peer)))
            .filter_map(|row| Some((row.longest_gap_ms?, row.peer)))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(gap, peer)| format!("{} ms, with {peer}", rounded(gap)))
    };
    if let (Some(ours), Some(theirs)) = (shortest(Peer::is_ours), shortest(Peer::is_rival)) {
        sentences.push(format!("Our best longest gap is {ours}. The others' is {theirs}."));
    }
    sentences
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_other_collectors_are_rivals_and_losses_stay_visible() {
        let times = [
            (Peer::QuiesceGc, 10.0),
            (Peer::QuiesceGcNoThp, 11.0),
            (Peer::Boehm, 30.0),
            (Peer::BoehmSized, 15.0),
            (Peer::Sandpit, 20.0),
            (Peer::GcArena, 90.0),
            (Peer::Box, 12.0),
            (Peer::Bumpalo, 5.0),
        ];
        let expected = [
            "quiesce-gc is 1.50 times as fast as boehm-sized (1.50–1.50), \
             the strongest other collector measured.",
            "It is 2.00 times as fast as sandpit (2.00–2.00), the strongest in Rust.",
            "Asking for huge pages, quiesce-gc is 1.10 times as fast as itself without them \
             (1.10–1.10).",
            "quiesce-gc is 2.00 times as slow as bumpalo (2.00–2.00), which is not a collector.",
        ];
        assert_eq!(sentences(&row::steady(5, &times)), expected);
    }

    #[test]
    fn a_rival_that_wins_leads_but_not_on_too_few_rounds() {
        let times = [(Peer::QuiesceGc, 10.0), (Peer::Boehm, 30.0), (Peer::Sandpit, 5.0)];
        let lost = sentences(&row::steady(5, &times));
        assert!(lost[0].starts_with("quiesce-gc is 2.00 times as slow as sandpit"), "{lost:?}");
        assert_eq!(lost[1], "sandpit is also the strongest in Rust.");
        assert!(sentences(&row::steady(4, &times))[0].contains("too few times"));
        assert!(sentences(&row::steady(5, &times[1..])).is_empty());
    }
}
