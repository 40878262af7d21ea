//! Axes with few and round ticks, so that the labels fit a narrow chart.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::Series;

/// Values that span more than this factor get a logarithmic axis.
const LINEAR_SPAN: f64 = 30.0;
/// The characters that fit along a narrow chart.
const AXIS_CHARS: i32 = 44;

#[derive(Clone, Debug)]
pub struct Axis {
    /// The quantity and its unit.
    pub title: String,
    scale: Scale,
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scale {
    Linear,
    Log,
    Categories,
}

impl Axis {
    /// From the first to the last of `ticks`, which rise, with a margin.
    pub fn linear(title: &str, ticks: &[f64]) -> Self {
        let (first, last): (f64, f64) = (ticks[0], ticks[ticks.len() - 1]);
        let margin: f64 = (last - first) * 0.06;
        Self::numeric(title, Scale::Linear, first - margin..last + margin, ticks)
    }

    /// As `linear`, for positive ticks.
    pub fn log(title: &str, ticks: &[f64]) -> Self {
        let (first, last): (f64, f64) = (ticks[0], ticks[ticks.len() - 1]);
        let margin: f64 = (last / first).powf(0.06);
        Self::numeric(title, Scale::Log, first / margin..last * margin, ticks)
    }

    /// A horizontal axis for `values`, in any order: logarithmic if they span much, and with a few as ticks.
    pub fn across(title: &str, values: &[f64]) -> Self {
        let mut values: Vec<f64> = values.to_vec();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let (first, last): (f64, f64) = (values[0], values[values.len() - 1]);
        if first == last {
            return Self::numeric(title, Scale::Linear, first - 1.0..last + 1.0, &values);
        }
        let is_log: bool = first > 0.0 && last / first > 3.0;
        let mut axis =
            if is_log { Self::log(title, &values) } else { Self::linear(title, &values) };
        let (whole, mut previous) = (axis.clone(), i32::MIN / 2);
        axis.ticks.retain(|(value, label)| {
            let place: i32 = whole.map(value, (0, AXIS_CHARS));
            let has_room: bool = place - previous > label.len() as i32 / 2;
            if has_room {
                previous = place + label.len() as i32 / 2;
            }
            has_room
        });
        axis
    }

    /// The names stand at 0, 1, 2 and so on.
    pub fn categories(title: &str, names: Vec<String>) -> Self {
        let range: Range<f64> = -0.5..names.len() as f64 - 0.5;
        let ticks: Vec<(f64, String)> = (0..).map(f64::from).zip(names).collect();
        Self { title: title.to_owned(), scale: Scale::Categories, range, ticks }
    }

    /// A vertical axis from zero that holds all of `series`.
    pub fn from_zero(title: &str, series: &[Series]) -> Self {
        let most: f64 = extent(series).end;
        let power: i32 = (most / 6.0).log10().floor() as i32;
        let digit: f64 = ([1.0, 2.0, 5.0].into_iter())
            .find(|&digit| scaled(digit, power) * 6.0 >= most)
            .unwrap_or(10.0);
        let steps: u32 = (most / scaled(digit, power)).ceil() as u32;
        let ticks: Vec<f64> =
            (0..=steps).map(|step| scaled(f64::from(step) * digit, power)).collect();
        Self::numeric(title, Scale::Linear, 0.0..ticks[ticks.len() - 1] * 1.03, &ticks)
    }

    /// As `from_zero`, or logarithmic if that would flatten the smaller values.
    pub fn fitting(title: &str, series: &[Series]) -> Self {
        let Range { start: least, end: most } = extent(series);
        if most / least <= LINEAR_SPAN {
            return Self::from_zero(title, series);
        }
        let powers = least.log10().floor() as i32..=most.log10().ceil() as i32;
        Self::log(title, &powers.map(|power| scaled(1.0, power)).collect::<Vec<f64>>())
    }

    fn numeric(title: &str, scale: Scale, range: Range<f64>, ticks: &[f64]) -> Self {
        let ticks: Vec<(f64, String)> = ticks.iter().map(|&at| (at, at.to_string())).collect();
        Self { title: title.to_owned(), scale, range, ticks }
    }

    /// The title, and the scale if it is not the usual one.
    pub(super) fn description(&self) -> String {
        format!("{}{}", self.title, if self.scale == Scale::Log { ", log scale" } else { "" })
    }

    pub(super) fn has_categories(&self) -> bool {
        self.scale == Scale::Categories
    }

    pub(super) fn tick_count(&self) -> usize {
        self.ticks.len().max(1)
    }

    pub fn label(&self, value: f64) -> String {
        let tick: Option<&(f64, String)> = self.ticks.iter().find(|tick| tick.0 == value);
        tick.map_or_else(|| value.to_string(), |tick| tick.1.clone())
    }

    /// The characters in the longest label.
    pub(super) fn label_width(&self) -> usize {
        self.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0)
    }
}

/// `digits` times ten to the `power`. Dividing keeps 0.3 from becoming 0.30000000000000004.
fn scaled(digits: f64, power: i32) -> f64 {
    let factor: f64 = 10_u64.pow(power.unsigned_abs()) as f64;
    if power < 0 { digits / factor } else { digits * factor }
}

/// The least and the greatest height in `series`, kept above zero.
fn extent(series: &[Series]) -> Range<f64> {
    const FLOOR: f64 = 1e-6;
    let points = series.iter().flat_map(|series| &series.points);
    let ranges = points.map(|point| point.range.unwrap_or((point.y, point.y)));
    let (least, most): (f64, f64) =
        ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
    least.max(FLOOR)..most.max(FLOOR)
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let place = |value: f64| if self.scale == Scale::Log { value.ln() } else { value };
        let (start, end): (f64, f64) = (place(self.range.start), place(self.range.end));
        let share: f64 = ((place(value) - start) / (end - start)).clamp(0.0, 1.0);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        match hint.weight().allow_light_points() {
            true => Vec::new(),
            false => self.ticks.iter().map(|tick| tick.0).collect(),
        }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        self.label(value)
    }
}
