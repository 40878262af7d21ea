//! Where each command's JSON keeps its rows and its set-up. It reads every release's results.

use serde_json::Value;

pub struct Kind {
    pub command: &'static str,
    /// A result is this command's if it has any of these.
    marks: &'static [&'static str],
    pub lists: &'static [List],
}

/// Rows that have one figure each.
pub struct List {
    /// A JSON pointer to an array of rows, or to a single row.
    pub at: &'static str,
    /// The fields that can tell one row from another. One that does not is part of the set-up.
    pub keys: &'static [&'static str],
    /// A number, an array of samples, or an object with `samples`.
    pub figure: &'static str,
    pub title: &'static str,
    /// Times are compared as speeds, with an interval.
    pub is_time: bool,
}

/// The fields at the top of any result that are settings, with all that lies under them.
pub const SET_UP: [&str; 21] = [
    "version",
    "machine",
    "cores",
    "input",
    "graph",
    "cells",
    "seed",
    "vary",
    "sender_wait",
    "costs",
    "settings",
    "list_settings",
    "max_threads",
    "generational",
    "pause_target_ms",
    "depth",
    "mutators",
    "entries",
    "frames",
    "step_ms",
    "container",
];
/// Those in the rows that are never keys.
pub const ROW_SET_UP: [&str; 2] = ["heaps", "batch_size"];

type Keys = &'static [&'static str];

const fn times(at: &'static str, keys: Keys, figure: &'static str, title: &'static str) -> List {
    List { at, keys, figure, title, is_time: true }
}

const fn figures(at: &'static str, keys: Keys, figure: &'static str, title: &'static str) -> List {
    List { at, keys, figure, title, is_time: false }
}

const RIVAL: Keys = &["value", "detector", "dispatch", "threads", "sender_wait"];
const SIZED: Keys = &["processors", "detector"];
const RACED: Keys = &["program", "workers"];

const KINDS: [Kind; 7] = [
    Kind {
        command: "compare",
        marks: &["runs"],
        lists: &[times("/runs", RIVAL, "mark_ms", "Marking, ms")],
    },
    Kind {
        command: "sweep",
        marks: &["vary"],
        lists: &[times("/rows", RIVAL, "mark_ms", "Marking, ms")],
    },
    Kind {
        command: "scale",
        marks: &["costs"],
        lists: &[
            times("/measured", SIZED, "mark_ms", "Marking, ms"),
            figures("/rows", SIZED, "cells_per_second", "Cells a second (simulated)"),
        ],
    },
    Kind {
        command: "run",
        marks: &["times_ms"],
        lists: &[times("", &["workload", "rounds"], "times_ms", "Time, ms")],
    },
    Kind {
        command: "race",
        marks: &["figure5"],
        lists: &[
            times("/list", &["stalls", "workers"], "wall_samples_ms", "A walk along the list, ms"),
            figures("/rows", RACED, "measured", "Speed-up of racing"),
            figures("/rows", RACED, "simulated", "Speed-up of racing (simulated)"),
            figures(
                "/figure5",
                &["distribution"],
                "break_even",
                "Break-even task share, in theory",
            ),
        ],
    },
    Kind {
        command: "stress",
        marks: &["paths"],
        lists: &[figures("/rows", &["dispatch", "detector"], "collections", "Collections")],
    },
    Kind {
        command: "queries",
        marks: &["rows", "lower_bound", "simulated_marking"],
        lists: &[
            figures(
                "/rows",
                SIZED,
                "worst_case",
                "Expensive queries in the worst case (simulated)",
            ),
            figures(
                "/lower_bound",
                SIZED,
                "best",
                "Expensive queries against the oracle (simulated)",
            ),
            figures(
                "/simulated_marking",
                SIZED,
                "global_writes_per_job",
                "Global writes for each job (simulated)",
            ),
        ],
    },
];

impl Kind {
    pub fn of(result: &Value) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.marks.iter().any(|mark| result.get(mark).is_some()))
    }
}
