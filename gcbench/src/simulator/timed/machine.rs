//! The machine's state, and the loop that lets the earliest processor act.

use std::collections::VecDeque;

use anyhow::{Context, Result, ensure};
use quiesce_gc::termination::{Detector, Monitor, Tally};

use super::Costs;
use super::agenda::Agenda;
use super::memory::{Access, Memory};
use super::queue::Queue;
use crate::experiment::WaitName;
use crate::graph::Graph;

/// The result of one marking.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// From the start until termination is reported.
    pub mark_ns: f64,
    /// From the end of the last job until then, as `CycleStats::detection_delay` counts it.
    pub detection_ns: f64,
    /// The sum over all processors.
    pub tally: Tally,
}

/// A processor's next step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Take a job, as part of a burst.
    Receive,
    /// Scan a batch of grey cells.
    Scan,
    /// Start to send the next crossing pointer, or end the batch.
    Send,
    /// Put that pointer in its owner's queue.
    Push,
    /// The blocking sender's wait, which began at this time.
    AwaitReceiver {
        since: f64,
    },
    /// Out of work since this time, and still awake.
    Linger {
        since: f64,
    },
    Asleep,
    /// Asleep, and in a round of the monitor.
    Query,
    WakeUp,
    Report,
}

pub struct Processor {
    pub clock: f64,
    pub next: Step,
    /// The accesses of the last step that are not paid for yet.
    pub unpaid: VecDeque<Access>,
    pub grey: Vec<u32>,
    /// Pointers into its own heap that it has yet to follow.
    pub local: Vec<u32>,
    pub crossing: VecDeque<u32>,
    /// The receivers for which the sender's wait is still owed.
    pub awaited: Vec<usize>,
    pub batches: usize,
    /// The jobs that it has taken and not yet told the detector of.
    pub burst: usize,
}

pub struct Machine<'a, D> {
    pub graph: &'a Graph,
    pub costs: &'a Costs,
    pub wait: WaitName,
    pub detector: D,
    pub monitor: Option<Monitor>,
    /// Whether a round could succeed: somebody has fallen asleep since the last one began.
    pub is_round_due: bool,
    pub processors: Vec<Processor>,
    pub queues: Vec<Queue>,
    pub marked: Vec<bool>,
    pub tally: Tally,
    pub last_job_end: f64,
    memory: Memory,
    agenda: Agenda,
}

impl<'a, D: Detector> Machine<'a, D> {
    pub fn new(graph: &'a Graph, wait: WaitName, costs: &'a Costs) -> Self {
        let processor = |_| Processor {
            clock: 0.0,
            next: Step::Receive,
            unpaid: VecDeque::new(),
            grey: Vec::new(),
            local: Vec::new(),
            crossing: VecDeque::new(),
            awaited: Vec::new(),
            batches: 0,
            burst: 0,
        };
        let detector = D::new(graph.heaps);
        let mut machine = Self {
            graph,
            costs,
            wait,
            monitor: detector.monitor(),
            detector,
            is_round_due: false,
            processors: (0..graph.heaps).map(processor).collect(),
            queues: (0..graph.heaps).map(Queue::new).collect(),
            marked: vec![false; graph.cells()],
            tally: Tally::default(),
            last_job_end: 0.0,
            memory: Memory::new(graph.heaps, costs),
            agenda: Agenda::new(graph.heaps),
        };
        for &root in &graph.roots {
            machine.processors[usize::from(graph.heap_of[root as usize])].local.push(root);
        }
        machine
    }

    /// Runs until termination is reported, and also returns the marks.
    pub fn run(mut self) -> Result<(Timing, Vec<bool>)> {
        loop {
            let (now, me) = (self.agenda.first())
                .context("every processor is asleep, and termination was not reported")?;
            let processor = &mut self.processors[me];
            processor.clock = now;
            if let Some(access) = processor.unpaid.pop_front() {
                processor.clock = self.memory.access(me, access, now);
            } else if processor.next == Step::Report {
                let detection_ns = now - self.last_job_end;
                return Ok((Timing { mark_ns: now, detection_ns, tally: self.tally }, self.marked));
            } else {
                let pause_until = self.step(me);
                let is_early = self.processors[me].next == Step::Report && !self.has_terminated();
                ensure!(!is_early, "termination was reported with work left");
                if let Some(time) = pause_until {
                    self.agenda.set(me, time);
                    continue;
                }
            }
            // What touches no shared line need not wait its turn.
            let Processor { clock, unpaid, .. } = &mut self.processors[me];
            while let Some(&access @ (Access::Fence | Access::Private)) = unpaid.front() {
                *clock = self.memory.access(me, access, *clock);
                unpaid.pop_front();
            }
            self.agenda.set(me, *clock);
        }
    }

    /// Returns a time if the processor has nothing to do until then, unless it is roused.
    fn step(&mut self, me: usize) -> Option<f64> {
        match self.processors[me].next {
            Step::Receive => self.receive(me),
            Step::Scan => self.scan(me),
            Step::Send => self.send(me),
            Step::Push => self.push(me),
            Step::AwaitReceiver { since } => return self.await_receiver(me, since),
            Step::Linger { since } => return self.linger(me, since),
            Step::Asleep => return self.sleep(me),
            Step::Query => self.query(me),
            Step::WakeUp => self.wake_up(me),
            Step::Report => {}
        }
        None
    }

    /// Ends the pause of `other`, if it is in one.
    pub fn rouse(&mut self, other: usize, now: f64) {
        let ready = now.max(self.processors[other].clock);
        if ready < self.agenda.due(other) {
            self.agenda.set(other, ready);
        }
    }

    /// The truth, which the detector cannot see.
    fn has_terminated(&self) -> bool {
        let sleeps = |it: &Processor| matches!(it.next, Step::Asleep | Step::Query | Step::Report);
        self.processors.iter().all(sleeps) && self.queues.iter().all(Queue::is_empty)
    }
}
