//! The collector, through its public API. Each module covers one behaviour.

mod cell_layouts;
mod containers;
mod deep_structures;
mod derive;
mod destructors;
mod ephemerons;
mod finalization;
mod graph;
mod heap_limit;
mod misuse;
mod mutation;
mod mutators;
mod pacing;
mod panics;
mod reachability;
mod reuse;
mod roots;
mod scattered_graphs;
mod statistics;
mod support;
mod thread_safety;
mod verify_mode;
mod weak_pointers;
mod work_sharing;
