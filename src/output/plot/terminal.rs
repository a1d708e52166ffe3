//! A chart in Braille characters, each of which has two by four dots.

use super::chart::{COLOURS, Chart, Extent};
use crate::base::number::significant;
use crate::base::sort;
use crate::output::put;
use unicode_width::UnicodeWidthStr;

/// A terminal has no dashes, so it names one curve for each colour.
pub(crate) const MOST_NAMED: usize = COLOURS;

/// More charts than this would push the first off the screen.
pub(crate) const MOST_PANELS: usize = 2;
const ROWS: usize = 16;
const NARROWEST: usize = 30;
const WIDEST: usize = 120;
const TICK_DIGITS: i32 = 4;
/// The nearest of the terminal's 256 colours to those of a plot, with grey in place of black.
const TINTS: [u8; COLOURS] = [32, 166, 36, 175, 214, 117, 250];
const CROWD_TINT: u8 = 242;
/// Without colour, each series has a mark of its own in place of dots.
const MARKS: [char; COLOURS] = ['*', '+', 'o', 'x', '#', '=', '%'];
const BLANK_BRAILLE: u32 = 0x2800;
/// The bit of each dot, by its column and then its row.
const DOTS: [[u8; 4]; 2] = [[1, 2, 4, 64], [8, 16, 32, 128]];

#[derive(Clone, Copy, Default)]
struct Cell {
    dots: u8,
    colour: Option<usize>,
}

impl Cell {
    fn paint(self, is_coloured: bool) -> String {
        if self.dots == 0 {
            return " ".into();
        }
        if !is_coloured {
            return self.colour.map_or('.', |colour| MARKS[colour]).to_string();
        }

        let glyph = char::from_u32(BLANK_BRAILLE + u32::from(self.dots)).unwrap_or(' ');
        let tint = self.colour.map_or(CROWD_TINT, |colour| TINTS[colour]);
        format!("\x1b[38;5;{tint}m{glyph}\x1b[0m")
    }
}

/// A place in dots, from the top left.
#[derive(Clone, Copy)]
struct Dot {
    x: f64,
    y: f64,
}

struct Canvas {
    rows: Vec<Vec<Cell>>,
    columns: usize,
}

impl Canvas {
    fn line(&mut self, from: Dot, to: Dot, colour: Option<usize>) {
        let steps = (to.x - from.x).abs().max((to.y - from.y).abs()).ceil().max(1.0);
        for step in 0..=steps as usize {
            let share = step as f64 / steps;
            let x = (from.x + share * (to.x - from.x)).round() as usize;
            let y = (from.y + share * (to.y - from.y)).round() as usize;

            let cell = &mut self.rows[(y / 4).min(ROWS - 1)][(x / 2).min(self.columns - 1)];
            cell.dots |= DOTS[x % 2][y % 4];
            cell.colour = colour;
        }
    }

    fn of_curves(chart: &Chart, across: Extent, upward: Extent, columns: usize) -> Self {
        let mut canvas = Self {
            rows: vec![vec![Cell::default(); columns]; ROWS],
            columns,
        };
        // The crowd goes underneath.
        let mut ordered: Vec<_> = chart.series.iter().collect();
        sort::by_key(&mut ordered, |series| series.colour.is_some());

        for series in ordered {
            let dot = |at: usize| Dot {
                x: (chart.x[at] - across.low) / across.length() * (2 * columns - 1) as f64,
                y: (upward.high - series.values[at]) / upward.length() * (4 * ROWS - 1) as f64,
            };
            for at in 0..chart.x.len() {
                let from = dot(if series.is_scattered { at } else { at.saturating_sub(1) });
                let to = dot(at);
                if (from.y + to.y).is_finite() {
                    canvas.line(from, to, series.colour);
                }
            }
        }
        canvas
    }
}

pub(crate) fn draw(chart: &Chart, width: usize, is_coloured: bool) -> String {
    let across = Extent::to_scale(chart.x.iter().copied());
    let upward = chart.y_extent();
    let middle = f64::midpoint(upward.low, upward.high);
    let ticks = [(0, upward.high), (ROWS / 2, middle), (ROWS - 1, upward.low)];
    let ticks = ticks.map(|(row, value)| (row, significant(value, TICK_DIGITS)));
    let margin = ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0);
    let columns = width.clamp(NARROWEST, WIDEST) - margin - 3;

    let mut out = String::new();
    for (row, cells) in Canvas::of_curves(chart, across, upward, columns)
        .rows
        .iter()
        .enumerate()
    {
        let drawn: String = cells.iter().map(|cell| cell.paint(is_coloured)).collect();
        match ticks.iter().find(|(own, _)| *own == row) {
            Some((_, label)) => put!(out, "{label:>margin$} ┤{}", drawn.trim_end()),
            None => put!(out, "{:margin$} │{}", "", drawn.trim_end()),
        }
    }

    let left = significant(across.low, TICK_DIGITS);
    let right = significant(across.high, TICK_DIGITS);
    let between = columns.saturating_sub(left.len() + right.len());
    put!(out, "{:margin$} └{}", "", "─".repeat(columns));
    put!(out, "{:margin$}  {left}{:^between$}{right}", "", chart.x_label);
    out + &legend(chart, width, is_coloured) + "\n\n"
}

fn legend(chart: &Chart, width: usize, is_coloured: bool) -> String {
    let mut out = String::new();
    let mut used = 0;
    for key in chart.keys() {
        let room = key.name.width() + "  * ".len();
        if used > 0 && used + room > width {
            out.push('\n');
            used = 0;
        }

        let sample = Cell {
            dots: u8::MAX,
            colour: key.colour,
        };
        out += &format!("  {} {}", sample.paint(is_coloured), key.name);
        used += room;
    }
    out
}
