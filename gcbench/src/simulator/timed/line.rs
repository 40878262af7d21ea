//! One cache line: who holds it, and until when it is busy.

use super::Price;

/// Accesses must come in the order of their times. Each returns the time at which it ends.
#[derive(Clone, Debug)]
pub struct Line {
    /// The last processor that asked to write.
    owner: usize,
    /// A bit for each processor that has read it since. Empty if the owner alone has it.
    sharers: Vec<u64>,
    busy_until: f64,
}

impl Line {
    pub fn held_by(owner: usize) -> Self {
        Self { owner, sharers: Vec::new(), busy_until: f64::NEG_INFINITY }
    }

    /// A write needs the only copy, so writers take turns.
    pub fn write(&mut self, me: usize, now: f64, price: Price) -> f64 {
        let is_held = self.owner == me && self.sharers.is_empty();
        self.busy_until = if is_held { now + price.held } else { self.fetch(now, price) };
        self.owner = me;
        self.sharers.clear();
        self.busy_until
    }

    /// The first reader fetches the line from its owner. Later ones get copies side by side.
    pub fn read(&mut self, me: usize, now: f64, price: Price) -> f64 {
        let (word, bit) = (me / 64, 1 << (me % 64));
        if self.owner == me || self.sharers.get(word).is_some_and(|sharers| sharers & bit != 0) {
            return now + price.held;
        }
        let end = self.fetch(now, price);
        if self.sharers.is_empty() {
            self.busy_until = end;
        }
        self.sharers.resize(self.sharers.len().max(word + 1), 0);
        self.sharers[word] |= bit;
        end
    }

    fn fetch(&self, now: f64, price: Price) -> f64 {
        if now <= self.busy_until { self.busy_until + price.contended } else { now + price.fetched }
    }
}
