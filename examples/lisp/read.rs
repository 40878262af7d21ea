//! Text to syntax. It runs outside any scope, since it may wait for the next line.

use std::collections::VecDeque;

use crate::error::{Result, fail};
use crate::number::Number;

/// Bounds the recursion of the reader and of the compiler.
const MAX_NESTING: usize = 2_000;

pub enum Syntax {
    Bool(bool),
    Number(Number),
    Text(String),
    Symbol(String),
    List(Vec<Syntax>),
    /// `(a b . c)`
    Dotted(Vec<Syntax>, Box<Syntax>),
}

pub struct Reader<F> {
    /// Gives the next line, or an empty one at the end. It is told whether a form is open.
    next_line: F,
    pending: VecDeque<char>,
    in_form: bool,
    ended: bool,
    line: usize,
    /// The line on which the latest top-level form starts.
    pub form_line: usize,
}

impl<F: FnMut(bool) -> Result<String>> Reader<F> {
    pub fn new(next_line: F) -> Self {
        let pending = VecDeque::new();
        Self { next_line, pending, in_form: false, ended: false, line: 0, form_line: 1 }
    }

    /// The next top-level form, or `None` at the end. An error drops the rest of its line.
    pub fn read(&mut self) -> Result<Option<Syntax>> {
        self.in_form = false;
        if self.skip_blanks()?.is_none() {
            return Ok(None);
        }
        (self.in_form, self.form_line) = (true, self.line);
        self.form(0).map(Some).inspect_err(|_| self.pending.clear())
    }

    fn peek(&mut self) -> Result<Option<char>> {
        if self.pending.is_empty() && !self.ended {
            // Input that fails has ended too.
            self.ended = true;
            self.pending.extend((self.next_line)(self.in_form)?.chars());
            self.ended = self.pending.is_empty();
            self.line += 1;
        }
        Ok(self.pending.front().copied())
    }

    fn next(&mut self) -> Result<char> {
        self.peek()?;
        self.pending.pop_front().map_or_else(|| fail("unexpected end of input"), Ok)
    }

    fn skip_blanks(&mut self) -> Result<Option<char>> {
        loop {
            match self.peek()? {
                Some(';') => self.pending.clear(),
                Some(c) if c.is_whitespace() || c == '\u{feff}' => _ = self.pending.pop_front(),
                other => return Ok(other),
            }
        }
    }

    fn form(&mut self, depth: usize) -> Result<Syntax> {
        if depth > MAX_NESTING {
            return fail("the input is nested too deeply");
        }
        self.skip_blanks()?;
        match self.next()? {
            '(' => self.list(')', depth + 1),
            '[' => self.list(']', depth + 1),
            '\'' => Ok(Syntax::List(vec![Syntax::Symbol("quote".into()), self.form(depth + 1)?])),
            '"' => self.text(),
            c @ (')' | ']' | '`' | ',') => fail(format!("unexpected {c}")),
            c => self.atom(c),
        }
    }

    fn list(&mut self, close: char, depth: usize) -> Result<Syntax> {
        let mut items = Vec::new();
        while self.skip_blanks()? != Some(close) {
            items.push(self.form(depth)?);
        }
        self.next()?;
        match items.iter().position(|item| matches!(item, Syntax::Symbol(name) if name == ".")) {
            None => Ok(Syntax::List(items)),
            Some(dot) if dot > 0 && dot + 2 == items.len() => {
                let tail = items.remove(dot + 1);
                items.truncate(dot);
                Ok(Syntax::Dotted(items, tail.into()))
            }
            Some(_) => fail("misplaced ."),
        }
    }

    fn text(&mut self) -> Result<Syntax> {
        let mut text: String = String::new();
        loop {
            text.push(match self.next()? {
                '"' => return Ok(Syntax::Text(text)),
                '\\' => match self.next()? {
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    c @ ('"' | '\\') => c,
                    c => return fail(format!("unknown escape \\{c}")),
                },
                c => c,
            });
        }
    }

    fn atom(&mut self, first: char) -> Result<Syntax> {
        let mut word: String = first.into();
        while self.peek()?.is_some_and(|c| !c.is_whitespace() && !"()[]\";'".contains(c)) {
            word.push(self.next()?);
        }
        match word.as_str() {
            "#t" | "#true" => Ok(Syntax::Bool(true)),
            "#f" | "#false" => Ok(Syntax::Bool(false)),
            _ if first == '#' => fail(format!("unknown syntax {word}")),
            _ => Ok(Number::parse(&word)?.map_or(Syntax::Symbol(word), Syntax::Number)),
        }
    }
}
