//! What the compiler makes. None of it is a cell, so compiling needs no heap.

use std::collections::HashMap;

use quiesce_gc::Trace;

/// An instruction of the stack machine.
///
/// A `u8` indexes the function's table of that kind, or the frame's slots. A `u32` is a global's
/// number or the index of a jump's target.
#[derive(Clone, Copy, Trace)]
pub enum Op {
    Constant(u8),
    Nil,
    True,
    False,
    Pop,
    GetLocal(u8),
    SetLocal(u8),
    GetUpvalue(u8),
    SetUpvalue(u8),
    DefineGlobal(u32),
    GetGlobal(u32),
    SetGlobal(u32),
    GetProperty(u8),
    SetProperty(u8),
    GetSuper(u8),
    Equal,
    Greater,
    Less,
    Add,
    Subtract,
    Multiply,
    Divide,
    Not,
    Negate,
    Print,
    Jump(u32),
    /// Leaves the condition on the stack.
    JumpIfFalse(u32),
    /// Pops the condition.
    JumpUnless(u32),
    Loop(u32),
    Call(u8),
    Invoke {
        name: u8,
        arguments: u8,
    },
    InvokeSuper {
        name: u8,
        arguments: u8,
    },
    Closure(u8),
    CloseUpvalue,
    Return,
    Class(u8),
    Inherit,
    Method(u8),

    // Each of the rest does the work of two instructions.
    PopIntoLocal(u8),
    PopIntoGlobal(u32),
    GetLocalProperty {
        slot: u8,
        name: u8,
    },
    AddConstant(u8),
    SubtractConstant(u8),
    JumpUnlessEqual(u32),
    JumpUnlessGreater(u32),
    JumpUnlessLess(u32),
}

/// Where a new closure finds one of its upvalues in the function that makes it.
#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Capture {
    Local(u8),
    Upvalue(u8),
}

/// The part of a function that holds no pointer.
#[derive(Clone, Default, Trace)]
pub struct Code {
    pub ops: Vec<Op>,
    /// The source line of each instruction.
    pub lines: Vec<u32>,
    pub captures: Vec<Capture>,
    pub arity: usize,
    /// The most stack slots that a call uses, the callee and the arguments included.
    pub frame_size: usize,
}

pub enum Literal<'src> {
    Number(f64),
    Text(&'src [u8]),
}

/// A compiled function, ready to be loaded into the heap.
#[derive(Default)]
pub struct Prototype<'src> {
    /// The script has none.
    pub name: Option<&'src [u8]>,
    pub code: Code,
    pub constants: Vec<Literal<'src>>,
    /// The names of properties and classes.
    pub names: Vec<&'src [u8]>,
    /// Indices into [`Program::functions`].
    pub functions: Vec<usize>,
}

pub struct Program<'src> {
    /// Each comes after the functions that it contains.
    pub functions: Vec<Prototype<'src>>,
    pub script: Prototype<'src>,
}

/// Numbers the global variables, so that running code finds one without hashing.
#[derive(Default)]
pub struct GlobalNames {
    numbers: HashMap<Vec<u8>, u32>,
    names: Vec<Vec<u8>>,
}

impl GlobalNames {
    pub fn number(&mut self, name: &[u8]) -> u32 {
        *self.numbers.entry(name.to_vec()).or_insert_with(|| {
            self.names.push(name.to_vec());
            self.names.len() as u32 - 1
        })
    }

    pub fn name(&self, number: u32) -> &[u8] {
        &self.names[number as usize]
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }
}
