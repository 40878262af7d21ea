//! The names of the detectors.

use std::fmt;
use std::str::FromStr;

/// Names a detector, for choosing one at run time.
///
/// ```
/// use quiesce_gc::termination::DetectorKind;
///
/// assert_eq!("locked-counter".parse(), Ok(DetectorKind::LockedCounter));
/// assert_eq!(DetectorKind::default().to_string(), "optimal");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DetectorKind {
    /// [`Optimal`](super::Optimal), named `optimal`.
    #[default]
    Optimal,
    /// [`Abg`](super::Abg), named `abg`.
    Abg,
    /// [`LockedCounter`](super::LockedCounter), named `locked-counter`.
    LockedCounter,
    /// [`AtomicCounter`](super::AtomicCounter), named `atomic-counter`.
    AtomicCounter,
}

impl DetectorKind {
    /// Every detector, the default first.
    pub const ALL: &'static [DetectorKind] =
        &[Self::Optimal, Self::Abg, Self::LockedCounter, Self::AtomicCounter];

    /// The name that `Display` prints and `FromStr` accepts.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Abg => "abg",
            Self::LockedCounter => "locked-counter",
            Self::AtomicCounter => "atomic-counter",
        }
    }
}

impl fmt::Display for DetectorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for DetectorKind {
    type Err = ParseDetectorError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        (Self::ALL.iter().copied().find(|kind| kind.name() == name))
            .ok_or_else(|| ParseDetectorError(name.to_owned()))
    }
}

/// A string is not the name of a [`DetectorKind`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseDetectorError(String);

impl fmt::Display for ParseDetectorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = DetectorKind::ALL.iter().map(|kind| kind.name()).collect();
        write!(f, "unknown detector {:?}: expected one of {}", self.0, names.join(", "))
    }
}

impl std::error::Error for ParseDetectorError {}
