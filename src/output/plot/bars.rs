//! Lays out a ranking: for each column, a panel with a bar for each parameter, and the longest at the top.
//!
//! Lengths are in pixels until they are multiplied by [`FINE`].

use super::axes::{BLUE_INK, LETTER_WIDTH, RED_INK, caption, font, label};
use super::chart::Extent;
use super::scene::{Area, Drawn, FINE, Scene};
use crate::base::number::significant;
use crate::base::{Result, Table};
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// More would not be read. The table has the rest.
const MOST_PANELS: usize = 12;
const MOST_BARS: usize = 15;
const BAR_AREA: i32 = 380;
const ROW_HEIGHT: i32 = 28;
const BAR_HEIGHT: i32 = 20;
const TITLE_HEIGHT: i32 = 40;
const AXIS_HEIGHT: i32 = 58;
const MARGIN: i32 = 24;
const TICK_LENGTH: i32 = 5;
const MOST_TICKS: usize = 7;
/// Each measure after the first is drawn behind it, in this tint.
const PALE: f64 = 0.35;

struct Bar {
    name: String,
    /// One for each measure.
    lengths: Vec<f64>,
}

struct Panel {
    title: String,
    bars: Vec<Bar>,
}

fn panels(table: &Table, measures: &[String]) -> Vec<Panel> {
    let columns: Vec<_> = measures.iter().filter_map(|measure| table.column(measure)).collect();
    let rows: Vec<_> = table.labels.iter().enumerate().collect();
    let panel = |rows: &[(usize, &Vec<String>)]| {
        let bar = |&(row, labels): &(usize, &Vec<String>)| Bar {
            name: caption(&labels[1]),
            lengths: columns.iter().map(|column| column[row]).collect(),
        };
        let shown = match rows.len() {
            all if all > MOST_BARS => format!(": the first {MOST_BARS} of {all}"),
            _ => String::new(),
        };
        Panel {
            title: caption(&rows[0].1[0]) + &shown,
            bars: rows.iter().take(MOST_BARS).map(bar).collect(),
        }
    };
    rows.chunk_by(|(_, a), (_, b)| a[0] == b[0])
        .take(MOST_PANELS)
        .map(panel)
        .collect()
}

pub(crate) fn bars(table: &Table, measures: &[String]) -> Result<Scene> {
    let all = panels(table, measures);
    let bars = || all.iter().flat_map(|panel| &panel.bars);
    let longest_name = bars().map(|bar| bar.name.chars().count()).max().unwrap_or(0) as i32;
    let layout = Layout {
        left: MARGIN + LETTER_WIDTH * longest_name + 2 * TICK_LENGTH,
        bottom: TITLE_HEIGHT + ROW_HEIGHT * all.iter().map(|panel| panel.bars.len()).max().unwrap_or(0) as i32,
        measures,
    };

    let columns = (all.len() as f64).sqrt().floor().max(1.0) as usize;
    let rows = all.len().div_ceil(columns).max(1);
    let width = layout.left + BAR_AREA + MARGIN;
    let height = layout.bottom + AXIS_HEIGHT;
    Scene::record(width * columns as i32, height * rows as i32, |area| {
        for (panel, place) in all.iter().zip(area.split_evenly((rows, columns))) {
            layout.draw(panel, &place)?;
        }
        Ok(())
    })
}

/// Where the bars of each panel lie within it.
struct Layout<'a> {
    left: i32,
    bottom: i32,
    measures: &'a [String],
}

impl Layout<'_> {
    fn draw(&self, panel: &Panel, area: &Area) -> Drawn {
        let lengths = panel.bars.iter().flat_map(|bar| bar.lengths.iter().copied());
        let filled = Extent::to_scale(lengths.chain([0.0]));
        let scale = RangedCoordf64::from(1.05 * filled.low..1.05 * filled.high);
        let x = |value: f64| scale.map(&value, (self.left * FINE, (self.left + BAR_AREA) * FINE));
        let write = |text: &str, x: i32, y: i32, side: HPos| {
            area.draw_text(text, &font().pos(Pos::new(side, VPos::Center)), (x, y * FINE))
        };
        let line = |ends: [(i32, i32); 2]| area.draw(&PathElement::new(ends, BLACK.stroke_width(FINE as u32)));

        label(area, &panel.title, self.left, TITLE_HEIGHT / 2)?;
        for (row, bar) in (0..).zip(&panel.bars) {
            let middle = TITLE_HEIGHT + row * ROW_HEIGHT + ROW_HEIGHT / 2;
            write(&bar.name, (self.left - 2 * TICK_LENGTH) * FINE, middle, HPos::Right)?;
            for (measure, &length) in bar.lengths.iter().enumerate().rev().filter(|(_, own)| own.is_finite()) {
                let ink = if length < 0.0 { RED_INK } else { BLUE_INK };
                let corners = [
                    (x(length.min(0.0)), (middle - BAR_HEIGHT / 2) * FINE),
                    (x(length.max(0.0)), (middle + BAR_HEIGHT / 2) * FINE),
                ];
                area.draw(&Rectangle::new(
                    corners,
                    ink.mix(if measure == 0 { 1.0 } else { PALE }).filled(),
                ))?;
            }
        }

        let axis = (self.bottom + TICK_LENGTH) * FINE;
        line([(x(0.0), TITLE_HEIGHT * FINE), (x(0.0), axis)])?;
        line([(self.left * FINE, axis), ((self.left + BAR_AREA) * FINE, axis)])?;
        for tick in scale.key_points(MOST_TICKS) {
            line([(x(tick), axis), (x(tick), axis + TICK_LENGTH * FINE)])?;
            write(
                &significant(tick, 4),
                x(tick),
                self.bottom + 4 * TICK_LENGTH,
                HPos::Center,
            )?;
        }

        let meaning = match self.measures {
            [dark, pale] => format!("share of variance: {dark} (dark), {pale} (pale)"),
            all => all.join(", "),
        };
        write(
            &meaning,
            (self.left + BAR_AREA / 2) * FINE,
            self.bottom + 8 * TICK_LENGTH + 2,
            HPos::Center,
        )
    }
}
