//! What a picture of curves shows, whether it is drawn in a file or on a terminal.

use crate::base::{Curves, Shape, Table, sort};

/// The number of colours that can be told apart. Past them, curves are told apart by their dashes.
pub(super) const COLOURS: usize = 7;
/// A comparison has a curve of each approximation for each column, so it shows only this many columns.
const MOST_COMPARED: usize = 4;
/// A band reaches this many standard deviations to either side of its mean.
pub(super) const BAND_WIDTH: f64 = 2.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Series {
    pub name: String,
    /// NaN leaves a gap.
    pub values: Vec<f64>,
    /// The standard deviation at each point, if there is one.
    pub spread: Vec<f64>,
    /// Nothing for one of the crowd, which is drawn in grey and not named.
    pub colour: Option<usize>,
    /// 0 is a solid line.
    pub dash: usize,
    /// Whether its values are points with no line between them.
    pub is_scattered: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) is_logarithmic: bool,
    pub(super) x: Vec<f64>,
    pub(super) series: Vec<Series>,
}

/// The range of an axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub low: f64,
    pub high: f64,
}

impl Extent {
    /// From the least to the greatest of the numbers that are finite.
    fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for value in values.into_iter().filter(|value| value.is_finite()) {
            low = low.min(value);
            high = high.max(value);
        }
        if low > high {
            Self { low: 0.0, high: 1.0 }
        } else {
            Self { low, high }
        }
    }

    /// The same, with a length that is neither rounding nor too large to divide by.
    pub fn to_scale(values: impl IntoIterator<Item = f64>) -> Self {
        const ROUNDING: f64 = 1e-9;
        const SMALLEST: f64 = 1e-280;
        const LARGEST: f64 = 1e300;

        let Self { low, high } = Self::around(values);
        if high - low > ROUNDING * high.abs().max(low.abs()).max(SMALLEST) {
            Self {
                low: low.max(-LARGEST),
                high: high.min(LARGEST),
            }
        } else {
            Self {
                low,
                high: low + low.abs().max(1.0),
            }
        }
    }

    pub fn length(self) -> f64 {
        self.high - self.low
    }
}

impl Chart {
    /// Each column against the first. Where there are too many to name, those that move most get the colours.
    pub fn new(table: &Table, most_named: usize) -> Self {
        let drawn = table.focus.as_ref().map_or(usize::MAX, |focus| focus.columns);
        let mut series = Vec::new();
        for (column, name) in table.header.iter().enumerate().skip(1).take(drawn) {
            let spread_of = name.strip_prefix("sd(").and_then(|rest| rest.strip_suffix(')'));
            if !spread_of.is_some_and(|mean| table.bands.contains_key(mean)) {
                let spread = table.bands.get(name).cloned().unwrap_or_default();
                series.push(Series {
                    name: name.clone(),
                    values: table.column_at(column),
                    spread,
                    is_scattered: matches!(table.shape, Shape::Dots { .. }),
                    ..Series::default()
                });
            }
        }
        give_colours(&mut series, most_named);

        let (x_label, is_logarithmic) = match &table.shape {
            Shape::Curves { across, is_logarithmic } | Shape::Dots { across, is_logarithmic } => {
                (across.clone(), *is_logarithmic)
            }
            _ => (String::new(), false),
        };
        Self {
            x_label,
            y_label: table
                .focus
                .as_ref()
                .map_or_else(|| y_label(&series), |focus| focus.label.clone()),
            is_logarithmic,
            x: table.column_at(0),
            series,
        }
    }

    /// The simulated columns that move most, each with its approximations dashed in the same colour.
    pub fn comparing(simulated: &Table, approximations: &[Curves]) -> Self {
        let mut chart = Self::new(simulated, MOST_COMPARED);
        chart.series.retain(|series| series.colour.is_some());
        let is_alone = chart.series.len() == 1;

        for runs in std::mem::take(&mut chart.series) {
            chart.series.push(Series {
                name: format!("{}, simulation", runs.name),
                ..runs.clone()
            });
            for (dash, Curves { name, table }) in (1..).zip(approximations) {
                let Some(values) = table.column(&runs.name) else {
                    continue;
                };
                let colour = if is_alone { Some(dash % COLOURS) } else { runs.colour };
                let name = format!("{}, {name}", runs.name);
                chart.series.push(Series {
                    name,
                    values,
                    colour,
                    dash,
                    ..Series::default()
                });
            }
        }
        chart
    }

    /// Holds 0, every curve, and the top of every band.
    pub(super) fn y_extent(&self) -> Extent {
        let values = self.series.iter().flat_map(|series| series.values.iter().copied());
        let banded = self
            .series
            .iter()
            .flat_map(|series| series.values.iter().zip(&series.spread));
        let tops = banded.map(|(mean, spread)| mean + BAND_WIDTH * spread);
        Extent::to_scale(values.chain(tops).chain([0.0]))
    }

    /// The entries of the legend, which have no values.
    pub(super) fn keys(&self) -> Vec<Series> {
        let named = self.series.iter().filter(|series| series.colour.is_some());
        let key = |own: &Series| Series {
            name: own.name.clone(),
            colour: own.colour,
            dash: own.dash,
            is_scattered: own.is_scattered,
            ..Series::default()
        };
        let mut keys: Vec<_> = named.map(key).collect();

        let crowd = self.series.len() - keys.len();
        if crowd > 0 {
            keys.push(Series {
                name: format!("{crowd} others"),
                ..Series::default()
            });
        }
        keys
    }
}

fn give_colours(series: &mut [Series], most_named: usize) {
    let moves: Vec<_> = series
        .iter()
        .map(|series| Extent::around(series.values.iter().copied()).length())
        .collect();
    let mut named: Vec<_> = (0..series.len()).collect();
    if series.len() > most_named {
        sort::by(&mut named, |&a, &b| moves[b].total_cmp(&moves[a]));
        // The last colour is black, which would be lost among the grey crowd.
        named.truncate(COLOURS - 1);
        sort::ascending(&mut named);
    }

    for (rank, at) in named.into_iter().enumerate() {
        series[at].colour = Some(rank % COLOURS);
        series[at].dash = rank / COLOURS;
    }
}

fn y_label(series: &[Series]) -> String {
    let is_formula = |series: &Series| series.name.contains(['(', '/']) && !series.name.starts_with("pair(");
    match series {
        [only] => only.name.clone(),
        _ if series.iter().any(is_formula) => "value".into(),
        _ => "population".into(),
    }
}
