//! One run of the interpreter: what its threads share, and the loop that reads and evaluates.

use std::io::{self, BufRead, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use quiesce_gc::{Collector, Context, Mutator, Root};

use crate::builtins::BUILTINS;
use crate::compile::Compiler;
use crate::error::{Error, Result, fail};
use crate::eval::Lisp;
use crate::print::show;
use crate::read::{Reader, Syntax};
use crate::threads::Threads;
use crate::value::{Env, Object, Symbols, make};

/// Each thread's stack: room for `MAX_DEPTH` levels. Only the part in use takes memory.
pub const STACK_BYTES: usize = 256 << 20;
const MAX_DEPTH: usize = 250_000;
/// In stress mode each call marks what every level holds, so the time to reach a depth is quadratic.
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

/// Where output and error messages go.
pub struct Console([Mutex<Box<dyn Write + Send>>; 2]);

impl Console {
    pub fn new(out: impl Write + Send + 'static, errors: impl Write + Send + 'static) -> Self {
        Self([Mutex::new(Box::new(out)), Mutex::new(Box::new(errors))])
    }

    fn send(&self, is_error: bool, text: &str) -> io::Result<()> {
        let out = &mut *self.0[usize::from(is_error)].lock().expect("no thread panics");
        out.write_all(text.as_bytes()).and_then(|()| out.flush())
    }

    /// Ends the program quietly if nobody reads the output any more.
    pub fn write(&self, text: &str) -> Result<()> {
        self.send(false, text).or_else(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Err(Error::Exit(0)),
            _ => fail(format!("cannot write: {error}")),
        })
    }

    pub fn report(&self, context: &str, error: &Error) {
        let _ = self.send(true, &format!("{context}: {error}\n"));
    }
}

/// Evaluates `input` on a thread with a large stack. The program ends when `input` does, whatever its
/// other threads are doing. Returns the exit code, and the globals, which are dead once dropped.
pub fn run(
    collector: &Collector,
    stress: bool,
    input: impl BufRead + Send,
    mode: Mode,
    console: Console,
) -> (u8, Option<Arc<Session>>) {
    let console = Arc::new(console);
    let main = || -> Result<_> {
        let (mutator, console, start) = (collector.attach(), console.clone(), Instant::now());
        let (symbols, threads) = (mutator.mutate(define_builtins)?, Threads::new());
        let max_depth = if stress { MAX_DEPTH_IN_STRESS } else { MAX_DEPTH };
        let top =
            TopLevel(mutator, Arc::new(Session { symbols, threads, console, max_depth, start }));
        let mut lines = include_str!("prelude.lisp").split_inclusive('\n');
        let mut reader = Reader::new(|_| Ok(lines.next().unwrap_or_default().into()));
        while let Some(form) = reader.read()? {
            top.evaluate(&form, None)?;
        }
        Ok((top.1.threads.halt(top.read_eval_print(input, mode)), Some(top.1)))
    };
    let outcome = thread::scope(|scope| {
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, main);
        thread.or_else(|error| fail(error.to_string()))?.join().expect("no thread panics")
    });
    outcome.unwrap_or_else(|error| {
        console.report("error: cannot start", &error);
        (EXIT_FAILURE, None)
    })
}

fn define_builtins(cx: Context<'_>) -> Result<Root<Symbols<'static>>> {
    let symbols = cx.try_alloc(Symbols::default())?;
    for builtin in BUILTINS {
        symbols
            .intern(cx, builtin.name)?
            .global
            .store(cx, Some(make(cx, Object::Builtin(builtin))?));
    }
    Ok(cx.root(symbols))
}

/// The main thread between forms, where it is in no scope and may wait for input.
struct TopLevel(Mutator, Arc<Session>);

impl TopLevel {
    /// Evaluates a form, which is the prelude's if it has no `mode`.
    fn evaluate(&self, form: &Syntax, mode: Option<Mode>) -> Result<()> {
        let (session, binds_early) = (&self.1, mode.is_none());
        session.threads.check_running()?;
        self.0.scope(|s| {
            let place = s.with_retry(|s| {
                let (cx, symbols) = (s.cx(), session.symbols.get(s.cx()));
                let code = Compiler { cx, symbols, binds_early, scopes: vec![] }.compile(form);
                code.map(|code| s.hold((code, Env::None)))
            })?;
            let value = Lisp { s, session }.eval(place, 0)?.take(s);
            if !matches!(mode, Some(Mode::Repl { .. })) || matches!(*value, Object::Void) {
                return Ok(());
            }
            let text = show(&[value], "", true)? + "\n";
            s.outside(|| session.console.write(&text))
        })
    }

    fn read_eval_print(&self, mut input: impl BufRead, mode: Mode) -> u8 {
        let console = &self.1.console;
        let mut reader = Reader::new(|in_form: bool| {
            if mode == (Mode::Repl { prompt: true }) {
                console.write(if in_form { "  " } else { "> " })?;
            }
            let mut line = Vec::new();
            let read = input.read_until(b'\n', &mut line);
            read.or_else(|error| fail(format!("cannot read: {error}")))?;
            Ok(String::from_utf8_lossy(&line).into_owned())
        });
        while let Some(form) = reader.read().transpose() {
            match form.and_then(|form| self.evaluate(&form, Some(mode))) {
                Ok(()) => {}
                Err(Error::Exit(code)) => return code,
                Err(error) if mode == Mode::File => {
                    console.report(&format!("error: line {}", reader.form_line), &error);
                    return EXIT_FAILURE;
                }
                Err(error) => console.report("error", &error),
            }
        }
        0
    }
}
