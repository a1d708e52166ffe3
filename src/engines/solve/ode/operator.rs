//! Our tapes as diffsol's equations, with our own sparsity pattern.

use crate::base::Progress;
use crate::engines::solve::field::Field;
use crate::engines::solve::jacobian::{Entry, Jacobian};
use crate::engines::solve::sparse_lu::SparseLu;
use crate::math::tape::Machine;
use diffsol::{
    ConstantOp, FaerContext, FaerSparseMat, FaerVec, LaError, LaLinearOp, Matrix, NalgebraMat, NalgebraVec,
    NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op, UnitCallable, Vector, VectorCommon,
};
use std::cell::RefCell;

/// A NaN would pass the error test unseen. This slope fails it, and the step is tried again, shorter.
const REJECTED_SLOPE: f64 = 1e150;

pub(super) type Dense = NalgebraMat<f64>;
pub(super) type Sparse = FaerSparseMat<f64>;

/// What differs between diffsol's dense and sparse matrices.
pub(super) trait Storage: Matrix<T = f64> {
    fn slice(vector: &Self::V) -> &[f64];
    fn slice_mut(vector: &mut Self::V) -> &mut [f64];
    fn pattern(jacobian: &Jacobian) -> Option<Self::Sparsity>;
    fn fill(&mut self, entries: impl Iterator<Item = Entry>);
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

    fn fill(&mut self, entries: impl Iterator<Item = Entry>) {
        for Entry { row, column, value } in entries {
            self.inner_mut()[(row, column)] = value;
        }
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

    fn fill(&mut self, entries: impl Iterator<Item = Entry>) {
        for (value, entry) in self.inner_mut()[0].val_mut().iter_mut().zip(entries) {
            *value = entry.value;
        }
    }
}

/// A Jacobian with values for its parameters.
pub(super) struct Derivatives<'a> {
    jacobian: &'a Jacobian,
    machine: RefCell<Machine<'a>>,
}

impl<'a> Derivatives<'a> {
    pub fn new(jacobian: &'a Jacobian, values: &[f64]) -> Self {
        Self {
            jacobian,
            machine: RefCell::new(jacobian.tape.machine(values)),
        }
    }
}

pub(super) struct Operator<'a, M: Storage> {
    pub rhs: RefCell<Machine<'a>>,
    pub fallback: Fallback<'a>,
    pub jacobian: Option<Derivatives<'a>>,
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
        let counts = &mut state[..self.field.equations.populations];
        for count in counts.iter_mut().filter(|count| **count < 0.0) {
            *count = 0.0;
        }
        self.field.rhs.machine(self.values).run_into(&state, change);

        if !is_finite(change) {
            change.fill(REJECTED_SLOPE);
        }
    }
}

/// It does not stop early, so that it runs in vectors.
fn is_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

impl<M: Storage> NonLinearOpJacobian for Operator<'_, M> {
    fn jac_mul_inplace(&self, state: &M::V, _: f64, direction: &M::V, product: &mut M::V) {
        let direction = M::slice(direction);
        let product = M::slice_mut(product);
        product.fill(0.0);
        if let Some(Derivatives { jacobian, machine }) = &self.jacobian {
            for Entry { row, column, value } in jacobian.entries(&mut machine.borrow_mut(), M::slice(state)) {
                product[row] += value * direction[column];
            }
        }
    }

    fn jacobian_inplace(&self, state: &M::V, _: f64, matrix: &mut M) {
        if let Some(Derivatives { jacobian, machine }) = &self.jacobian {
            matrix.fill(jacobian.entries(&mut machine.borrow_mut(), M::slice(state)));
        }
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        M::pattern(self.jacobian.as_ref()?.jacobian)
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

thread_local! {
    /// That of the stepper which this thread last set up. diffsol makes its linear solver itself, and passes it nothing.
    pub(super) static PROGRESS: RefCell<Progress> = RefCell::default();
}

/// Our sparse LU as diffsol's linear solver.
#[derive(Default)]
pub(super) struct SparseSolver {
    matrix: Option<Sparse>,
    factors: Option<SparseLu>,
}

impl diffsol_la::LinearSolver<Sparse> for SparseSolver {
    fn set_sparsity<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let mut matrix = Sparse::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context());
        let progress = PROGRESS.with_borrow(Progress::clone);
        self.factors = Some(SparseLu::new(matrix.inner_mut()[0].symbolic(), move || {
            progress.check().is_err()
        }));
        self.matrix = Some(matrix);
    }

    fn set_linearisation<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = Sparse, C = FaerContext>>(&mut self, op: &C) {
        let Self {
            matrix: Some(matrix),
            factors: Some(factors),
        } = self
        else {
            return;
        };
        op.matrix_inplace(matrix);
        factors.factorise(matrix.inner_mut()[0].val());
    }

    fn solve_in_place(&self, vector: &mut FaerVec<f64>) -> Result<(), LaError> {
        let vector = Sparse::slice_mut(vector);
        let factors = self
            .factors
            .as_ref()
            .ok_or_else(|| LaError::Other("there is no matrix yet".into()))?;
        factors.solve(vector);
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
    use crate::base::Progress;
    use crate::cross_checks::newton_matrices::families;

    #[test]
    fn a_factorisation_that_was_cancelled_gives_no_solution_even_after_a_reset() {
        for (name, matrix) in families(300) {
            let progress = Progress::default();
            let watched = progress.clone();
            let mut factors = super::SparseLu::new(matrix.symbolic(), move || watched.check().is_err());
            progress.cancel();
            factors.factorise(matrix.val());
            progress.reset();

            let mut vector = [1.0; 300];
            factors.solve(&mut vector);
            assert!(vector.iter().all(|value| value.is_nan()), "{name}");
        }
    }

    #[test]
    fn our_sparse_lu_solves_as_faer_does() {
        use faer::prelude::Solve;

        for (name, matrix) in families(300) {
            let mut ours: Vec<_> = (0..300).map(|at| f64::from(at).sin()).collect();
            let theirs = matrix.sp_lu().unwrap().solve(faer::ColRef::from_slice(&ours));

            let mut factors = super::SparseLu::new(matrix.symbolic(), || false);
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
