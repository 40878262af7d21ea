//! Runs a file or the REPL, and turns failures into messages and exit codes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::path::Path;

use quiesce_gc::Collector;

use crate::vm::{Failure, Vm};

const EXIT_COMPILE_ERROR: u8 = 65;
const EXIT_RUNTIME_ERROR: u8 = 70;
const EXIT_IO_ERROR: u8 = 74;

/// Where output and errors go. Each method that runs code returns the exit code.
pub struct Console<'a> {
    pub out: &'a mut dyn Write,
    pub err: &'a mut dyn Write,
    /// Whether someone is watching, so that each line should appear at once.
    pub line_buffered: bool,
    /// The machine that ran last, which keeps its globals alive for a heap snapshot.
    pub vm: Option<Vm>,
}

impl Console<'_> {
    pub fn run_file(&mut self, collector: &Collector, path: &Path) -> u8 {
        let Ok(file) = File::open(path) else {
            return self.io_error(format!("Could not open file \"{}\".", path.display()));
        };
        // A NUL byte ends the source, so there is no need to read past one.
        let mut source: Vec<u8> = Vec::new();
        match BufReader::new(file).read_until(0, &mut source) {
            Ok(_) => self.run_source(collector, &source),
            Err(_) => self.io_error(format!("Could not read file \"{}\".", path.display())),
        }
    }

    pub fn run_source(&mut self, collector: &Collector, source: &[u8]) -> u8 {
        Vm::new(collector, self.line_buffered)
            .and_then(|vm| self.vm.insert(vm).interpret(source, self.out))
            .map_or_else(|failure| self.report(failure), |()| 0)
    }

    /// Runs each line as a script. An error in one does not end the session.
    pub fn repl(&mut self, collector: &Collector, input: &mut dyn BufRead) -> u8 {
        let mut vm: Vm = match Vm::new(collector, self.line_buffered) {
            Ok(vm) => vm,
            Err(failure) => return self.report(failure),
        };
        let code = self.read_lines(&mut vm, input);
        self.vm = Some(vm);
        code
    }

    fn read_lines(&mut self, vm: &mut Vm, input: &mut dyn BufRead) -> u8 {
        loop {
            if let Err(error) = self.show("> ") {
                return self.report(Failure::Output(error));
            }
            let mut line: Vec<u8> = Vec::new();
            match input.read_until(b'\n', &mut line) {
                Ok(0) => break,
                Ok(_) => {}
                Err(error) => return self.io_error(format!("Could not read input: {error}.")),
            }
            match vm.interpret(&line, self.out) {
                Ok(()) => {}
                Err(failure @ Failure::Output(_)) => return self.report(failure),
                Err(failure) => _ = self.report(failure),
            }
        }
        self.show("\n").map_or_else(|error| self.report(Failure::Output(error)), |()| 0)
    }

    fn show(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(text.as_bytes())?;
        self.out.flush()
    }

    fn report(&mut self, failure: Failure) -> u8 {
        match failure {
            Failure::Compile(messages) => self.fail(&messages, EXIT_COMPILE_ERROR),
            Failure::Runtime(message) => self.fail(&message, EXIT_RUNTIME_ERROR),
            // The reader has all that it wants, as in `lox FILE | head`.
            Failure::Output(error) if error.kind() == ErrorKind::BrokenPipe => 0,
            Failure::Output(error) => self.io_error(format!("Could not write output: {error}.")),
        }
    }

    fn io_error(&mut self, message: String) -> u8 {
        self.fail((message + "\n").as_bytes(), EXIT_IO_ERROR)
    }

    fn fail(&mut self, message: &[u8], code: u8) -> u8 {
        // If this write fails too, the exit code is all that is left.
        let _ = self.err.write_all(message);
        code
    }
}
