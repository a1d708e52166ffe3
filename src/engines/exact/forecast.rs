//! Foretells how many states will carry probability, as if they were the likely part of a normal distribution.
//!
//! In continuous time its spread is that of the linear noise approximation, and in ticks that of a few runs.

use super::problem::Exact;
use crate::derive::{Analysis, Request, derive};
use crate::engines::measure::Schedule;
use crate::engines::solve::{Compiled, Job, Numerics};
use crate::model::{Events, Statistic};
use nalgebra::{DMatrix, DVector};
use std::f64::consts::TAU;

/// The covariances of more counters than this would take too long.
const MOST_COUNTERS: usize = 200;
/// The spread is looked at so many times on the way.
const LOOKS: u32 = 32;
/// A direction with less variance than this has only a state or two.
const LEAST_VARIANCE: f64 = 0.25;
/// Only states this many times likelier than a negligible one are counted, so that the forecast errs low.
const MARGIN: f64 = 1e3;

/// The states that a distribution will pass through on its way to the last row. Nothing means that the approximation cannot tell.
pub(super) fn states_needed(exact: &Exact, events: &Events) -> Option<f64> {
    let size = exact.start.len();
    if size > MOST_COUNTERS {
        return None;
    }
    let mut model = exact.model.clone();
    // A count that moves only in steps of 4 has a quarter as many values.
    let mut steps = vec![0; size];
    for change in events.arrows().iter().flat_map(|arrow| arrow.effect.changes()) {
        steps[change.counter] = num_integer::gcd(steps[change.counter], change.by);
    }
    let scales: Vec<_> = steps.into_iter().map(|step| 1.0 / f64::from(step.max(1))).collect();
    let counts = model.graph.variables(size).into_iter().zip(&scales);
    let counts: Vec<_> = counts.map(|(count, &scale)| model.graph.scaled(scale, count)).collect();
    let covariances = counts
        .iter()
        .flat_map(|&a| counts.iter().map(move |&b| Statistic::Covariance(a, b)));
    let statistics: Vec<_> = counts.iter().copied().map(Statistic::Mean).chain(covariances).collect();

    let request = Request {
        analysis: Analysis::Lna,
        ..Request::default()
    };
    let compiled = Compiled::new(derive(&model, &request, &statistics).ok()?, &statistics).ok()?;
    let job = Job {
        values: exact.values,
        numerics: &Numerics::default(),
        progress: &exact.progress.silent(),
    };
    let start = exact.schedule.start;
    let step = (exact.schedule.end() - start) / f64::from(LOOKS);
    let times = (1..=LOOKS).map(|look| start + step * f64::from(look)).collect();
    let rows = compiled.trajectory(job, &Schedule { start, times }).ok()?.rows;

    // The states that were passed are kept. Only a move further from the start than ever is sure to meet new ones.
    let start = DVector::from_column_slice(exact.start).component_mul(&DVector::from_vec(scales));
    let mut furthest = start.clone();
    let mut largest = 0.0_f64;
    let mut passed = 0.0;
    for row in rows {
        let (means, covariances) = row.split_at(size);
        let means = DVector::from_column_slice(means);
        let cloud = Cloud::new(
            DMatrix::from_row_slice(size, size, covariances),
            &means,
            &means - &furthest,
        );
        let least = MARGIN * exact.negligible();
        largest = largest.max(cloud.states(least));
        if (&means - &start).norm() > (&furthest - &start).norm() {
            passed += cloud.states(least) * cloud.moved / (2.0 * cloud.radius(least));
            furthest = means;
        }
    }
    Some(largest.max(passed))
}

/// The states that are needed for the distribution that some `states` are drawn from.
pub(super) fn of_sample(states: &[Vec<f64>], negligible: f64) -> f64 {
    let step = |count: usize| {
        let gaps = states
            .iter()
            .map(|state| (state[count] - states[0][count]).abs() as u64);
        gaps.fold(0, num_integer::gcd) as f64
    };
    let steps = (0..states[0].len()).map(|count| (count, step(count)));
    let moving: Vec<_> = steps.filter(|&(_, step)| step > 0.0).take(MOST_COUNTERS).collect();

    let counts = DMatrix::from_fn(moving.len(), states.len(), |at, run| {
        let (count, step) = moving[at];
        states[run][count] / step
    });
    let means = counts.column_mean();
    let deviations = DMatrix::from_fn(moving.len(), states.len(), |at, run| counts[(at, run)] - means[at]);
    let covariances = &deviations * deviations.transpose() / states.len() as f64;
    Cloud::new(covariances, &means, DVector::zeros(moving.len())).states(MARGIN * negligible)
}

/// A normal distribution over whole counts.
struct Cloud {
    /// That of each count given those before it, where that is not small.
    variances: Vec<f64>,
    /// The length of a move, in standard deviations.
    moved: f64,
}

impl Cloud {
    fn new(mut covariances: DMatrix<f64>, means: &DVector<f64>, mut moved: DVector<f64>) -> Self {
        let mut variances = Vec::new();
        let mut squares = 0.0;
        for (at, mean) in means.iter().enumerate() {
            let variance = covariances[(at, at)];
            if variance > LEAST_VARIANCE {
                let column = covariances.column(at).into_owned();
                squares += moved[at].powi(2) / variance;
                moved -= &column * (moved[at] / variance);
                covariances -= &column * column.transpose() / variance;
                // A count cannot spread below zero, whatever the approximation says.
                variances.push(variance.min((mean + 1.0).powi(2) / 4.0));
            }
        }
        Self {
            variances,
            moved: f64::sqrt(squares),
        }
    }

    fn ln_peak(&self) -> f64 {
        self.variances.iter().map(|variance| -(TAU * variance).ln() / 2.0).sum()
    }

    /// In standard deviations, to where the density falls to `least`.
    fn radius(&self, least: f64) -> f64 {
        (2.0 * (self.ln_peak() - least.ln())).max(1.0).sqrt()
    }

    /// The volume within that radius. It takes at least one over the peak to hold all the probability.
    fn states(&self, least: f64) -> f64 {
        let half_dimension = self.variances.len() as f64 / 2.0;
        let ln_ball = half_dimension * (self.radius(least).powi(2) / 2.0).ln() - libm::lgamma(half_dimension + 1.0);
        (ln_ball.max(0.0) - self.ln_peak()).exp()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_volume_is_the_number_of_points_that_are_likely_enough() {
        let density =
            |x: i32, y: i32| f64::exp(-f64::from(x * x) / 800.0 - f64::from(y * y) / 50.0) / (100.0 * super::TAU);
        let points = (-200..200).flat_map(|x| (-200..200).map(move |y| density(x, y)));
        let counted = points.filter(|&density| density > 1e-9).count() as f64;
        let cloud = super::Cloud {
            variances: vec![400.0, 25.0],
            moved: 0.0,
        };
        assert!((cloud.states(1e-9) / counted - 1.0).abs() < 0.01);
    }
}
