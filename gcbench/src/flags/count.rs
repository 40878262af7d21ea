//! Whole numbers as people type them: `1000000`, `1_000_000`, `1e6`, `2.5e6`, `500k` or `1.5M`.

use std::num::IntErrorKind;
use std::ops::RangeInclusive;

/// Each suffix and its power of ten. There is no `m`, which could mean minutes or thousandths.
const SUFFIXES: [(char, i64); 4] = [('k', 3), ('K', 3), ('M', 6), ('G', 9)];

/// Any count that fits in `T`.
pub fn count<T: TryFrom<i128>>(text: &str) -> Result<T, String> {
    match whole_number(text)? {
        ..0 => Err("it cannot be negative".to_owned()),
        number => T::try_from(number).map_err(|_| "it is too large".to_owned()),
    }
}

/// Any count but 0.
pub fn positive(text: &str) -> Result<u64, String> {
    match whole_number(text)? {
        ..=0 => Err("expected a whole number above 0".to_owned()),
        _ => count(text),
    }
}

/// A parser of the counts in `range`.
pub fn count_in<T: TryFrom<i128>>(
    range: RangeInclusive<impl Into<i128> + Copy>,
) -> impl Fn(&str) -> Result<T, String> + Clone {
    let (least, most) = ((*range.start()).into(), (*range.end()).into());
    move |text| {
        Some(whole_number(text)?)
            .filter(|number| (least..=most).contains(number))
            .and_then(|number| T::try_from(number).ok())
            .ok_or_else(|| format!("it must be from {least} to {most}"))
    }
}

/// A parser of the whole percentages in `range`, with or without `%`.
pub fn percent_in(range: RangeInclusive<u32>) -> impl Fn(&str) -> Result<u32, String> + Clone {
    move |text| {
        count_in(range.clone())(text.strip_suffix('%').unwrap_or(text)).map_err(|_| {
            format!("expected a whole percentage from {}% to {}%", range.start(), range.end())
        })
    }
}

/// The exact value, or one beyond every flag's range if it does not fit.
fn whole_number(text: &str) -> Result<i128, String> {
    let Decimal { is_negative, digits, power } =
        Decimal::parse(text).ok_or_else(|| advice(text))?;
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Ok(0);
    }
    let power = power.saturating_add((digits.len() - significant.len()) as i64);
    if power < 0 {
        return Err("it is not a whole number".to_owned());
    }
    let scale = u32::try_from(power).ok().and_then(|power| 10_i128.checked_pow(power));
    let size = (significant.parse::<i128>().ok().zip(scale))
        .and_then(|(number, scale)| number.checked_mul(scale))
        .unwrap_or(i128::MAX);
    Ok(if is_negative { -size } else { size })
}

/// What to type in place of `text`, which is no number.
fn advice(text: &str) -> String {
    let is_group = |group: &str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
    let plain = text.replace(',', "");
    if text.contains(',') && text.split(',').skip(1).all(is_group) && plain.parse::<u64>().is_ok() {
        return format!("commas separate the values of a list, so write {plain}");
    }
    "expected one whole number, such as 5000, 5_000, 5e3, 5k or 1.5M".to_owned()
}

/// `digits` times ten to the `power`.
struct Decimal {
    is_negative: bool,
    digits: String,
    power: i64,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let is_negative = text.starts_with('-');
        let text = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (text, suffix) = (SUFFIXES.into_iter())
            .find_map(|(suffix, power)| Some((text.strip_suffix(suffix)?, power)))
            .unwrap_or((text, 0));
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = match exponent.parse::<i32>() {
            Ok(exponent) => exponent,
            Err(error) if *error.kind() == IntErrorKind::PosOverflow => i32::MAX,
            Err(error) if *error.kind() == IntErrorKind::NegOverflow => i32::MIN,
            Err(_) => return None,
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (whole, fraction) = (digits(whole)?, digits(fraction)?);
        let power = i64::from(exponent) + suffix - fraction.len() as i64;
        let digits = whole + &fraction;
        (!digits.is_empty()).then_some(Self { is_negative, digits, power })
    }
}

/// The digits of `text`, which may have an underscore between any two.
fn digits(text: &str) -> Option<String> {
    let is_group = |group: &str| !group.is_empty() && group.bytes().all(|b| b.is_ascii_digit());
    (text.is_empty() || text.split('_').all(is_group)).then(|| text.replace('_', ""))
}
