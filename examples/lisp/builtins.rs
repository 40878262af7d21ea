//! The procedures written in Rust. The rest are in `prelude.lisp`.

use std::cmp::Ordering;

use quiesce_gc::Context;

use crate::error::{Error, Result, fail};
use crate::eval::Lisp;
use crate::number::{Number, Number::*, Operator, Operator::*, divide, fold, power};
use crate::print::show;
use crate::threads;
use crate::value::{Object::Bool, *};
use Run::{Apply, Inside, Numeric, Scoped};

pub struct Builtin {
    pub name: &'static str,
    /// The arguments that it needs, and whether it takes more.
    pub arity: (usize, bool),
    pub run: Run,
}

pub enum Run {
    /// Needs only its arguments. It runs twice if memory runs out.
    Inside(for<'gc> fn(Context<'gc>, &[Value<'gc>]) -> Result<Value<'gc>>),
    Numeric(Operator),
    /// Has the interpreter, and so may block or collect.
    Scoped(for<'s> fn(&mut Lisp<'_, 's>, &Values<'s>) -> Outcome<'s>),
    /// Ends in a tail call, which only the evaluator can make.
    Apply,
}

const fn exactly(required: usize, name: &'static str, run: Run) -> Builtin {
    Builtin { name, arity: (required, false), run }
}

const fn at_least(required: usize, name: &'static str, run: Run) -> Builtin {
    Builtin { name, arity: (required, true), run }
}

macro_rules! predicate {
    ($name:literal, $pattern:pat) => {
        exactly(1, $name, Inside(|cx, a| make(cx, Bool(matches!(*a[0], $pattern)))))
    };
}

#[rustfmt::skip]
pub static BUILTINS: &[Builtin] = &[
    at_least(0, "+", Numeric(Arithmetic(0, i64::checked_add, |x, y| x + y))),
    at_least(1, "-", Numeric(Arithmetic(0, i64::checked_sub, |x, y| x - y))),
    at_least(0, "*", Numeric(Arithmetic(1, i64::checked_mul, |x, y| x * y))),
    at_least(1, "/", Inside(|cx, a| number(cx, fold(a, 1, Number::divide)?))),
    exactly(2, "quotient", Inside(|cx, a| number(cx, divide(a, i64::checked_div)?))),
    exactly(2, "remainder", Inside(|cx, a| number(cx, divide(a, |x, y| Some(x.wrapping_rem(y)))?))),
    exactly(2, "expt", Inside(|cx, a| number(cx, power(a[0].number()?, a[1].number()?)?))),
    exactly(1, "sqrt", Inside(|cx, a| number(cx, Float(a[0].number()?.float().sqrt())))),
    exactly(1, "floor", Inside(|cx, a| number(cx, a[0].number()?.round(f64::floor)?))),
    exactly(1, "round", Inside(|cx, a| number(cx, a[0].number()?.round(f64::round_ties_even)?))),
    at_least(1, "=", Numeric(Compare(Ordering::is_eq))),
    at_least(1, "<", Numeric(Compare(Ordering::is_lt))),
    at_least(1, ">", Numeric(Compare(Ordering::is_gt))),
    at_least(1, "<=", Numeric(Compare(Ordering::is_le))),
    at_least(1, ">=", Numeric(Compare(Ordering::is_ge))),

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
    exactly(2, "set-car!", Inside(|cx, a| set(cx, a[0].pair()?.0, a[1]))),
    exactly(2, "set-cdr!", Inside(|cx, a| set(cx, a[0].pair()?.1, a[1]))),
    at_least(0, "list", Inside(list)),
    exactly(1, "length", Inside(|cx, a| number(cx, Int(elements(a[0])?.len() as i64)))),
    exactly(1, "reverse", Inside(|cx, a| elements(a[0])?.into_iter().try_fold(list(cx, &[])?, |rest, item| cons(cx, item, rest)))),
    at_least(0, "append", Inside(append)),
    at_least(2, "apply", Apply),

    at_least(0, "string-append", Inside(|cx, a| a.iter().try_for_each(|it| it.text().map(drop)).and_then(|()| text(cx, &show(a, "", false)?)))),
    exactly(1, "string-length", Inside(|cx, a| number(cx, Int(a[0].text()?.chars().count() as i64)))),
    exactly(3, "substring", Inside(substring)),
    exactly(2, "string=?", Inside(|cx, a| make(cx, Bool(a[0].text()? == a[1].text()?)))),
    exactly(2, "string<?", Inside(|cx, a| make(cx, Bool(a[0].text()? < a[1].text()?)))),
    exactly(1, "number->string", Inside(|cx, a| text(cx, &a[0].number()?.to_string()))),
    exactly(1, "string->number", Inside(|cx, a| make(cx, Number::parse(a[0].text()?)?.map_or(Bool(false), Object::Number)))),
    exactly(1, "symbol->string", Inside(|cx, a| text(cx, a[0].symbol()?))),
    exactly(1, "string->symbol", Scoped(string_to_symbol)),

    exactly(1, "display", Scoped(|lisp, a| output(lisp, show(a.get(lisp.s), " ", false)?))),
    exactly(1, "write", Scoped(|lisp, a| output(lisp, show(a.get(lisp.s), " ", true)?))),
    exactly(0, "newline", Scoped(|lisp, _| output(lisp, "\n".into()))),
    at_least(0, "print", Scoped(|lisp, a| output(lisp, show(a.get(lisp.s), " ", false)? + "\n"))),
    at_least(1, "error", Inside(|_, a| fail(show(a, " ", false)?))),
    at_least(0, "exit", Inside(|_, a| Err(Error::Exit(a.first().map_or(Ok(0), |code| code.int())? as u8)))),
    exactly(0, "clock", Scoped(|lisp, _| lisp.make(|s| number(s.cx(), Float(lisp.session.start.elapsed().as_secs_f64()))))),
    exactly(0, "gc", Scoped(collect)),

    at_least(1, "spawn", Scoped(threads::spawn)),
    exactly(1, "join", Scoped(threads::join)),
    exactly(0, "make-channel", Inside(|cx, _| make(cx, Object::Channel(cx.try_alloc(Queue::default())?)))),
    exactly(2, "send", Scoped(threads::send)),
    exactly(1, "receive", Scoped(threads::receive)),
];

fn number(cx: Context<'_>, number: Number) -> Result<Value<'_>> {
    make(cx, Object::Number(number))
}

fn collect<'s>(lisp: &mut Lisp<'_, 's>, _: &Values<'s>) -> Outcome<'s> {
    let mutator = lisp.s.mutator();
    let cycle = lisp.s.outside(|| mutator.collect());
    lisp.make(|s| number(s.cx(), Int(cycle.live_cells as i64)))
}

