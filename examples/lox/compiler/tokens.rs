//! The parser's view of the tokens, with error messages and recovery.

use super::scanner::{Kind, Scanner, Token};

pub struct Tokens<'src> {
    scanner: Scanner<'src>,
    pub previous: Token<'src>,
    pub current: Token<'src>,
    /// The error messages so far, one a line.
    pub errors: Vec<u8>,
    /// Set from an error to the next statement, to hide the errors that follow from it.
    panicking: bool,
    abandoned: bool,
}

impl<'src> Tokens<'src> {
    pub fn new(source: &'src [u8]) -> Self {
        let start: Token = Token { kind: Kind::End, text: b"", line: 1 };
        let mut tokens: Self = Self {
            scanner: Scanner::new(source),
            previous: start,
            current: start,
            errors: Vec::new(),
            panicking: false,
            abandoned: false,
        };
        tokens.advance();
        tokens
    }

    /// Moves on by one token, and returns the one passed.
    pub fn advance(&mut self) -> Token<'src> {
        self.previous = self.current;
        loop {
            self.current = self.scanner.next_token();
            match self.current.kind {
                Kind::UnexpectedCharacter => self.error_at_current("Unexpected character."),
                Kind::UnterminatedString => self.error_at_current("Unterminated string."),
                _ => return self.previous,
            }
        }
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.current.kind == kind
    }

    /// Passes the current token if it is a `kind`.
    pub fn accept(&mut self, kind: Kind) -> bool {
        let found: bool = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind, message: &str) {
        if !self.accept(kind) {
            self.error_at_current(message);
        }
    }

    pub fn expect_name(&mut self, message: &str) -> &'src [u8] {
        self.expect(Kind::Identifier, message);
        self.previous.text
    }

    /// Reports an error at the token just passed.
    pub fn error(&mut self, message: &str) {
        self.report(self.previous, message);
    }

    pub fn error_at_current(&mut self, message: &str) {
        self.report(self.current, message);
    }

    /// Reports a last error, and skips the rest of the source.
    pub fn abandon(&mut self, message: &str) {
        self.error_at_current(message);
        self.abandoned = true;
        self.scanner.abandon();
        self.advance();
    }

    /// After an error, skips to what looks like the start of a statement.
    pub fn recover(&mut self) {
        use Kind::{Class, End, For, Fun, If, Print, Return, Semicolon, Var, While};
        if std::mem::take(&mut self.panicking) {
            while self.previous.kind != Semicolon
                && ![End, Class, Fun, Var, For, If, While, Print, Return]
                    .contains(&self.current.kind)
            {
                self.advance();
            }
        }
    }

    #[cold]
    fn report(&mut self, token: Token, message: &str) {
        if std::mem::replace(&mut self.panicking, true) || self.abandoned {
            return;
        }
        self.errors.extend(format!("[line {}] Error", token.line).bytes());
        match token.kind {
            Kind::End => self.errors.extend(b" at end"),
            Kind::UnexpectedCharacter | Kind::UnterminatedString => {}
            _ => self.errors.extend([b" at '", token.text, b"'"].concat()),
        }
        self.errors.extend(format!(": {message}\n").bytes());
    }
}
