//! A sweep's rows as records for CSV.

use super::Sweep;
use super::rows::Row;
use crate::present::{Record, provenance};

/// Scripts may count columns, so these keep their places and any others follow.
const FIRST_COLUMNS: &str = "vary value detector dispatch threads batch_size heaps cells edges cross \
    live freed samples mark_ms mark_ms_min mark_ms_max cells_per_second vs_locked within_noise jobs \
    pointers_sent queries counter_ops workers detection_us sweep_ms pause_ms oversubscribed \
    interleaved interrupted graph seed version build cores machine sender_wait serial mark_ms_mean \
    vs_locked_low vs_locked_high load_average others_share stolen_share";

pub(super) fn of(sweep: &Sweep) -> Vec<Record> {
    let provenance = provenance(&sweep.graph, sweep.seed, sweep.conditions);
    let record = |row: &Row| {
        let own = vec![
            ("vary", sweep.vary.to_string()),
            ("value", row.value.to_string()),
            ("cells", row.graph.cells.to_string()),
            ("edges", row.graph.edges.to_string()),
            ("cross", row.graph.cross.to_string()),
            ("oversubscribed", row.oversubscribed.to_string()),
            ("interleaved", sweep.interleaved.to_string()),
            ("interrupted", sweep.interrupted.to_string()),
        ];
        let mut record = [own, row.run.record(), provenance.clone()].concat();
        record
            .sort_by_key(|(name, _)| FIRST_COLUMNS.split(' ').take_while(|it| it != name).count());
        record
    };
    sweep.rows.iter().map(record).collect()
}