/// Allocates the result first, so that a second try makes the change only once.
fn set<'gc>(cx: Context<'gc>, field: &Field<'gc>, value: Value<'gc>) -> Result<Value<'gc>> {
    make(cx, Object::Void).inspect(|_| field.0.store(cx, Some(value)))
}

fn append<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    let Some((&last, lists)) = args.split_last() else { return list(cx, &[]) };
    lists.iter().try_rfold(last, |rest, &list| prepend(cx, &elements(list)?, rest))
}

fn substring<'gc>(cx: Context<'gc>, args: &[Value<'gc>]) -> Result<Value<'gc>> {
    let (whole, start, end) = (args[0].text()?, args[1].int()?, args[2].int()?);
    if !(0 <= start && start <= end && end <= whole.chars().count() as i64) {
        return fail(format!("{start} to {end} is out of range"));
    }
    text(cx, &whole.chars().take(end as usize).skip(start as usize).collect::<String>())
}

fn string_to_symbol<'s>(lisp: &mut Lisp<'_, 's>, args: &Values<'s>) -> Outcome<'s> {
    let (symbols, name) = (&lisp.session.symbols, args.get(lisp.s)[0].text()?.to_owned());
    lisp.make(|s| make(s.cx(), Object::Symbol(symbols.get(s.cx()).intern(s.cx(), &name)?)))
}

/// A write may block, so it happens outside the scope, where it delays no collection.
fn output<'s>(lisp: &mut Lisp<'_, 's>, text: String) -> Outcome<'s> {
    let void = lisp.make(|s| make(s.cx(), Object::Void))?;
    lisp.s.outside(|| lisp.session.console.write(&text))?;
    Ok(void)
}
