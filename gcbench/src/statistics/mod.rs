//! The one method behind every timed comparison. `docs/statistics.md` explains it.
//!
//! A *round* runs each configuration once. [`Rounds`] says in what order and for how long,
//! [`Ratio`] compares two configurations round by round, and [`Conditions`] records what else the
//! machine was doing.

mod conditions;
mod ratio;
mod rounds;
mod spread;

pub use conditions::{Conditions, Observer};
pub use ratio::{MIN_ROUNDS, Ratio, Verdict};
pub use rounds::{DEFAULT_ALLOWANCE, Rounds, order};
pub use spread::Spread;
