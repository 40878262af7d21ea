//! Measures on a thread of its own, so that Ctrl-C need not wait for a collection to end.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};
use std::{process, thread};

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;

use super::measure::{self, Measurement};
use super::plan::Plan;
use crate::output;
use crate::statistics::DEFAULT_ALLOWANCE;

/// What a shell reports for a process ended by Ctrl-C.
pub const EXIT_STATUS: i32 = 130;
/// Signals this close together count as one: `timeout` sends to the process and to its group.
const SAME_INTERRUPT: Duration = Duration::from_secs(1);

pub struct Outcome {
    pub measurements: Vec<Measurement>,
    pub interrupted: bool,
}

enum Event {
    Measured(Box<Measurement>),
    Finished(Result<()>),
    Interrupted,
}

/// Runs `plan` until it ends or Ctrl-C is pressed. In that case the measuring thread is left running,
/// and the caller should exit. A process can call this once.
pub fn measure(plan: Arc<Plan>) -> Result<Outcome> {
    let (sender, events): (Sender<Event>, Receiver<Event>) = mpsc::channel();
    forward_interrupts(sender.clone())?;
    let progress: ProgressBar = output::progress(plan.steps());
    let bar: ProgressBar = progress.clone();
    let work = move || {
        let keep = |one: Measurement| _ = sender.send(Event::Measured(Box::new(one)));
        let run = AssertUnwindSafe(|| measure::measure(&plan, DEFAULT_ALLOWANCE, &bar, keep));
        let result: Result<()> =
            panic::catch_unwind(run).unwrap_or_else(|_| Err(anyhow!("a collection panicked")));
        _ = sender.send(Event::Finished(result));
    };
    thread::Builder::new().spawn(work).context("cannot start a thread")?;

    let mut measurements: Vec<Measurement> = Vec::new();
    let interrupted: Result<bool> = loop {
        match events.recv()? {
            Event::Measured(measurement) => measurements.push(*measurement),
            Event::Finished(result) => break result.map(|()| false),
            Event::Interrupted => break Ok(true),
        }
    };
    progress.finish_and_clear();
    Ok(Outcome { measurements, interrupted: interrupted? })
}

/// A second Ctrl-C exits at once, in case the output is blocked.
fn forward_interrupts(sender: Sender<Event>) -> Result<()> {
    let mut first: Option<Instant> = None;
    let handler = move || {
        if first.get_or_insert_with(Instant::now).elapsed() > SAME_INTERRUPT {
            process::exit(EXIT_STATUS);
        }
        _ = sender.send(Event::Interrupted);
    };
    ctrlc::set_handler(handler).context("cannot handle Ctrl-C")
}
