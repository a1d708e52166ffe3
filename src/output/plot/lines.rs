//! Lays out a chart of curves, with their bands and a legend. Lengths are in pixels until they are multiplied by [`FINE`].

use super::axes::{Axis, BLUE_INK, LETTER_WIDTH, RED_INK, caption, frame, label};
use super::chart::{BAND_WIDTH, COLOURS, Chart, Extent, Series};
use super::scene::{Area, Drawn, FINE, Scene};
use crate::base::number::{rounded, short, significant};
use crate::base::{Result, sort};
use plotters::element::DashedPathElement;
use plotters::prelude::*;

/// Each colour, solid and dashed.
pub(crate) const MOST_NAMED: usize = 2 * COLOURS;

/// Okabe and Ito's palette, which colour-blind readers can tell apart, with its pale yellow left out.
const PALETTE: [RGBColor; COLOURS] = [
    BLUE_INK,
    RED_INK,
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const GREY: RGBColor = RGBColor(190, 190, 190);
const DASHES: [i32; 4] = [9, 2, 16, 5];
const GAP: i32 = 4;
const BAND_OPACITY: f64 = 0.18;
const BAND_KEY: &str = "mean ± 2 sd";

const PLOT_WIDTH: i32 = 660;
const LEAST_HEIGHT: i32 = 420;
/// The room above the highest curve, as a share of the range.
const HEADROOM: f64 = 0.03;
/// The legend: the middle of its first row, the step to the next, the length of a sample, and where the text starts.
const KEY_TOP: i32 = 28;
const KEY_STEP: i32 = 24;
const KEY_LENGTH: i32 = 32;
const KEY_INDENT: i32 = 40;
const KEY_MARGIN: i32 = 16;
/// More points in a curve, or curves in the crowd, would only make the file larger.
const MOST_POINTS: usize = 4000;
const MOST_IN_CROWD: usize = 1000;

pub(crate) fn lines(chart: &Chart) -> Result<Scene> {
    let keys = chart.keys();
    let has_bands = chart
        .series
        .iter()
        .any(|series| series.colour.is_some() && !series.spread.is_empty());
    let captions = keys
        .iter()
        .map(|key| caption(&key.name))
        .chain(has_bands.then(|| BAND_KEY.to_owned()));
    let longest = captions.map(|caption| caption.chars().count()).max().unwrap_or(0) as i32;

    let width = PLOT_WIDTH + KEY_INDENT + LETTER_WIDTH * longest + KEY_MARGIN;
    let height = LEAST_HEIGHT.max(KEY_STEP * (keys.len() as i32 + 2) + KEY_MARGIN);
    Scene::record(width, height, |area| {
        draw_curves(area, chart)?;
        draw_legend(area, &keys, has_bands)
    })
}

fn draw_curves(area: &Area, chart: &Chart) -> Drawn {
    let x: Vec<_> = chart
        .x
        .iter()
        .map(|&x| if chart.is_logarithmic { x.log10() } else { x })
        .collect();
    let across = Axis {
        caption: &chart.x_label,
        extent: Extent::to_scale(x.iter().copied()),
        tick: &|&x| {
            if chart.is_logarithmic {
                short(rounded(10_f64.powf(x), 2))
            } else {
                significant(x, 6)
            }
        },
    };
    let filled = chart.y_extent();
    let upward = Axis {
        caption: &chart.y_label,
        extent: Extent {
            high: filled.high + HEADROOM * filled.length(),
            ..filled
        },
        tick: &|&y| significant(y, 5),
    };
    let (plot, _) = area.split_horizontally(PLOT_WIDTH * FINE);
    let frame = frame(&plot, &across, &upward)?;

    let point = |at: usize, y: f64| frame.backend_coord(&(x[at], y.max(filled.low)));
    let stride = x.len().div_ceil(MOST_POINTS);
    let shown: Vec<_> = (0..x.len())
        .filter(|at| at % stride == 0 || at + 1 == x.len())
        .collect();
    let (named, crowd): (Vec<_>, Vec<_>) = chart.series.iter().partition(|series| series.colour.is_some());

    for series in named.iter().filter(|series| !series.spread.is_empty()) {
        let known = shown.iter().copied().filter(|&at| series.values[at].is_finite());
        let edge = |reach: f64| {
            known
                .clone()
                .map(move |at| point(at, series.values[at] + reach * series.spread[at]))
        };
        let band: Vec<_> = edge(BAND_WIDTH).chain(edge(-BAND_WIDTH).rev()).collect();
        area.draw(&Polygon::new(band, colour(series).mix(BAND_OPACITY).filled()))?;
    }

    let thinned = crowd.iter().step_by(crowd.len().div_ceil(MOST_IN_CROWD).max(1));
    for series in thinned.chain(&named) {
        if series.is_scattered {
            let known = (0..x.len()).filter(|&at| !series.values[at].is_nan());
            scatter(area, known.map(|at| point(at, series.values[at])).collect(), series)?;
            continue;
        }
        for unbroken in shown
            .split(|&at| series.values[at].is_nan())
            .filter(|run| !run.is_empty())
        {
            stroke(
                area,
                unbroken.iter().map(|&at| point(at, series.values[at])).collect(),
                series,
            )?;
        }
    }
    Ok(())
}

fn draw_legend(area: &Area, keys: &[Series], has_bands: bool) -> Drawn {
    let left = PLOT_WIDTH * FINE;
    let right = (PLOT_WIDTH + KEY_LENGTH) * FINE;
    let mut middle = KEY_TOP;
    for key in keys {
        let sample = if key.is_scattered {
            vec![left.midpoint(right)]
        } else {
            vec![left, right]
        };
        stroke(area, sample.into_iter().map(|x| (x, middle * FINE)).collect(), key)?;
        label(area, &caption(&key.name), PLOT_WIDTH + KEY_INDENT, middle)?;
        middle += KEY_STEP;
    }

    if has_bands {
        const HALF_HEIGHT: i32 = 7;
        let corners = [
            (left, (middle - HALF_HEIGHT) * FINE),
            (right, (middle + HALF_HEIGHT) * FINE),
        ];
        area.draw(&Rectangle::new(corners, BLACK.mix(BAND_OPACITY).filled()))?;
        label(area, BAND_KEY, PLOT_WIDTH + KEY_INDENT, middle)?;
    }
    Ok(())
}

fn colour(series: &Series) -> RGBColor {
    series.colour.map_or(GREY, |colour| PALETTE[colour])
}

/// The more dots there are, the finer each is. Those that would fall on one pixel are drawn once.
fn scatter(area: &Area, mut points: Vec<(i32, i32)>, series: &Series) -> Drawn {
    const FINEST: f64 = 0.5;
    const COARSEST: f64 = 2.5;
    /// The radius of a dot in pixels, times the root of their number.
    const INK: f64 = 50.0;

    let pixel = |&(x, y): &(i32, i32)| (x / FINE, y / FINE);
    sort::by_key(&mut points, pixel);
    points.dedup_by_key(|point| pixel(point));
    let radius = (INK / (points.len() as f64).sqrt()).clamp(FINEST, COARSEST) * f64::from(FINE);
    for point in points {
        area.draw(&Circle::new(point, radius.round() as i32, colour(series).filled()))?;
    }
    Ok(())
}

fn stroke(area: &Area, points: Vec<(i32, i32)>, series: &Series) -> Drawn {
    let width = if series.colour.is_some() { 2 * FINE } else { FINE / 2 };
    let style = colour(series).stroke_width(width as u32);
    match (series.dash, &points[..]) {
        (_, [only]) => area.draw(&Circle::new(*only, 3 * FINE, colour(series).filled())),
        (0, _) => area.draw(&PathElement::new(points, style)),
        (dash, _) => area.draw(&DashedPathElement::new(
            points,
            DASHES[(dash - 1) % DASHES.len()] * FINE,
            GAP * FINE,
            style,
        )),
    }
}
