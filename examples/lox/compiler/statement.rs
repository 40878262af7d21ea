//! Statements that declare nothing.

use super::emit::Label;
use super::scanner::Kind;
use super::{Compiler, Role};
use crate::bytecode::Op;

impl Compiler<'_, '_> {
    pub(super) fn statement(&mut self) {
        let rest: fn(&mut Self) = match self.tokens.current.kind {
            Kind::Print => Self::print_statement,
            Kind::If => Self::if_statement,
            Kind::While => Self::while_statement,
            Kind::For => Self::for_statement,
            Kind::Return => Self::return_statement,
            Kind::LeftBrace => Self::block_statement,
            _ => return self.expression_statement(),
        };
        self.nested(|this| {
            this.tokens.advance();
            rest(this);
        });
    }

    /// The declarations after a `{`, and the `}`.
    pub(super) fn block(&mut self) {
        while !self.tokens.at(Kind::RightBrace) && !self.tokens.at(Kind::End) {
            self.declaration();
        }
        self.tokens.expect(Kind::RightBrace, "Expect '}' after block.");
    }

    fn block_statement(&mut self) {
        self.begin_scope();
        self.block();
        self.end_scope();
    }

    fn expression_statement(&mut self) {
        self.expression();
        self.tokens.expect(Kind::Semicolon, "Expect ';' after expression.");
        self.emit(Op::Pop);
    }

    fn print_statement(&mut self) {
        self.expression();
        self.tokens.expect(Kind::Semicolon, "Expect ';' after value.");
        self.emit(Op::Print);
    }

    fn return_statement(&mut self) {
        if self.unit.role == Role::Script {
            self.tokens.error("Can't return from top-level code.");
        }
        if self.tokens.accept(Kind::Semicolon) {
            return self.emit_default_return();
        }
        if self.unit.role == Role::Initializer {
            self.tokens.error("Can't return a value from an initializer.");
        }
        self.expression();
        self.tokens.expect(Kind::Semicolon, "Expect ';' after return value.");
        self.emit(Op::Return);
    }

    /// Compiles a condition, its `closer`, and the jump that is taken when it is false.
    fn condition(&mut self, closer: Kind, message: &str) -> Label {
        self.expression();
        self.tokens.expect(closer, message);
        let jump: Label = self.emit_jump(Op::JumpUnless);
        // On each branch clox pops the condition with an instruction of its own.
        self.unit.emitter.pad(1);
        jump
    }

    fn land_condition(&mut self, jump: Label) {
        self.land(jump);
        self.unit.emitter.pad(1);
    }

    fn if_statement(&mut self) {
        self.tokens.expect(Kind::LeftParen, "Expect '(' after 'if'.");
        let otherwise: Label = self.condition(Kind::RightParen, "Expect ')' after condition.");
        self.statement();
        if self.tokens.at(Kind::Else) {
            let end: Label = self.emit_jump(Op::Jump);
            self.land_condition(otherwise);
            self.tokens.advance();
            self.statement();
            self.land(end);
        } else {
            // clox jumps over the empty `else` too.
            self.unit.emitter.pad(3);
            self.land_condition(otherwise);
        }
    }

    fn while_statement(&mut self) {
        let start: Label = self.target();
        self.tokens.expect(Kind::LeftParen, "Expect '(' after 'while'.");
        let exit: Label = self.condition(Kind::RightParen, "Expect ')' after condition.");
        self.statement();
        self.emit_loop(start);
        self.land_condition(exit);
    }

    fn for_statement(&mut self) {
        self.begin_scope();
        self.tokens.expect(Kind::LeftParen, "Expect '(' after 'for'.");
        if self.tokens.accept(Kind::Var) {
            self.var_declaration();
        } else if !self.tokens.accept(Kind::Semicolon) {
            self.expression_statement();
        }

        let mut again: Label = self.target();
        let exit: Option<Label> = (!self.tokens.accept(Kind::Semicolon))
            .then(|| self.condition(Kind::Semicolon, "Expect ';' after loop condition."));

        // The increment is compiled before the body, and runs after it.
        if !self.tokens.accept(Kind::RightParen) {
            let body: Label = self.emit_jump(Op::Jump);
            let increment: Label = self.target();
            self.expression();
            self.emit(Op::Pop);
            self.tokens.expect(Kind::RightParen, "Expect ')' after for clauses.");
            self.emit_loop(again);
            again = increment;
            self.land(body);
        }

        self.statement();
        self.emit_loop(again);
        if let Some(exit) = exit {
            self.land_condition(exit);
        }
        self.end_scope();
    }
}
