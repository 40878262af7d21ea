//! Shares as people type them: `0.5` or `50%`.

/// A share from 0 to 1.
pub fn share(text: &str) -> Result<f64, String> {
    share_from(0.0)(text)
}

/// A parser of the shares from `least` to 1.
pub fn share_from(least: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let is_valid = |share: &f64| (least..=1.0).contains(share);
        let expected = format!("expected a share from {least} to 1");
        match text.strip_suffix('%').map_or_else(|| text.parse().ok(), hundredth) {
            Some(share) if is_valid(&share) => Ok(share),
            Some(_) if hundredth(text).is_some_and(|share| is_valid(&share)) => {
                Err(format!("{expected}, not {text}; for a percentage, write {text}%"))
            }
            Some(_) => Err(format!("{expected}, not {text}")),
            None => Err(format!("{expected}, such as 0.5 or 50%, not {text:?}")),
        }
    }
}

/// Moves the decimal point, since a division would round twice and tell `0.7%` from `0.007`.
fn hundredth(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    format!("{mantissa}e{}", exponent.parse::<i64>().ok()?.saturating_sub(2)).parse().ok()
}
