//! The configurations that are compared.

use std::fmt;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use quiesce_gc::{Builder, Collector, Dispatch, SenderWait};

use crate::detectors::{DetectorName, LOCKED};

/// The largest `--batch-size` and `--repeat`.
const MAX_BATCH_SIZE: usize = 1 << 20;
const MAX_REPEAT: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum DispatchName {
    /// One job for each pointer that crosses heaps, as in the paper
    Eager,
    /// The tuned path, and the collector's default
    Batched,
    /// Work stealing, which goes with steal-barrier alone
    Steal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum WaitName {
    /// A sender waits at once for a sleeping receiver, as the paper prints it
    Blocking,
    /// It waits only when it has nothing else to do
    #[default]
    Deferred,
}

fn write_name(value: &impl ValueEnum, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
    formatter.pad(value.to_possible_value().ok_or(fmt::Error)?.get_name())
}

impl fmt::Display for DispatchName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_name(self, formatter)
    }
}

impl fmt::Display for WaitName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_name(self, formatter)
    }
}

/// One way to configure the collector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Rival {
    pub detector: DetectorName,
    pub dispatch: DispatchName,
    pub threads: usize,
    pub sender_wait: WaitName,
    /// `None` is the collector's default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub batch_size: Option<usize>,
}

impl Rival {
    /// With the collector's own batch size and sender's wait.
    pub fn new(detector: DetectorName, dispatch: DispatchName, threads: usize) -> Self {
        Self { detector, dispatch, threads, sender_wait: WaitName::default(), batch_size: None }
    }

    pub fn builder(self) -> Builder {
        let builder: Builder =
            Collector::builder().threads(self.threads).dispatch(match self.dispatch {
                DispatchName::Eager => Dispatch::Eager,
                DispatchName::Batched => Dispatch::Batched,
                DispatchName::Steal => Dispatch::Steal,
            });
        let builder: Builder =
            self.detector.configure(builder).sender_wait(match self.sender_wait {
                WaitName::Blocking => SenderWait::Blocking,
                WaitName::Deferred => SenderWait::Deferred,
            });
        self.batch_size.into_iter().fold(builder, Builder::batch_size)
    }

    /// The locked counter under the same settings. Stealing is compared with batching.
    pub fn baseline(self) -> Self {
        let dispatch: DispatchName = match self.dispatch {
            DispatchName::Steal => DispatchName::Batched,
            other => other,
        };
        Self { detector: LOCKED, dispatch, ..self }
    }

    /// Whether `other` differs from this in nothing but its detector.
    pub fn shares_settings_with(self, other: Self) -> bool {
        Self { detector: other.detector, ..self } == other
    }

    /// The place of the [baseline](Self::baseline) among `rivals`.
    pub fn baseline_in(self, rivals: &[Self]) -> Option<usize> {
        rivals.iter().position(|&other| other == self.baseline())
    }
}

impl fmt::Display for Rival {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.dispatch {
            DispatchName::Steal => write!(formatter, "{}", self.detector),
            dispatch => write!(formatter, "{dispatch} {}", self.detector),
        }
    }
}

/// The rivals to measure, and how often. An empty list of names means all of them.
#[derive(Clone, Debug)]
pub struct RivalArgs {
    pub detector: Vec<DetectorName>,
    pub dispatch: Vec<DispatchName>,
    pub threads: Vec<usize>,
    pub sender_wait: WaitName,
    pub batch_size: Option<usize>,
    pub repeat: Option<usize>,
}

impl Default for RivalArgs {
    fn default() -> Self {
        let threads: Vec<usize> = vec![crate::cores().min(Builder::MAX_THREADS)];
        Self {
            detector: vec![],
            dispatch: vec![],
            threads,
            sender_wait: WaitName::default(),
            batch_size: None,
            repeat: None,
        }
    }
}

fn distinct<T: Copy + PartialEq>(values: &[T]) -> impl Iterator<Item = T> {
    (0..values.len()).filter(|&at| !values[..at].contains(&values[at])).map(|at| values[at])
}

impl RivalArgs {
    /// Every combination that the flags ask for, or the first bad value.
    pub fn rivals(&self) -> Result<Vec<Rival>> {
        let in_range = |flag: &str, value: usize, max: usize| -> Result<()> {
            ensure!((1..=max).contains(&value), "--{flag} must be from 1 to {max}, not {value}");
            Ok(())
        };
        in_range("repeat", self.repeat.unwrap_or(1), MAX_REPEAT)?;
        in_range("batch-size", self.batch_size.unwrap_or(1), MAX_BATCH_SIZE)?;

        let (mut detectors, mut dispatches) = (&self.detector[..], &self.dispatch[..]);
        if detectors.is_empty() {
            detectors = DetectorName::value_variants();
        }
        if dispatches.is_empty() {
            dispatches = DispatchName::value_variants();
        }
        let mut pairs: Vec<(DetectorName, DispatchName)> = Vec::new();
        for dispatch in distinct(dispatches).filter(|&mode| mode != DispatchName::Steal) {
            let routed = distinct(detectors).filter(|&name| name != DetectorName::StealBarrier);
            pairs.extend(routed.map(|detector| (detector, dispatch)));
        }
        if self.detector.contains(&DetectorName::StealBarrier)
            || self.dispatch.contains(&DispatchName::Steal)
            || self.detector.is_empty() && self.dispatch.is_empty()
        {
            pairs.push((DetectorName::StealBarrier, DispatchName::Steal));
        }
        ensure!(
            distinct(&self.detector).all(|name| pairs.iter().any(|pair| pair.0 == name)),
            "--dispatch steal goes with --detector steal-barrier alone: add eager or batched"
        );

        let mut rivals: Vec<Rival> = Vec::new();
        for threads in distinct(&self.threads) {
            in_range("threads", threads, Builder::MAX_THREADS)?;
            rivals.extend(pairs.iter().map(|&(detector, dispatch)| Rival {
                detector,
                dispatch,
                threads,
                sender_wait: self.sender_wait,
                batch_size: self.batch_size,
            }));
        }
        Ok(rivals)
    }
}
