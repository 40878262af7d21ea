//! Lox values, and the cells that they point to.

use quiesce_gc::{Gc, GcCell, Slice, Trace};

use crate::bytecode::Code;
use crate::number;
use crate::table::Table;

/// An interned string of bytes. Equal strings are the same cell.
pub type Text<'gc> = Gc<'gc, Slice<u8>>;

/// Every payload is an integer or a pointer of one word, so a value travels in two registers.
#[derive(Clone, Copy, Trace)]
pub enum Value<'gc> {
    Nil,
    False,
    True,
    /// The bits of an `f64`.
    Number(u64),
    Text(Text<'gc>),
    /// The one native function.
    Clock,
    Closure(Gc<'gc, Closure<'gc>>),
    Class(Gc<'gc, Class<'gc>>),
    Instance(Gc<'gc, Instance<'gc>>),
    BoundMethod(Gc<'gc, BoundMethod<'gc>>),
}

#[derive(Trace)]
pub struct Function<'gc> {
    /// The script has none.
    pub name: Option<Text<'gc>>,
    pub code: Code,
    pub constants: Vec<Value<'gc>>,
    pub names: Vec<Text<'gc>>,
    pub functions: Vec<Gc<'gc, Function<'gc>>>,
}

/// Where a captured variable is.
#[derive(Clone, Copy, Trace)]
pub enum Place<'gc> {
    /// In this slot of the stack, until its scope ends.
    Open(usize),
    Closed(Value<'gc>),
}

pub type Upvalue<'gc> = Gc<'gc, GcCell<Place<'gc>>>;

#[derive(Trace)]
pub struct Closure<'gc> {
    pub function: Gc<'gc, Function<'gc>>,
    pub upvalues: Gc<'gc, Slice<Upvalue<'gc>>>,
}

#[derive(Trace)]
pub struct Class<'gc> {
    pub name: Text<'gc>,
    /// Its own and the inherited ones.
    pub methods: Table<'gc, Gc<'gc, Closure<'gc>>>,
    /// The method `init`, which saves a lookup for each new instance.
    pub initializer: GcCell<Option<Gc<'gc, Closure<'gc>>>>,
}

#[derive(Trace)]
pub struct Instance<'gc> {
    pub class: Gc<'gc, Class<'gc>>,
    pub fields: Table<'gc, Value<'gc>>,
}

#[derive(Trace)]
pub struct BoundMethod<'gc> {
    pub receiver: Value<'gc>,
    pub method: Gc<'gc, Closure<'gc>>,
}

impl From<f64> for Value<'_> {
    fn from(number: f64) -> Self {
        Self::Number(number.to_bits())
    }
}

impl From<bool> for Value<'_> {
    fn from(truth: bool) -> Self {
        if truth { Self::True } else { Self::False }
    }
}

/// Lox's `==`. Cells compare by identity.
impl PartialEq for Value<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        use Value::*;
        match (*self, *other) {
            (Nil, Nil) | (False, False) | (True, True) | (Clock, Clock) => true,
            (Number(a), Number(b)) => f64::from_bits(a) == f64::from_bits(b),
            (Text(a), Text(b)) => Gc::ptr_eq(a, b),
            (Closure(a), Closure(b)) => Gc::ptr_eq(a, b),
            (Class(a), Class(b)) => Gc::ptr_eq(a, b),
            (Instance(a), Instance(b)) => Gc::ptr_eq(a, b),
            (BoundMethod(a), BoundMethod(b)) => Gc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Value<'_> {
    pub fn is_truthy(self) -> bool {
        !matches!(self, Self::Nil | Self::False)
    }

    pub fn as_number(self) -> Option<f64> {
        match self {
            Self::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Appends what `print` shows.
    pub fn show(self, out: &mut Vec<u8>) {
        match self {
            Self::Nil => out.extend(b"nil"),
            Self::False => out.extend(b"false"),
            Self::True => out.extend(b"true"),
            Self::Number(bits) => out.extend(number::format(f64::from_bits(bits)).bytes()),
            Self::Text(text) => out.extend(text.iter()),
            Self::Clock => out.extend(b"<native fn>"),
            Self::Closure(closure) => match closure.function.name {
                Some(name) => out.extend([b"<fn ", &name[..], b">"].concat()),
                None => out.extend(b"<script>"),
            },
            Self::Class(class) => out.extend(class.name.iter()),
            Self::Instance(instance) => out.extend(instance.class.name.iter().chain(b" instance")),
            Self::BoundMethod(bound) => Self::Closure(bound.method).show(out),
        }
    }
}
