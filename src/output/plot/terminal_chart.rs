//! A chart in Braille characters, each of which has two by four dots.

use super::chart::{Chart, extent, widened};
use crate::base::number::significant;
use crate::output::put;
use unicode_width::UnicodeWidthStr;

const ROWS: usize = 16;
/// The nearest of the terminal's 256 colours to the palette, with grey in place of black.
const COLOURS: [u8; 7] = [32, 166, 36, 175, 214, 117, 250];
const MARKS: [char; 7] = ['*', '+', 'o', 'x', '#', '=', '%'];

pub(crate) fn draw(chart: &Chart, width: usize, colour: bool) -> String {
    let ((low, high), (first, last)) = (chart.y_range(), widened(extent(chart.x.iter().copied())));
    let ticks = [high, f64::midpoint(low, high), low].map(|value| significant(value, 4));
    let margin = ticks.iter().map(String::len).max().unwrap_or(0);
    let columns = width.clamp(30, 120) - margin - 3;
    let mut cells = vec![vec![(0_u8, None); columns]; ROWS];
    let mut ordered: Vec<_> = chart.series.iter().collect();
    ordered.sort_by_key(|series| series.colour.is_some());
    for series in ordered {
        let dot = |at: usize| {
            (
                (chart.x[at] - first) / (last - first) * (2 * columns - 1) as f64,
                (high - series.values[at]) / (high - low) * (4 * ROWS - 1) as f64,
            )
        };
        for (from, to) in (0..chart.x.len())
            .map(|at| (dot(at.saturating_sub(1)), dot(at)))
            .filter(|(from, to)| (from.1 + to.1).is_finite())
        {
            let steps = (to.0 - from.0).abs().max((to.1 - from.1).abs()).ceil().max(1.0);
            for share in (0..=steps as usize).map(|step| step as f64 / steps) {
                let (x, y) = (
                    (from.0 + share * (to.0 - from.0)).round() as usize,
                    (from.1 + share * (to.1 - from.1)).round() as usize,
                );
                let cell = &mut cells[(y / 4).min(ROWS - 1)][(x / 2).min(columns - 1)];
                *cell = (cell.0 | [[1, 2, 4, 64], [8, 16, 32, 128]][x % 2][y % 4], series.colour);
            }
        }
    }
    // Without colour, each series has a mark of its own in place of dots.
    let paint = |dots: u8, tint: Option<usize>| match (char::from_u32(0x2800 + u32::from(dots)).unwrap_or(' '), colour)
    {
        _ if dots == 0 => " ".into(),
        (glyph, true) => format!("\x1b[38;5;{}m{glyph}\x1b[0m", tint.map_or(242, |tint| COLOURS[tint])),
        (_, false) => tint.map_or('.', |tint| MARKS[tint]).to_string(),
    };
    let mut out = String::new();
    for (at, row) in cells.iter().enumerate() {
        let tick = [0, ROWS / 2, ROWS - 1]
            .iter()
            .position(|&place| place == at)
            .map(|tick| ticks[tick].as_str());
        let drawn: String = row.iter().map(|&(dots, tint)| paint(dots, tint)).collect();
        put!(
            out,
            "{:>margin$} {}{}",
            tick.unwrap_or(""),
            if tick.is_some() { '┤' } else { '│' },
            drawn.trim_end()
        );
    }
    let (left, right) = (significant(first, 4), significant(last, 4));
    put!(out, "{:margin$} └{}", "", "─".repeat(columns));
    put!(
        out,
        "{:margin$}  {left}{:^2$}{right}",
        "",
        chart.x_label,
        columns.saturating_sub(left.len() + right.len())
    );
    let others = Some(format!("{} others", chart.crowd())).filter(|_| chart.crowd() > 0);
    let keys = chart
        .series
        .iter()
        .filter(|series| series.colour.is_some())
        .map(|series| (series.colour, &series.name))
        .chain(others.iter().map(|name| (None, name)));
    let mut used = 0;
    for (tint, name) in keys {
        if used > 0 && used + name.width() + 4 > width {
            (used, out) = (0, out + "\n");
        }
        out += &format!("  {} {name}", paint(255, tint));
        used += name.width() + 4;
    }
    out + "\n\n"
}
