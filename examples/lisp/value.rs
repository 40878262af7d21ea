//! The objects of a Lisp program. Every value is a cell, and any thread may use any of them, so each
//! mutable place is an `AtomicGc` or a `Lock`.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::atomic::AtomicBool;

use quiesce_gc::{AtomicGc, Context, Gc, Lock, Root, Slice, Str, Trace};

use crate::builtins::Builtin;
use crate::compile::Lambda;
use crate::error::{Result, fail};
use crate::number::Number;
use crate::print::mismatch;

/// A value inside `mutate`.
pub type Value<'gc> = Gc<'gc, Object<'gc>>;
/// A value outside `mutate`.
pub type Handle = Root<Object<'static>>;
/// A variable. It is empty until it is defined.
pub type Slot<'gc> = AtomicGc<'gc, Object<'gc>>;
pub type Queue<'gc> = Lock<VecDeque<Value<'gc>>>;

#[derive(Trace)]
pub enum Object<'gc> {
    Void,
    Nil,
    Bool(bool),
    Number(Number),
    Text(Gc<'gc, Str>),
    Symbol(Gc<'gc, Symbol<'gc>>),
    Pair(Field<'gc>, Field<'gc>),
    Closure(Gc<'gc, Lambda<'gc>>, Gc<'gc, Frame<'gc>>),
    Builtin(&'static Builtin),
    Channel(Gc<'gc, Queue<'gc>>),
    /// A thread that has ended with no result has failed.
    Thread {
        result: Slot<'gc>,
        ended: AtomicBool,
    },
}

/// One half of a pair: a slot that is never empty.
#[derive(Trace)]
pub struct Field<'gc>(Slot<'gc>);

impl<'gc> Field<'gc> {
    pub fn get(&self) -> Value<'gc> {
        self.0.load().expect("a field is never empty")
    }

    pub fn set(&self, cx: Context<'gc>, value: Value<'gc>) {
        self.0.store(cx, Some(value));
    }
}

#[derive(Trace)]
pub struct Symbol<'gc> {
    pub name: String,
    pub global: Slot<'gc>,
}

/// The table of symbols, and so of global variables.
#[derive(Default, Trace)]
pub struct Symbols<'gc>(Lock<HashMap<String, Gc<'gc, Symbol<'gc>>>>);

impl<'gc> Symbols<'gc> {
    pub fn intern(&self, cx: Context<'gc>, name: &str) -> Result<Gc<'gc, Symbol<'gc>>> {
        if let Some(&known) = self.0.lock(cx).get(name) {
            return Ok(known);
        }
        let new: Gc<Symbol> =
            cx.try_alloc(Symbol { name: name.into(), global: Slot::default() })?;
        Ok(*self.0.lock(cx).entry(name.into()).or_insert(new))
    }
}

/// The variables of one call.
#[derive(Trace)]
pub struct Frame<'gc> {
    pub slots: Gc<'gc, Slice<Slot<'gc>>>,
    pub parent: Option<Gc<'gc, Frame<'gc>>>,
}

impl<'gc> Object<'gc> {
    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Bool(false))
    }

    pub fn pair(&self) -> Result<(&Field<'gc>, &Field<'gc>)> {
        if let Self::Pair(car, cdr) = self { Ok((car, cdr)) } else { mismatch("a pair", self) }
    }

    pub fn number(&self) -> Result<Number> {
        if let Self::Number(number) = self { Ok(*number) } else { mismatch("a number", self) }
    }

    pub fn int(&self) -> Result<i64> {
        if let Self::Number(Number::Int(n)) = self { Ok(*n) } else { mismatch("an integer", self) }
    }

    pub fn text(&self) -> Result<&str> {
        if let Self::Text(text) = self { Ok(text.as_str()) } else { mismatch("a string", self) }
    }
}

pub fn make<'gc>(cx: Context<'gc>, object: Object<'gc>) -> Result<Value<'gc>> {
    Ok(cx.try_alloc(object)?)
}

pub fn text<'gc>(cx: Context<'gc>, text: &str) -> Result<Value<'gc>> {
    make(cx, Object::Text(cx.try_alloc_str(text)?))
}

pub fn cons<'gc>(cx: Context<'gc>, car: Value<'gc>, cdr: Value<'gc>) -> Result<Value<'gc>> {
    make(cx, Object::Pair(Field(Slot::new(Some(car))), Field(Slot::new(Some(cdr)))))
}

pub fn prepend<'gc>(cx: Context<'gc>, items: &[Value<'gc>], to: Value<'gc>) -> Result<Value<'gc>> {
    items.iter().try_rfold(to, |rest, &item| cons(cx, item, rest))
}

pub fn list<'gc>(cx: Context<'gc>, items: &[Value<'gc>]) -> Result<Value<'gc>> {
    prepend(cx, items, make(cx, Object::Nil)?)
}

/// The elements of a proper list.
pub fn elements(list: Value<'_>) -> Result<Vec<Value<'_>>> {
    let mut items: Vec<Value> = Vec::new();
    let (mut rest, mut landmark): (Value, Value) = (list, list);
    while let Object::Pair(car, cdr) = Gc::to_ref(rest) {
        items.push(car.get());
        rest = cdr.get();
        // Brent's cycle test: the landmark moves at each power of two.
        if Gc::ptr_eq(rest, landmark) {
            return fail("the list is cyclic");
        } else if items.len().is_power_of_two() {
            landmark = rest;
        }
    }
    if matches!(*rest, Object::Nil) { Ok(items) } else { mismatch("a list", &list) }
}

/// `eq?`: atoms compare by value, and the rest by identity.
pub fn is_same<'gc>(a: Value<'gc>, b: Value<'gc>) -> bool {
    match (&*a, &*b) {
        (Object::Void, Object::Void) | (Object::Nil, Object::Nil) => true,
        (Object::Bool(a), Object::Bool(b)) => a == b,
        (Object::Number(a), Object::Number(b)) => a == b,
        (Object::Symbol(a), Object::Symbol(b)) => Gc::ptr_eq(*a, *b),
        _ => Gc::ptr_eq(a, b),
    }
}

/// `equal?`. It compares two pairs only once, so it ends on cycles.
pub fn is_equal<'gc>(a: Value<'gc>, b: Value<'gc>) -> bool {
    let mut seen: HashSet<(usize, usize)> = HashSet::new();
    let mut pending: Vec<(Value, Value)> = vec![(a, b)];
    while let Some((a, b)) = pending.pop() {
        match (&*a, &*b) {
            _ if is_same(a, b) => {}
            (Object::Text(a), Object::Text(b)) if a == b => {}
            (Object::Pair(car_a, cdr_a), Object::Pair(car_b, cdr_b)) => {
                if seen.insert((Gc::address(a), Gc::address(b))) {
                    pending.extend([(cdr_a.get(), cdr_b.get()), (car_a.get(), car_b.get())]);
                }
            }
            _ => return false,
        }
    }
    true
}
