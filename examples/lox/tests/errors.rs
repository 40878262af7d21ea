//! Compile errors, recovery from them, and runtime errors with their traces.

use super::*;

#[test]
fn compile_errors() {
    for (source, error) in [
        ("print @;", ": Unexpected character."),
        ("print \"open", ": Unterminated string."),
        ("print;", " at ';': Expect expression."),
        ("print 1", " at end: Expect ';' after value."),
        ("1 2;", " at '2': Expect ';' after expression."),
        ("(1;", " at ';': Expect ')' after expression."),
        ("1.;", " at ';': Expect property name after '.'."),
        ("f(1;", " at ';': Expect ')' after arguments."),
        ("a + b = 1;", " at '=': Invalid assignment target."),
        ("var nil;", " at 'nil': Expect variable name."),
        ("var a 1;", " at '1': Expect ';' after variable declaration."),
        ("{", " at end: Expect '}' after block."),
        ("{ var a; var a; }", " at 'a': Already a variable with this name in this scope."),
        ("{ var a = a; }", " at 'a': Can't read local variable in its own initializer."),
        ("if 1) 2;", " at '1': Expect '(' after 'if'."),
        ("if (1 2;", " at '2': Expect ')' after condition."),
        ("if (1) var a;", " at 'var': Expect expression."),
        ("while 1) 2;", " at '1': Expect '(' after 'while'."),
        ("for ;;) 1;", " at ';': Expect '(' after 'for'."),
        ("for (; 1) 2;", " at ')': Expect ';' after loop condition."),
        ("for (;; 1 2;", " at '2': Expect ')' after for clauses."),
        ("return;", " at 'return': Can't return from top-level code."),
        ("fun () {}", " at '(': Expect function name."),
        ("fun f) {}", " at ')': Expect '(' after function name."),
        ("fun f(a,) {}", " at ')': Expect parameter name."),
        ("fun f(a {}", " at '{': Expect ')' after parameters."),
        ("fun f() }", " at '}': Expect '{' before function body."),
        ("class {}", " at '{': Expect class name."),
        ("class A }", " at '}': Expect '{' before class body."),
        ("class A {", " at end: Expect '}' after class body."),
        ("class A { () {} }", " at '(': Expect method name."),
        ("class A < {}", " at '{': Expect superclass name."),
        ("class A < A {}", " at 'A': A class can't inherit from itself."),
        (
            "class A { init() { return 1; } }",
            " at 'return': Can't return a value from an initializer.",
        ),
        ("this;", " at 'this': Can't use 'this' outside of a class."),
        ("super.m;", " at 'super': Can't use 'super' outside of a class."),
        (
            "class A { m() { super.m; } }",
            " at 'super': Can't use 'super' in a class with no superclass.",
        ),
        ("class A < B { m() { super; } }", " at ';': Expect '.' after 'super'."),
        ("class A < B { m() { super.; } }", " at ';': Expect superclass method name."),
    ] {
        assert_eq!(run(source), outcome("", &format!("[line 1] Error{error}\n"), 65), "{source}");
    }
}

#[test]
fn the_parser_recovers_at_the_next_statement_and_runs_nothing() {
    let expected = "[line 2] Error at '=': Expect variable name.\n\
                    [line 4] Error at '\"a\nb\"': Expect ';' after value.\n\
                    [line 5] Error at ')': Expect expression.\n";
    assert_eq!(run("print 1;\nvar = + +;\nprint 2 \"a\nb\"\nprint );"), outcome("", expected, 65));
}

#[test]
fn runtime_errors() {
    for (source, error) in [
        ("-nil;", "Operand must be a number."),
        ("nil * 1;", "Operands must be numbers."),
        ("1 - \"a\";", "Operands must be numbers."),
        ("if (\"a\" < \"b\") {}", "Operands must be numbers."),
        ("\"a\" + 1;", "Operands must be two numbers or two strings."),
        ("a;", "Undefined variable 'a'."),
        ("a = 1;", "Undefined variable 'a'."),
        ("\"a\"();", "Can only call functions and classes."),
        ("fun f(a, b) {} f(1);", "Expected 2 arguments but got 1."),
        ("class A {} A(1);", "Expected 0 arguments but got 1."),
        ("class A { init(a) {} } A();", "Expected 1 arguments but got 0."),
        ("class A {} A.a;", "Only instances have properties."),
        ("nil.a = 1;", "Only instances have fields."),
        ("clock.a();", "Only instances have methods."),
        ("class A {} A().a;", "Undefined property 'a'."),
        ("class A {} A().a();", "Undefined property 'a'."),
        ("var A = 1; class B < A {}", "Superclass must be a class."),
    ] {
        let expected = outcome("", &format!("{error}\n[line 1] in script\n"), 70);
        assert_eq!(run_with(&stressed(), source), expected, "{source}");
    }
}

#[test]
fn a_trace_lists_the_calls_innermost_first() {
    let source =
        "class A {} class B < A {\n m() { super.m(); } }\nfun f() {\n B().m(); }\nprint 1;\nf();";
    let trace = "Undefined property 'm'.\n[line 2] in m()\n[line 4] in f()\n[line 6] in script\n";
    assert_eq!(run(source), outcome("1\n", trace, 70));
}

#[test]
fn a_fused_instruction_reports_the_line_of_the_half_that_failed() {
    for source in ["if (1 <\nnil\n) {}", "a =\n1\n;", "{ var a; a\n.b\n; }", "nil - (1\n)\n;"] {
        assert!(run(source).err.ends_with("\n[line 2] in script\n"), "{source}");
    }
}

#[test]
fn every_cut_of_a_program_compiles_or_gets_an_error() {
    let source = include_bytes!("../programs/classes.lox");
    for cut in 0..source.len() {
        for part in [&source[..cut], &source[cut..]] {
            if let Err(errors) = crate::compiler::compile(part, &mut Default::default()) {
                assert!(errors.starts_with(b"[line "));
            }
        }
    }
}
