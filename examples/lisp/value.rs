//! The objects of a Lisp program. Every value is a cell, and any thread may use any of them, so each
//! mutable place is an `AtomicGc` or a `Lock`.

use std::collections::{HashMap, HashSet, VecDeque};

use quiesce_gc::{AtomicGc, Context, Gc, Held, Lock, Slice, Str, Trace};

use crate::builtins::Builtin;
use crate::compile::Lambda;
use crate::error::{Result, fail};
use crate::number::Number;
use crate::print::mismatch;

/// A value until the next safepoint.
pub type Value<'gc> = Gc<'gc, Object<'gc>>;
/// A value that survives safepoints.
pub type Handle<'s> = Held<'s, Value<'static>>;
pub type Outcome<'s> = Result<Handle<'s>>;
pub type Values<'s> = Held<'s, Vec<Value<'static>>>;
/// The local variables, of which the top level has none.
pub type Env<'gc> = Option<Gc<'gc, Frame<'gc>>>;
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
    Closure(Gc<'gc, Lambda<'gc>>, Env<'gc>),
    Builtin(&'static Builtin),
    Channel(Gc<'gc, Queue<'gc>>),
    /// Its result, once it has ended. That is none if it has failed.
    Thread(Gc<'gc, Lock<Option<Option<Value<'gc>>>>>),
}

/// One half of a pair: a slot that is never empty.
#[derive(Trace)]
pub struct Field<'gc>(pub Slot<'gc>);

impl<'gc> Field<'gc> {
    pub fn get(&self) -> Value<'gc> {
        self.0.load().expect("a field is never empty")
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
        let new = cx.try_alloc(Symbol { name: name.into(), global: Slot::default() })?;
        Ok(*self.0.lock(cx).entry(name.into()).or_insert(new))
    }
}

/// The variables of one call. Most calls have few, and then take one cell.
#[derive(Trace)]
pub struct Frame<'gc> {
    first: [Slot<'gc>; 3],
    rest: Option<Gc<'gc, Slice<Slot<'gc>>>>,
    parent: Env<'gc>,
}

impl<'gc> Frame<'gc> {
    /// An empty frame for a call of `callee` with `count` arguments.
    #[inline(always)]
    pub fn new(cx: Context<'gc>, callee: Value<'gc>, count: usize) -> Result<Gc<'gc, Self>> {
        let (slots, parent) = match *callee {
            Object::Closure(lambda, parent) => (lambda.slots.max(count), parent),
            _ => (count, None),
        };
        let rest = (slots > 3).then(|| cx.try_alloc_slice_with(slots - 3, |_| Slot::default()));
        let (rest, empty) = (rest.transpose()?, Slot::default);
        Ok(cx.try_alloc(Self { first: [empty(), empty(), empty()], rest, parent })?)
    }

    #[inline(always)]
    pub fn slot(&self, index: usize) -> &Slot<'gc> {
        self.first.get(index).unwrap_or_else(|| &Gc::to_ref(self.rest.unwrap())[index - 3])
    }
}

/// A constant or a variable.
#[derive(Clone, Copy, Trace)]
pub enum Leaf<'gc> {
    Constant(Value<'gc>),
    Global(Gc<'gc, Symbol<'gc>>),
    /// How many frames up, and which slot there.
    Local(u32, u32, Gc<'gc, Symbol<'gc>>),
}

impl<'gc> Leaf<'gc> {
    #[inline(always)]
    pub fn slot(&self, env: Env<'gc>) -> Option<&'gc Slot<'gc>> {
        match *self {
            Self::Local(up, index, _) => {
                Some(Gc::to_ref((0..up).try_fold(env?, |it, _| it.parent)?).slot(index as usize))
            }
            Self::Global(symbol) => Some(&Gc::to_ref(symbol).global),
            Self::Constant(_) => None,
        }
    }

    #[inline(always)]
    pub fn load(&self, env: Env<'gc>) -> Option<Value<'gc>> {
        if let Self::Constant(value) = self { Some(*value) } else { self.slot(env)?.load() }
    }

    pub fn unbound<T>(self) -> Result<T> {
        let (Self::Global(symbol) | Self::Local(.., symbol)) = self else { unreachable!() };
        fail(format!("unbound variable {}", symbol.name))
    }
}

/// A method that gives the contents of one kind of object, and an error for any other.
macro_rules! accessor {
    ($name:ident -> $type:ty, $kind:literal, $pattern:pat => $contents:expr) => {
        pub fn $name(&self) -> Result<$type> {
            if let $pattern = self { Ok($contents) } else { mismatch($kind, self) }
        }
    };
}

impl<'gc> Object<'gc> {
    pub fn is_true(&self) -> bool {
        !matches!(self, Self::Bool(false))
    }

    accessor!(pair -> (&Field<'gc>, &Field<'gc>), "a pair", Self::Pair(car, cdr) => (car, cdr));
    accessor!(number -> Number, "a number", Self::Number(number) => *number);
    accessor!(int -> i64, "an integer", Self::Number(Number::Int(int)) => *int);
    accessor!(symbol -> &str, "a symbol", Self::Symbol(symbol) => &symbol.name);
    accessor!(text -> &str, "a string", Self::Text(text) => text.as_str());
    accessor!(queue -> &Queue<'gc>, "a channel", Self::Channel(queue) => queue);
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
    let mut items = Vec::new();
    let (mut rest, mut landmark) = (list, list);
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
    let mut seen = HashSet::new();
    let mut pending = vec![(a, b)];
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
