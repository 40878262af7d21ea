//! How a detector stands against the baseline, and against its strongest rival.

use std::fmt::Display;

use serde::Serialize;

use crate::detectors::{DetectorName, LOCKED};
use crate::statistics::Ratio;

/// A detector's speed over that of the rival which did best in the same rounds.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Strongest {
    pub detector: DetectorName,
    #[serde(flatten)]
    pub ratio: Ratio,
}

impl Strongest {
    /// From the speed of `subject` over each of some detectors. `None` if none is its rival.
    pub fn among(
        subject: DetectorName,
        ratios: impl IntoIterator<Item = (DetectorName, Ratio)>,
    ) -> Option<Self> {
        (ratios.into_iter().filter(|(detector, _)| detector.is_rival_of(subject)))
            .min_by(|(_, a), (_, b)| a.speedup.total_cmp(&b.speedup))
            .map(|(detector, ratio)| Self { detector, ratio })
    }

    /// What follows "A is", with the baseline first if it was measured.
    pub fn describe(self, vs_locked: Option<Ratio>) -> String {
        let strongest = self.ratio.describe(self.detector);
        match vs_locked {
            _ if self.detector == LOCKED => format!("{strongest}, the strongest rival measured"),
            Some(ratio) => {
                format!("{}, and {strongest}, its strongest rival", ratio.describe(LOCKED))
            }
            None => format!("{strongest}, its strongest rival"),
        }
    }
}

/// Why a run says nothing about detectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum NoVerdict {
    /// One thread did the marking, so no detector ran.
    Serial,
    /// A detector ran, but had nothing to count.
    NoJobs,
}

impl NoVerdict {
    /// For a cell of a table.
    pub fn word(self) -> &'static str {
        match self {
            Self::Serial => "serial",
            Self::NoJobs => "no jobs",
        }
    }

    /// What follows "marking".
    pub fn cause(self) -> &'static str {
        match self {
            Self::Serial => "stayed serial",
            Self::NoJobs => "sent no job",
        }
    }

    /// A sentence about marking `how`, such as "eager", and `when`, such as " with --threads 2".
    pub fn explain(self, how: impl Display, when: impl Display) -> String {
        let reason = match self {
            Self::Serial => "",
            Self::NoJobs => ": no live pointer led from one owner's cells to another's",
        };
        format!("{how} marking {}{when}, so it compares no detectors{reason}.", self.cause())
    }
}
