//! Expressions, by precedence climbing.

use super::emit::Label;
use super::scanner::{Kind, Token};
use super::scope::Access;
use super::{Compiler, MAX_ARITY, Within};
use crate::bytecode::{Literal, Op};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    None,
    Assignment,
    Or,
    And,
    Equality,
    Comparison,
    Term,
    Factor,
    Unary,
    Call,
}

/// How tightly a token binds as an infix operator.
fn precedence(kind: Kind) -> Precedence {
    match kind {
        Kind::Or => Precedence::Or,
        Kind::And => Precedence::And,
        Kind::EqualEqual | Kind::BangEqual => Precedence::Equality,
        Kind::Less | Kind::LessEqual | Kind::Greater | Kind::GreaterEqual => Precedence::Comparison,
        Kind::Plus | Kind::Minus => Precedence::Term,
        Kind::Star | Kind::Slash => Precedence::Factor,
        Kind::LeftParen | Kind::Dot => Precedence::Call,
        _ => Precedence::None,
    }
}

fn parse_number(digits: &[u8]) -> f64 {
    String::from_utf8_lossy(digits).parse().expect("the scanner passes only decimal numbers")
}

impl<'src> Compiler<'src, '_> {
    pub(super) fn expression(&mut self) {
        self.operand(Precedence::Assignment);
    }

    /// An expression whose operators bind at least as tightly as `lowest`.
    fn operand(&mut self, lowest: Precedence) {
        self.nested(|this| {
            let can_assign: bool = lowest == Precedence::Assignment;
            if !this.prefix(can_assign) {
                return this.tokens.error("Expect expression.");
            }
            while precedence(this.tokens.current.kind) >= lowest {
                this.infix(can_assign);
            }
            if can_assign && this.tokens.accept(Kind::Equal) {
                this.tokens.error("Invalid assignment target.");
            }
        });
    }

    /// Returns false if the next token cannot start an expression.
    fn prefix(&mut self, can_assign: bool) -> bool {
        let Token { kind, text, .. }: Token = self.tokens.advance();
        match kind {
            Kind::Nil => self.emit(Op::Nil),
            Kind::True => self.emit(Op::True),
            Kind::False => self.emit(Op::False),
            Kind::Number => self.literal(Literal::Number(parse_number(text))),
            Kind::String => self.literal(Literal::Text(&text[1..text.len() - 1])),
            Kind::Identifier => self.variable(text, can_assign),
            Kind::Minus => self.operator(Precedence::Unary, &[Op::Negate]),
            Kind::Bang => self.operator(Precedence::Unary, &[Op::Not]),
            Kind::LeftParen => {
                self.expression();
                self.tokens.expect(Kind::RightParen, "Expect ')' after expression.");
            }
            Kind::This if self.within == Within::NoClass => {
                self.tokens.error("Can't use 'this' outside of a class.");
            }
            Kind::This => self.emit_read(text),
            Kind::Super => self.super_access(),
            _ => return false,
        }
        true
    }

    fn infix(&mut self, can_assign: bool) {
        match self.tokens.advance().kind {
            Kind::Or => self.or(),
            Kind::And => self.and(),
            Kind::EqualEqual => self.operator(Precedence::Comparison, &[Op::Equal]),
            Kind::BangEqual => self.operator(Precedence::Comparison, &[Op::Equal, Op::Not]),
            Kind::Less => self.operator(Precedence::Term, &[Op::Less]),
            Kind::Greater => self.operator(Precedence::Term, &[Op::Greater]),
            // As in clox these are negations, so they are true of NaN.
            Kind::LessEqual => self.operator(Precedence::Term, &[Op::Greater, Op::Not]),
            Kind::GreaterEqual => self.operator(Precedence::Term, &[Op::Less, Op::Not]),
            Kind::Plus => self.operator(Precedence::Factor, &[Op::Add]),
            Kind::Minus => self.operator(Precedence::Factor, &[Op::Subtract]),
            Kind::Star => self.operator(Precedence::Unary, &[Op::Multiply]),
            Kind::Slash => self.operator(Precedence::Unary, &[Op::Divide]),
            Kind::Dot => self.property(can_assign),
            Kind::LeftParen => {
                let arguments: u8 = self.arguments();
                self.emit(Op::Call(arguments));
            }
            _ => unreachable!("only operators have a precedence"),
        }
    }

    /// Compiles an operator's right operand, and then the operator.
    fn operator(&mut self, operand: Precedence, ops: &[Op]) {
        self.operand(operand);
        ops.iter().for_each(|&op| self.emit(op));
    }

    fn literal(&mut self, literal: Literal<'src>) {
        let index: u8 = self.add_constant(literal);
        self.emit(Op::Constant(index));
    }

    fn variable(&mut self, name: &[u8], can_assign: bool) {
        let access: Access = self.resolve(name);
        if can_assign && self.tokens.accept(Kind::Equal) {
            self.expression();
            self.emit(access.set);
        } else {
            self.emit(access.get);
        }
    }

    fn and(&mut self) {
        let end: Label = self.emit_jump(Op::JumpIfFalse);
        self.emit(Op::Pop);
        self.operand(Precedence::And);
        self.land(end);
    }

    fn or(&mut self) {
        let right: Label = self.emit_jump(Op::JumpIfFalse);
        let end: Label = self.emit_jump(Op::Jump);
        self.land(right);
        self.emit(Op::Pop);
        self.operand(Precedence::Or);
        self.land(end);
    }

    fn property(&mut self, can_assign: bool) {
        let text: &[u8] = self.tokens.expect_name("Expect property name after '.'.");
        let name: u8 = self.add_name(text);
        if can_assign && self.tokens.accept(Kind::Equal) {
            self.expression();
            self.emit(Op::SetProperty(name));
        } else if self.tokens.accept(Kind::LeftParen) {
            let arguments: u8 = self.arguments();
            self.emit(Op::Invoke { name, arguments });
        } else {
            self.emit(Op::GetProperty(name));
        }
    }

    fn super_access(&mut self) {
        match self.within {
            Within::NoClass => self.tokens.error("Can't use 'super' outside of a class."),
            Within::Class => self.tokens.error("Can't use 'super' in a class with no superclass."),
            Within::Subclass => {}
        }
        self.tokens.expect(Kind::Dot, "Expect '.' after 'super'.");
        let text: &[u8] = self.tokens.expect_name("Expect superclass method name.");
        let name: u8 = self.add_name(text);
        self.emit_read(b"this");
        let op: Op = match self.tokens.accept(Kind::LeftParen) {
            true => Op::InvokeSuper { name, arguments: self.arguments() },
            false => Op::GetSuper(name),
        };
        self.emit_read(b"super");
        self.emit(op);
    }

    /// Compiles the arguments after a `(`, and returns how many there are.
    fn arguments(&mut self) -> u8 {
        let mut count: u8 = 0;
        let mut more: bool = !self.tokens.at(Kind::RightParen);
        while more {
            self.expression();
            if usize::from(count) == MAX_ARITY {
                self.tokens.error("Can't have more than 255 arguments.");
            }
            count = count.wrapping_add(1);
            more = self.tokens.accept(Kind::Comma);
        }
        self.tokens.expect(Kind::RightParen, "Expect ')' after arguments.");
        count
    }
}
