//! Appends instructions and constants to a function.
//!
//! The instructions are not clox's, but its limits are: the emitter counts the bytes and the
//! constants that clox would have used, so that both refuse the same programs.

use super::{Compiler, MAX_ENTRIES, Role};
use crate::bytecode::{Code, Literal, Op, Prototype};

/// The longest jump, in clox's bytes.
const MAX_JUMP: usize = u16::MAX as usize;

pub struct Emitter<'src> {
    pub prototype: Prototype<'src>,
    clox_bytes: usize,
    clox_constants: usize,
    stack_depth: usize,
    /// The index of the latest jump target, which must not be fused with what comes before it.
    last_target: usize,
}

/// A place between two instructions.
#[derive(Clone, Copy)]
pub struct Label {
    index: usize,
    clox_bytes: usize,
}

impl<'src> Emitter<'src> {
    pub fn new(name: Option<&'src [u8]>) -> Self {
        let prototype: Prototype = Prototype { name, ..Prototype::default() };
        Self { prototype, clox_bytes: 0, clox_constants: 0, stack_depth: 1, last_target: 0 }
    }

    /// Adds a parameter, and returns how many there are.
    pub fn add_parameter(&mut self) -> usize {
        self.stack_depth += 1;
        self.prototype.code.arity += 1;
        self.prototype.code.arity
    }

    /// Counts bytes that clox has here and this code does without.
    pub fn pad(&mut self, bytes: usize) {
        self.clox_bytes += bytes;
    }

    fn here(&self) -> Label {
        Label { index: self.prototype.code.ops.len(), clox_bytes: self.clox_bytes }
    }

    fn push(&mut self, op: Op, line: u32) {
        let code: &mut Code = &mut self.prototype.code;
        self.clox_bytes += clox_size(op);
        // Only code with errors can pop more than it has pushed.
        self.stack_depth = self.stack_depth.saturating_add_signed(stack_effect(op));
        code.frame_size = code.frame_size.max(self.stack_depth);

        let len: usize = code.ops.len();
        if len > self.last_target
            && let Some(fused) = fuse(code.ops[len - 1], op)
        {
            code.ops[len - 1] = fused;
            // The pair takes the line of the half that can fail.
            if !matches!(op, Op::Pop | Op::JumpUnless(_)) {
                code.lines[len - 1] = line;
            }
        } else {
            code.ops.push(op);
            code.lines.push(line);
        }
    }
}

fn fuse(first: Op, second: Op) -> Option<Op> {
    Some(match (first, second) {
        (Op::SetLocal(slot), Op::Pop) => Op::PopIntoLocal(slot),
        (Op::SetGlobal(global), Op::Pop) => Op::PopIntoGlobal(global),
        (Op::GetLocal(slot), Op::GetProperty(name)) => Op::GetLocalProperty { slot, name },
        (Op::Constant(index), Op::Add) => Op::AddConstant(index),
        (Op::Constant(index), Op::Subtract) => Op::SubtractConstant(index),
        (Op::Equal, Op::JumpUnless(target)) => Op::JumpUnlessEqual(target),
        (Op::Greater, Op::JumpUnless(target)) => Op::JumpUnlessGreater(target),
        (Op::Less, Op::JumpUnless(target)) => Op::JumpUnlessLess(target),
        _ => return None,
    })
}

/// The size in clox of an instruction that is not fused.
fn clox_size(op: Op) -> usize {
    use Op::*;
    match op {
        Jump(_) | JumpIfFalse(_) | JumpUnless(_) | Loop(_) => 3,
        Invoke { .. } | InvokeSuper { .. } => 3,
        Constant(_) | Call(_) | Closure(_) | Class(_) | Method(_) => 2,
        GetLocal(_) | GetUpvalue(_) | GetGlobal(_) | GetProperty(_) | GetSuper(_) => 2,
        SetLocal(_) | SetUpvalue(_) | SetGlobal(_) | SetProperty(_) | DefineGlobal(_) => 2,
        _ => 1,
    }
}

