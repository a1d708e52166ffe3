//! Sobol's indices: the share of a column's variance that each parameter causes, alone and with the others.
//!
//! Each sample is two points, A and B, and A again with each parameter in turn from B. The first index is by Saltelli's
//! formula and the total by Jansen's (Saltelli and others 2010). The error is what random points would have. Sobol's
//! points do better, so it is on the safe side.

use super::question::{Effect, Sensitivity, add_ranked, ranking};
use crate::base::number::short;
use crate::base::{Diagnostic, Error, Result, Severity, Table, error, memory, warning};
use crate::engines::chance::{MOST_SOBOL_POINTS, sobol, sobol_seed};
use crate::study::model::Model;
use crate::study::options::Options;
use crate::study::range::Range;
use crate::study::solve::Prepared;
use rayon::prelude::*;
use std::ops::RangeInclusive;

const SAMPLES: RangeInclusive<usize> = 64..=8 * MOST_SOBOL_POINTS;
/// A column whose standard deviation is below this share of its size varies only by the solver's error.
const CONSTANT: f64 = 1e-9;
/// A larger standard error leaves even the order of the parameters in doubt.
const ROUGH: f64 = 0.05;

struct Uniform {
    name: String,
    low: f64,
    high: f64,
}

fn ranges(model: &Model, sensitivity: &Sensitivity) -> Result<Vec<Uniform>> {
    if !sensitivity.parameter.is_empty() {
        return Err(error::setting("⟦range⟧ names the parameters itself, so it cannot go with ⟦parameter⟧").into());
    }
    if !SAMPLES.contains(&sensitivity.samples) {
        return Err(error::setting("⟦samples⟧ must be from 64 to 524,288").into());
    }
    let mut all = sensitivity.range.clone();
    for own in &mut all {
        own.name = model.spelling_of(&own.name).into_owned();
    }
    Range::check_all(&all, "⟦range⟧")?;

    let uniform = |Range { name, bounds }| match bounds {
        Some([low, high]) if (high - low).is_finite() => Ok(Uniform { name, low, high }),
        _ => Err(error::setting(format!(
            "⟦range⟧ needs both bounds of `{name}`, as in `{name}=0.2..0.5`"
        ))
        .into()),
    };
    all.into_iter().map(uniform).collect()
}

/// The columns at A, at B, and at A with each parameter from B.
struct Sample {
    rows: Vec<Vec<f64>>,
    warning: Option<Diagnostic>,
}

struct Sampler<'a> {
    prepared: Prepared,
    ranges: &'a [Uniform],
    sensitivity: &'a Sensitivity,
}

