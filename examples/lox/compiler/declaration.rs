//! Declarations of variables, functions and classes.

use std::mem;

use super::scanner::Kind;
use super::{Compiler, MAX_ARITY, Role, Unit, Within};
use crate::bytecode::Op;

impl<'src> Compiler<'src, '_> {
    pub(super) fn declaration(&mut self) {
        if self.tokens.accept(Kind::Class) {
            self.nested(Self::class_declaration);
        } else if self.tokens.accept(Kind::Fun) {
            self.nested(Self::fun_declaration);
        } else if self.tokens.accept(Kind::Var) {
            self.var_declaration();
        } else {
            self.statement();
        }
        self.tokens.recover();
    }

    pub(super) fn var_declaration(&mut self) {
        let name: &[u8] = self.tokens.expect_name("Expect variable name.");
        let global: Option<u32> = self.declare(name);
        if self.tokens.accept(Kind::Equal) {
            self.expression();
        } else {
            self.emit(Op::Nil);
        }
        self.tokens.expect(Kind::Semicolon, "Expect ';' after variable declaration.");
        self.define(global);
    }

    fn fun_declaration(&mut self) {
        let name: &[u8] = self.tokens.expect_name("Expect function name.");
        let global: Option<u32> = self.declare(name);
        // The body may refer to the function.
        self.mark_initialized();
        self.function(Role::Function, name);
        self.define(global);
    }

    fn function(&mut self, role: Role, name: &'src [u8]) {
        self.begin_function(role, name);
        self.parameters();
        self.tokens.expect(Kind::LeftBrace, "Expect '{' before function body.");
        self.block();
        self.end_function();
    }

    /// Not inlined, nor is its counterpart, to keep a `Unit` out of the recursion's stack frames.
    #[inline(never)]
    fn begin_function(&mut self, role: Role, name: &'src [u8]) {
        self.enclosing.push(mem::replace(&mut self.unit, Unit::new(role, Some(name))));
        self.begin_scope();
    }

    #[inline(never)]
    fn end_function(&mut self) {
        self.emit_default_return();
        let outer: Unit = self.enclosing.pop().expect("a function has begun");
        let inner: Unit = mem::replace(&mut self.unit, outer);
        let index: u8 = self.add_function(inner.emitter.prototype);
        self.emit(Op::Closure(index));
    }

    fn parameters(&mut self) {
        self.tokens.expect(Kind::LeftParen, "Expect '(' after function name.");
        let mut more: bool = !self.tokens.at(Kind::RightParen);
        while more {
            if self.unit.emitter.add_parameter() > MAX_ARITY {
                self.tokens.error_at_current("Can't have more than 255 parameters.");
            }
            let name: &[u8] = self.tokens.expect_name("Expect parameter name.");
            self.declare(name);
            self.mark_initialized();
            more = self.tokens.accept(Kind::Comma);
        }
        self.tokens.expect(Kind::RightParen, "Expect ')' after parameters.");
    }

    fn class_declaration(&mut self) {
        let name: &[u8] = self.tokens.expect_name("Expect class name.");
        let index: u8 = self.add_name(name);
        // In clox a global class shares one constant with its variable.
        let global: Option<u32> = match self.unit.scope_depth {
            0 => Some(self.globals.number(name)),
            _ => self.declare(name),
        };
        self.emit(Op::Class(index));
        self.define(global);

        let outer: Within = mem::replace(&mut self.within, Within::Class);
        if self.tokens.accept(Kind::Less) {
            self.superclass(name);
        }
        self.emit_read(name);
        self.tokens.expect(Kind::LeftBrace, "Expect '{' before class body.");
        while !self.tokens.at(Kind::RightBrace) && !self.tokens.at(Kind::End) {
            self.method();
        }
        self.tokens.expect(Kind::RightBrace, "Expect '}' after class body.");
        self.emit(Op::Pop);
        if mem::replace(&mut self.within, outer) == Within::Subclass {
            self.end_scope();
        }
    }

    /// Opens a scope in which the local `super` holds the superclass, for methods to capture.
    fn superclass(&mut self, class: &[u8]) {
        let name: &[u8] = self.tokens.expect_name("Expect superclass name.");
        self.emit_read(name);
        if name == class {
            self.tokens.error("A class can't inherit from itself.");
        }
        self.begin_scope();
        self.declare(b"super");
        self.mark_initialized();
        self.emit_read(class);
        self.emit(Op::Inherit);
        self.within = Within::Subclass;
    }

    fn method(&mut self) {
        let name: &[u8] = self.tokens.expect_name("Expect method name.");
        let index: u8 = self.add_name(name);
        self.function(if name == b"init" { Role::Initializer } else { Role::Method }, name);
        self.emit(Op::Method(index));
    }
}
