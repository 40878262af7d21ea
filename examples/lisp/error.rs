//! Why an evaluation stops early.

use std::fmt;

use quiesce_gc::OutOfMemory;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug)]
pub enum Error {
    Message(String),
    /// Kept apart from the messages, since a collection may cure it.
    OutOfMemory(OutOfMemory),
    /// The whole program ends with this code.
    Exit(u8),
}

pub fn fail<T>(message: impl Into<String>) -> Result<T> {
    Err(Error::Message(message.into()))
}

impl Error {
    /// Puts `name` before a message, unless the message is the program's own.
    pub fn within(self, name: &str) -> Self {
        let Self::Message(message) = self else { return self };
        Self::Message(if name == "error" { message } else { format!("{name}: {message}") })
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Self::OutOfMemory(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Message(message) => message.fmt(f),
            Self::OutOfMemory(error) => error.fmt(f),
            Self::Exit(code) => write!(f, "exit with code {code}"),
        }
    }
}
