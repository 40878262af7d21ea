//! The shared words, each on a cache line of its own, and what it takes to access one.

use super::{Cost, Costs, Line, Price};

/// A number is that of the processor to which the word belongs.
#[derive(Clone, Copy, Debug)]
pub enum Word {
    /// The counter with its lock, or γ.
    Global,
    /// What the processor tells the others of itself, such as α and β.
    Flags(usize),
    /// Says whether the processor must be unparked.
    Parked(usize),
    Head(usize),
    Tail(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Access {
    Read(Word),
    Write(Word),
    Atomic(Word),
    Locked(Word),
    Fence,
    /// An update of a word that no other processor uses: a read and a write.
    Private,
}

pub struct Memory {
    global: Line,
    of_processor: Vec<[Line; 4]>,
    plain: Price,
    atomic: Price,
    locked: Price,
    fence: f64,
}

impl Memory {
    pub fn new(processors: usize, costs: &Costs) -> Self {
        let lines = |owner| std::array::from_fn(|_| Line::held_by(owner));
        Self {
            global: Line::held_by(0),
            of_processor: (0..processors).map(lines).collect(),
            plain: costs.plain(),
            atomic: costs.atomic(),
            locked: costs.locked(),
            fence: costs[Cost::Fence],
        }
    }

    /// Returns the time at which the access ends.
    pub fn access(&mut self, me: usize, access: Access, now: f64) -> f64 {
        let Self { plain, atomic, locked, fence, .. } = *self;
        match access {
            Access::Read(word) => self.line(word).read(me, now, plain),
            Access::Write(word) => self.line(word).write(me, now, plain),
            Access::Atomic(word) => self.line(word).write(me, now, atomic),
            Access::Locked(word) => self.line(word).write(me, now, locked),
            Access::Fence => now + fence,
            Access::Private => now + 2.0 * plain.held,
        }
    }

    fn line(&mut self, word: Word) -> &mut Line {
        match word {
            Word::Global => &mut self.global,
            Word::Flags(of) => &mut self.of_processor[of][0],
            Word::Parked(of) => &mut self.of_processor[of][1],
            Word::Head(of) => &mut self.of_processor[of][2],
            Word::Tail(of) => &mut self.of_processor[of][3],
        }
    }
}
