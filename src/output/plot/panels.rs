//! Lays out a fit: for each column of the data, a panel with its points, its curve and two bands.
//!
//! Lengths are in pixels until they are multiplied by [`FINE`].

use super::axes::{Axis, BLUE_INK, LETTER_WIDTH, frame, label};
use super::chart::{Chart, Extent, Series};
use super::scene::{Area, Drawn, FINE, Scene};
use crate::base::number::significant;
use crate::base::{Result, Table};
use plotters::prelude::*;

/// The size of a panel that is alone, and of one among others.
const ALONE: (i32, i32) = (700, 420);
const AMONG_OTHERS: (i32, i32) = (480, 320);
const LEGEND_HEIGHT: i32 = 34;
/// The legend: where it starts, the length of a sample, and the space after a sample and after its text.
const KEY_LEFT: i32 = 96;
const KEY_LENGTH: i32 = 24;
const KEY_GAP: i32 = 6;
const KEY_SPACING: i32 = 10;
const CONFIDENCE_OPACITY: f64 = 0.35;
const PREDICTION_OPACITY: f64 = 0.14;
/// The room around the data, as a share of their range.
const ROOM: f64 = 0.025;
/// A band that reaches further than this many times the range of the data is cut off, so that those stay readable.
const TALLEST_BAND: f64 = 1.5;
/// The radius of a point, and that of one among more than so many.
const RADIUS: f64 = 3.2;
const RADIUS_IN_CROWD: f64 = 1.9;
const CROWD: usize = 80;

/// The rows of the curves of a fit that belong to one column of its data.
pub(crate) struct Panel {
    name: String,
    times: Vec<f64>,
    observed: Vec<f64>,
    fitted: Vec<f64>,
    /// The lower edge of each band, and its upper.
    confidence: [Vec<f64>; 2],
    prediction: [Vec<f64>; 2],
}

impl Panel {
    pub fn all(curves: &Table) -> Vec<Self> {
        let mut rows = &curves.rows[..];
        let panel = |labels: &[Vec<String>]| {
            let own = rows.split_off(..labels.len()).unwrap_or_default();
            let column = |at: usize| own.iter().map(|row| row[at]).collect();
            Self {
                name: labels[0][0].clone(),
                times: column(0),
                observed: column(1),
                fitted: column(2),
                confidence: [column(3), column(4)],
                prediction: [column(5), column(6)],
            }
        };
        curves.labels.chunk_by(|a, b| a == b).map(panel).collect()
    }

    /// Its curve and its points, for a terminal.
    pub fn chart(&self, across: &str) -> Chart {
        let series = |name: &str, values: &[f64], colour: usize| Series {
            name: name.into(),
            values: values.to_vec(),
            colour: Some(colour),
            is_scattered: colour > 0,
            ..Series::default()
        };
        Chart {
            x_label: across.into(),
            y_label: self.name.clone(),
            is_logarithmic: false,
            x: self.times.clone(),
            series: vec![series("fitted", &self.fitted, 0), series(&self.name, &self.observed, 2)],
        }
    }

    /// Holds the data, the curve and most of the bands. It goes below 0 only if the data or the curve do.
    fn upward(&self) -> Extent {
        let main = Extent::to_scale(self.observed.iter().chain(&self.fitted).copied().chain([0.0]));
        let edges = self.confidence.iter().chain(&self.prediction).flatten();
        let reach = TALLEST_BAND * main.length();
        let lowest = if main.low < 0.0 { main.low - reach } else { 0.0 };
        let all = Extent::to_scale(
            edges
                .map(|edge| edge.clamp(lowest, main.high + reach))
                .chain([main.low, main.high]),
        );
        with_room(all)
    }

