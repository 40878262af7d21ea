//! Runs instructions until there is a reason to leave `mutate`.
//!
//! No cell is freed inside `mutate`, so nothing here roots anything. Two rules make that enough:
//!
//! 1. Calls, loops and instructions that allocate end by polling `should_yield`.
//! 2. An instruction allocates before it changes the stack. So one that runs out of memory can run
//!    again after a collection.

mod call;
mod dispatch;
mod object;
mod stop;

use std::mem;
use std::time::Instant;

use quiesce_gc::{Context, Gc};

use crate::bytecode::Op;
use crate::machine::{Frame, Machine};
use crate::value::{Function, Text, Value};
pub use stop::{Fault, Stop};

/// What a program sees of the world.
pub struct Host {
    /// What has been printed, and is yet to be written.
    pub output: Vec<u8>,
    /// The length of `output` at which to yield, so that it is written outside `mutate`.
    pub output_limit: usize,
    /// The zero of `clock`, if the platform can tell the time.
    started: Option<Instant>,
}

impl Host {
    pub fn new(output_limit: usize) -> Self {
        let has_clock = !cfg!(all(target_family = "wasm", target_os = "unknown"));
        Self { output: Vec::new(), output_limit, started: has_clock.then(Instant::now) }
    }

    fn seconds(&self) -> f64 {
        self.started.map_or(0.0, |started| started.elapsed().as_secs_f64())
    }
}

/// The machine with its running frame unpacked. Every method is inlined into [`run`], which lets
/// these fields stay in registers.
struct Interpreter<'a, 'gc> {
    cx: Context<'gc>,
    machine: &'a mut Machine<'gc>,
    host: &'a mut Host,
    stack: &'a mut [Value<'gc>],
    /// The first free slot.
    top: usize,
    frame: Frame<'gc>,
    function: &'gc Function<'gc>,
    ops: &'gc [Op],
}

/// Continues the machine's innermost call, and saves its state when it stops.
pub fn run<'gc>(cx: Context<'gc>, machine: &mut Machine<'gc>, host: &mut Host) -> Stop<'gc> {
    let Some(frame) = machine.frames.pop() else { return Stop::Finished };
    let mut stack: Vec<Value> = mem::take(&mut machine.stack);
    let top: usize = stack.len();
    stack.resize(machine.stack_size, Value::Nil);

    let function: &Function = Gc::to_ref(frame.closure.function);
    let ops: &[Op] = &function.code.ops;
    let mut interpreter: Interpreter =
        Interpreter { cx, machine, host, stack: &mut stack, top, frame, function, ops };
    let stop: Stop = loop {
        if let Err(stop) = interpreter.step() {
            break stop;
        }
    };

    let Interpreter { top, mut frame, .. }: Interpreter = interpreter;
    stack.truncate(top);
    machine.stack = stack;
    let stop: Stop = match stop {
        Stop::Finished => return stop,
        Stop::Fault(Fault::OutOfMemory(_)) if !machine.retrying => {
            // The failure has made a collection due, so the next `mutate` starts with one.
            machine.retrying = true;
            frame.ip -= 1;
            Stop::Yield
        }
        other => other,
    };
    machine.frames.push(frame);
    stop
}

impl<'gc> Interpreter<'_, 'gc> {
    #[inline(always)]
    fn push(&mut self, value: Value<'gc>) {
        self.stack[self.top] = value;
        self.top += 1;
    }

    #[inline(always)]
    fn pop(&mut self) -> Value<'gc> {
        self.top -= 1;
        self.stack[self.top]
    }

    #[inline(always)]
    fn peek(&self, depth: usize) -> Value<'gc> {
        self.stack[self.top - 1 - depth]
    }

    /// Replaces an instruction's `operands` with its result.
    #[inline(always)]
    fn reduce(&mut self, operands: usize, result: Value<'gc>) {
        self.top -= operands;
        self.push(result);
    }

    #[inline(always)]
    fn local(&mut self, slot: u8) -> &mut Value<'gc> {
        &mut self.stack[self.frame.base + usize::from(slot)]
    }

    #[inline(always)]
    fn constant(&self, index: u8) -> Value<'gc> {
        self.function.constants[usize::from(index)]
    }

    #[inline(always)]
    fn name(&self, index: u8) -> Text<'gc> {
        self.function.names[usize::from(index)]
    }

    #[inline(always)]
    fn switch_to(&mut self, frame: Frame<'gc>) {
        self.frame = frame;
        self.function = Gc::to_ref(frame.closure.function);
        self.ops = &self.function.code.ops;
    }

    /// Stops if a collection is due. The instruction must be complete.
    #[inline(always)]
    fn poll(&self) -> Result<(), Stop<'gc>> {
        if self.cx.should_yield() { Err(Stop::Yield) } else { Ok(()) }
    }

    /// Ends an instruction that has got the memory it needed.
    #[inline(always)]
    fn allocated(&mut self) -> Result<(), Stop<'gc>> {
        self.machine.retrying = false;
        self.poll()
    }
}
