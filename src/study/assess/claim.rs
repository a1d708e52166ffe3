//! What an approximation has said, and how far that is from what is found.

use crate::base::{Result, Shape, Table, error};
use crate::languages::observe::looks_back;
use crate::model::PopulationModel;
use crate::study::options::Options;

/// A cell is off if it differs by this share of the largest value in its column, and by so many standard errors.
const OFF: f64 = 0.05;
const STANDARD_ERRORS: f64 = 4.0;
/// A claim is close only if an error of this share is so many standard errors beyond every difference.
const RULED_OUT: f64 = 0.1;
const STANDARD_ERRORS_TO_RULE_OUT: f64 = 2.0;
/// A column that still drifts is taken to do so for this many more doublings of the time.
const DRIFTS_TO_COME: f64 = 4.0;
/// A smaller difference is the error of a solver.
const NEGLIGIBLE: f64 = 1e-6;
/// But a chance that is far smaller may be what was asked for, and the exact chain can show that it has been missed.
const RAREST: f64 = 1e-12;
/// No more rows and cells than this are checked, evenly spread.
const MOST_ROWS: usize = 101;
const MOST_CELLS: usize = 5000;

pub(super) struct Claim {
    /// Those of its rows. A steady state has one row, and no time.
    pub times: Vec<f64>,
    columns: Vec<Column>,
}

struct Column {
    name: String,
    values: Vec<f64>,
    /// The largest in all the rows of the answer.
    size: f64,
    is_population: bool,
}

/// What has been found for one cell.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub value: f64,
    /// Its standard error, as the runs show it.
    pub noise: f64,
    /// How much further it may yet move, in runs that have not settled.
    pub drift: f64,
}

/// How the noise of some runs was measured.
#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub runs: f64,
    pub groups: f64,
}

/// The difference in one cell.
#[derive(Clone)]
pub(super) struct Gap {
    pub column: String,
    pub time: Option<f64>,
    pub claimed: f64,
    pub found: f64,
    pub noise: f64,
    /// The difference, its noise and the drift, as shares of the largest value in the column.
    pub share: f64,
    share_of_noise: f64,
    share_of_drift: f64,
}

/// Each has the cell that decides it.
pub(super) enum Judgement {
    Off(Gap),
    Close(Gap),
    TooNoisy(Gap),
}

/// The differences in all the cells.
pub(super) struct Gaps {
    all: Vec<Gap>,
    /// The standard errors that chance would not explain.
    threshold: f64,
}

impl Claim {
    pub fn new(answer: &Table, model: &PopulationModel, options: &Options) -> Result<Self> {
        let has_times = matches!(answer.shape, Shape::Curves { .. });
        let first = usize::from(has_times);
        let count = answer.rows.len();
        let width = answer.header().len().saturating_sub(first);
        if count == 0 || width == 0 || !has_times && count > 1 {
            return Err(error::setting("it is no answer of `solve` or `steady`").into());
        }

        // An incidence counts from the row before, so then none can be left out.
        let wanted = if options.observe.iter().any(|text| looks_back(text)) {
            count
        } else {
            count.min(MOST_ROWS).min((MOST_CELLS / width).max(1))
        };
        let rows: Vec<_> = (1..=wanted).map(|row| &answer.rows[row * count / wanted - 1]).collect();
        let column = |at: usize| Column {
            name: answer.header()[at].clone(),
            is_population: options.observe.is_empty() || model.names.contains_key(&answer.header()[at]),
            values: rows.iter().map(|row| row[at]).collect(),
            size: answer.rows.iter().map(|row| row[at].abs()).fold(0.0, f64::max),
        };
        // A model's own observables follow from its populations, and may have no value in some runs.
        let is_judged = |&at: &usize| {
            !options.observe.is_empty() || model.extras.values.iter().all(|own| own.name != answer.header()[at])
        };
        Ok(Self {
            times: rows.iter().map(|row| row[0]).filter(|_| has_times).collect(),
            columns: (first..first + width).filter(is_judged).map(column).collect(),
        })
    }

    /// For a steady state that is checked at a finite time. What is dying away has not quite gone by then, so it is
    /// measured against one individual.
    pub fn allow_for_remnants(&mut self) {
        for column in self.columns.iter_mut().filter(|column| column.size < NEGLIGIBLE) {
            column.size = 1.0;
        }
    }

