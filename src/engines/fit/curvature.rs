//! What the curvature at an optimum says: which parameters the data cannot tell apart, and the covariance of the rest.

use super::likelihood::{Evaluation, Problem};
use crate::base::Result;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// A coordinate with less information, for each reach squared, has no effect worth the name.
const LEAST_INFORMATION: f64 = 1e-7;
/// A direction is flat if the information along it is below this share of that of its coordinates one by one.
const FLAT: f64 = 1e-10;
/// Something takes part in a flat direction if it has more than this share of its length there.
const INVOLVED: f64 = 1e-3;
/// Gradients are compared at this share of a standard error, but at no more than this share of a reach.
const NEAR_IN_ERRORS: f64 = 1e-2;
const NEAR_IN_REACHES: f64 = 1e-3;
const MOST_ITERATIONS: usize = 10_000;

pub(crate) struct Curvature {
    /// Those coordinates that have next to no effect at the optimum.
    pub idle: Vec<usize>,
    /// Those, and those at a bound. The covariance is of the others, with these held where they are.
    held: Vec<usize>,
    /// The directions in which the fit does not change.
    flat: Vec<DVector<f64>>,
    /// One over the root of each coordinate's own information, or 0 for an idle one.
    scales: DVector<f64>,
    reaches: DVector<f64>,
    /// The inverse of the observed information. Nothing, if the optimum is not a smooth bowl.
    covariance: Option<DMatrix<f64>>,
}

/// Directions that span some coordinates.
#[derive(Default)]
struct Directions {
    flat: Vec<DVector<f64>>,
    /// Each is one standard error long by the information, and they are independent by it.
    curved: Vec<DVector<f64>>,
}

fn directions(information: &DMatrix<f64>, among: &[usize]) -> Directions {
    let mut found = Directions::default();
    if among.is_empty() {
        return found;
    }
    let scale = |at: usize| information[(among[at], among[at])].sqrt().recip();
    let scaled = DMatrix::from_fn(among.len(), among.len(), |row, column| {
        information[(among[row], among[column])] * scale(row) * scale(column)
    });
    let Some(eigen) = scaled.try_symmetric_eigen(f64::EPSILON, MOST_ITERATIONS) else {
        return found;
    };

    for (column, &value) in eigen.eigenvalues.iter().enumerate() {
        let mut direction = DVector::zeros(information.nrows());
        for (row, &own) in among.iter().enumerate() {
            direction[own] = eigen.eigenvectors[(row, column)] * scale(row);
        }
        if value < FLAT {
            found.flat.push(direction);
        } else {
            found.curved.push(direction / value.sqrt());
        }
    }
    found
}

impl Curvature {
    pub fn new(problem: Problem, best: &Evaluation) -> Result<Self> {
        let coordinates = &problem.space.coordinates;
        let own_information = |own: usize| best.information[(own, own)];
        let is_idle = |&own: &usize| {
            own_information(own) * coordinates[own].reach(best.point[own]).max(1.0).powi(2) < LEAST_INFORMATION
        };
        let (idle, active): (Vec<_>, Vec<_>) = (0..best.point.len()).partition(is_idle);
        let is_at_bound = |&own: &usize| coordinates[own].is_at_limit(best.point[own]);
        let (at_bounds, inside): (Vec<_>, Vec<_>) = active.iter().copied().partition(is_at_bound);

        let scale = |own: usize, _| {
            if is_idle(&own) {
                0.0
            } else {
                own_information(own).sqrt().recip()
            }
        };
        Ok(Self {
            held: [&idle[..], &at_bounds].concat(),
            idle,
            reaches: DVector::from_fn(best.point.len(), |own, _| coordinates[own].reach(best.point[own])),
            flat: directions(&best.information, &active).flat,
            scales: DVector::from_fn(best.point.len(), scale),
            covariance: covariance(problem, best, &directions(&best.information, &inside).curved)?,
        })
    }

    pub fn holds_any(&self, among: std::ops::Range<usize>) -> bool {
        self.held.iter().any(|own| among.contains(own))
    }

    pub fn is_bowl(&self) -> bool {
        self.covariance.is_some()
    }

    /// Whether something with this gradient changes along a direction in which the fit does not.
    ///
    /// A parameter may take part in one only by its effect, or only by its size, so both measures are tried.
    pub fn is_undetermined(&self, gradient: &DVector<f64>) -> bool {
        let by_effect = gradient.component_mul(&self.scales).norm();
        let by_size = gradient.component_mul(&self.reaches).norm();
        self.flat.iter().any(|flat| {
            let most = by_effect.min(by_size * flat.component_div(&self.reaches).norm());
            flat.dot(gradient).abs() > INVOLVED * most
        })
    }

    /// The variance of something with these derivatives by the first coordinates, while those that are held stay.
    pub fn variance(&self, derivatives: &[f64]) -> Option<f64> {
        let covariance = self.covariance.as_ref()?;
        let mut sum = 0.0;
        for (row, own) in derivatives.iter().enumerate() {
            for (column, other) in derivatives.iter().enumerate() {
                sum += own * covariance[(row, column)] * other;
            }
        }
        Some(sum.max(0.0))
    }

    /// That of something with this gradient, unless it depends on what is held or undetermined.
    pub fn standard_error(&self, gradient: &DVector<f64>) -> Option<f64> {
        let error = self.variance(gradient.as_slice())?.sqrt();
        let reads_held = self.held.iter().any(|&own| gradient[own].abs() > INVOLVED * error);
        (!reads_held && !self.is_undetermined(gradient)).then_some(error)
    }
}

/// The second derivatives are differences of exact gradients. Along `curved` directions they are all of one size.
fn covariance(problem: Problem, best: &Evaluation, curved: &[DVector<f64>]) -> Result<Option<DMatrix<f64>>> {
    let bends = curved.par_iter().map(|direction| bend(problem, best, direction));
    let Some(bends) = bends.collect::<Result<Option<Vec<_>>>>()? else {
        return Ok(None);
    };

    let observed = DMatrix::from_fn(curved.len(), curved.len(), |row, column| {
        (curved[row].dot(&bends[column]) + curved[column].dot(&bends[row])) / 2.0
    });
    let basis = DMatrix::from_fn(best.point.len(), curved.len(), |row, column| curved[column][row]);
    Ok(observed
        .cholesky()
        .map(|factors| &basis * factors.inverse() * basis.transpose()))
}

/// How the gradient changes along a direction. Nothing means that the model fails nearby.
fn bend(problem: Problem, best: &Evaluation, direction: &DVector<f64>) -> Result<Option<DVector<f64>>> {
    let mut length = NEAR_IN_ERRORS;
    for ((coordinate, &at), part) in problem.space.coordinates.iter().zip(&best.point).zip(direction) {
        let room = (at - coordinate.low()).min(coordinate.high() - at);
        length = length.min((NEAR_IN_REACHES * coordinate.reach(at)).min(room) / part.abs());
    }

    let all: Vec<_> = (0..best.point.len()).collect();
    let gradient_at = |share: f64| {
        let point: Vec<_> = best
            .point
            .iter()
            .zip(direction)
            .map(|(at, part)| at + share * part)
            .collect();
        Ok::<_, crate::base::Error>(problem.try_at(&point, &all)?.map(|found| found.gradient))
    };
    let sides = gradient_at(length)?.zip(gradient_at(-length)?);
    Ok(sides.map(|(ahead, behind)| (ahead - behind) / (2.0 * length)))
}
