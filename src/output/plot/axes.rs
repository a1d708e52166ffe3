//! The frame and the lettering that every plot has. Lengths are in pixels until they are multiplied by [`FINE`].

use super::chart::Extent;
use super::scene::{Area, Drawn, FINE, Scene};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The first two of Okabe and Ito's colours.
pub(super) const BLUE_INK: RGBColor = RGBColor(0, 114, 178);
pub(super) const RED_INK: RGBColor = RGBColor(213, 94, 0);

const LINE_HEIGHT: i32 = 18;
/// About the width of a letter, for leaving room before any font is known.
pub(super) const LETTER_WIDTH: i32 = 9;
const LONGEST_CAPTION: usize = 36;
const MOST_TICKS: usize = 9;
const TICK_LENGTH: i32 = 5;
const MARGIN: i32 = 16;
/// Half of the last label along the bottom hangs into this.
const RIGHT_MARGIN: i32 = 24;
/// The room for the ticks and the caption of each axis.
const BOTTOM_LABELS: i32 = 48;
const LEFT_LABELS: i32 = 80;

pub(super) type Frame<'a, 's> = ChartContext<'a, &'s mut Scene, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub(super) struct Axis<'a> {
    pub caption: &'a str,
    pub extent: Extent,
    pub tick: &'a dyn Fn(&f64) -> String,
}

pub(super) fn font() -> TextStyle<'static> {
    ("sans-serif", LINE_HEIGHT * FINE).into_font().color(&BLACK)
}

/// A name, cut short if it is long.
pub(super) fn caption(name: &str) -> String {
    let mut letters = name.chars().filter(|letter| !letter.is_control());
    let mut caption: String = letters.by_ref().take(LONGEST_CAPTION).collect();
    if letters.next().is_some() {
        caption.push('…');
    }
    caption
}

/// Writes `text` to the right of a pixel.
pub(super) fn label(area: &Area, text: &str, x: i32, y: i32) -> Drawn {
    area.draw_text(
        text,
        &font().pos(Pos::new(HPos::Left, VPos::Center)),
        (x * FINE, y * FINE),
    )
}

pub(super) fn frame<'a, 's>(area: &'a Area<'s>, across: &Axis, upward: &Axis) -> Drawn<Frame<'a, 's>> {
    let mut frame = ChartBuilder::on(area)
        .margin(MARGIN * FINE)
        .margin_right(RIGHT_MARGIN * FINE)
        .x_label_area_size(BOTTOM_LABELS * FINE)
        .y_label_area_size(LEFT_LABELS * FINE)
        .build_cartesian_2d(
            across.extent.low..across.extent.high,
            upward.extent.low..upward.extent.high,
        )?;

    frame
        .configure_mesh()
        .disable_mesh()
        .x_desc(caption(across.caption))
        .y_desc(caption(upward.caption))
        .x_labels(MOST_TICKS)
        .y_labels(MOST_TICKS)
        .x_label_formatter(across.tick)
        .y_label_formatter(upward.tick)
        .label_style(font())
        .axis_desc_style(font())
        .axis_style(BLACK.stroke_width(FINE as u32))
        .set_all_tick_mark_size(TICK_LENGTH * FINE)
        .draw()?;
    Ok(frame)
}
