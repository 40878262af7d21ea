//! Runs the VM in-process, with its output and errors captured.

mod console;
mod errors;
mod limits;
mod memory;
mod programs;

use quiesce_gc::Collector;

use crate::console::Console;

#[derive(Debug, PartialEq)]
struct Outcome {
    out: String,
    err: String,
    code: u8,
}

fn outcome(out: &str, err: &str, code: u8) -> Outcome {
    Outcome { out: out.to_owned(), err: err.to_owned(), code }
}

fn capture(body: impl FnOnce(&mut Console) -> u8) -> Outcome {
    let (mut out, mut err) = (Vec::new(), Vec::new());
    let code = body(&mut Console { out: &mut out, err: &mut err, line_buffered: false, vm: None });
    outcome(&String::from_utf8_lossy(&out), &String::from_utf8_lossy(&err), code)
}

fn run_with(collector: &Collector, source: impl AsRef<[u8]>) -> Outcome {
    capture(|console| console.run_source(collector, source.as_ref()))
}

fn run(source: impl AsRef<[u8]>) -> Outcome {
    run_with(&Collector::new(), source)
}

fn stressed() -> Collector {
    Collector::builder().stress(true).verify(true).build()
}

/// Joins `piece(0)` to `piece(count - 1)`.
fn numbered(count: usize, separator: &str, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect::<Vec<_>>().join(separator)
}
