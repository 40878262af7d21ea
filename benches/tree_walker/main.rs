//! One lean evaluator, on `Rc` and on `Scope`. `scripts/count-instructions` compares the two exactly.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

mod on_rc;
mod on_scope;

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use quiesce_gc::Collector;

type Code = &'static Expr;

/// Functions take one argument, and a variable is named by how many bindings up it lies.
enum Expr {
    Number(i64),
    Get(usize),
    Set(usize, Code),
    Add(Code, Code),
    /// If the first is less than the second, the third, and otherwise the fourth.
    IfLess(Code, Code, Code, Code),
    Lambda(Code),
    Call(Code, Code),
}

#[derive(Debug)]
struct TypeError;

fn fibonacci(n: i64) -> Code {
    use Expr::*;
    let node = |expr: Expr| -> Code { Box::leak(Box::new(expr)) };
    let earlier =
        |steps: i64| node(Call(node(Get(1)), node(Add(node(Get(0)), node(Number(-steps))))));
    let body =
        IfLess(node(Get(0)), node(Number(2)), node(Get(0)), node(Add(earlier(1), earlier(2))));
    let define_and_call = Call(node(Set(0, node(Lambda(node(body))))), node(Number(n)));
    node(Call(node(Lambda(node(define_and_call))), node(Number(0))))
}

fn evaluators(criterion: &mut Criterion) {
    const ANSWER: i64 = 832_040;
    let (program, mutator) = (fibonacci(30), Collector::new().attach());
    let mut group = criterion.benchmark_group("fib(30)");
    group.sample_size(30);
    group.bench_function("rc", |bencher| {
        bencher.iter(|| assert_eq!(on_rc::run(black_box(program)).unwrap(), ANSWER));
    });
    group.bench_function("scope", |bencher| {
        bencher.iter(|| assert_eq!(on_scope::run(&mutator, black_box(program)).unwrap(), ANSWER));
    });
}

criterion_group!(benches, evaluators);
criterion_main!(benches);
