//! Each limit admits the largest program, and refuses the next.

use super::*;
use crate::compiler::MAX_NESTING;

#[track_caller]
fn check(largest: usize, error: &str, program: impl Fn(usize) -> String) {
    assert_eq!(run(program(largest)), outcome("", "", 0));
    let expected = outcome("", &format!("[line 1] Error at {error}\n"), 65);
    assert_eq!(run(program(largest + 1)), expected);
}

fn variables(prefix: &str, count: usize) -> String {
    numbered(count, " ", |i| format!("var {prefix}{i};"))
}

/// Statements that clox compiles to `count` bytes.
fn bytes(count: usize) -> String {
    format!("{}nil;{}", "!".repeat(count % 2), "nil;".repeat(count / 2 - 1))
}

#[test]
fn constants() {
    let error = "Too many constants in one chunk.";
    check(256, &format!("'1': {error}"), |n| "1;".repeat(n));
    check(256, &format!("'clock': {error}"), |n| "clock;".repeat(n));
    check(254, &format!("'A': {error}"), |n| "1;".repeat(n) + "class A {}");
}

#[test]
fn locals() {
    check(255, "'a255': Too many local variables in function.", |n| {
        format!("{{ {} }}", variables("a", n))
    });
}

#[test]
fn upvalues() {
    check(56, "'b56': Too many closure variables in function.", |n| {
        let (outer, inner) = (variables("a", 200), variables("b", n));
        let uses = format!("{outer} {inner}").replace("var ", "");
        format!("fun f() {{ {outer} fun g() {{ {inner} fun h() {{ {uses} }} h(); }} g(); }} f();")
    });
}

#[test]
fn arguments_and_parameters() {
    check(255, "'nil': Can't have more than 255 arguments.", |n| {
        format!("clock({});", vec!["nil"; n].join(","))
    });
    check(255, "'p255': Can't have more than 255 parameters.", |n| {
        format!("fun f({}) {{}}", numbered(n, ",", |i| format!("p{i}")))
    });
}

#[test]
fn jumps() {
    // The loop also spans its condition, a jump, a pop and itself. The `if` spans a pop and a jump.
    check(65535 - 8, "'}': Loop body too large.", |n| format!("while (false) {{ {} }}", bytes(n)));
    check(65535 - 4, "'}': Too much code to jump over.", |n| {
        format!("if (true) {{ {} }}", bytes(n))
    });
}

#[test]
fn frames() {
    let recurse = |calls: usize| run(format!("fun f(n) {{ if (n > 1) f(n - 1); }}\nf({calls});"));
    assert_eq!(recurse(63), outcome("", "", 0));
    let trace = format!("Stack overflow.\n{}[line 2] in script\n", "[line 1] in f()\n".repeat(63));
    assert_eq!(recurse(64), outcome("", &trace, 70));
}

#[test]
fn nesting() {
    for (open, middle, close, end) in [
        ("(", "nil", ")", ";"),
        ("!", "nil", "", ";"),
        ("nil or ", "nil", "", ";"),
        ("{", "", "}", ""),
        ("if (nil) {} else ", "{}", "", ""),
        ("for (;nil;) ", "{}", "", ""),
        ("fun f() {", "", "}", ""),
        ("class A { m() {", "", "} }", ""),
    ] {
        let nest = |n: usize| run(format!("{}{middle}{}{end}", open.repeat(n), close.repeat(n)));
        assert_eq!(nest(MAX_NESTING - 2), outcome("", "", 0), "{open}");
        let Outcome { err, code, .. } = nest(100_000);
        assert!(err.ends_with(": Too much nesting.\n"), "{open}: {err}");
        assert_eq!((err.lines().count(), code), (1, 65));
    }
}
