//! Random mutators against a collector in verify mode, checked against a model of their graph.
//!
//! A run is a series of [rounds](round). Each has a collector of its own, set up by a [`Plan`].
//! [`mutator`] threads change a graph of [nodes](node) and record every change in the [`model`], and
//! whenever they have all ended an [`audit`] compares the two.
//!
//! Those graphs are small. A [`drill`] is a round that collects one large graph instead, made to take
//! certain paths through the marking code, and [`coverage`] says which paths are still missing.

mod audit;
mod coverage;
mod drill;
mod finalizers;
mod holder;
mod model;
mod moves;
mod mutator;
mod node;
mod plan;
mod round;
mod setters;
mod watchdog;

pub use coverage::{Coverage, PathRow};
pub use drill::Drill;
pub use plan::{Mode, Plan};
pub use round::{Tally, run_round};
pub use watchdog::watch;

use rand::rngs::Xoshiro256PlusPlus as Random;
