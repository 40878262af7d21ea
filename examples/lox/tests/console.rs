//! Files, the REPL, and output that cannot be written.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use super::*;

struct Failing(ErrorKind);

impl Write for Failing {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(self.0.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "there is no file system")]
fn files() {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .map(|package| package.join("examples/lox/programs"))
        .find(|path| path.is_dir())
        .unwrap();
    let run_file = |path: &Path| capture(|console| console.run_file(&Collector::new(), path));
    assert_eq!(run_file(&programs.join("trees.lox")), outcome("247\n127\n", "", 0));
    assert_eq!(run_file(&programs).code, 74);
    let missing = outcome("", "Could not open file \"missing.lox\".\n", 74);
    assert_eq!(run_file(Path::new("missing.lox")), missing);
}

#[test]
fn source_is_bytes() {
    let (mut out, mut err) = (Vec::new(), Vec::new());
    let mut console = Console { out: &mut out, err: &mut err, line_buffered: false, vm: None };
    assert_eq!(console.run_source(&Collector::new(), b"// \xff\nprint \"\xfe\" + \"\x80\";\0@"), 0);
    assert_eq!(out, b"\xfe\x80\n");
    assert_eq!(run(b"\xff"), outcome("", "[line 1] Error: Unexpected character.\n", 65));
    assert_eq!(run(""), outcome("", "", 0));
}

#[test]
fn the_repl_keeps_globals_and_captured_variables_through_errors() {
    let input = "var f;\n\
                 { var a = \"a\" + \"b\"; fun get() { return a; } f = get; nil(); }\n\
                 print +;\n\
                 print f();";
    let errors = "Can only call functions and classes.\n[line 1] in script\n\
                  [line 1] Error at '+': Expect expression.\n";
    let result = capture(|console| console.repl(&stressed(), &mut input.as_bytes()));
    assert_eq!(result, outcome("> > > > ab\n> \n", errors, 0));
}

#[test]
fn a_closed_output_ends_quietly_and_a_full_one_is_an_error() {
    let print_forever = |kind: ErrorKind| {
        let mut err = Vec::new();
        let code =
            Console { out: &mut Failing(kind), err: &mut err, line_buffered: false, vm: None }
                .run_source(&Collector::new(), b"while (true) print 1;");
        (code, String::from_utf8(err).unwrap())
    };
    assert_eq!(print_forever(ErrorKind::BrokenPipe), (0, String::new()));
    let (code, message) = print_forever(ErrorKind::StorageFull);
    assert!(code == 74 && message.starts_with("Could not write output: "), "{message}");
}
