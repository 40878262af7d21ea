//! Lengths of time as people type them: `0.5ms` or `500us`.

use std::time::Duration;

/// Each unit in nanoseconds. `s` is last, since the others end in it.
const UNITS: [(&str, f64); 5] = [("ns", 1.0), ("us", 1e3), ("µs", 1e3), ("ms", 1e6), ("s", 1e9)];

/// From a nanosecond to an hour.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let nanos = (UNITS.into_iter())
        .find_map(|(unit, nanos)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * nanos))
        .ok_or("expected a number and a unit (ns, us, ms or s), such as 0.5ms or 500us")?;
    match nanos {
        1.0..=3600e9 => Ok(Duration::from_nanos(nanos.round() as u64)),
        _ => Err("it must be from 1ns to 3600s"),
    }
}
