//! The procedures written in Rust. The rest are in `prelude.lisp`.

use std::cmp::Ordering;

use quiesce_gc::Context;

use crate::error::{Error, Result, fail};
use crate::eval::Interpreter;
use crate::number::Number::{self, Float, Int};
use crate::number::checked;
use crate::print::{mismatch, show};
use crate::threads;
use crate::value::Object::{self, Bool};
use crate::value::{
    Handle, Queue, Value, cons, elements, is_equal, is_same, list, make, prepend, text,
};
use Run::{Apply, Inside, Outside};

pub struct Builtin {
    pub name: &'static str,
    pub required: usize,
    pub variadic: bool,
    pub run: Run,
}

pub enum Run {
    /// Runs within one step.
    Inside(for<'gc> fn(Context<'gc>, &[Value<'gc>]) -> Result<Value<'gc>>),
    /// Runs outside `mutate`, where it may block.
    Outside(fn(&Interpreter, &[Handle]) -> Result<Handle>),
    /// Ends in a tail call, which only the evaluator can make.
    Apply,
}

const fn exactly(required: usize, name: &'static str, run: Run) -> Builtin {
    Builtin { name, required, variadic: false, run }
}

const fn at_least(required: usize, name: &'static str, run: Run) -> Builtin {
    Builtin { name, required, variadic: true, run }
}

macro_rules! predicate {
    ($name:literal, $pattern:pat) => {
        exactly(1, $name, Inside(|cx, a| make(cx, Bool(matches!(*a[0], $pattern)))))
    };
}

#[rustfmt::skip]
pub static BUILTINS: &[Builtin] = &[
    at_least(0, "+", Inside(|cx, a| fold(cx, 0, a, |x, y| x.combine(y, i64::checked_add, |x, y| x + y)))),
    at_least(1, "-", Inside(|cx, a| fold(cx, 0, a, |x, y| x.combine(y, i64::checked_sub, |x, y| x - y)))),
    at_least(0, "*", Inside(|cx, a| fold(cx, 1, a, |x, y| x.combine(y, i64::checked_mul, |x, y| x * y)))),
    at_least(1, "/", Inside(|cx, a| fold(cx, 1, a, Number::divide))),
    exactly(2, "quotient", Inside(|cx, a| divide(cx, a, i64::checked_div))),
    exactly(2, "remainder", Inside(|cx, a| divide(cx, a, |x, y| Some(x.wrapping_rem(y))))),
    exactly(2, "expt", Inside(|cx, a| number(cx, power(a[0].number()?, a[1].number()?)?))),
    exactly(1, "sqrt", Inside(|cx, a| number(cx, Float(a[0].number()?.float().sqrt())))),
    exactly(1, "floor", Inside(|cx, a| number(cx, a[0].number()?.round(f64::floor)?))),
    exactly(1, "round", Inside(|cx, a| number(cx, a[0].number()?.round(f64::round_ties_even)?))),
    at_least(1, "=", Inside(|cx, a| ordered(cx, a, Ordering::is_eq))),
    at_least(1, "<", Inside(|cx, a| ordered(cx, a, Ordering::is_lt))),
    at_least(1, ">", Inside(|cx, a| ordered(cx, a, Ordering::is_gt))),
    at_least(1, "<=", Inside(|cx, a| ordered(cx, a, Ordering::is_le))),
    at_least(1, ">=", Inside(|cx, a| ordered(cx, a, Ordering::is_ge))),

    exactly(2, "eq?", Inside(|cx, a| make(cx, Bool(is_same(a[0], a[1]))))),
    exactly(2, "equal?", Inside(|cx, a| make(cx, Bool(is_equal(a[0], a[1]))))),
    exactly(1, "list?", Inside(|cx, a| make(cx, Bool(elements(a[0]).is_ok())))),
    predicate!("not", Bool(false)),
    predicate!("null?", Object::Nil),
    predicate!("pair?", Object::Pair(..)),
    predicate!("boolean?", Bool(_)),
    predicate!("number?", Object::Number(_)),
    predicate!("integer?", Object::Number(Int(_))),
    predicate!("string?", Object::Text(_)),
    predicate!("symbol?", Object::Symbol(_)),
    predicate!("procedure?", Object::Closure(..) | Object::Builtin(_)),

    exactly(2, "cons", Inside(|cx, a| cons(cx, a[0], a[1]))),
    exactly(1, "car", Inside(|_, a| Ok(a[0].pair()?.0.get()))),
    exactly(1, "cdr", Inside(|_, a| Ok(a[0].pair()?.1.get()))),
    exactly(2, "set-car!", Inside(|cx, a| effect(cx, a[0].pair()?, |(car, _)| car.set(cx, a[1])))),
    exactly(2, "set-cdr!", Inside(|cx, a| effect(cx, a[0].pair()?, |(_, cdr)| cdr.set(cx, a[1])))),
    at_least(0, "list", Inside(list)),
    exactly(1, "length", Inside(|cx, a| number(cx, Int(elements(a[0])?.len() as i64)))),
    exactly(1, "reverse", Inside(reverse)),
    at_least(0, "append", Inside(append)),
    at_least(2, "apply", Apply),

    at_least(0, "string-append", Inside(string_append)),
    exactly(1, "string-length", Inside(|cx, a| number(cx, Int(a[0].text()?.chars().count() as i64)))),
    exactly(3, "substring", Inside(substring)),
    exactly(2, "string=?", Inside(|cx, a| make(cx, Bool(a[0].text()? == a[1].text()?)))),
    exactly(2, "string<?", Inside(|cx, a| make(cx, Bool(a[0].text()? < a[1].text()?)))),
    exactly(1, "number->string", Inside(|cx, a| text(cx, &a[0].number()?.to_string()))),
    exactly(1, "string->number", Inside(|cx, a| make(cx, Number::parse(a[0].text()?)?.map_or(Bool(false), Object::Number)))),
    exactly(1, "symbol->string", Inside(symbol_to_string)),
    exactly(1, "string->symbol", Outside(string_to_symbol)),

    exactly(1, "display", Outside(|lisp, a| output(lisp, a, false, ""))),
    exactly(1, "write", Outside(|lisp, a| output(lisp, a, true, ""))),
    exactly(0, "newline", Outside(|lisp, a| output(lisp, a, false, "\n"))),
    at_least(0, "print", Outside(|lisp, a| output(lisp, a, false, "\n"))),
    at_least(1, "error", Inside(|_, a| fail(show(a, " ", false)?))),
    at_least(0, "exit", Inside(|_, a| Err(Error::Exit(a.first().map_or(Ok(0), |code| code.int())? as u8)))),
    exactly(0, "clock", Outside(|lisp, _| answer(lisp, Float(lisp.session.start.elapsed().as_secs_f64())))),
    exactly(0, "gc", Outside(|lisp, _| answer(lisp, Int(lisp.mutator.collect().live_cells as i64)))),

    at_least(1, "spawn", Outside(threads::spawn)),
    exactly(1, "join", Outside(threads::join)),
    exactly(0, "make-channel", Inside(|cx, _| make(cx, Object::Channel(cx.try_alloc(Queue::default())?)))),
    exactly(2, "send", Outside(threads::send)),
    exactly(1, "receive", Outside(threads::receive)),
];

fn number(cx: Context<'_>, number: Number) -> Result<Value<'_>> {
    make(cx, Object::Number(number))
}

fn answer(lisp: &Interpreter, result: Number) -> Result<Handle> {
    lisp.step(|cx| Ok(cx.root(number(cx, result)?)))
}

/// Allocates the result first, so that a retried step makes the change only once.
fn effect<T>(cx: Context<'_>, target: T, change: impl FnOnce(T)) -> Result<Value<'_>> {
    make(cx, Object::Void).inspect(|_| change(target))
}

/// Folds from the left. Fewer than two arguments start from `unit`, as in `(- 5)`.
fn fold<'gc>(
    cx: Context<'gc>,
    unit: i64,
    args: &[Value<'gc>],
    op: impl Fn(Number, Number) -> Result<Number>,
) -> Result<Value<'gc>> {
    let (first, rest): (Number, &[Value]) =
        if args.len() < 2 { (Int(unit), args) } else { (args[0].number()?, &args[1..]) };
    number(cx, rest.iter().try_fold(first, |total, arg| op(total, arg.number()?))?)
}

fn divide<'gc>(
    cx: Context<'gc>,
    args: &[Value<'gc>],
    op: fn(i64, i64) -> Option<i64>,
) -> Result<Value<'gc>> {
    args[1].number()?.nonzero()?;
    number(cx, checked(op(args[0].int()?, args[1].int()?))?)
}

fn power(base: Number, exponent: Number) -> Result<Number> {
    match (base, exponent) {
        (Int(base), Int(exponent @ 0..=0xffff_ffff)) => checked(base.checked_pow(exponent as u32)),
        _ => Ok(Float(base.float().powf(exponent.float()))),
    }
}

fn ordered<'gc>(
    cx: Context<'gc>,
    args: &[Value<'gc>],
    test: fn(Ordering) -> bool,
) -> Result<Value<'gc>> {
    let mut holds: bool = true;
    for pair in args.windows(2) {
        holds &= pair[0].number()?.compare(pair[1].number()?).is_some_and(test);
    }
    make(cx, Bool(holds))
}

