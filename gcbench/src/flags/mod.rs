//! Parsers that the flags of every command share.

mod count;
mod duration;
mod list;
mod share;

pub use count::{count, count_in, percent_in, positive};
pub use duration::duration;
pub use list::{Choice, with_commas};
pub use share::{share, share_from};
