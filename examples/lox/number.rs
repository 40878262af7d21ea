//! Prints numbers as C's `%g` does.

/// The significant digits.
const PRECISION: i32 = 6;

pub fn format(number: f64) -> String {
    if !number.is_finite() {
        let sign: &str = if number.is_sign_negative() { "-" } else { "" };
        return format!("{sign}{}", if number.is_nan() { "nan" } else { "inf" });
    }
    // Rounding can carry into the exponent, so it comes before the choice of notation.
    let scientific: String = format!("{number:.*e}", PRECISION as usize - 1);
    let (digits, exponent): (&str, &str) = scientific.split_once('e').expect("it has an exponent");
    let exponent: i32 = exponent.parse().expect("the exponent is an integer");
    if (-4..PRECISION).contains(&exponent) {
        trim_fraction(&format!("{number:.*}", (PRECISION - 1 - exponent) as usize)).to_owned()
    } else {
        format!("{}e{exponent:+03}", trim_fraction(digits))
    }
}

fn trim_fraction(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}