fn reverse<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    elements(args[0])?.into_iter().try_fold(list(cx, &[])?, |rest, item| cons(cx, item, rest))
}

fn append<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    let Some((&last, lists)) = args.split_last() else { return list(cx, &[]) };
    lists.iter().try_rfold(last, |rest, &list| prepend(cx, &elements(list)?, rest))
}

fn string_append<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    args.iter().try_for_each(|arg| arg.text().map(drop))?;
    text(cx, &show(args, "", false)?)
}

fn substring<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    let (whole, start, end): (&str, i64, i64) = (args[0].text()?, args[1].int()?, args[2].int()?);
    if !(0 <= start && start <= end && end <= whole.chars().count() as i64) {
        return fail(format!("{start} to {end} is out of range"));
    }
    text(cx, &whole.chars().take(end as usize).skip(start as usize).collect::<String>())
}

fn symbol_to_string<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    match &*args[0] {
        Object::Symbol(symbol) => text(cx, &symbol.name),
        other => mismatch("a symbol", other),
    }
}

fn string_to_symbol(lisp: &Interpreter, args: &[Handle]) -> Result<Handle> {
    lisp.step(|cx| {
        let symbol: Object =
            Object::Symbol(lisp.session.symbols.get(cx).intern(cx, args[0].get(cx).text()?)?);
        Ok(cx.root(make(cx, symbol)?))
    })
}

/// Makes the text inside `mutate` and writes it outside, since a write may block.
pub fn output(lisp: &Interpreter, args: &[Handle], quoted: bool, end: &str) -> Result<Handle> {
    let (text, void): (String, Handle) = lisp.step(|cx| {
        let values: Vec<Value> = args.iter().map(|arg| arg.get(cx)).collect();
        Ok((show(&values, " ", quoted)?, cx.root(make(cx, Object::Void)?)))
    })?;
    lisp.session.console.write(&(text + end))?;
    Ok(void)
}
