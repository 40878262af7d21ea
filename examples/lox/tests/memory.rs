//! The heap limit, and what the collector frees.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;

fn limited(bytes: usize) -> Collector {
    Collector::builder().heap_limit(bytes).verify(true).build()
}

#[test]
fn cyclic_garbage_leaves_the_heap_bounded() {
    let largest = Arc::new(AtomicUsize::new(0));
    let seen = Arc::clone(&largest);
    let collector = Collector::builder()
        .on_cycle(move |cycle| _ = seen.fetch_max(cycle.live_bytes + cycle.freed_bytes, Relaxed))
        .build();
    let source = include_str!("../programs/cycles.lox").replace("10000000", "1000000");
    assert_eq!(run_with(&collector, source), outcome("true\n", "", 0));
    assert!(collector.stats().freed_cells > 1_000_000);
    // The default budget is 16 MB.
    assert!(largest.load(Relaxed) < 20 << 20, "{largest:?}");
}

#[test]
fn the_intern_table_forgets_dead_strings() {
    // 2^16 different strings of 16 bytes, and their prefixes, are several times the limit.
    let source = r#"
        var found = 0;
        fun spell(text, n) {
          if (n > 0) { spell(text + "a", n - 1); spell(text + "b", n - 1); }
          else if (text == "abbaabbaabbaabba") found = found + 1;
        }
        spell("", 16);
        print found;"#;
    assert_eq!(run_with(&limited(1 << 20), source), outcome("1\n", "", 0));
}

#[test]
fn live_data_past_the_limit_is_a_runtime_error() {
    let fields = numbered(40, " ", |i| format!("n.f{i} = l;"));
    for body in [
        "l = l + l;".to_owned(),
        "var n = A(); n.next = l; l = n;".to_owned(),
        format!("var n = A(); {fields} l = n;"),
        "var old = l; fun f() { f; return old; } l = f;".to_owned(),
        "var n = A(); n.next = l; l = n.m;".to_owned(),
        "var old = l; class B < A { n() { return old; } } l = B;".to_owned(),
    ] {
        let source =
            format!("class A {{ m() {{}} }} var l = \"x\"; print l;\nfor (;;) {{ {body} }}");
        let Outcome { out, err, code } = run_with(&limited(1 << 20), source);
        assert_eq!((out.as_str(), code), ("x\n", 70), "{body}");
        assert!(err.starts_with("Error: out of memory: "), "{err}");
        assert!(err.ends_with("limit of 1048576 bytes.\n[line 2] in script\n"), "{err}");
    }
}

#[test]
fn an_allocation_that_garbage_blocks_is_retried() {
    // A live 1 MB string and a dead 2 MB one leave no room for another of 2 MB.
    let source = r#"
        var s = "x";
        for (var i = 0; i < 20; i = i + 1) s = s + s;
        var t = s + s;
        t = nil;
        print (s + s) == nil;"#;
    assert_eq!(run_with(&limited(4 << 20), source), outcome("false\n", "", 0));
}

#[test]
fn any_limit_gives_the_right_output_or_an_error() {
    let source = include_str!("../programs/classes.lox");
    let unlimited = run(source);
    let mut codes = Vec::new();
    for limit in (0..512 << 10).step_by(8 << 10) {
        let result = run_with(&limited(limit), source);
        let refused = result.code == 70 && result.err.starts_with("Error: out of memory: ");
        assert!(result == unlimited || refused && unlimited.out.starts_with(&result.out));
        codes.push(result.code);
    }
    codes.dedup();
    assert_eq!(codes, [70, 0]);
}

#[test]
fn the_repl_goes_on_after_running_out_of_memory() {
    let input = "class A {} var l;\n\
                 for (;;) { var n = A(); n.next = l; l = n; }\n\
                 l = nil;\n\
                 for (var i = 0; i < 100000; i = i + 1) A().a = i; print \"done\";\n";
    let result = capture(|console| console.repl(&limited(1 << 20), &mut input.as_bytes()));
    assert_eq!(result.out, "> > > > done\n> \n");
    assert_eq!(result.err.matches("out of memory").count(), 1);
}

#[test]
fn stress_collects_after_each_instruction_that_allocates() {
    let collections = |statement: &str| {
        let collector = stressed();
        let source = format!("class A {{ m() {{}} }} var a = A(); {statement}");
        assert_eq!(run_with(&collector, source).code, 0);
        collector.stats().collections
    };
    for statement in ["A();", "a.m;", "a.f = 1;", "\"a\" + \"b\";", "fun f() {}", "class B {}"] {
        assert_eq!(collections(statement), collections("") + 1, "{statement}");
    }
}
