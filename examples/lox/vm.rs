//! The embedding: a mutator, one root, and the loop that goes in and out of `mutate`.

use std::io::{self, Write};

use quiesce_gc::{Collector, Gc, GcRefCell, GcRefMut, Mutator, OutOfMemory, Root};

use crate::bytecode::{GlobalNames, Program};
use crate::compiler::compile;
use crate::interpreter::{self, Fault, Host, Stop};
use crate::machine::Machine;

/// The bytes of output that are gathered for one write.
const OUTPUT_BUFFER: usize = 8 << 10;

/// Why a script did not run to its end.
pub enum Failure {
    /// The messages.
    Compile(Vec<u8>),
    /// The message and the trace.
    Runtime(Vec<u8>),
    Output(io::Error),
}

/// Runs scripts, which share their globals.
pub struct Vm {
    machine: Root<GcRefCell<Machine<'static>>>,
    mutator: Mutator,
    globals: GlobalNames,
    host: Host,
}

impl Vm {
    /// With `line_buffered`, each `print` is written at once.
    pub fn new(collector: &Collector, line_buffered: bool) -> Result<Self, Failure> {
        let mutator: Mutator = collector.attach();
        let mut globals: GlobalNames = GlobalNames::default();
        globals.number(b"clock");
        let machine: Root<GcRefCell<Machine>> = mutator
            .mutate(|cx| Ok(cx.root(cx.try_alloc(GcRefCell::new(Machine::new(cx)?))?)))
            .map_err(|error| out_of_memory(error, &globals))?;
        let output_limit: usize = if line_buffered { 0 } else { OUTPUT_BUFFER };
        Ok(Self { machine, mutator, globals, host: Host::new(output_limit) })
    }

    /// Compiles and runs `source`. All that it printed has been written when this returns.
    pub fn interpret(&mut self, source: &[u8], out: &mut dyn Write) -> Result<(), Failure> {
        let program: Program = compile(source, &mut self.globals).map_err(Failure::Compile)?;
        self.load(&program).map_err(|error| out_of_memory(error, &self.globals))?;
        drop(program);
        let result: Result<(), Failure> = self.run(out);
        if result.is_err() {
            self.mutator.mutate(|cx| self.machine.get(cx).borrow_mut(cx).unwind(cx));
        }
        result
    }

    fn load(&self, program: &Program) -> Result<(), OutOfMemory> {
        self.mutator.mutate_with_retry(|cx| {
            self.machine.get(cx).borrow_mut(cx).load(cx, program, self.globals.count())
        })
    }

    /// Collections happen between the turns of this loop, as does writing, which can block.
    fn run(&mut self, out: &mut dyn Write) -> Result<(), Failure> {
        loop {
            let outcome: Option<Result<(), Failure>> = self.mutator.mutate(|cx| {
                let mut machine: GcRefMut<Machine> =
                    Gc::to_ref(self.machine.get(cx)).borrow_mut(cx);
                match interpreter::run(cx, &mut machine, &mut self.host) {
                    Stop::Yield => None,
                    Stop::Finished => Some(Ok(())),
                    Stop::Fault(fault) => {
                        let mut report: Vec<u8> = fault.message(&self.globals);
                        machine.write_trace(&mut report);
                        Some(Err(Failure::Runtime(report)))
                    }
                }
            });
            self.flush(out).map_err(Failure::Output)?;
            if let Some(result) = outcome {
                return result;
            }
        }
    }

    fn flush(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let output: Vec<u8> = std::mem::take(&mut self.host.output);
        if output.is_empty() { Ok(()) } else { out.write_all(&output).and_then(|()| out.flush()) }
    }
}

fn out_of_memory(error: OutOfMemory, globals: &GlobalNames) -> Failure {
    Failure::Runtime(Fault::OutOfMemory(error).message(globals))
}
