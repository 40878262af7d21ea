//! Containers that lie in cells of a block or less, so that no scan, write or growth takes long.

mod chunks;
pub(crate) mod element_mut;
pub(crate) mod map;
pub(crate) mod map_entry;
mod map_index;
pub(crate) mod map_iter;
mod map_table;
pub(crate) mod vec;
pub(crate) mod vec_iter;