/// How much deeper an instruction leaves the stack.
fn stack_effect(op: Op) -> isize {
    use Op::*;
    match op {
        Constant(_) | Nil | True | False | Closure(_) | Class(_) => 1,
        GetLocal(_) | GetUpvalue(_) | GetGlobal(_) | GetLocalProperty { .. } => 1,
        SetLocal(_) | SetUpvalue(_) | SetGlobal(_) | GetProperty(_) | Not | Negate => 0,
        Jump(_) | JumpIfFalse(_) | Loop(_) | AddConstant(_) | SubtractConstant(_) => 0,
        Equal | Greater | Less | Add | Subtract | Multiply | Divide => -1,
        Pop | PopIntoLocal(_) | PopIntoGlobal(_) | DefineGlobal(_) | CloseUpvalue => -1,
        SetProperty(_) | GetSuper(_) | Print | JumpUnless(_) | Return | Inherit | Method(_) => -1,
        JumpUnlessEqual(_) | JumpUnlessGreater(_) | JumpUnlessLess(_) => -2,
        Call(arguments) | Invoke { arguments, .. } => -isize::from(arguments),
        InvokeSuper { arguments, .. } => -isize::from(arguments) - 1,
    }
}

/// Appends to a table. The index only wraps after the error for too many constants.
fn append<T>(table: &mut Vec<T>, entry: T) -> u8 {
    table.push(entry);
    (table.len() - 1) as u8
}

impl<'src> Compiler<'src, '_> {
    pub(super) fn emit(&mut self, op: Op) {
        self.unit.emitter.push(op, self.tokens.previous.line);
    }

    pub(super) fn emit_default_return(&mut self) {
        self.emit(if self.unit.role == Role::Initializer { Op::GetLocal(0) } else { Op::Nil });
        self.emit(Op::Return);
    }

    /// Marks the next instruction as the target of a jump.
    pub(super) fn target(&mut self) -> Label {
        let label: Label = self.unit.emitter.here();
        self.unit.emitter.last_target = label.index;
        label
    }

    /// Emits a forward jump, to be completed by [`land`](Self::land).
    pub(super) fn emit_jump(&mut self, jump: fn(u32) -> Op) -> Label {
        self.emit(jump(0));
        self.unit.emitter.here()
    }

    /// Makes the jump that ends at `from` lead to the next instruction.
    pub(super) fn land(&mut self, from: Label) {
        use Op::*;
        let to: Label = self.target();
        if to.clox_bytes - from.clox_bytes > MAX_JUMP {
            self.tokens.error("Too much code to jump over.");
        }
        match &mut self.unit.emitter.prototype.code.ops[from.index - 1] {
            Jump(target)
            | JumpIfFalse(target)
            | JumpUnless(target)
            | JumpUnlessEqual(target)
            | JumpUnlessGreater(target)
            | JumpUnlessLess(target) => *target = to.index as u32,
            _ => unreachable!("the label follows a jump"),
        }
    }

    pub(super) fn emit_loop(&mut self, to: Label) {
        self.emit(Op::Loop(to.index as u32));
        if self.unit.emitter.clox_bytes - to.clox_bytes > MAX_JUMP {
            self.tokens.error("Loop body too large.");
        }
    }

    pub(super) fn add_constant(&mut self, literal: Literal<'src>) -> u8 {
        self.count_constant();
        append(&mut self.unit.emitter.prototype.constants, literal)
    }

    pub(super) fn add_name(&mut self, name: &'src [u8]) -> u8 {
        self.count_constant();
        append(&mut self.unit.emitter.prototype.names, name)
    }

    pub(super) fn add_function(&mut self, function: Prototype<'src>) -> u8 {
        self.count_constant();
        self.unit.emitter.pad(2 * function.code.captures.len());
        self.finished.push(function);
        append(&mut self.unit.emitter.prototype.functions, self.finished.len() - 1)
    }

    pub(super) fn add_global(&mut self, name: &[u8]) -> u32 {
        self.count_constant();
        self.globals.number(name)
    }

    fn count_constant(&mut self) {
        self.unit.emitter.clox_constants += 1;
        if self.unit.emitter.clox_constants > MAX_ENTRIES {
            self.tokens.error("Too many constants in one chunk.");
        }
    }
}
