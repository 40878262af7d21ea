//! Declares variables, and resolves names to locals, upvalues and globals.

use super::{Compiler, MAX_ENTRIES, Unit};
use crate::bytecode::{Capture, Op};

pub struct Local<'src> {
    pub name: &'src [u8],
    /// The depth of its scope, or `None` until its initializer has ended.
    pub depth: Option<usize>,
    pub captured: bool,
}

/// The instructions that read and write a variable.
pub struct Access {
    pub get: Op,
    pub set: Op,
}

impl<'src> Compiler<'src, '_> {
    pub(super) fn begin_scope(&mut self) {
        self.unit.scope_depth += 1;
    }

    pub(super) fn end_scope(&mut self) {
        self.unit.scope_depth -= 1;
        let depth: Option<usize> = Some(self.unit.scope_depth);
        while let Some(local) = self.unit.locals.pop_if(|local| local.depth > depth) {
            self.emit(if local.captured { Op::CloseUpvalue } else { Op::Pop });
        }
    }

    /// Declares a variable in the current scope, and returns its number if it is a global.
    pub(super) fn declare(&mut self, name: &'src [u8]) -> Option<u32> {
        if self.unit.scope_depth == 0 {
            return Some(self.add_global(name));
        }
        let depth: usize = self.unit.scope_depth;
        if (self.unit.locals.iter().rev())
            .take_while(|local| local.depth.is_none_or(|other| other >= depth))
            .any(|local| local.name == name)
        {
            self.tokens.error("Already a variable with this name in this scope.");
        }
        if self.unit.locals.len() == MAX_ENTRIES {
            self.tokens.error("Too many local variables in function.");
        } else {
            self.unit.locals.push(Local { name, depth: None, captured: false });
        }
        None
    }

    /// Gives the value on top of the stack to the variable just declared.
    pub(super) fn define(&mut self, global: Option<u32>) {
        match global {
            Some(global) => self.emit(Op::DefineGlobal(global)),
            None => self.mark_initialized(),
        }
    }

    pub(super) fn mark_initialized(&mut self) {
        if self.unit.scope_depth > 0
            && let Some(local) = self.unit.locals.last_mut()
        {
            local.depth = Some(self.unit.scope_depth);
        }
    }

    pub(super) fn resolve(&mut self, name: &[u8]) -> Access {
        let innermost: usize = self.enclosing.len();
        let Some((home, slot)) =
            (0..=innermost).rev().find_map(|level| Some((level, self.find_local(level, name)?)))
        else {
            let global: u32 = self.add_global(name);
            return Access { get: Op::GetGlobal(global), set: Op::SetGlobal(global) };
        };
        // Each function between the variable's and this one passes it inwards.
        let mut place: Capture = Capture::Local(slot);
        for level in home + 1..=innermost {
            place = Capture::Upvalue(self.add_capture(level, place));
        }
        self.unit_at(home).locals[usize::from(slot)].captured |= home < innermost;
        match place {
            Capture::Local(slot) => Access { get: Op::GetLocal(slot), set: Op::SetLocal(slot) },
            Capture::Upvalue(at) => Access { get: Op::GetUpvalue(at), set: Op::SetUpvalue(at) },
        }
    }

    pub(super) fn emit_read(&mut self, name: &[u8]) {
        let access: Access = self.resolve(name);
        self.emit(access.get);
    }

    fn unit_at(&mut self, level: usize) -> &mut Unit<'src> {
        self.enclosing.get_mut(level).unwrap_or(&mut self.unit)
    }

    fn find_local(&mut self, level: usize, name: &[u8]) -> Option<u8> {
        let locals: &[Local] = &self.unit_at(level).locals;
        let slot: usize = locals.iter().rposition(|local| local.name == name)?;
        if locals[slot].depth.is_none() {
            self.tokens.error("Can't read local variable in its own initializer.");
        }
        Some(slot as u8)
    }

    fn add_capture(&mut self, level: usize, capture: Capture) -> u8 {
        let captures: &mut Vec<Capture> = &mut self.unit_at(level).emitter.prototype.code.captures;
        if let Some(index) = captures.iter().position(|&known| known == capture) {
            return index as u8;
        }
        if captures.len() == MAX_ENTRIES {
            self.tokens.error("Too many closure variables in function.");
            return 0;
        }
        captures.push(capture);
        (captures.len() - 1) as u8
    }
}