    fn draw(&self, area: &Area, across: &Axis) -> Drawn {
        let upward = Axis {
            caption: &self.name,
            extent: self.upward(),
            tick: &|&y| significant(y, 6),
        };
        let frame = frame(area, across, &upward)?;
        let (left, top) = area.get_base_pixel();
        let point = |at: usize, y: f64| {
            let (x, y) = frame.backend_coord(&(self.times[at], y.clamp(upward.extent.low, upward.extent.high)));
            (x - left, y - top)
        };
        let known = |values: &[f64]| (0..values.len()).filter(|&at| !values[at].is_nan()).collect::<Vec<_>>();

        for ([lower, upper], opacity) in [
            (&self.prediction, PREDICTION_OPACITY),
            (&self.confidence, CONFIDENCE_OPACITY),
        ] {
            let forth = known(upper).into_iter().map(|at| point(at, upper[at]));
            let back = known(lower).into_iter().rev().map(|at| point(at, lower[at]));
            let outline: Vec<_> = forth.chain(back).collect();
            if !outline.is_empty() {
                area.draw(&Polygon::new(outline, BLUE_INK.mix(opacity).filled()))?;
            }
        }

        let curve: Vec<_> = known(&self.fitted)
            .into_iter()
            .map(|at| point(at, self.fitted[at]))
            .collect();
        area.draw(&PathElement::new(curve, BLUE_INK.stroke_width(2 * FINE as u32)))?;

        let observed = known(&self.observed);
        let radius = if observed.len() > CROWD {
            RADIUS_IN_CROWD
        } else {
            RADIUS
        };
        for at in observed {
            area.draw(&dot(point(at, self.observed[at]), radius))?;
        }
        Ok(())
    }
}

fn with_room(extent: Extent) -> Extent {
    Extent {
        low: extent.low - ROOM * extent.length(),
        high: extent.high + ROOM * extent.length(),
    }
}

fn dot(centre: (i32, i32), radius: f64) -> Circle<(i32, i32), i32> {
    Circle::new(centre, (radius * f64::from(FINE)) as i32, BLACK.filled())
}

pub(crate) fn panels(curves: &Table, across: &str, level: f64) -> Result<Scene> {
    let all = Panel::all(curves);
    let (width, height) = if all.len() == 1 { ALONE } else { AMONG_OTHERS };
    let columns = (all.len() as f64).sqrt().ceil().max(1.0) as usize;
    let rows = all.len().div_ceil(columns).max(1);
    let across = Axis {
        caption: across,
        extent: with_room(Extent::to_scale(
            all.iter().flat_map(|panel| panel.times.iter().copied()),
        )),
        tick: &|&x| significant(x, 8),
    };

    Scene::record(width * columns as i32, LEGEND_HEIGHT + height * rows as i32, |area| {
        let (legend, grid) = area.split_vertically(LEGEND_HEIGHT * FINE);
        draw_legend(&legend, &all, level)?;
        for (panel, place) in all.iter().zip(grid.split_evenly((rows, columns))) {
            panel.draw(&place, &across)?;
        }
        Ok(())
    })
}

fn draw_legend(area: &Area, all: &[Panel], level: f64) -> Drawn {
    const HALF_HEIGHT: i32 = 7;
    let middle = LEGEND_HEIGHT * 2 / 3;
    let mut left = KEY_LEFT;
    // Writes the text of a key, and gives the two ends of its sample.
    let mut key = |text: &str| {
        let start = left;
        label(area, text, start + KEY_LENGTH + KEY_GAP, middle)?;
        left += KEY_LENGTH + KEY_GAP + LETTER_WIDTH * text.len() as i32 + KEY_SPACING;
        Drawn::Ok([start * FINE, (start + KEY_LENGTH) * FINE])
    };

    let [_, end] = key("data")?;
    area.draw(&dot((end - KEY_GAP * FINE, middle * FINE), RADIUS))?;
    let ends = key("fitted")?.map(|x| (x, middle * FINE));
    area.draw(&PathElement::new(ends, BLUE_INK.stroke_width(2 * FINE as u32)))?;

    let has = |band: fn(&Panel) -> &[Vec<f64>; 2]| all.iter().any(|own| band(own)[0].iter().any(|edge| !edge.is_nan()));
    let bands = [
        (
            "confidence",
            has(|own| &own.confidence),
            CONFIDENCE_OPACITY + PREDICTION_OPACITY * (1.0 - CONFIDENCE_OPACITY),
        ),
        ("prediction", has(|own| &own.prediction), PREDICTION_OPACITY),
    ];
    for (name, _, opacity) in bands.into_iter().filter(|&(_, is_drawn, _)| is_drawn) {
        let [start, end] = key(&format!("{}% {name}", significant(100.0 * level, 6)))?;
        let corners = [
            (start, (middle - HALF_HEIGHT) * FINE),
            (end, (middle + HALF_HEIGHT) * FINE),
        ];
        area.draw(&Rectangle::new(corners, BLUE_INK.mix(opacity).filled()))?;
    }
    Ok(())
}
