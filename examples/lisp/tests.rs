//! Whole programs, run as the command line runs them.

use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use quiesce_gc::{Builder, Collector};

use crate::common::Options;
use crate::session::{self, Console, Mode};

const REPL: Mode = Mode::Repl { prompt: false };

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Capture {
    fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

/// Runs `source` under a watchdog, and returns the exit code.
fn execute(builder: Builder, stress: bool, mode: Mode, source: &str, console: Console) -> u8 {
    let (collector, source) = (builder.stress(stress).build(), source.to_owned());
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        sender.send(session::run(&collector, stress, source.as_bytes(), mode, console).0)
    });
    receiver.recv_timeout(Duration::from_secs(300)).expect("the interpreter hung or panicked")
}

/// The exit code, and the output and the error messages in their order.
fn run(builder: Builder, stress: bool, mode: Mode, source: &str) -> (u8, String) {
    let log = Capture::default();
    (execute(builder, stress, mode, source, Console::new(log.clone(), log.clone())), log.text())
}

fn repl(source: &str) -> String {
    run(Collector::builder(), false, REPL, source).1
}

/// Checks what each line prints in one REPL, with and without stress and verify modes.
fn check(cases: &[(&str, &str)]) {
    let source: String = cases.iter().map(|(line, _)| format!("{line}\n")).collect();
    for stress in [false, true] {
        let (code, log) = run(Collector::builder().verify(stress), stress, REPL, &source);
        let mut lines = log.lines();
        for (line, expected) in cases {
            assert_eq!(lines.next(), Some(*expected), "{line} with stress {stress}");
        }
        assert_eq!((code, lines.next()), (0, None));
    }
}

#[test]
fn programs_print_the_same_in_stress_and_verify_modes() {
    let tour = "closures: 2\ntail calls: 500500\nlists: (1 1 2 3 4 5 6 9)\n\
        symbols: (+ (* 1 (+ x 3)) (* x (+ 1 0)))\nstrings: 1/4 is 0.25\n\
        cycles: (1 2 3 . #<cycle>)\nthreads: 5050\n";
    for (source, expected) in [
        (include_str!("programs/tour.lisp"), tour),
        (include_str!("programs/parallel.lisp"), "4 workers built a tree of 511 nodes\n"),
        (include_str!("programs/sieve.lisp"), "(2 3 5 7 11 13 17 19 23 29 31 37 41 43 47)\n"),
    ] {
        for (stress, generational) in [(false, false), (true, false), (true, true)] {
            let outcome = run(
                Collector::builder().generational(generational).verify(stress),
                stress,
                Mode::File,
                source,
            );
            assert_eq!(outcome, (0, expected.into()));
        }
        let sliced = Options { pause_target: Some(Duration::from_micros(1)), ..Options::default() };
        let builder = sliced.builder().base_budget(1 << 10).verify(true);
        assert_eq!(run(builder, false, Mode::File, source), (0, expected.into()));
    }
}