impl Sampler<'_> {
    fn sample(&self, number: usize) -> Result<Sample> {
        let seed = sobol_seed(self.sensitivity.seed, number / MOST_SOBOL_POINTS);
        let index = number % MOST_SOBOL_POINTS;
        let value = |own: usize, of_b: bool| {
            let Uniform { name, low, high } = &self.ranges[own];
            let share = sobol(index, own + usize::from(of_b) * self.ranges.len(), seed);
            (name.as_str(), low + (high - low) * share)
        };

        let mut sample = Sample {
            rows: Vec::new(),
            warning: None,
        };
        for point in 0..self.ranges.len() + 2 {
            let changes: Vec<_> = (0..self.ranges.len())
                .map(|own| value(own, point == 1 || point == own + 2))
                .collect();
            let table = self.solve(&changes)?;
            let row = &table.rows[table.rows.len() - 1];
            sample
                .rows
                .push(row[row.len() - self.prepared.headers().len()..].to_vec());

            let first = table
                .warnings
                .into_iter()
                .find(|own| own.severity() == Severity::Warning);
            sample.warning = sample.warning.or(first);
        }
        Ok(sample)
    }

    /// Leaving out the points that fail would bias the indices, so one of them is an error.
    fn solve(&self, changes: &[(&str, f64)]) -> Result<Table> {
        let ask = if self.sensitivity.steady {
            Prepared::steady
        } else {
            Prepared::solve
        };
        let outcome = ask(&self.prepared, changes).and_then(|table| {
            if table.header.ends_with(self.prepared.headers()) {
                return Ok(table);
            }
            Err(error::setting("the model has other columns here")
                .help("pick some with ⟦observe⟧")
                .into())
        });
        outcome.map_err(|failure| {
            let values: Vec<_> = changes
                .iter()
                .map(|(name, value)| format!("{name} = {}", short(*value)))
                .collect();
            let place = Diagnostic::note(format!("that was at {}", values.join(", ")));
            let place = place.help("the indices need a result everywhere; narrow each ⟦range⟧ to where there is one");
            Error::new([failure.into_diagnostics(), vec![place]].concat())
        })
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The first and the total index of one parameter in one column, and the larger of their standard errors.
/// They are NaN if the column is constant.
fn indices_of(samples: &[Sample], column: usize, parameter: usize) -> [f64; 3] {
    let at = |sample: &Sample| [0, 1, 2 + parameter].map(|point| sample.rows[point][column]);
    let centre = mean(samples.iter().map(at).map(|[a, b, _]| f64::midpoint(a, b)));
    let all = || samples.iter().map(|sample| at(sample).map(|value| value - centre));
    let square = |[a, b, _]: [f64; 3]| f64::midpoint(a * a, b * b);
    let variance = mean(all().map(square));
    if variance.sqrt() <= CONSTANT * centre.abs() {
        return [f64::NAN; 3];
    }

    let share_of = |term: fn([f64; 3]) -> f64| {
        let index = mean(all().map(term)) / variance;
        let scatter = mean(all().map(|own| (term(own) - index * square(own)).powi(2)));
        [index, (scatter / samples.len() as f64).sqrt() / variance]
    };
    let [first, error_of_first] = share_of(|[a, b, mixed]| b * (mixed - a));
    let [total, error_of_total] = share_of(|[a, _, mixed]| (mixed - a).powi(2) / 2.0);
    [first, total, error_of_first.max(error_of_total)]
}

pub(super) fn indices(model: &Model, options: &Options, sensitivity: &Sensitivity) -> Result<Table> {
    let ranges = ranges(model, sensitivity)?;
    let middle: Vec<_> = ranges
        .iter()
        .map(|own| (own.name.as_str(), f64::midpoint(own.low, own.high)))
        .collect();
    let for_each = options.for_part().for_long_run(sensitivity.steady);
    let sampler = Sampler {
        prepared: Prepared::new(model.varied_by("⟦range⟧", &middle)?, &for_each)?,
        ranges: &ranges,
        sensitivity,
    };

    let headers = sampler.prepared.headers();
    let count = sensitivity.samples;
    memory::require(
        count * (ranges.len() + 2),
        "solves",
        size_of::<f64>() * (headers.len() + 5),
    )
    .map_err(|found| found.help("pick columns with ⟦observe⟧, or take fewer ⟦samples⟧"))?;
    // A fault that has nothing to do with the ranges is told without them, and at once.
    let ask = if sensitivity.steady {
        Prepared::steady
    } else {
        Prepared::solve
    };
    ask(&sampler.prepared, &[])?;

    let tally = options.progress.tally(count);
    let take = |number: usize| {
        let sample = sampler.sample(number);
        tally.add_one().and(sample)
    };
    let samples: Vec<_> = (0..count).into_par_iter().map(take).collect();
    options.progress.check()?;
    let samples = samples.into_iter().collect::<Result<Vec<_>>>()?;

    let mut table = ranking(["first", "total", "error"], &["first", "total"]);
    table
        .warnings
        .extend(samples.iter().find_map(|sample| sample.warning.clone()));
    for (column, header) in headers.iter().enumerate() {
        let effect = |parameter: usize| {
            let [first, total, error] = indices_of(&samples, column, parameter);
            Effect {
                parameter: &ranges[parameter].name,
                cells: [first, total, error],
                size: total,
            }
        };
        let effects: Vec<_> = (0..ranges.len()).map(effect).collect();
        table.warnings.extend(doubt(header, &effects));
        add_ranked(&mut table, header, effects);
    }
    Ok(table)
}

fn doubt(column: &str, effects: &[Effect]) -> Option<Diagnostic> {
    if effects[0].size.is_nan() {
        return Some(Diagnostic::note(format!(
            "`{column}` is the same all over the ranges, so it has no indices"
        )));
    }
    let is_rough = |effect: &Effect| effect.cells[2] > ROUGH;
    let found = warning(format!(
        "the indices of `{column}` are rough, since a few points hold much of its variance"
    ));
    effects.iter().any(is_rough).then(|| found.help("take more ⟦samples⟧"))
}
