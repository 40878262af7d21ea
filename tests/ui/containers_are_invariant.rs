//! A container's cells are traced and dropped as the type that they were made with.

use quiesce_gc::{GcMap, GcVec};

fn element<'a, 'gc>(vector: GcVec<'gc, &'static str>) -> GcVec<'gc, &'a str> {
    vector
}

fn brand<'a, 'gc: 'a>(map: GcMap<'gc, u8, u8>) -> GcMap<'a, u8, u8> {
    map
}

fn main() {}
