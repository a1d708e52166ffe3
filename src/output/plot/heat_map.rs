//! Lays out the columns of a sweep over two parameters. Lengths are in pixels until they are multiplied by [`FINE`].

use super::axes::{Axis, LETTER_WIDTH, caption, frame, label};
use super::chart::Extent;
use super::scene::{Area, Drawn, FINE, Scene};
use crate::base::number::significant;
use crate::base::{GridAxis, Result, Table};
use plotters::prelude::*;

/// Points along the viridis scale, which is even in lightness and safe for colour-blind readers.
const VIRIDIS: [[f64; 3]; 5] = [
    [68.0, 1.0, 84.0],
    [59.0, 82.0, 139.0],
    [33.0, 145.0, 140.0],
    [94.0, 201.0, 98.0],
    [253.0, 231.0, 37.0],
];

const MOST_PANELS: usize = 6;
const PANELS_ABREAST: usize = 2;
const PANEL_WIDTH: i32 = 600;
const PANEL_HEIGHT: i32 = 420;
/// The rest of a panel holds its colour bar.
const MAP_WIDTH: i32 = 490;
/// The bar: its foot, its width, its shades and the height of each, and its labels.
const BAR_FOOT: i32 = 356;
const BAR_WIDTH: i32 = 18;
const SHADES: i32 = 64;
const SHADE_HEIGHT: i32 = 5;
const BAR_LABELS: i32 = 5;

/// One panel for each of the first columns. A point that failed is left white.
pub(crate) fn heat_map(table: &Table, across: &GridAxis, upward: &GridAxis) -> Result<Scene> {
    let columns = table.header.iter().enumerate().skip(2).take(MOST_PANELS);
    let abreast = columns.len().clamp(1, PANELS_ABREAST);
    let down = columns.len().div_ceil(PANELS_ABREAST).max(1);

    let scene = Scene::record(PANEL_WIDTH * abreast as i32, PANEL_HEIGHT * down as i32, |area| {
        for (panel, (column, name)) in area.split_evenly((down, abreast)).iter().zip(columns) {
            let (map, bar) = panel.split_horizontally(MAP_WIDTH * FINE);
            let values = table.column_at(column);
            let extent = Extent::to_scale(values.iter().copied());
            draw_map(&map, [across, upward], &values, extent)?;
            draw_bar(&bar, name, extent)?;
        }
        Ok(())
    })?;
    Ok(Scene {
        is_tiled: true,
        ..scene
    })
}

/// The tiles are of one size, and are centred on whole numbers, whatever the values of the parameters.
fn draw_map(area: &Area, [across, upward]: [&GridAxis; 2], values: &[f64], extent: Extent) -> Drawn {
    let tiles = |axis: &GridAxis| Extent {
        low: -0.5,
        high: axis.values.len() as f64 - 0.5,
    };
    let mut frame = frame(
        area,
        &Axis {
            caption: &across.name,
            extent: tiles(across),
            tick: &|&at| tick(across, at),
        },
        &Axis {
            caption: &upward.name,
            extent: tiles(upward),
            tick: &|&at| tick(upward, at),
        },
    )?;

    let tile = |(at, value): (usize, &f64)| {
        let x = (at / upward.values.len()) as f64;
        let y = (at % upward.values.len()) as f64;
        Rectangle::new(
            [(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)],
            shade((value - extent.low) / extent.length()).filled(),
        )
    };
    frame.draw_series(values.iter().enumerate().filter(|(_, value)| !value.is_nan()).map(tile))?;
    Ok(())
}

/// A tick that falls between two tiles has no label.
fn tick(axis: &GridAxis, at: f64) -> String {
    let is_centred = (at - at.round()).abs() < 1e-6;
    match axis.values.get(at.round() as usize) {
        Some(&value) if is_centred => significant(value, 3),
        _ => String::new(),
    }
}

fn draw_bar(area: &Area, name: &str, extent: Extent) -> Drawn {
    for step in 0..SHADES {
        let foot = BAR_FOOT - SHADE_HEIGHT * step;
        let corners = [(0, foot * FINE), (BAR_WIDTH * FINE, (foot - SHADE_HEIGHT) * FINE)];
        area.draw(&Rectangle::new(
            corners,
            shade(f64::from(step) / f64::from(SHADES - 1)).filled(),
        ))?;
    }

    let gaps = BAR_LABELS - 1;
    for step in 0..BAR_LABELS {
        let value = extent.low + f64::from(step) / f64::from(gaps) * extent.length();
        label(
            area,
            &significant(value, 4),
            BAR_WIDTH + 6,
            BAR_FOOT - SHADES * SHADE_HEIGHT * step / gaps,
        )?;
    }

    // A long name moves left, over the map.
    let title = caption(name);
    let room = PANEL_WIDTH - MAP_WIDTH - 5;
    label(
        area,
        &title,
        0.min(room - LETTER_WIDTH * title.chars().count() as i32),
        10,
    )
}

fn shade(share: f64) -> RGBColor {
    let gaps = VIRIDIS.len() - 1;
    let place = share.clamp(0.0, 1.0) * gaps as f64;
    let below = (place as usize).min(gaps - 1);
    let onward = place - below as f64;

    let mix = |part: usize| (VIRIDIS[below][part] + onward * (VIRIDIS[below + 1][part] - VIRIDIS[below][part])) as u8;
    RGBColor(mix(0), mix(1), mix(2))
}
