//! Random mutators against a collector in verify mode, checked against a model of their graph.
//!
//! A run is a series of [rounds](round). Each has a collector of its own, set up by a [`Plan`].
//! [`mutator`] threads change a graph of [nodes](node) and record every change in the [`model`], and
//! whenever they have all ended an [`audit`] compares the two.

mod audit;
mod model;
mod mutator;
mod node;
mod plan;
mod round;
mod watchdog;

pub use plan::{Mode, Plan};
pub use round::{Tally, run_round};
pub use watchdog::watch;

use rand::rngs::Xoshiro256PlusPlus as Random;
