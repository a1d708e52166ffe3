//! What a fit needs to know of its data and its model.

use super::space::Space;
use crate::base::{Progress, Result, error};
use crate::engines::solve::Scaled;
use nalgebra::{DMatrix, DVector};

/// How exactly a likelihood is worked out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Care {
    /// Enough to find the way to an optimum.
    Rough,
    Fine,
}

/// Minus the logarithm of the likelihood, near one point.
#[derive(Clone)]
pub(crate) struct Evaluation {
    pub point: Vec<f64>,
    pub cost: f64,
    pub gradient: DVector<f64>,
    /// Stands in for the second derivatives, needs only the first, and is never negative in any direction.
    pub information: DMatrix<f64>,
}

impl Evaluation {
    pub(super) fn zero(size: usize) -> Self {
        Self {
            point: vec![0.0; size],
            cost: 0.0,
            gradient: DVector::zeros(size),
            information: DMatrix::zeros(size, size),
        }
    }

    /// Takes in a part of the cost that depends on one quantity, which has these `derivatives` by the first coordinates.
    pub(super) fn add(&mut self, slope: f64, weight: f64, derivatives: &[f64]) {
        let size = self.point.len();
        let information = self.information.as_mut_slice();
        for (column, &own) in derivatives.iter().enumerate() {
            self.gradient[column] += slope * own;
            for (entry, other) in information[column * size..].iter_mut().zip(derivatives) {
                *entry += weight * own * other;
            }
        }
    }
}

pub(crate) trait Likelihood: Sync {
    /// The coordinates of the result are those of `free`, and then the logarithm of each parameter of the noise.
    ///
    /// One of those that is not given takes its best value, and the result's point says which.
    fn evaluate(&self, free: &[Scaled], noise: &[Option<f64>], care: Care) -> Result<Evaluation>;

    /// Checks its short cuts at one point. If they matter there it gives them up, and says so.
    fn refine(&mut self, free: &[Scaled]) -> Result<bool>;
}

/// A likelihood over a space.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub likelihood: &'a dyn Likelihood,
    pub space: &'a Space,
    pub care: Care,
    pub progress: &'a Progress,
}

impl Problem<'_> {
    /// The parameters of the noise take their best values, but for those whose coordinates are among `given`.
    pub fn evaluate(self, point: &[f64], given: &[usize]) -> Result<Evaluation> {
        self.progress.check()?;
        let free = self.space.free;
        let noise: Vec<_> = (free..point.len())
            .map(|at| given.contains(&at).then_some(point[at]))
            .collect();

        let mut found = self
            .likelihood
            .evaluate(&self.space.free_at(point), &noise, self.care)?;
        found.point[..free].copy_from_slice(&point[..free]);

        let mut numbers = found.gradient.iter().chain(&found.information);
        if found.cost.is_finite() && numbers.all(|number| number.is_finite()) {
            return Ok(found);
        }
        let fault = error::bad_value("the likelihood, or its derivative, is not a finite number");
        Err(fault
            .help("look for a division by zero, or the root or logarithm of a number that is not above zero")
            .into())
    }

    /// The same, with nothing for a point at which the model fails. Only cancelling is an error.
    pub fn try_at(self, point: &[f64], given: &[usize]) -> Result<Option<Evaluation>> {
        let found = self.evaluate(point, given).ok();
        self.progress.check()?;
        Ok(found)
    }
}
