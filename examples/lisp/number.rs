//! Checked 64-bit integers, and floats.

use std::cmp::Ordering;
use std::fmt;

use quiesce_gc::Trace;

use crate::error::{Result, fail};
use Number::{Float, Int};

#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Number {
    Int(i64),
    Float(f64),
}

pub fn checked(result: Option<i64>) -> Result<Number> {
    result.map_or_else(|| fail("integer overflow"), |n| Ok(Int(n)))
}

impl Number {
    /// The number that `word` spells, if any.
    pub fn parse(word: &str) -> Result<Option<Self>> {
        let digits: &str = word.strip_prefix(['+', '-']).unwrap_or(word);
        if !digits.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            Ok(None)
        } else if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            checked(word.parse().ok()).map(Some)
        } else {
            Ok(word.parse().ok().map(Float))
        }
    }

    pub fn float(self) -> f64 {
        match self {
            Int(n) => n as f64,
            Float(x) => x,
        }
    }

    /// Applies `int` to two integers, and `float` to anything else.
    pub fn combine(
        self,
        other: Self,
        int: fn(i64, i64) -> Option<i64>,
        float: fn(f64, f64) -> f64,
    ) -> Result<Self> {
        match (self, other) {
            (Int(a), Int(b)) => checked(int(a, b)),
            _ => Ok(Float(float(self.float(), other.float()))),
        }
    }

    pub fn nonzero(self) -> Result<Self> {
        if self.float() == 0.0 { fail("division by zero") } else { Ok(self) }
    }

    /// The quotient is an integer if the division is exact.
    pub fn divide(self, other: Self) -> Result<Self> {
        match (self, other.nonzero()?) {
            (Int(a), Int(b)) if a.wrapping_rem(b) == 0 => checked(a.checked_div(b)),
            _ => Ok(Float(self.float() / other.float())),
        }
    }

    /// Rounds to an integer.
    pub fn round(self, round: fn(f64) -> f64) -> Result<Self> {
        match self {
            Int(_) => Ok(self),
            Float(x) => checked(i64::try_from(round(x) as i128).ok().filter(|_| !x.is_nan())),
        }
    }

    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Int(a), Int(b)) => Some(a.cmp(&b)),
            _ => self.float().partial_cmp(&other.float()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Int(n) => write!(f, "{n}"),
            Float(x) => write!(f, "{x:?}"),
        }
    }
}
