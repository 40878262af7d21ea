//! Lays out a chart: its title, plot and legend, from top to bottom.

use anyhow::Result;
use plotters::prelude::*;

use super::marker::{self, Canvas, INK, Pixel};
use super::{Axis, Chart, Point, Series, Source};

const MARGIN: i32 = 8;
const LINE_HEIGHT: i32 = 19;
const FONT_PIXELS: f64 = 13.0;
/// No font is read, so text is laid out by a generous mean width of a character.
const CHAR_PIXELS: f64 = 7.1;
/// The room for a legend entry's line and marker.
const KEY_WIDTH: i32 = 32;
/// A slide is 16 by 9 units, of this many pixels unless its words need more.
const SLIDE_UNIT: i32 = 50;
const OVERSUBSCRIBED: &str = "oversubscribed: more threads than cores";

/// A line of text, or a legend entry, at its place.
struct Label<'a> {
    at: Pixel,
    text: String,
    role: Role<'a>,
}

#[derive(Clone, Copy)]
enum Role<'a> {
    Title,
    Note,
    Key(&'a Series),
    Ring,
}

/// Places labels from the top down.
struct Layout<'a> {
    width: i32,
    y: i32,
    /// The top and the height of the room left for the plot.
    plot: (i32, i32),
    labels: Vec<Label<'a>>,
}

/// The chart on a white background, `width` pixels wide and as tall as it needs.
pub fn render(chart: &Chart, width: u32) -> Result<String> {
    Layout::of(chart, width as i32, 190 + width as i32 / 4).draw(chart)
}

/// The chart at 16:9, with a line each for its title and its subtitle. `description` is not drawn.
pub fn slide(chart: &Chart, description: &str) -> Result<String> {
    let heading_width = text_width(&chart.subtitle).max(text_width(&chart.title) * 5 / 4);
    let words_height = |unit: i32| Layout::of(chart, 16 * unit, 0).y + MARGIN;
    let fits =
        |&unit: &i32| heading_width + 2 * MARGIN <= 16 * unit && words_height(unit) <= 3 * unit;
    let unit = (SLIDE_UNIT..).find(fits).expect("a wider slide has more room");
    let svg = Layout::of(chart, 16 * unit, 9 * unit - words_height(unit)).draw(chart)?;
    let (title, description) = (escape(&chart.title), escape(description));
    Ok(svg.replacen(">\n", &format!(">\n<title>{title}</title>\n<desc>{description}</desc>\n"), 1))
}

/// `text` as the content or an attribute of an element, in SVG or HTML.
pub fn escape(text: &str) -> String {
    let text = crate::output::plain(text);
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Plotters divides a size by 1.24 when it writes SVG.
fn font(pixels: f64) -> FontDesc<'static> {
    ("Helvetica, Arial, sans-serif", pixels * 1.24).into_font()
}

fn text_width(text: &str) -> i32 {
    (text.chars().count() as f64 * CHAR_PIXELS) as i32
}

impl<'a> Layout<'a> {
    fn of(chart: &'a Chart, width: i32, plot_height: i32) -> Self {
        let mut layout = Self { width, y: MARGIN, plot: (0, 0), labels: Vec::new() };
        layout.paragraph(&chart.title, Role::Title);
        layout.paragraph(&chart.subtitle, Role::Note);
        layout.plot = (layout.y, plot_height);
        layout.y += plot_height;
        layout.legend(chart);
        layout
    }

    fn draw(&self, chart: &Chart) -> Result<String> {
        let (mut svg, (top, height)) = (String::new(), self.plot);
        {
            let size = (self.width as u32, (self.y + MARGIN) as u32);
            let canvas: Canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            canvas.fill(&WHITE)?;
            self.labels.iter().try_for_each(|label| label.draw(&canvas))?;
            plot(chart, &canvas, &canvas.clone().shrink((0, top), (self.width, height)))?;
            canvas.present()?;
        }
        Ok(svg)
    }

    fn paragraph(&mut self, text: &str, role: Role<'a>) {
        let room: i32 = match role {
            Role::Title => (self.width - 2 * MARGIN) * 5 / 6,
            _ => self.width - 2 * MARGIN,
        };
        let mut lines: Vec<String> = Vec::new();
        for word in text.split_whitespace() {
            match lines.last_mut() {
                Some(line) if text_width(&format!("{line} {word}")) <= room => {
                    *line = format!("{line} {word}");
                }
                _ => lines.push(word.to_owned()),
            }
        }
        for text in lines {
            self.labels.push(Label { at: (MARGIN, self.y), text, role });
            self.y += LINE_HEIGHT;
        }
    }

