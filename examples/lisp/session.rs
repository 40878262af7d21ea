//! One run of the interpreter: what its threads share, and the loop that reads and evaluates.

use std::io::{self, BufRead, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use quiesce_gc::{Collector, Gc, Mutator, Root};

use crate::builtins::{BUILTINS, output};
use crate::compile::Compiler;
use crate::error::{Error, Result, fail};
use crate::eval::{Interpreter, Task};
use crate::read::{Reader, Syntax};
use crate::threads::Threads;
use crate::value::{Handle, Object, Symbols, Value, make};

/// Each thread's stack: room for `MAX_DEPTH` levels. Only the part in use takes memory.
pub const STACK_BYTES: usize = 256 << 20;
const MAX_DEPTH: usize = 250_000;
/// In stress mode each step marks every level's roots, so the time to reach a depth is quadratic.
const MAX_DEPTH_IN_STRESS: usize = 12_000;
const EXIT_FAILURE: u8 = 1;

pub struct Session {
    pub symbols: Root<Symbols<'static>>,
    pub threads: Threads,
    pub console: Arc<Console>,
    pub max_depth: usize,
    pub start: Instant,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// Stops at the first error.
    File,
    /// Prints each value, and goes on after an error.
    Repl { prompt: bool },
}

type Stream = Mutex<Box<dyn Write + Send>>;

/// Where output and error messages go.
pub struct Console {
    out: Stream,
    errors: Stream,
}

impl Console {
    pub fn new(out: impl Write + Send + 'static, errors: impl Write + Send + 'static) -> Self {
        Self { out: Mutex::new(Box::new(out)), errors: Mutex::new(Box::new(errors)) }
    }

    fn send(stream: &Stream, text: &str) -> io::Result<()> {
        let out: &mut dyn Write = &mut *stream.lock().expect("no thread panics");
        out.write_all(text.as_bytes()).and_then(|()| out.flush())
    }

    /// Ends the program quietly if nobody reads the output any more.
    pub fn write(&self, text: &str) -> Result<()> {
        Self::send(&self.out, text).or_else(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Err(Error::Exit(0)),
            _ => fail(format!("cannot write: {error}")),
        })
    }

    pub fn report(&self, message: &str) {
        let _ = Self::send(&self.errors, &format!("{message}\n"));
    }
}

/// Evaluates `input` on a thread with a large stack, and returns the exit code. The program ends
/// when `input` does, whatever its other threads are doing.
pub fn run(
    collector: &Collector,
    stress: bool,
    input: impl BufRead + Send,
    mode: Mode,
    console: Console,
) -> u8 {
    let console: Arc<Console> = Arc::new(console);
    let main = || -> Result<u8> {
        let lisp: Interpreter = start(collector.attach(), stress, console.clone())?;
        Ok(lisp.session.threads.halt(read_eval_print(&lisp, input, mode)))
    };
    let outcome: Result<u8> = thread::scope(|scope| {
        match thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, main) {
            Ok(thread) => thread.join().expect("no thread panics"),
            Err(error) => fail(error.to_string()),
        }
    });
    outcome.unwrap_or_else(|error| {
        console.report(&format!("error: cannot start: {error}"));
        EXIT_FAILURE
    })
}

/// Makes the main thread's interpreter, with the builtins and the prelude defined.
fn start(mutator: Mutator, stress: bool, console: Arc<Console>) -> Result<Interpreter> {
    let symbols: Root<Symbols> = mutator.mutate(|cx| -> Result<Root<Symbols>> {
        let symbols: Gc<Symbols> = cx.try_alloc(Symbols::default())?;
        for builtin in BUILTINS {
            let value: Value = make(cx, Object::Builtin(builtin))?;
            symbols.intern(cx, builtin.name)?.global.store(cx, Some(value));
        }
        Ok(cx.root(symbols))
    })?;
    let max_depth: usize = if stress { MAX_DEPTH_IN_STRESS } else { MAX_DEPTH };
    let session: Session =
        Session { symbols, threads: Threads::new(), console, max_depth, start: Instant::now() };
    let lisp: Interpreter = Interpreter { mutator, session: session.into() };
    let mut lines = include_str!("prelude.lisp").split_inclusive('\n');
    let mut reader: Reader<_> = Reader::new(|_| Ok(lines.next().unwrap_or_default().into()));
    while let Some(form) = reader.read()? {
        evaluate(&lisp, &form, true)?;
    }
    Ok(lisp)
}

fn evaluate(lisp: &Interpreter, form: &Syntax, binds_early: bool) -> Result<Handle> {
    let task: Task = lisp.step(|cx| {
        let symbols: Gc<Symbols> = lisp.session.symbols.get(cx);
        Task::top_level(cx, Compiler { cx, symbols, binds_early, scopes: vec![] }.compile(form)?)
    })?;
    lisp.eval(task, 0)
}

fn echo(lisp: &Interpreter, value: Handle) -> Result<()> {
    if !lisp.step(|cx| Ok(matches!(*value.get(cx), Object::Void)))? {
        output(lisp, &[value], true, "\n")?;
    }
    Ok(())
}

fn read_eval_print(lisp: &Interpreter, mut input: impl BufRead, mode: Mode) -> u8 {
    let console: &Console = &lisp.session.console;
    let mut reader: Reader<_> = Reader::new(|in_form: bool| {
        if mode == (Mode::Repl { prompt: true }) {
            console.write(if in_form { "  " } else { "> " })?;
        }
        let mut line: Vec<u8> = Vec::new();
        input
            .read_until(b'\n', &mut line)
            .or_else(|error| fail(format!("cannot read: {error}")))?;
        Ok(String::from_utf8_lossy(&line).into_owned())
    });
    while let Some(form) = reader.read().transpose() {
        let value: Result<Handle> = form.and_then(|form| evaluate(lisp, &form, false));
        match value.and_then(|value| if mode == Mode::File { Ok(()) } else { echo(lisp, value) }) {
            Ok(()) => {}
            Err(Error::Exit(code)) => return code,
            Err(error) if mode == Mode::File => {
                console.report(&format!("error: line {}: {error}", reader.form_line));
                return EXIT_FAILURE;
            }
            Err(error) => console.report(&format!("error: {error}")),
        }
    }
    0
}
