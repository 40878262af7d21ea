//! Which processor acts next.

/// A tournament among the times at which the processors are due. The lower number wins a tie.
pub struct Agenda {
    /// The winner of each match. Entry 1 is the final, and the second half holds the processors.
    winners: Vec<(f64, usize)>,
}

impl Agenda {
    /// The time of a processor that waits for another to rouse it.
    pub const NEVER: f64 = f64::INFINITY;

    /// Every processor is due at time 0.
    pub fn new(processors: usize) -> Self {
        let mut agenda =
            Self { winners: vec![(Self::NEVER, 0); 2 * processors.next_power_of_two()] };
        for processor in 0..processors {
            agenda.set(processor, 0.0);
        }
        agenda
    }

    /// The earliest time and its processor, unless all wait for ever.
    pub fn first(&self) -> Option<(f64, usize)> {
        Some(self.winners[1]).filter(|&(time, _)| time < Self::NEVER)
    }

    pub fn due(&self, processor: usize) -> f64 {
        self.winners[self.winners.len() / 2 + processor].0
    }

    pub fn set(&mut self, processor: usize, time: f64) {
        let mut place = self.winners.len() / 2 + processor;
        self.winners[place] = (time, processor);
        while place > 1 {
            let left = place & !1;
            let right_wins = self.winners[left + 1].0 < self.winners[left].0;
            place /= 2;
            self.winners[place] = self.winners[left + usize::from(right_wins)];
        }
    }
}
