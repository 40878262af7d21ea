//! An asynchronous multiprocessor that marks a graph, with one processor for each heap.
//!
//! At each step a seeded choice of one unparked processor follows one pointer or makes one call to
//! the detector. Every pointer that crosses heaps is a job. Processor 0 never parks: while it
//! sleeps it runs the monitor without pause, as the paper's detector does.

use std::cell::RefCell;
use std::collections::VecDeque;

use anyhow::{Result, ensure};
use quiesce_gc::termination::{Detector, Monitor, Queues, Sleep, Tally, Verdict};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};

use crate::graph::Graph;

/// The result of one marking.
pub struct Outcome {
    pub marked: Vec<bool>,
    /// The sum over all processors.
    pub tally: Tally,
    /// The queries made after the system had terminated.
    pub expensive_queries: u64,
}

/// Marks `graph` under the detector `D`. Fails if it reports termination early, or cannot report it.
pub fn mark<D: Detector>(graph: &Graph, seed: u64) -> Result<Outcome> {
    let mut machine: Machine<'_, D> = Machine::new(graph);
    let mut random: Random = Random::seed_from_u64(seed);
    // Each pointer takes a few steps of one processor, and the others may wait or query meanwhile.
    let most_steps: u64 = 1000 * (graph.cells() + graph.edges() + graph.heaps) as u64;
    for step in 0.. {
        ensure!(step < most_steps, "termination was not reported in {most_steps} steps");
        let runnable: usize = machine.board.run_list.borrow().runnable.len();
        ensure!(runnable > 0, "every processor is parked, and termination was not reported");
        let slot: usize = random.random_range(0..runnable);
        let processor: usize = machine.board.run_list.borrow().runnable[slot];
        match machine.step(processor) {
            Step::Ran => {}
            Step::Parked => machine.board.run_list.get_mut().park(slot),
            Step::Reported => break,
        }
    }
    ensure!(machine.has_terminated(), "termination was reported with work left");
    Ok(machine.outcome)
}

#[derive(Clone, Copy)]
enum State {
    Working,
    /// In the sender's wait for this receiver.
    Sending(usize),
    Asleep,
    /// Asleep, and in the middle of a round of the monitor.
    Monitoring,
}

enum Step {
    Ran,
    Parked,
    Reported,
}

struct RunList {
    runnable: Vec<usize>,
    parked: Vec<bool>,
}

impl RunList {
    fn park(&mut self, slot: usize) {
        self.parked[self.runnable.swap_remove(slot)] = true;
    }
}

/// What the detector sees of the machine.
struct Board {
    queues: Vec<VecDeque<u32>>,
    run_list: RefCell<RunList>,
}

impl Queues for Board {
    fn is_empty(&self, worker: usize) -> bool {
        self.queues[worker].is_empty()
    }

    fn wake(&self, worker: usize) {
        let list: &mut RunList = &mut self.run_list.borrow_mut();
        if std::mem::take(&mut list.parked[worker]) {
            list.runnable.push(worker);
        }
    }
}

struct Machine<'a, D> {
    graph: &'a Graph,
    detector: D,
    monitor: Option<Monitor>,
    board: Board,
    states: Vec<State>,
    /// The pointers that each processor has yet to follow.
    stacks: Vec<Vec<u32>>,
    /// The truth, which the detector cannot see.
    awake: usize,
    queued: usize,
    outcome: Outcome,
}

impl<'a, D: Detector> Machine<'a, D> {
    fn new(graph: &'a Graph) -> Self {
        let n: usize = graph.heaps;
        let detector: D = D::new(n);
        let mut stacks: Vec<Vec<u32>> = vec![Vec::new(); n];
        for &root in &graph.roots {
            stacks[usize::from(graph.heap_of[root as usize])].push(root);
        }
        let run_list: RunList = RunList { runnable: (0..n).collect(), parked: vec![false; n] };
        let marked: Vec<bool> = vec![false; graph.cells()];
        Machine {
            graph,
            monitor: detector.monitor(),
            detector,
            board: Board { queues: vec![VecDeque::new(); n], run_list: RefCell::new(run_list) },
            states: vec![State::Working; n],
            stacks,
            awake: n,
            queued: 0,
            outcome: Outcome { marked, tally: Tally::default(), expensive_queries: 0 },
        }
    }

    fn has_terminated(&self) -> bool {
        self.awake == 0 && self.queued == 0
    }

    fn step(&mut self, me: usize) -> Step {
        // One tally has the sum, and passes from processor to processor.
        let sum: Tally = std::mem::replace(&mut self.outcome.tally, Tally::for_worker(me));
        self.outcome.tally += sum;
        match self.states[me] {
            State::Working => return self.work(me),
            State::Sending(to) => {
                if self.detector.poll_send(to, &self.board, &mut self.outcome.tally) {
                    self.states[me] = State::Working;
                }
            }
            State::Asleep if !self.board.is_empty(me) => {
                self.detector.wake_up(me, &self.board, &mut self.outcome.tally);
                self.states[me] = State::Working;
                self.awake += 1;
            }
            State::Asleep | State::Monitoring => return self.query(me),
        }
        Step::Ran
    }

    fn work(&mut self, me: usize) -> Step {
        if let Some(cell) = self.stacks[me].pop() {
            self.follow(me, cell);
        } else if let Some(cell) = self.board.queues[me].pop_front() {
            self.detector.received(&mut self.outcome.tally);
            self.queued -= 1;
            self.stacks[me].push(cell);
        } else {
            let sleep: Sleep = self.detector.try_sleep(me, &self.board, &mut self.outcome.tally);
            if sleep != Sleep::Refused {
                self.states[me] = State::Asleep;
                self.awake -= 1;
            }
            if sleep == Sleep::Terminated {
                return Step::Reported;
            }
        }
        Step::Ran
    }

    fn follow(&mut self, me: usize, cell: u32) {
        let owner: usize = self.graph.heap_of[cell as usize].into();
        if owner != me {
            self.outcome.tally.jobs += 1;
            self.detector.before_send(&mut self.outcome.tally);
            self.board.queues[owner].push_back(cell);
            self.queued += 1;
            self.detector.after_send(owner, &self.board);
            self.states[me] = State::Sending(owner);
        } else if !std::mem::replace(&mut self.outcome.marked[cell as usize], true) {
            self.stacks[me].extend(self.graph.successors(cell));
        }
    }

    /// A sleeper makes one query if it has the monitor, and otherwise parks.
    fn query(&mut self, me: usize) -> Step {
        let expensive: bool = self.has_terminated();
        let (0, Some(monitor)) = (me, &mut self.monitor) else { return Step::Parked };
        self.outcome.expensive_queries += u64::from(expensive);
        let bit: bool = self.detector.query(monitor.query(), &mut self.outcome.tally);
        self.states[me] = match monitor.answer(bit) {
            Verdict::Continue => State::Monitoring,
            Verdict::Retry | Verdict::Busy => State::Asleep,
            Verdict::Terminated => return Step::Reported,
        };
        Step::Ran
    }
}
