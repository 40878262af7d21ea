//! Splits source into tokens. It reads bytes, so strings and comments need not be UTF-8.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    LeftParen,
    RightParen,
    LeftBrace,
    RightBrace,
    Comma,
    Dot,
    Minus,
    Plus,
    Semicolon,
    Slash,
    Star,
    Bang,
    BangEqual,
    Equal,
    EqualEqual,
    Greater,
    GreaterEqual,
    Less,
    LessEqual,
    Identifier,
    String,
    Number,
    And,
    Class,
    Else,
    False,
    For,
    Fun,
    If,
    Nil,
    Or,
    Print,
    Return,
    Super,
    This,
    True,
    Var,
    While,
    UnexpectedCharacter,
    UnterminatedString,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'src> {
    pub kind: Kind,
    pub text: &'src [u8],
    /// The line on which the token ends.
    pub line: u32,
}

pub struct Scanner<'src> {
    rest: &'src [u8],
    line: u32,
}

impl<'src> Scanner<'src> {
    /// As in clox, a NUL byte ends the source.
    pub fn new(source: &'src [u8]) -> Self {
        Self { rest: &source[..span(source, |byte| byte != 0)], line: 1 }
    }

    pub fn next_token(&mut self) -> Token<'src> {
        self.skip_blanks();
        let (kind, len): (Kind, usize) = classify(self.rest);
        let text: &[u8] = self.take(len);
        Token { kind, text, line: self.line }
    }

    /// Makes every further token the end.
    pub fn abandon(&mut self) {
        self.rest = &[];
    }

    fn skip_blanks(&mut self) {
        loop {
            self.take(span(self.rest, |byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n')));
            if !self.rest.starts_with(b"//") {
                return;
            }
            self.take(span(self.rest, |byte| byte != b'\n'));
        }
    }

    fn take(&mut self, len: usize) -> &'src [u8] {
        let (taken, rest): (&[u8], &[u8]) = self.rest.split_at(len);
        self.rest = rest;
        for &byte in taken {
            self.line = self.line.saturating_add(u32::from(byte == b'\n'));
        }
        taken
    }
}

/// The number of leading bytes that pass `test`.
fn span(bytes: &[u8], test: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|&&byte| test(byte)).count()
}

/// The kind and the length of the token that starts `source`.
fn classify(source: &[u8]) -> (Kind, usize) {
    match source {
        [] => (Kind::End, 0),
        [b'!', b'=', ..] => (Kind::BangEqual, 2),
        [b'=', b'=', ..] => (Kind::EqualEqual, 2),
        [b'>', b'=', ..] => (Kind::GreaterEqual, 2),
        [b'<', b'=', ..] => (Kind::LessEqual, 2),
        [b'"', body @ ..] => match body.iter().position(|&byte| byte == b'"') {
            Some(len) => (Kind::String, len + 2),
            None => (Kind::UnterminatedString, source.len()),
        },
        [b'0'..=b'9', ..] => (Kind::Number, number_len(source)),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            let len: usize = span(source, |byte| byte.is_ascii_alphanumeric() || byte == b'_');
            (word(&source[..len]), len)
        }
        [byte, ..] => (punctuation(*byte), 1),
    }
}

fn number_len(source: &[u8]) -> usize {
    let whole: usize = span(source, |byte| byte.is_ascii_digit());
    match &source[whole..] {
        [b'.', b'0'..=b'9', rest @ ..] => whole + 2 + span(rest, |byte| byte.is_ascii_digit()),
        _ => whole,
    }
}

fn punctuation(byte: u8) -> Kind {
    match byte {
        b'(' => Kind::LeftParen,
        b')' => Kind::RightParen,
        b'{' => Kind::LeftBrace,
        b'}' => Kind::RightBrace,
        b',' => Kind::Comma,
        b'.' => Kind::Dot,
        b'-' => Kind::Minus,
        b'+' => Kind::Plus,
        b';' => Kind::Semicolon,
        b'/' => Kind::Slash,
        b'*' => Kind::Star,
        b'!' => Kind::Bang,
        b'=' => Kind::Equal,
        b'>' => Kind::Greater,
        b'<' => Kind::Less,
        _ => Kind::UnexpectedCharacter,
    }
}

fn word(text: &[u8]) -> Kind {
    match text {
        b"and" => Kind::And,
        b"class" => Kind::Class,
        b"else" => Kind::Else,
        b"false" => Kind::False,
        b"for" => Kind::For,
        b"fun" => Kind::Fun,
        b"if" => Kind::If,
        b"nil" => Kind::Nil,
        b"or" => Kind::Or,
        b"print" => Kind::Print,
        b"return" => Kind::Return,
        b"super" => Kind::Super,
        b"this" => Kind::This,
        b"true" => Kind::True,
        b"var" => Kind::Var,
        b"while" => Kind::While,
        _ => Kind::Identifier,
    }
}