#[test]
fn forms() {
    check(&[
        ("(define x 1) (let ((x 2) (y x)) (list x y))", "(2 1)"),
        ("(let* ((x (+ x 1)) (f (lambda () x)) (x (* x 5))) (list (f) x))", "(2 10)"),
        ("(letrec ((a (lambda (n) (or (= n 0) (b n)))) (b (lambda (n) (a (- n 1))))) (a 3))", "#t"),
        ("(define (f) (define (a) (b)) (define (b) 7) (a)) (f)", "7"),
        ("(list (and) (and 1 2) (and #f (car 0)) (or) (or #f 3 (car 0)))", "(#t 2 #f #f 3)"),
        ("(list (cond (#f 1) (5)) (case 9 ((1) 'a) (else 'b)) (unless #f 1))", "(5 b 1)"),
        ("((lambda (a . b) (list a b)) 1 2 3)", "(1 (2 3))"),
        ("(let ((if list)) (if 1 2 3))", "(1 2 3)"),
        ("(begin (set! x ; a comment\n 'y)\n x)", "y"),
        (r#"'(1.5 "a\n" [b . c])"#, r#"(1.5 "a\n" (b . c))"#),
    ]);
}

#[test]
fn builtins() {
    check(&[
        (
            "(list (+) (- 5) (- 9 1 2) (* 2 1.5) (/ 6 3) (/ 2) (expt 2 10))",
            "(0 -5 6 3.0 2 0.5 1024)",
        ),
        ("(list (quotient -7 2) (remainder -7 2) (modulo -7 2) (floor -1.5))", "(-3 -1 1 -2)"),
        ("(list (< 1 2 3) (< 1 3 2) (= 1 1.0) (max 1 3 2))", "(#t #f #t 3)"),
        ("(list (eq? 'a (string->symbol \"a\")) (eq? '(1) '(1)) (equal? '(1) '(1)))", "(#t #f #t)"),
        ("(map + '(1 2 3) '(10 20))", "(11 22)"),
        ("(apply + 1 (append '(2) '() '(3)))", "6"),
        ("(list (assoc 2 '((1 a) (2 b))) (memq 'z '(a)) (list-ref (iota 4) 2))", "((2 b) #f 2)"),
        ("(substring \"añejo\" 1 3)", "\"ñe\""),
        ("(define (reverse x) 'broken) (map abs '(-1 2))", "(1 2)"),
    ]);
}

#[test]
fn the_repl_survives_errors() {
    check(&[
        ("missing", "error: unbound variable missing"),
        ("(set! missing 1)", "error: unbound variable missing"),
        ("(car 5)", "error: car: expected a pair, got 5"),
        ("(5)", "error: expected a procedure, got 5"),
        ("(define (f x) x) (f)", "error: f: expected 1 argument, got 0"),
        ("(if)", "error: bad syntax in if"),
        (") 1", "error: unexpected )"),
        ("(* 4611686018427387904 2)", "error: *: integer overflow"),
        ("(/ -9223372036854775808 -1)", "error: /: integer overflow"),
        ("9223372036854775808", "error: integer overflow"),
        ("(/ 1 0)", "error: /: division by zero"),
        ("(quotient 1 0)", "error: quotient: division by zero"),
        ("(error \"no good:\" '(1))", "error: no good: (1)"),
        (&"(".repeat(100_000), "error: the input is nested too deeply"),
        ("(f 1)", "1"),
        ("(f", "error: unexpected end of input"),
    ]);
}

#[test]
fn a_file_stops_at_its_first_error_or_at_exit() {
    let file = |source| run(Collector::builder(), false, Mode::File, source);
    assert_eq!(
        file("(print 1)\n(x\n)\n(print 2)"),
        (1, "1\nerror: line 2: unbound variable x\n".into())
    );
    assert_eq!(file("(exit 3) (print 2)"), (3, String::new()));
    assert_eq!(file("(join (spawn exit 4)) (print 2)"), (4, String::new()));
}

#[test]
fn cyclic_lists_print_and_compare() {
    check(&[
        ("(define a (list 1)) (set-cdr! a a) a", "(1 . #<cycle>)"),
        ("(define b (list 1 1)) (set-cdr! (cdr b) b) (equal? a b)", "#t"),
        ("(set-car! b b) b", "(#<cycle> 1 . #<cycle>)"),
        ("(equal? a b)", "#f"),
        ("(length (cons 0 b))", "error: length: the list is cyclic"),
        ("(map - a)", "error: length: the list is cyclic"),
        ("(let ((shared '(1))) (list shared shared))", "((1) (1))"),
    ]);
}

#[test]
fn deep_data_prints_and_compares() {
    let log = repl(
        "(define (nest) (do ((i 0 (+ i 1)) (x '() (list x))) ((= i 100000) x)))
         (equal? (nest) (nest)) (nest)",
    );
    assert!(log == format!("#t\n{}{}\n", "(".repeat(100_001), ")".repeat(100_001)));
}

#[test]
fn only_calls_outside_tail_position_are_limited() {
    let log = repl(
        "(define (down n) (cond ((= n 0) 'done) (else (and #t (or #f (apply down (list (- n 1))))))))
         (down 300000)
         (define (runaway) (+ 1 (runaway)))
         (runaway)
         (join (spawn runaway))",
    );
    let expected = "done\nerror: recursion deeper than 250000 levels\n\
        error in a thread: recursion deeper than 250000 levels\nerror: join: the thread failed\n";
    assert_eq!(log, expected);
}

#[test]
fn threads_share_cells_and_report_deadlock() {
    check(&[
        ("(define p (list 0)) (join (spawn set-car! p '(a b))) p", "((a b))"),
        (
            "(define c (make-channel)) (define t (spawn receive c)) (send c p) (eq? p (join t))",
            "#t",
        ),
        ("(receive c)", "error: receive: deadlock: every thread is waiting"),
        ("(define t (spawn receive c)) (join t)", "error: join: deadlock: every thread is waiting"),
        ("(send c 5) (join t)", "5"),
        ("(spawn 1)", "error: spawn: expected a procedure, got 1"),
    ]);
}

#[test]
fn a_closed_output_ends_every_thread_quietly() {
    for source in ["(do () (#f) (print 1))", "(spawn print 1) (do () (#f))"] {
        let (writer, errors) = (io::pipe().unwrap().1, Capture::default());
        let console = Console::new(writer, errors.clone());
        assert_eq!(execute(Collector::builder(), false, Mode::File, source, console), 0);
        assert_eq!(errors.text(), "");
    }
}

#[test]
fn the_heap_limit_is_an_error_and_the_repl_goes_on() {
    for hog in [
        "(let grow ((items '())) (grow (cons 1 items)))",
        "(let grow ((text \"x\")) (grow (string-append text text)))",
        "(let ((c (make-channel))) (do () (#f) (send c c)))",
    ] {
        let source = format!("{hog} (length (iota 1000))");
        let (_, log) = run(Collector::builder().heap_limit(1 << 20), false, REPL, &source);
        assert!(log.starts_with("error: out of memory") && log.ends_with("bytes\n1000\n"), "{log}");
    }
    let (code, log) = run(Collector::builder().heap_limit(1), false, REPL, "1");
    assert!(code == 1 && log.starts_with("error: cannot start: out of memory"), "{log}");
}

#[test]
fn a_builtin_that_runs_out_of_memory_is_retried_after_a_collection() {
    // Three dead megabytes do not make a collection due, but leave no room for five more.
    let source = "(define s (do ((s \"x\" (string-append s s)) (i 0 (+ i 1))) ((= i 20) s)))
        (begin (gc) (string-append s s s) (string-append s s s s s) 'done)";
    let outcome = run(Collector::builder().heap_limit(8 << 20), false, REPL, source);
    assert_eq!(outcome, (0, "done\n".into()));
}

/// Runs with no heap limit. Returns the output and the most bytes that a collection met.
fn peak_bytes(source: &str) -> (String, usize) {
    let peak = Arc::new(AtomicUsize::new(0));
    let seen = peak.clone();
    let builder = Collector::builder().base_budget(1 << 20).on_cycle(move |cycle| {
        seen.fetch_max(cycle.live_bytes + cycle.freed_bytes, Relaxed);
    });
    (run(builder, false, Mode::File, source).1, peak.load(Relaxed))
}

#[test]
fn dead_cycles_leave_the_heap_bounded() {
    let (log, peak) =
        peak_bytes(&include_str!("programs/cycles.lisp").replace("10000000", "200000"));
    assert_eq!(log, "made 200000 cycles\n");
    assert!((1..2 << 20).contains(&peak), "{peak}");
}

#[test]
fn garbage_is_collected_in_mid_recursion() {
    let (log, peak) = peak_bytes(
        "(define items (iota 500))
         (define (deep n) (if (= n 0) 0 (+ (length (reverse items)) (deep (- n 1)))))
         (print (deep 5000))
         (define (back n) (if (= n 0) items (reverse (back (- n 1)))))
         (print (length (back 5000)))",
    );
    assert_eq!(log, "2500000\n500\n");
    assert!((1..3 << 20).contains(&peak), "{peak}");
}

#[test]
fn command_line() {
    let parse = |line: &str| Options::parse(line.split(' ').map(Into::into));
    let all = Options {
        file: Some("f".into()),
        generational: true,
        pause_target: None,
        stress: true,
        stats: true,
        heap_limit: Some(2048),
        heap_snapshot: Some("h".into()),
    };
    assert_eq!(
        parse("--generational --gc-stress f --heap-limit 2K --gc-stats --heap-snapshot h"),
        Ok(Some(all))
    );
    assert_eq!(parse("--heap-limit=3m").unwrap().unwrap().heap_limit, Some(3 << 20));
    for line in ["--pause-target 0.5ms", "--pause-target=500us", "--pause-target 5e-4s"] {
        assert_eq!(parse(line).unwrap().unwrap().pause_target, Some(Duration::from_micros(500)));
    }
    assert_eq!(parse("f --help"), Ok(None));
    for bad in [
        "a b",
        "--what",
        "--pause-target",
        "--pause-target 5",
        "--pause-target 0ms",
        "--pause-target -1ms",
        "--pause-target=infs",
        "--heap-limit",
        "--heap-snapshot",
        "--heap-snapshot=",
        "--heap-limit=1X",
        "--heap-limit 99999999999G",
    ] {
        assert!(parse(bad).is_err(), "{bad}");
    }
}

#[test]
fn a_heap_snapshot_has_the_globals_and_replaces_its_file_whole() {
    let (collector, console) = (Collector::new(), Console::new(io::sink(), io::sink()));
    let source = "(define items (iota 5000))".as_bytes();
    let (code, _globals) = session::run(&collector, false, source, Mode::File, console);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lisp.heapsnapshot");
    std::fs::write(&path, "old").unwrap();
    let options = |path| Options { heap_snapshot: Some(path), ..Options::default() };
    assert_eq!(options(path.clone()).finish(&collector, code), 0);
    let json: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    assert!(json["snapshot"]["node_count"].as_u64().unwrap() > 10_000);
    assert_eq!(options(folder.path().join("missing/x")).finish(&collector, code), 74);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
