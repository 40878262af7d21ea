//! `#[derive(Trace)]` for quiesce-gc.
