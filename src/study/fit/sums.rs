//! Finds a state of whole counts from some sums of them that are known.

use crate::derive::{Request, derive};
use crate::math::expr::Expr;
use crate::model::{Dynamics, PopulationModel};
use nalgebra::{DMatrix, DVector};

/// The equations for a state have small whole numbers in them, so less than this is rounding.
const ROUNDING: f64 = 1e-6;
const MOST_ITERATIONS: usize = 10_000;

/// That a weighted sum of the counts has some value.
#[derive(Clone)]
pub(super) struct Sum {
    pub weights: Vec<f64>,
    pub value: f64,
}

/// Why some sums give no state.
pub(super) enum Unfixed {
    /// They leave these counters open.
    Open(Vec<usize>),
    Impossible,
}

/// The whole counts that have all these sums.
pub(super) fn solve(sums: &[Sum], counters: usize) -> Result<Vec<f64>, Unfixed> {
    let weights = DMatrix::from_fn(sums.len(), counters, |sum, counter| sums[sum].weights[counter]);
    let values = DVector::from_fn(sums.len(), |sum, _| sums[sum].value);
    let square = weights.transpose() * &weights;
    let eigen = square
        .try_symmetric_eigen(f64::EPSILON, MOST_ITERATIONS)
        .ok_or(Unfixed::Impossible)?;

    let is_open = |&counter: &usize| {
        (0..counters)
            .any(|own| eigen.eigenvalues[own] < ROUNDING && eigen.eigenvectors[(counter, own)].abs() > ROUNDING)
    };
    let open: Vec<_> = (0..counters).filter(is_open).collect();
    if !open.is_empty() {
        return Err(Unfixed::Open(open));
    }

    let parts = eigen.eigenvectors.transpose() * (weights.transpose() * &values);
    let state = (&eigen.eigenvectors * parts.component_div(&eigen.eigenvalues)).map(|count| count.round() + 0.0);
    let fits = (weights * &state - values).amax() < ROUNDING && state.min() >= 0.0;
    if fits {
        Ok(state.as_slice().to_vec())
    } else {
        Err(Unfixed::Impossible)
    }
}

/// What the conservation laws say of every state that `start` can lead to.
pub(super) fn laws(model: &PopulationModel, start: &[f64]) -> Vec<Sum> {
    let Ok(mut equations) = derive(model, &Request::default(), &[]) else {
        return Vec::new();
    };
    let mut all = Vec::new();
    for law in equations.laws(&[]) {
        let weight = |&count: &Expr| match equations.graph.as_variable(count) {
            Some(own) if own == law.variable => law.scale as f64,
            own => -law
                .others
                .iter()
                .find(|other| Some(other.column) == own)
                .map_or(0, |other| other.value) as f64,
        };
        let weights: Vec<_> = equations.counters.iter().map(weight).collect();
        let value = weights.iter().zip(start).map(|(weight, count)| weight * count).sum();
        all.push(Sum { weights, value });
    }
    all
}

/// That nobody is in a later stage of a cycle.
pub(super) fn later_stages(model: &PopulationModel) -> Vec<Sum> {
    let Dynamics::Ticks(ticks) = &model.dynamics else {
        return Vec::new();
    };
    let nobody_in = |agent| Sum {
        weights: ticks.agents.indices().map(|other| f64::from(other == agent)).collect(),
        value: 0.0,
    };
    ticks
        .agents
        .indices()
        .filter(|&agent| !ticks.is_reported(agent))
        .map(nobody_in)
        .collect()
}
