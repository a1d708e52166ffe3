//! Sharpens a state that has settled.

use super::linear::FreeMoves;
use super::rest::Equilibrium;
use crate::engines::solve::compiled::Compiled;
use nalgebra::{DMatrix, DVector};

/// Dense algebra is used up to this many variables.
const MOST_VARIABLES: usize = 60;
/// At a double root each step only halves the error, so it takes this many to reach rounding.
const MOST_STEPS: usize = 40;
const MOST_SVD_ITERATIONS: usize = 1000;
/// A singular value below this share of the largest entry belongs to a line of equilibria, along which it must not move.
const NEUTRAL: f64 = 1e-11;
/// It may move each count by this share and this amount, and in a recurrence, which may still be creeping, by this more.
const REACH_SHARE: f64 = 1e-5;
const REACH_AMOUNT: f64 = 1e-8;
const REACH_IN_RECURRENCE: f64 = 1e-3;
/// A count below this, or below this share of the largest, is zero.
const ROUNDING: f64 = 1e-11;

pub(super) fn polish(compiled: &Compiled, mut equilibrium: Equilibrium) -> Equilibrium {
    let largest = equilibrium.state.iter().map(|count| count.abs()).fold(0.0, f64::max);
    if equilibrium.state.len() <= MOST_VARIABLES {
        equilibrium.state = newton(compiled, &equilibrium);
    }

    // What is left of a count at a pole is no rounding: its flow is read from it.
    if !equilibrium.mode.is_sliding() {
        let rounding = ROUNDING * largest.min(1.0);
        for count in equilibrium.state.iter_mut().filter(|count| count.abs() < rounding) {
            *count = 0.0;
        }
    }
    equilibrium
}

/// Newton's method may only take the state a little way, and to a smaller residual.
fn newton(compiled: &Compiled, settled: &Equilibrium) -> Vec<f64> {
    let free = FreeMoves::new(compiled, settled);
    let directions = free.directions();
    // A recurrence rests where its next state, less this one, is zero.
    let own_share = if compiled.is_recurrence() { 1.0 } else { 0.0 };
    let identity = DMatrix::identity(directions.ncols(), directions.ncols());

    let mut rhs = free.field.rhs.machine(free.values);
    let mut residual_at = |state: &DVector<f64>| {
        let next = DVector::from_iterator(state.len(), rhs.run(state.as_slice()));
        free.project(&(next - state * own_share))
    };
    let further_reach = if compiled.is_recurrence() {
        REACH_IN_RECURRENCE
    } else {
        0.0
    };
    let is_in_reach =
        |(new, old): (&f64, &f64)| (new - old).abs() <= REACH_SHARE * old.abs() + REACH_AMOUNT + further_reach;

    let mut state = DVector::from_column_slice(&settled.state);
    for _ in 0..MOST_STEPS {
        let Some(jacobian) = free.jacobian(state.as_slice()) else {
            break;
        };
        let residual = residual_at(&state);
        let Some(step) = least_squares(jacobian - &identity * own_share, &residual) else {
            break;
        };

        let next = &state - &directions * step;
        let is_better = next.iter().zip(&settled.state).all(is_in_reach) && residual_at(&next).norm() < residual.norm();
        if !is_better {
            break;
        }
        state = next;
    }
    state.as_slice().to_vec()
}

/// The shortest solution, where the matrix may be singular.
fn least_squares(matrix: DMatrix<f64>, wanted: &DVector<f64>) -> Option<DVector<f64>> {
    let cutoff = NEUTRAL * matrix.amax();
    matrix
        .try_svd(true, true, f64::EPSILON, MOST_SVD_ITERATIONS)?
        .solve(wanted, cutoff)
        .ok()
}
