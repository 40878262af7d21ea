//! The colours, markers and lines of a series, drawn in pixels.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::{Series, Source};

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Pixel = (i32, i32);

pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);

/// Okabe and Ito's palette for colour-blind readers without its yellow, then three darker colours.
const PALETTE: [u32; 10] = [
    0x0072B2, 0xCC79A7, 0xD55E00, 0x009E73, 0x000000, 0xE69F00, 0x56B4E9, 0x882255, 0x777777,
    0x999933,
];
pub const COLOURS: usize = PALETTE.len();
/// A circle, a diamond, a square, a triangle and an inverted triangle.
const OUTLINES: [&[Pixel]; 5] = [
    &[],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, 5), (5, -4), (-5, -4)],
];

fn colour(series: &Series) -> RGBColor {
    let [_, red, green, blue] = PALETTE[series.look % COLOURS].to_be_bytes();
    RGBColor(red, green, blue)
}

/// Joins `path`. A simulation's line is faint, to leave the formula under it visible.
pub fn line(canvas: &Canvas, series: &Series, path: Vec<Pixel>) -> Result<()> {
    let colour: RGBColor = colour(series);
    match series.source {
        Source::Measured => canvas.draw(&PathElement::new(path, colour.stroke_width(2)))?,
        Source::Simulated => canvas.draw(&PathElement::new(path, colour.mix(0.35)))?,
        Source::Formula => {
            canvas.draw(&DashedPathElement::new(path, 6, 4, colour.stroke_width(2)))?;
        }
    }
    Ok(())
}

pub fn marker(canvas: &Canvas, series: &Series, (x, y): Pixel) -> Result<()> {
    let colour: RGBColor = colour(series);
    let corners: &[Pixel] = OUTLINES[(series.look + 2 * (series.look / COLOURS)) % OUTLINES.len()];
    let fill: ShapeStyle = match series.source {
        Source::Measured => colour.filled(),
        Source::Simulated => WHITE.filled(),
        Source::Formula => return Ok(()),
    };
    if corners.is_empty() {
        canvas.draw(&Circle::new((x, y), 4, fill))?;
        return Ok(canvas.draw(&Circle::new((x, y), 4, colour))?);
    }
    let mut outline: Vec<Pixel> = corners.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
    canvas.draw(&Polygon::new(outline.clone(), fill))?;
    outline.push(outline[0]);
    Ok(canvas.draw(&PathElement::new(outline, colour))?)
}

/// A bar with a cap at each end.
pub fn whisker(canvas: &Canvas, series: &Series, x: i32, (low, high): (i32, i32)) -> Result<()> {
    let cap = |y: i32| -> [Pixel; 4] { [(x, y), (x - 3, y), (x + 3, y), (x, y)] };
    Ok(canvas.draw(&PathElement::new([cap(low), cap(high)].concat(), colour(series)))?)
}

/// Marks an oversubscribed point.
pub fn ring(canvas: &Canvas, at: Pixel) -> Result<()> {
    Ok(canvas.draw(&Circle::new(at, 8, INK))?)
}
