//! The built-in detectors. To add one, write its file, and give it a `mod` line and a row below.
//!
//! The collector, the tests, the model checks and every command of `gcbench` go by this list.

mod abg;
mod atomic_counter;
mod credit_counter;
mod four_counter;
mod locked_counter;
mod optimal;

/// Calls the macro `$then` with each detector's file, type, name and summary. The first is the default.
macro_rules! with_each_detector {
    ($then:ident) => {
        $then! {
            #[default]
            optimal::Optimal, "optimal", "Leung and Ting's improved algorithm";
            abg::Abg, "abg", "Leung and Ting's simple αβγ algorithm";
            locked_counter::LockedCounter, "locked-counter", "Crammond's global counter under a mutex";
            atomic_counter::AtomicCounter, "atomic-counter", "The same counter as an atomic";
            credit_counter::CreditCounter, "credit-counter", "A counter that lends credit in bulk";
            four_counter::FourCounter, "four-counter", "Counts for each worker, read in two waves";
        }
    };
}
#[cfg(all(test, any(quiesce_loom, quiesce_shuttle)))]
pub(super) use with_each_detector;

use std::fmt;
use std::str::FromStr;

use super::Detector;

macro_rules! define_kinds {
    ($($(#[$mark:meta])? $file:ident::$type:ident, $name:literal, $summary:literal;)*) => {
        $(pub use $file::$type;)*

        /// Names a built-in detector, for choosing one at run time.
        ///
        /// ```
        /// use quiesce_gc::termination::DetectorKind;
        ///
        /// assert_eq!("locked-counter".parse(), Ok(DetectorKind::LockedCounter));
        /// assert_eq!(DetectorKind::default().to_string(), "optimal");
        /// ```
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum DetectorKind {$(
            #[doc = concat!($summary, ": [`", stringify!($type), "`], named `", $name, "`.")]
            $(#[$mark])?
            $type,
        )*}

        impl DetectorKind {
            /// Every detector, the default first. Later releases may add to it.
            pub const BUILT_IN: &'static [Self] = &[$(Self::$type),*];

            /// The name that `Display` prints and `FromStr` accepts.
            pub const fn name(self) -> &'static str {
                match self {$(Self::$type => $name,)*}
            }

            /// What it is, in a few words.
            pub const fn summary(self) -> &'static str {
                match self {$(Self::$type => $summary,)*}
            }

            /// Calls `visitor` with this detector's type.
            pub fn visit<V: DetectorVisitor>(self, visitor: V) -> V::Output {
                match self {$(Self::$type => visitor.visit::<$type>(),)*}
            }
        }
    };
}
with_each_detector!(define_kinds);

impl DetectorKind {
    /// The four detectors of Leung and Ting's paper, the default first. It never grows:
    /// [`BUILT_IN`](Self::BUILT_IN) has their later rivals too.
    pub const ALL: &'static [Self] =
        &[Self::Optimal, Self::Abg, Self::LockedCounter, Self::AtomicCounter];
}

/// Code that is generic over the detector, for [`DetectorKind::visit`].
///
/// ```
/// use quiesce_gc::termination::{Detector, DetectorKind, DetectorVisitor, JobSystem};
///
/// struct FirstJob;
/// impl DetectorVisitor for FirstJob {
///     type Output = Option<u32>;
///     fn visit<D: Detector + 'static>(self) -> Option<u32> {
///         JobSystem::<u32, D>::new(1).worker(0).next_job()
///     }
/// }
/// assert!(DetectorKind::BUILT_IN.iter().all(|kind| kind.visit(FirstJob).is_none()));
/// ```
pub trait DetectorVisitor {
    /// The result of the code.
    type Output;

    /// Runs the code with the detector `D`.
    fn visit<D: Detector + 'static>(self) -> Self::Output;
}

impl fmt::Display for DetectorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for DetectorKind {
    type Err = ParseDetectorError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        (Self::BUILT_IN.iter().copied().find(|kind| kind.name() == name))
            .ok_or_else(|| ParseDetectorError(name.to_owned()))
    }
}

/// A string is not the name of a [`DetectorKind`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseDetectorError(String);

impl fmt::Display for ParseDetectorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<&str> = DetectorKind::BUILT_IN.iter().map(|kind| kind.name()).collect();
        write!(f, "unknown detector {:?}: expected one of {}", self.0, names.join(", "))
    }
}

impl std::error::Error for ParseDetectorError {}