    fn legend(&mut self, chart: &'a Chart) {
        let mut points = chart.series.iter().flat_map(|series| &series.points);
        let ring: Option<(String, Role)> =
            points.any(|point| point.oversubscribed).then(|| (OVERSUBSCRIBED.into(), Role::Ring));
        let keys = chart.series.iter().map(|series| (series.label(), Role::Key(series)));
        let mut x: i32 = MARGIN;
        for (text, role) in keys.chain(ring) {
            let width: i32 = KEY_WIDTH + text_width(&text) + MARGIN;
            if x > MARGIN && x + width > self.width {
                (x, self.y) = (MARGIN, self.y + LINE_HEIGHT);
            }
            self.labels.push(Label { at: (x + KEY_WIDTH, self.y), text, role });
            x += width;
        }
        self.y += LINE_HEIGHT;
    }
}

impl Label<'_> {
    fn draw(&self, canvas: &Canvas) -> Result<()> {
        let (x, y): Pixel = (self.at.0 - KEY_WIDTH / 2 - 3, self.at.1 + 5);
        let mut face: FontDesc = font(FONT_PIXELS);
        match self.role {
            Role::Title => face = font(15.0).style(FontStyle::Bold),
            Role::Note => {}
            Role::Key(series) => {
                marker::line(canvas, series, vec![(x - 13, y), (x + 13, y)])?;
                marker::marker(canvas, series, (x, y))?;
            }
            Role::Ring => marker::ring(canvas, (x, y))?,
        }
        Ok(canvas.draw_text(&self.text, &face.color(&INK), self.at)?)
    }
}

/// Draws the axes in `area`, which is a part of `canvas`, and the series over them.
fn plot(chart: &Chart, canvas: &Canvas, area: &Canvas) -> Result<()> {
    let mut axes: ChartContext<SVGBackend, Cartesian2d<Axis, Axis>> = ChartBuilder::on(area)
        .margin(MARGIN)
        .x_label_area_size(42)
        .y_label_area_size(30 + (chart.y.label_width() as f64 * CHAR_PIXELS) as i32)
        .build_cartesian_2d(chart.x.clone(), chart.y.clone())?;
    let label_pixels: f64 = if chart.x.has_categories() { 12.0 } else { FONT_PIXELS };
    axes.configure_mesh()
        .disable_x_mesh()
        .bold_line_style(BLACK.mix(0.12))
        .label_style(font(FONT_PIXELS).color(&INK))
        .x_label_style(font(label_pixels).color(&INK))
        .axis_desc_style(font(FONT_PIXELS).color(&INK))
        .x_desc(chart.x.description())
        .y_desc(chart.y.description())
        .draw()?;

    // Series with whiskers stand a little apart, so that they do not hide each other.
    let is_shifted = |series: &&Series| {
        series.source == Source::Measured || series.points.iter().any(|point| point.range.is_some())
    };
    let shifted: i32 = chart.series.iter().filter(is_shifted).count() as i32;
    let room: i32 = area.dim_in_pixel().0 as i32 / chart.x.tick_count() as i32;
    let gap: i32 = match chart.x.has_categories() {
        true => (room / 4 / shifted.max(1)).clamp(1, 14),
        false => (room / 6 / shifted.max(1)).min(3),
    };
    let mut shifts = (0..shifted).map(|place| (2 * place + 1 - shifted) * gap);
    for series in &chart.series {
        let shift: i32 = is_shifted(&series).then(|| shifts.next()).flatten().unwrap_or(0);
        let pixel = |x: f64, y: f64| -> Pixel {
            let (x, y): Pixel = axes.backend_coord(&(x, y));
            (x + shift, y)
        };
        if !chart.x.has_categories() || series.source == Source::Formula {
            let path: Vec<Pixel> = series.points.iter().map(|at| pixel(at.x, at.y)).collect();
            marker::line(canvas, series, path)?;
        }
        for &Point { x, y, range, oversubscribed } in &series.points {
            let at: Pixel = pixel(x, y);
            if let Some((low, high)) = range {
                marker::whisker(canvas, series, at.0, (pixel(x, low).1, pixel(x, high).1))?;
            }
            marker::marker(canvas, series, at)?;
            if oversubscribed {
                marker::ring(canvas, at)?;
            }
        }
    }
    Ok(())
}
