//! Which processor acts next.

/// A tournament among the times at which the processors are due. The lower number wins a tie.
pub struct Agenda {
    /// The winner of each match. Entry 1 is the final, and the second half holds the processors.
    /// Each is a time above a number. The bits of times, which are not negative, sort as they do.
    winners: Vec<u128>,
}

fn time_of(entry: u128) -> f64 {
    f64::from_bits((entry >> 64) as u64)
}

impl Agenda {
    /// The time of a processor that waits for another to rouse it.
    pub const NEVER: f64 = f64::INFINITY;

    /// Every processor is due at time 0.
    pub fn new(processors: usize) -> Self {
        let mut agenda = Self { winners: vec![u128::MAX; 2 * processors.next_power_of_two()] };
        for processor in 0..processors {
            agenda.set(processor, 0.0);
        }
        agenda
    }

    /// The earliest time and its processor, unless all wait for ever.
    pub fn first(&self) -> Option<(f64, usize)> {
        Some((time_of(self.winners[1]), self.winners[1] as usize))
            .filter(|&(time, _)| time < Self::NEVER)
    }

    pub fn due(&self, processor: usize) -> f64 {
        time_of(self.winners[self.winners.len() / 2 + processor])
    }

    pub fn set(&mut self, processor: usize, time: f64) {
        let mut place = self.winners.len() / 2 + processor;
        let mut winner = u128::from(time.to_bits()) << 64 | processor as u128;
        self.winners[place] = winner;
        while place > 1 {
            winner = winner.min(self.winners[place ^ 1]);
            place /= 2;
            self.winners[place] = winner;
        }
    }
}
