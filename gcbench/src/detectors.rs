//! The detectors that the commands can run: the library's, and any that a program has added.

use std::fmt;
use std::sync::{LazyLock, Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use clap::builder::PossibleValue;
use quiesce_gc::termination::{Detector, DetectorVisitor};
use quiesce_gc::{Builder, DetectorKind};
use serde::{Serialize, Serializer};

use crate::simulator::Simulators;

const MAX_NAME_CHARS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DetectorName {
    BuiltIn(DetectorKind),
    Own(&'static OwnDetector),
    /// Work stealing, which has a barrier in a detector's place.
    StealBarrier,
}

/// The subject of every verdict, and its baseline.
pub const OPTIMAL: DetectorName = DetectorName::BuiltIn(DetectorKind::Optimal);
pub const LOCKED: DetectorName = DetectorName::BuiltIn(DetectorKind::LockedCounter);

#[derive(Debug)]
pub struct OwnDetector {
    name: &'static str,
    configure: fn(Builder) -> Builder,
    simulators: Simulators,
}

impl PartialEq for OwnDetector {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for OwnDetector {}

/// Stealing comes last. Each list is leaked, since the command line's parser keeps it.
static KNOWN: LazyLock<Mutex<&'static [DetectorName]>> = LazyLock::new(|| {
    let built_in = DetectorKind::BUILT_IN.iter().copied().map(DetectorName::BuiltIn);
    Mutex::new(Vec::from_iter(built_in.chain([DetectorName::StealBarrier])).leak())
});

/// Adds the detector `D` to every later [`run`](crate::run), beside the built-in ones.
///
/// # Errors
///
/// If `name` is taken or is not like `my-counter`, or if `D` reports termination early, or never,
/// in a trial on small simulated machines.
pub fn add_detector<D: Detector + 'static>(name: &'static str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    ensure!(
        name.starts_with(|c: char| c.is_ascii_lowercase())
            && name.chars().all(is_allowed)
            && name.len() <= MAX_NAME_CHARS,
        "a detector's name is a letter and then letters, digits or hyphens, in lower case and \
         {MAX_NAME_CHARS} at most, not {name:?}"
    );
    let simulators = Simulators::of::<D>();
    simulators.try_out().with_context(|| format!("the detector {name} is wrong"))?;

    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let mut taken = known.iter().map(|detector| detector.name()).chain(["all", "barrier"]);
    ensure!(taken.all(|other| other != name), "the name {name} is taken");
    let own = OwnDetector { name, configure: Builder::custom_detector::<D>, simulators };
    let mut longer = known.to_vec();
    longer.insert(known.len() - 1, DetectorName::Own(Box::leak(Box::new(own))));
    *known = longer.leak();
    Ok(())
}

impl DetectorName {
    /// Those that go with owner routing, which is all but stealing.
    pub fn routed() -> &'static [Self] {
        let known = Self::value_variants();
        &known[..known.len() - 1]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::BuiltIn(kind) => kind.name(),
            Self::Own(own) => own.name,
            Self::StealBarrier => "steal-barrier",
        }
    }

    /// Its place in the list, which gives it one colour in every chart.
    pub fn place(self) -> usize {
        Self::value_variants().iter().take_while(|&&other| other != self).count()
    }

    /// Leung and Ting's two detectors differ only in the monitor, and are not each other's rivals.
    pub fn is_rival_of(self, other: Self) -> bool {
        let is_theirs = |name| [OPTIMAL, Self::BuiltIn(DetectorKind::Abg)].contains(&name);
        self != other && !(is_theirs(self) && is_theirs(other))
    }

    /// Whether it gets a verdict when it is among those `compared`: the first does, and a user's own.
    pub fn is_subject_among(self, compared: impl Iterator<Item = Self>) -> bool {
        let contenders = compared.filter(|&name| name != LOCKED && name != Self::StealBarrier);
        matches!(self, Self::Own(_)) || contenders.min_by_key(|name| name.place()) == Some(self)
    }

    pub fn configure(self, builder: Builder) -> Builder {
        match self {
            Self::BuiltIn(kind) => builder.detector(kind),
            Self::Own(own) => (own.configure)(builder),
            Self::StealBarrier => builder,
        }
    }

    pub fn simulators(self) -> Result<Simulators> {
        struct Compile;
        impl DetectorVisitor for Compile {
            type Output = Simulators;

            fn visit<D: Detector + 'static>(self) -> Simulators {
                Simulators::of::<D>()
            }
        }
        match self {
            Self::BuiltIn(kind) => Ok(kind.visit(Compile)),
            Self::Own(own) => Ok(own.simulators),
            Self::StealBarrier => anyhow::bail!("the simulated machine does not steal work"),
        }
    }
}

impl ValueEnum for DetectorName {
    fn value_variants<'a>() -> &'a [Self] {
        *KNOWN.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name()).help(match self {
            Self::BuiltIn(kind) => kind.summary(),
            Self::Own(_) => "This program's own",
            Self::StealBarrier => "Work stealing with a barrier, in place of owner routing",
        }))
    }
}

impl fmt::Display for DetectorName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Serialize for DetectorName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
