//! Our tapes as diffsol's equations, with our own sparsity pattern.

use super::field::Field;
use super::jacobian::Jacobian;
use super::sparse_lu::SparseLu;
use crate::math::tape::Machine;
use diffsol::{
    ConstantOp, FaerContext, FaerSparseMat, FaerVec, LaError, LaLinearOp, Matrix, NalgebraMat, NalgebraVec,
    NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, UnitCallable, Vector, VectorCommon,
};
use std::cell::RefCell;

pub(super) type Dense = NalgebraMat<f64>;
pub(super) type Sparse = FaerSparseMat<f64>;

/// What differs between diffsol's dense and sparse matrices.
pub(super) trait Storage: Matrix<T = f64> {
    fn slice(vector: &Self::V) -> &[f64];
    fn slice_mut(vector: &mut Self::V) -> &mut [f64];
    fn pattern(jacobian: &Jacobian) -> Option<Self::Sparsity>;
    fn fill(&mut self, entries: impl Iterator<Item = (usize, usize, f64)>);
}

impl Storage for Dense {
    fn slice(vector: &NalgebraVec<f64>) -> &[f64] {
        vector.inner().as_slice()
    }

    fn slice_mut(vector: &mut NalgebraVec<f64>) -> &mut [f64] {
        vector.inner_mut().as_mut_slice()
    }

    fn pattern(_: &Jacobian) -> Option<Self::Sparsity> {
        None
    }

    fn fill(&mut self, entries: impl Iterator<Item = (usize, usize, f64)>) {
        entries.for_each(|(row, column, value)| self.inner_mut()[(row, column)] = value);
    }
}

impl Storage for Sparse {
    fn slice(vector: &FaerVec<f64>) -> &[f64] {
        vector.inner().col_as_slice(0)
    }

    fn slice_mut(vector: &mut FaerVec<f64>) -> &mut [f64] {
        vector.inner_mut().col_as_slice_mut(0)
    }

    fn pattern(jacobian: &Jacobian) -> Option<Self::Sparsity> {
        jacobian.pattern().to_owned().ok()
    }

    fn fill(&mut self, entries: impl Iterator<Item = (usize, usize, f64)>) {
        self.inner_mut()[0]
            .val_mut()
            .iter_mut()
            .zip(entries)
            .for_each(|(slot, entry)| *slot = entry.2);
    }
}

pub(super) struct Operator<'a, M: Storage> {
    pub rhs: RefCell<Machine<'a>>,
    pub fallback: Fallback<'a>,
    pub jacobian: Option<(&'a Jacobian, RefCell<Machine<'a>>)>,
    pub start: &'a [f64],
    pub context: M::C,
}

impl<M: Storage> Op for Operator<'_, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.start.len()
    }

    fn nout(&self) -> usize {
        self.start.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M: Storage> NonLinearOp for Operator<'_, M> {
    fn call_inplace(&self, state: &M::V, _: f64, change: &mut M::V) {
        let change = M::slice_mut(change);
        self.rhs.borrow_mut().run_into(M::slice(state), change);
        if !is_finite(change) {
            self.fallback.slopes(M::slice(state), change);
        }
    }
}

/// Stands in at a trial state where the equations are undefined. A held side can be so beyond its switch, as
/// `sqrt(I - 50)` is, and a rate such as `1/sqrt(I)` just below zero.
#[derive(Clone, Copy)]
pub(super) struct Fallback<'a> {
    /// The model's own equations, with nothing held.
    pub field: &'a Field,
    pub values: &'a [f64],
}

impl Fallback<'_> {
    fn slopes(&self, state: &[f64], change: &mut [f64]) {
        let mut state = state.to_vec();
        for count in state[..self.field.equations.populations]
            .iter_mut()
            .filter(|count| **count < 0.0)
        {
            *count = 0.0;
        }
        self.field.rhs.machine(self.values).run_into(&state, change);

        // A NaN would pass the error test unseen. A huge slope fails it, and the step is tried again, shorter.
        if !is_finite(change) {
            change.fill(1e150);
        }
    }
}

fn is_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

impl<M: Storage> NonLinearOpJacobian for Operator<'_, M> {
    fn jac_mul_inplace(&self, state: &M::V, _: f64, direction: &M::V, product: &mut M::V) {
        let (direction, product) = (M::slice(direction), M::slice_mut(product));
        product.fill(0.0);
        if let Some((jacobian, machine)) = &self.jacobian {
            jacobian
                .entries(&mut machine.borrow_mut(), M::slice(state))
                .for_each(|(row, column, value)| product[row] += value * direction[column]);
        }
    }

    fn jacobian_inplace(&self, state: &M::V, _: f64, matrix: &mut M) {
        if let Some((jacobian, machine)) = &self.jacobian {
            matrix.fill(jacobian.entries(&mut machine.borrow_mut(), M::slice(state)));
        }
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        M::pattern(self.jacobian.as_ref()?.0)
    }
}

impl<M: Storage> ConstantOp for Operator<'_, M> {
    fn call_inplace(&self, _: f64, state: &mut M::V) {
        M::slice_mut(state).copy_from_slice(self.start);
    }
}

impl<'r, 'a, M: Storage> OdeEquationsRef<'r> for Operator<'a, M> {
    type Rhs = &'r Operator<'a, M>;
    type Init = &'r Operator<'a, M>;
    type Mass = UnitCallable<M>;
    type Root = UnitCallable<M>;
    type Out = UnitCallable<M>;
    type Reset = UnitCallable<M>;
}

impl<M: Storage> OdeEquations for Operator<'_, M> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<UnitCallable<M>> {
        None
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}

/// Our sparse LU as diffsol's linear solver.
#[derive(Default)]
pub(super) struct SparseSolver {
    matrix: Option<Sparse>,
    factors: SparseLu,
}

impl diffsol_la::LinearSolver<Sparse> for SparseSolver {
    fn set_sparsity<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let mut matrix = Sparse::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context());
        self.factors = SparseLu::new(matrix.inner_mut()[0].symbolic());
        self.matrix = Some(matrix);
    }

    fn set_linearisation<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let Some(matrix) = &mut self.matrix else { return };
        op.matrix_inplace(matrix);
        self.factors.factorise(matrix.inner_mut()[0].val());
    }

    fn solve_in_place(&self, vector: &mut FaerVec<f64>) -> Result<(), LaError> {
        let vector = Sparse::slice_mut(vector);
        self.factors.solve(vector);
        if is_finite(vector) {
            Ok(())
        } else {
            Err(LaError::Other("a pivot is zero".into()))
        }
    }

    fn solve_transpose_in_place(&self, _: &mut FaerVec<f64>) -> Result<(), LaError> {
        Err(LaError::Other(
            "only adjoint sensitivities solve with the transpose, and they are not used".into(),
        ))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn our_sparse_lu_solves_as_faer_does() {
        use faer::prelude::Solve;

        for (name, matrix) in crate::cross_checks::newton_matrices::families(300) {
            let mut ours: Vec<_> = (0..300).map(|at| f64::from(at).sin()).collect();
            let theirs = matrix.sp_lu().unwrap().solve(faer::ColRef::from_slice(&ours));

            let mut factors = super::SparseLu::new(matrix.symbolic());
            // The second factorisation must owe nothing to the first.
            factors.factorise(&matrix.val().iter().map(|value| 3.0 * value).collect::<Vec<_>>());
            factors.factorise(matrix.val());
            factors.solve(&mut ours);
            assert!(
                ours.iter().zip(theirs.iter()).all(|(a, b)| (a - b).abs() < 1e-12),
                "{name}"
            );
        }
    }
}
