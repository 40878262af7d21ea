//! The times that the model is given, and the price of each kind of access that follows from them.

use std::ops::{Index, RangeInclusive};

use anyhow::{Result, ensure};
use serde::{Serialize, Serializer};

/// One input of the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cost {
    Transfer,
    Stream,
    Hit,
    Fence,
    Atomic,
    ContendedAtomic,
    Lock,
    ContendedLock,
    Linger,
    Work,
}

impl Cost {
    pub const ALL: [Self; 10] = [
        Self::Transfer,
        Self::Stream,
        Self::Hit,
        Self::Fence,
        Self::Atomic,
        Self::ContendedAtomic,
        Self::Lock,
        Self::ContendedLock,
        Self::Linger,
        Self::Work,
    ];

    /// Those that are made of transfers, and so rise and fall with that cost.
    pub const WITH_TRANSFER: [Self; 3] = [Self::Stream, Self::ContendedAtomic, Self::ContendedLock];

    /// The nanoseconds that a cost may be.
    pub const RANGE: RangeInclusive<f64> = 0.01..=1e6;

    /// The flag that sets it, without the dashes.
    pub fn flag(self) -> &'static str {
        self.words().0
    }

    pub fn meaning(self) -> &'static str {
        self.words().1
    }

    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Transfer => ("transfer-ns", "A cache line moves to another core"),
            Self::Stream => ("stream-ns", "The same, for each of many lines taken in order"),
            Self::Hit => ("hit-ns", "A read or write of a line that the core holds"),
            Self::Fence => ("fence-ns", "A full fence"),
            Self::Atomic => ("atomic-ns", "An atomic update, uncontended"),
            Self::ContendedAtomic => ("contended-atomic-ns", "The same, when two cores compete"),
            Self::Lock => ("lock-ns", "An update under a mutex, uncontended"),
            Self::ContendedLock => ("contended-lock-ns", "The same, when two cores compete"),
            Self::Linger => ("linger-ns", "The time that a worker with no job stays awake"),
            Self::Work => ("work-ns", "A job's own work, or a local pointer's"),
        }
    }

    /// The nearest value in [`RANGE`](Self::RANGE).
    pub fn clamp_ns(ns: f64) -> f64 {
        ns.clamp(*Self::RANGE.start(), *Self::RANGE.end())
    }

    /// Refuses a value outside [`RANGE`](Self::RANGE).
    pub fn check(self, ns: f64) -> Result<()> {
        let (flag, least, most) = (self.flag(), Self::RANGE.start(), Self::RANGE.end());
        ensure!(Self::RANGE.contains(&ns), "--{flag} must be from {least} to {most}, not {ns:?}");
        Ok(())
    }
}

/// The nanoseconds of every [`Cost`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Costs([f64; Cost::ALL.len()]);

/// What one access to a line takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Price {
    /// When the processor has the line.
    pub held: f64,
    /// When another has it, and is not using it.
    pub fetched: f64,
    /// When another is using it, not counting the wait for that to end.
    pub contended: f64,
}

impl Costs {
    /// Fails if a value is out of range.
    pub fn new(ns: impl Fn(Cost) -> f64) -> Result<Self> {
        for cost in Cost::ALL {
            cost.check(ns(cost))?;
        }
        Ok(Self(Cost::ALL.map(ns)))
    }

    /// A plain read or write.
    pub fn plain(&self) -> Price {
        self.access(self[Cost::Transfer])
    }

    /// A plain access to the next of many lines, which the hardware fetches ahead.
    pub fn streamed(&self) -> Price {
        self.access(self[Cost::Stream])
    }

    pub fn atomic(&self) -> Price {
        self.update(self[Cost::Atomic], self[Cost::ContendedAtomic])
    }

    pub fn locked(&self) -> Price {
        self.update(self[Cost::Lock], self[Cost::ContendedLock])
    }

    fn access(&self, travel: f64) -> Price {
        let held = self[Cost::Hit];
        Price { held, fetched: travel + held, contended: travel + held }
    }

    /// A core that wins a contended line often makes several updates before it loses it, so the
    /// average update, which is what the probe times, can cost less than a transfer.
    fn update(&self, held: f64, contended: f64) -> Price {
        Price { held, fetched: self[Cost::Transfer] + held, contended: contended.max(held) }
    }
}

impl Serialize for Costs {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Cost::ALL.map(|cost| (cost.flag(), self[cost])))
    }
}

impl Index<Cost> for Costs {
    type Output = f64;

    fn index(&self, cost: Cost) -> &f64 {
        &self.0[cost as usize]
    }
}
