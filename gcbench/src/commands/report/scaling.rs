//! The chart of speed-up by processors: simulated, and measured as far as there are cores.

use std::time::Duration;

use anyhow::Result;

use super::Args;
use crate::commands::scale::{self, Settings, Study, findings};
use crate::graph::GraphArgs;
use crate::output;
use crate::present::Section;

/// The time for the probes and the real collections.
const ALLOWANCE: Duration = Duration::from_secs(10);

pub(super) fn study(args: &Args) -> Result<Study> {
    let base = if args.quick {
        Settings::quick()
    } else {
        Settings { allowance: ALLOWANCE, ..Settings::default() }
    };
    let graph = GraphArgs { seed: args.seed, ..base.graph };
    scale::study(&Settings { graph, repeat: args.repeat, ..base }, &output::progress(0))
}

pub(super) fn section(study: &Study) -> Section {
    Section {
        heading: "What about more cores?",
        introduction: "The library's detectors mark the graph on a simulated machine: once with \
            costs probed on this one, and once each with those assumed for three other \
            machines. The model knows no limit on bandwidth and no operating system, so it flatters \
            whatever scales."
            .to_owned(),
        figures: vec![findings::figure(study)],
        table: None,
    }
}
