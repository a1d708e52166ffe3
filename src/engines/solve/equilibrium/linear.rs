//! The equations near an equilibrium, in the directions in which the state is free to move.

use super::rest::Equilibrium;
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::field::Field;
use crate::math::tape::Tape;
use nalgebra::{DMatrix, DVector};

/// A direction whose squared length across the thresholds is below this lies along them.
const ALONG: f64 = 1e-12;
/// The algebra would overflow on a larger entry.
pub(super) const LARGEST_ENTRY: f64 = 1e100;
/// A symmetric matrix converges long before this.
const MOST_ITERATIONS: usize = 10_000;

pub(super) struct FreeMoves<'a> {
    pub field: &'a Field,
    pub values: &'a [f64],
    /// The variables that no conservation law fixes.
    pub kept: Vec<usize>,
    /// From a move in those to the move in all.
    lift: DMatrix<f64>,
    /// The moves of those that stay on the thresholds that hold the state, as orthonormal columns, if any threshold does.
    along: Option<DMatrix<f64>>,
}

impl<'a> FreeMoves<'a> {
    pub fn new(compiled: &'a Compiled, equilibrium: &'a Equilibrium) -> Self {
        let size = equilibrium.state.len();
        let laws = compiled.laws();
        let kept: Vec<_> = (0..compiled.equations.free_variables())
            .filter(|&variable| laws.iter().all(|law| law.variable != variable))
            .collect();

        let mut lift = DMatrix::zeros(size, kept.len());
        for (column, &variable) in kept.iter().enumerate() {
            lift[(variable, column)] = 1.0;
        }
        for law in laws {
            for other in &law.others {
                let column = kept.partition_point(|&variable| variable < other.column);
                lift[(law.variable, column)] = other.value as f64 / law.scale as f64;
            }
        }

        // Held sides could lead Newton's method across a switch, so they are used only for sliding.
        let mode = &equilibrium.mode;
        Self {
            field: if mode.is_sliding() {
                &mode.field
            } else {
                &compiled.field
            },
            values: &mode.values,
            along: mode
                .is_sliding()
                .then(|| null_space(normals(equilibrium) * &lift))
                .flatten(),
            kept,
            lift,
        }
    }

    /// How all the variables move in each free direction, as columns.
    pub fn directions(&self) -> DMatrix<f64> {
        match &self.along {
            Some(along) => &self.lift * along,
            None => self.lift.clone(),
        }
    }

    /// The part of a change in all the variables that lies in each free direction.
    pub fn project(&self, change: &DVector<f64>) -> DVector<f64> {
        let kept = change.select_rows(&self.kept);
        match &self.along {
            Some(along) => along.transpose() * kept,
            None => kept,
        }
    }

    /// The Jacobian at `state`, within the free directions. Nothing means that there are none, or that it is unusable.
    pub fn jacobian(&self, state: &[f64]) -> Option<DMatrix<f64>> {
        let whole = self.field.jacobian()?.dense(self.values, state);
        let mut matrix = whole.select_rows(&self.kept) * &self.lift;
        if let Some(along) = &self.along {
            matrix = along.transpose() * matrix * along;
        }

        let is_usable = !matrix.is_empty() && matrix.iter().all(|entry| entry.abs() < LARGEST_ENTRY);
        is_usable.then_some(matrix)
    }
}

/// A row of length 1 across each threshold that holds the state.
fn normals(Equilibrium { state, mode }: &Equilibrium) -> DMatrix<f64> {
    let mut graph = mode.field.equations.graph.clone();
    let mut normals = DMatrix::zeros(mode.constraints().len(), state.len());
    for (row, &constraint) in mode.constraints().iter().enumerate() {
        let gradient = graph.gradient(constraint);
        let partials: Vec<_> = gradient.iter().map(|partial| partial.value).collect();
        let tape = Tape::new(&graph, state.len(), &partials);
        for (partial, value) in gradient.iter().zip(tape.machine(&mode.values).run(state)) {
            normals[(row, partial.variable)] = value;
        }
        normals.row_mut(row).try_normalize_mut(0.0);
    }
    normals
}

/// Orthonormal columns that span what the rows take to zero.
fn null_space(rows: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let across = (rows.transpose() * rows).try_symmetric_eigen(f64::EPSILON, MOST_ITERATIONS)?;
    let free: Vec<_> = (0..across.eigenvalues.len())
        .filter(|&at| across.eigenvalues[at] < ALONG)
        .collect();
    Some(across.eigenvectors.select_columns(&free))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_planes_leave_the_line_in_which_they_meet() {
        let planes = DMatrix::from_row_slice(2, 3, &[1.0, -1.0, 0.0, 0.0, 1.0, -1.0]);
        let line = null_space(planes).unwrap();
        assert_eq!(line.ncols(), 1);
        assert!((line.sum().abs() - 3.0_f64.sqrt()).abs() < 1e-12);
    }
}
