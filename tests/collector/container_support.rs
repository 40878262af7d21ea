//! What the tests of `GcVec` and `GcMap` share.

use std::time::Duration;

use quiesce_gc::{Context, Gc, Mutator, Trace};
use rand::RngExt;
use rand::rngs::StdRng;

use crate::support::manual;

/// A value that stands for a number, and can tell which.
pub trait Element<'gc>: Trace<'gc> + Clone {
    fn new(cx: Context<'gc>, id: u32) -> Self;
    fn id(&self) -> u32;
}

impl<'gc> Element<'gc> for u32 {
    fn new(_: Context<'gc>, id: u32) -> Self {
        id
    }

    fn id(&self) -> u32 {
        *self
    }
}

impl<'gc> Element<'gc> for Gc<'gc, u32> {
    fn new(cx: Context<'gc>, id: u32) -> Self {
        cx.alloc(id)
    }

    fn id(&self) -> u32 {
        **self
    }
}

impl<'gc> Element<'gc> for (Gc<'gc, u32>, String) {
    fn new(cx: Context<'gc>, id: u32) -> Self {
        (cx.alloc(id), id.to_string())
    }

    fn id(&self) -> u32 {
        assert_eq!(self.1.parse(), Ok(*self.0));
        *self.0
    }
}

impl<'gc, const BYTES: usize> Element<'gc> for (Gc<'gc, u32>, [u8; BYTES]) {
    fn new(cx: Context<'gc>, id: u32) -> Self {
        (cx.alloc(id), [id as u8; BYTES])
    }

    fn id(&self) -> u32 {
        assert_eq!([self.1[0], self.1[BYTES - 1]], [*self.0 as u8; 2]);
        *self.0
    }
}

/// Collectors that verify, with and without generations, and with and without the shortest slices.
pub fn each_collector() -> impl Iterator<Item = Mutator> {
    [false, true].into_iter().flat_map(|generational| {
        let builder = || manual().verify(true).generational(generational);
        let sliced = builder().automatic(true).base_budget(64 << 10);
        [builder(), sliced.pause_target(Duration::from_nanos(1))].map(|it| it.build().attach())
    })
}

/// Mostly takes steps, so that a sliced collection lasts through many changes.
pub fn collect_somehow(mutator: &Mutator, random: &mut StdRng) {
    match random.random_range(0..32) {
        0 => _ = mutator.collect(),
        1..6 => _ = mutator.collector().collect_minor(),
        steps => (0..steps / 4).for_each(|_| _ = mutator.collector().step(Duration::ZERO)),
    }
}
