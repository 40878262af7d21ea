//! The reasons for which the interpreter stops, and the messages of the errors among them.

use quiesce_gc::OutOfMemory;

use crate::bytecode::GlobalNames;
use crate::value::Text;

pub enum Stop<'gc> {
    /// Leave `mutate`, and come back.
    Yield,
    Finished,
    Fault(Fault<'gc>),
}

/// A runtime error.
pub enum Fault<'gc> {
    Message(&'static str),
    UndefinedVariable(u32),
    UndefinedProperty(Text<'gc>),
    Arity { expected: usize, got: usize },
    OutOfMemory(OutOfMemory),
}

impl Fault<'_> {
    /// The line that comes before the trace.
    pub fn message(&self, globals: &GlobalNames) -> Vec<u8> {
        match *self {
            Self::Message(message) => format!("{message}\n").into(),
            Self::UndefinedVariable(global) => {
                [b"Undefined variable '", globals.name(global), b"'.\n"].concat()
            }
            Self::UndefinedProperty(name) => [b"Undefined property '", &name[..], b"'.\n"].concat(),
            Self::Arity { expected, got } => {
                format!("Expected {expected} arguments but got {got}.\n").into()
            }
            Self::OutOfMemory(error) => format!("Error: {error}.\n").into(),
        }
    }
}

impl<'gc> From<Fault<'gc>> for Stop<'gc> {
    #[cold]
    fn from(fault: Fault<'gc>) -> Self {
        Self::Fault(fault)
    }
}

impl From<&'static str> for Stop<'_> {
    fn from(message: &'static str) -> Self {
        Fault::Message(message).into()
    }
}

impl From<OutOfMemory> for Stop<'_> {
    fn from(error: OutOfMemory) -> Self {
        Fault::OutOfMemory(error).into()
    }
}