    /// `found` gives a cell by its row, and by its column among `headers`.
    pub fn gaps(
        &self,
        headers: &[String],
        sampling: Option<Sampling>,
        found: impl Fn(usize, usize) -> Found,
    ) -> Result<Gaps> {
        let mut all = Vec::new();
        // The columns come in the same order, though the model as written may have more.
        let mut places = headers.iter().enumerate();
        for column in &self.columns {
            let name = &column.name;
            let Some((place, _)) = places.find(|(_, header)| *header == name) else {
                return Err(error::unsupported(format!("the model as written has no column `{name}`")).into());
            };
            let cell = |(row, &claimed): (usize, &f64)| Cell {
                time: self.times.get(row).copied(),
                claimed,
                found: found(row, place),
            };
            all.extend(column.gaps(column.values.iter().enumerate().map(cell).collect(), sampling)?);
        }
        Ok(Gaps {
            all,
            threshold: sampling.map_or(STANDARD_ERRORS, Sampling::threshold),
        })
    }
}

/// What is claimed in one row of a column, and what is found.
struct Cell {
    time: Option<f64>,
    claimed: f64,
    found: Found,
}

impl Column {
    fn gaps(&self, mut cells: Vec<Cell>, sampling: Option<Sampling>) -> Result<Vec<Gap>> {
        cells.retain(|cell| !cell.claimed.is_nan());
        if cells.is_empty() || cells.iter().any(|cell| !cell.found.value.is_finite()) {
            return Err(error::bad_value(format!("`{}` is not always a finite number", self.name)).into());
        }
        let largest_found = cells.iter().map(|cell| cell.found.value.abs()).fold(RAREST, f64::max);
        let size = self.size.max(largest_found);

        let gap = |Cell { time, claimed, found }| {
            let may_be_missed = sampling.is_none() && !self.is_population && found.value.abs() > claimed.abs();
            let least = if may_be_missed { RAREST } else { NEGLIGIBLE };
            let difference = (claimed - found.value).abs();
            let difference = if difference > least { difference } else { 0.0 };
            let noise = sampling.map_or(0.0, |sampling| sampling.noise(found, claimed, difference));
            Gap {
                column: self.name.clone(),
                time,
                claimed,
                found: found.value,
                noise,
                share: difference / size,
                share_of_noise: noise / size.max(NEGLIGIBLE),
                share_of_drift: found.drift / size,
            }
        };
        Ok(cells.into_iter().map(gap).collect())
    }
}

impl Sampling {
    /// The standard error that a cell would have if the claim were true. Runs that have seen little of something rare
    /// understate it, since its variance goes with its mean.
    fn noise(self, found: Found, claimed: f64, difference: f64) -> f64 {
        if found.noise == 0.0 {
            return (difference / self.runs).sqrt();
        }
        let shortfall = if found.value == 0.0 { 1.0 } else { claimed / found.value };
        found.noise * shortfall.max(1.0).sqrt()
    }

    /// Student's t in the place of the normal's standard errors, since the noise is itself measured (Fisher's expansion).
    fn threshold(self) -> f64 {
        let z = STANDARD_ERRORS;
        let freedom = self.groups - 1.0;
        z + (z.powi(3) + z) / (4.0 * freedom)
            + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * freedom.powi(2))
    }
}

impl Gaps {
    /// Whether more runs could hardly change the verdict.
    pub fn are_decisive(&self) -> bool {
        let margin = |gap: &Gap| self.threshold * gap.share_of_noise;
        self.all.iter().any(|gap| gap.share - 2.0 * margin(gap) > OFF)
            || self.all.iter().all(|gap| gap.share + margin(gap) < OFF)
    }

    pub fn verdict(&self) -> Judgement {
        let is_off = |gap: &&Gap| gap.share > OFF && gap.share > self.threshold * gap.share_of_noise;
        let by_share = |a: &&Gap, b: &&Gap| a.share.total_cmp(&b.share);
        if let Some(worst) = self.all.iter().filter(is_off).max_by(by_share) {
            return Judgement::Off(worst.clone());
        }

        let at_worst = |gap: &Gap| {
            gap.share + STANDARD_ERRORS_TO_RULE_OUT * gap.share_of_noise + DRIFTS_TO_COME * gap.share_of_drift
        };
        match self.all.iter().find(|gap| at_worst(gap) > RULED_OUT) {
            Some(doubtful) => Judgement::TooNoisy(doubtful.clone()),
            None => Judgement::Close(self.all.iter().max_by(by_share).unwrap_or(&self.all[0]).clone()),
        }
    }
}
