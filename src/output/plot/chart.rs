//! What a picture shows, whether it is drawn in a file or on a terminal.

use crate::base::table::Table;

/// Okabe and Ito's palette, which colour-blind readers can tell apart, with its pale yellow left out.
pub(in crate::output) const PALETTE: [(u8, u8, u8); 7] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (0, 0, 0),
];

#[derive(Clone, Debug, Default)]
pub(crate) struct Series {
    pub name: String,
    /// NaN leaves a gap.
    pub values: Vec<f64>,
    /// The standard deviation at each point, if there is one.
    pub spread: Vec<f64>,
    /// Nothing for one of the crowd, which is drawn in grey and not named.
    pub colour: Option<usize>,
    /// 0 is a solid line.
    pub dash: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Chart {
    pub x_label: String,
    pub y_label: String,
    pub logarithmic: bool,
    pub x: Vec<f64>,
    pub series: Vec<Series>,
}

/// The least and greatest of the numbers that are finite.
pub(in crate::output) fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let (low, high) = values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), value| {
            (low.min(value), high.max(value))
        });
    if low > high { (0.0, 1.0) } else { (low, high) }
}

/// A range with some length, to scale by.
pub(in crate::output) fn widened((low, high): (f64, f64)) -> (f64, f64) {
    if high - low > 1e-9 * high.abs().max(low.abs()).max(1e-280) {
        (low.max(-1e300), high.min(1e300))
    } else {
        (low, low + low.abs().max(1.0))
    }
}

impl Chart {
    /// Each column against the first. Where there are too many to name, those that move most get the colours.
    pub fn new(table: &Table, x_label: &str, most_named: usize) -> Self {
        let values = |column: usize| table.rows.iter().map(|row| row[column]).collect::<Vec<_>>();
        let is_band = |column: usize| {
            table.header[column]
                .strip_prefix("sd(")
                .and_then(|rest| rest.strip_suffix(')'))
                .is_some_and(|of| table.bands.contains_key(of))
        };
        let own = |column: usize| {
            let name = table.header[column].clone();
            Series {
                spread: table.bands.get(&name).cloned().unwrap_or_default(),
                values: values(column),
                name,
                ..Series::default()
            }
        };
        let mut series: Vec<_> = (1..table.header.len())
            .filter(|&column| !is_band(column))
            .map(own)
            .collect();
        let moves: Vec<_> = series
            .iter()
            .map(|series| extent(series.values.iter().copied()))
            .map(|(low, high)| high - low)
            .collect();
        let mut order: Vec<_> = (0..series.len()).collect();
        order.sort_by(|&a, &b| moves[b].total_cmp(&moves[a]));
        order.truncate(if series.len() > most_named {
            PALETTE.len() - 1
        } else {
            most_named
        });
        order.sort_unstable();
        order.into_iter().enumerate().for_each(|(rank, at)| {
            (series[at].colour, series[at].dash) = (Some(rank % PALETTE.len()), rank / PALETTE.len())
        });
        let y_label = match &series[..] {
            [only] => only.name.clone(),
            all if all
                .iter()
                .any(|series| series.name.contains(['(', '/']) && !series.name.starts_with("pair(")) =>
            {
                "value".into()
            }
            _ => "population".into(),
        };
        Self {
            x_label: x_label.into(),
            y_label,
            logarithmic: false,
            x: values(0),
            series,
        }
    }

    pub(in crate::output) fn y_range(&self) -> (f64, f64) {
        let tops = self.series.iter().flat_map(|series| {
            series
                .values
                .iter()
                .zip(&series.spread)
                .map(|(mean, spread)| mean + 2.0 * spread)
        });
        widened(extent(
            self.series
                .iter()
                .flat_map(|series| series.values.iter().copied())
                .chain(tops)
                .chain([0.0]),
        ))
    }

    pub(in crate::output) fn crowd(&self) -> usize {
        self.series.iter().filter(|series| series.colour.is_none()).count()
    }
}

/// One value over a grid of two parameters.
#[derive(Clone, Debug)]
pub(crate) struct HeatMap {
    /// The name and values of the parameter across, and of the one upward.
    pub axes: [(String, Vec<f64>); 2],
    /// Each panel's name and values, with the second parameter changing fastest.
    pub panels: Vec<(String, Vec<f64>)>,
}
