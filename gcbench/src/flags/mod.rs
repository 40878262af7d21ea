//! Parsers that the flags of every command share.

mod count;
mod share;

pub use count::{count, count_in, percent_in, positive};
pub use share::{share, share_from};
