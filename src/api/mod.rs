//! The types that an embedder uses.

pub(crate) mod any;
pub(crate) mod atomic;
pub(crate) mod builder;
pub(crate) mod callback;
pub(crate) mod cell;
pub(crate) mod collector;
pub(crate) mod containers;
pub(crate) mod context;
pub(crate) mod external;
pub(crate) mod finalization;
pub(crate) mod foreign;
pub(crate) mod gc;
mod growth;
pub(crate) mod held;
pub(crate) mod kept;
pub(crate) mod lock;
pub(crate) mod mutator;
pub(crate) mod ref_mut;
pub(crate) mod root;
pub(crate) mod scope;
pub(crate) mod slice;
pub(crate) mod weak;
pub(crate) mod weak_map;
pub(crate) mod weak_set;
mod weak_table;
