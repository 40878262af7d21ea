//! Checked 64-bit integers, and floats.

use std::cmp::Ordering;
use std::fmt;

use quiesce_gc::{Context, Trace};

use crate::error::{Result, fail};
use crate::value::{Object, Value};
use Number::{Float, Int};

#[derive(Clone, Copy, PartialEq, Trace)]
pub enum Number {
    Int(i64),
    Float(f64),
}

type Computed = Result<Number>;
type IntOp = fn(i64, i64) -> Option<i64>;

pub fn checked(result: Option<i64>) -> Computed {
    result.map_or_else(|| fail("integer overflow"), |n| Ok(Int(n)))
}

impl Number {
    /// The number that `word` spells, if any.
    pub fn parse(word: &str) -> Result<Option<Self>> {
        let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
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
}

/// Folds from the left. Fewer than two arguments start from `unit`, as in `(- 5)`.
pub fn fold(args: &[Value], unit: i64, op: impl Fn(Number, Number) -> Computed) -> Computed {
    let first = if args.len() < 2 { Int(unit) } else { args[0].number()? };
    args[usize::from(args.len() > 1)..]
        .iter()
        .try_fold(first, |total, arg| op(total, arg.number()?))
}

#[derive(Clone, Copy)]
pub enum Operator {
    /// The unit, and the operations on integers and on floats.
    Arithmetic(i64, IntOp, fn(f64, f64) -> f64),
    Compare(fn(Ordering) -> bool),
}

impl Operator {
    #[inline(always)]
    pub fn on_integers<'gc>(&self, cx: Context<'gc>, a: Value, b: Value) -> Option<Value<'gc>> {
        let (Object::Number(Int(a)), Object::Number(Int(b))) = (&*a, &*b) else { return None };
        match self {
            Self::Arithmetic(_, op, _) => cx.try_alloc(Object::Number(Int(op(*a, *b)?))).ok(),
            Self::Compare(test) => cx.try_alloc(Object::Bool(test(a.cmp(b)))).ok(),
        }
    }

    pub fn on_any<'gc>(self, args: &[Value]) -> Result<Object<'gc>> {
        match self {
            Self::Arithmetic(unit, int, float) => fold(args, unit, |a, b| match (a, b) {
                (Int(a), Int(b)) => checked(int(a, b)),
                _ => Ok(Float(float(a.float(), b.float()))),
            })
            .map(Object::Number),
            Self::Compare(test) => (args.windows(2))
                .try_fold(true, |holds, pair| match (pair[0].number()?, pair[1].number()?) {
                    (Int(a), Int(b)) => Ok(holds && test(a.cmp(&b))),
                    (a, b) => Ok(holds && a.float().partial_cmp(&b.float()).is_some_and(test)),
                })
                .map(Object::Bool),
        }
    }
}

pub fn divide(args: &[Value], op: IntOp) -> Computed {
    args[1].number()?.nonzero()?;
    checked(op(args[0].int()?, args[1].int()?))
}

pub fn power(base: Number, exponent: Number) -> Computed {
    match (base, exponent) {
        (Int(base), Int(exponent @ 0..=0xffff_ffff)) => checked(base.checked_pow(exponent as u32)),
        _ => Ok(Float(base.float().powf(exponent.float()))),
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
