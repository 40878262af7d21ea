//! Random choices: whether a pointer crosses heaps, and where it lands.

use std::ops::Range;

use rand::RngExt;

use super::Random;

/// Decides which pointers cross heaps, leaning against any drift from the wanted share.
pub struct Crossing {
    share: f64,
    pointers: usize,
    /// Crossings wanted so far, less crossings made.
    owed: f64,
}

impl Crossing {
    pub fn new(share: f64) -> Crossing {
        Crossing { share, pointers: 0, owed: 0.0 }
    }

    /// Whether the next pointer should cross.
    pub fn wanted(&self, random: &mut Random) -> bool {
        random.random::<f64>() < self.share + self.owed / 8.0
    }

    /// Counts a pointer, which may not have gone where it was wanted.
    pub fn record(&mut self, crossed: bool) {
        self.pointers += 1;
        self.owed += self.share - f64::from(crossed);
    }

    /// Spreads what is owed evenly over the rest of `total` pointers.
    pub fn for_rest(&self, total: usize) -> Crossing {
        let rest: f64 = (total - self.pointers).max(1) as f64;
        Crossing::new((self.share + self.owed / rest).clamp(0.0, 1.0))
    }
}

/// Consecutive ranks, divided among the heaps.
pub struct Pool {
    bounds: Vec<u32>,
    occupied: Vec<usize>,
}

impl Pool {
    pub fn new(start: u32, sizes: impl Iterator<Item = usize>) -> Pool {
        let mut pool: Pool = Pool { bounds: vec![start], occupied: Vec::new() };
        for (heap, size) in sizes.enumerate() {
            pool.bounds.push(pool.bounds[heap] + size as u32);
            pool.occupied.extend((size > 0).then_some(heap));
        }
        pool
    }

    pub fn all(&self) -> Range<u32> {
        self.bounds[0]..self.bounds[self.bounds.len() - 1]
    }

    pub fn heap(&self, heap: usize) -> Range<u32> {
        self.bounds[heap]..self.bounds[heap + 1]
    }

    pub fn heaps(&self) -> impl Iterator<Item = Range<u32>> {
        self.bounds.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// Whether there is a rank outside `heap` (if `across`) or inside it (if not).
    pub fn has(&self, heap: usize, across: bool) -> bool {
        self.heap(heap).len() != if across { self.all().len() } else { 0 }
    }

    /// A uniform rank outside `heap`, if `across` and there is one, or else inside it.
    pub fn uniform(&self, heap: usize, across: bool, random: &mut Random) -> u32 {
        let (all, own): (Range<u32>, Range<u32>) = (self.all(), self.heap(heap));
        if !(across && self.has(heap, true)) {
            return random.random_range(own);
        }
        let rank: u32 = random.random_range(all.start..all.end - own.len() as u32);
        if rank < own.start { rank } else { rank + own.len() as u32 }
    }

    /// Like `uniform`, but favours each heap's first ranks. Cubing the uniform variate gives
    /// in-degrees that follow a power law with exponent 2.5.
    pub fn hub(&self, heap: usize, across: bool, random: &mut Random) -> u32 {
        let ranks: Range<u32> =
            self.heap(if across { self.other_heap(heap, random) } else { heap });
        ranks.start + (random.random::<f64>().powi(3) * ranks.len() as f64) as u32
    }

    /// An occupied heap other than the occupied `heap`, or `heap` if there is no other.
    pub fn other_heap(&self, heap: usize, random: &mut Random) -> usize {
        let last: usize = self.occupied.len() - 1;
        let other: usize = self.occupied[random.random_range(0..last.max(1))];
        if other == heap { self.occupied[last] } else { other }
    }
}
