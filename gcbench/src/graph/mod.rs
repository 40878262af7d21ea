//! Object graphs as plain data.
