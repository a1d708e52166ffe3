//! The linearisation at an equilibrium, within the conservation laws: Newton's method, eigenvalues and closed forms.

use super::Compiled;
use crate::algebra::closed_form;
use crate::derive::Law;
use crate::expr::{Expr, Graph};
use nalgebra::{Complex, DMatrix, DVector};

/// Dense algebra is used up to this many variables.
const MOST_POLISHED: usize = 60;
pub(crate) const MOST_EIGENVALUES: usize = 400;

#[derive(Clone, Debug, Default)]
pub(crate) struct Stability {
    /// The eigenvalue with the largest real part, or for a recurrence the largest modulus.
    pub leading: Option<Complex<f64>>,
    pub discrete: bool,
    /// The largest entry of the Jacobian.
    pub scale: f64,
    /// For a model of one variable, its name and its equilibrium as a formula.
    pub closed_form: Option<(String, Graph, Expr)>,
}

impl Stability {
    /// Whether ODEs oscillate around the equilibrium without closing in on it.
    pub(super) fn is_undamped(&self) -> bool {
        self.leading.is_some_and(|value| value.im.abs() > 1e-6 * self.scale && value.re > -1e-8 * value.im.abs())
    }
}

struct Reduced {
    laws: Vec<Law>,
    kept: Vec<usize>,
}

impl Reduced {
    /// From a move in the kept variables to the move in all of them.
    fn lift(&self) -> DMatrix<f64> {
        let mut lift = DMatrix::zeros(self.kept.len() + self.laws.len(), self.kept.len());
        self.kept.iter().enumerate().for_each(|(column, &row)| lift[(row, column)] = 1.0);
        for law in &self.laws {
            for &(other, weight) in &law.others {
                lift[(law.variable, self.kept.partition_point(|&kept| kept < other))] =
                    weight as f64 / law.scale as f64;
            }
        }
        lift
    }
}

impl Compiled {
    fn reduced(&self) -> Reduced {
        let laws = self.laws.get_or_init(|| self.equations.clone().laws(&[])).clone();
        Reduced {
            kept: (0..self.equations.rhs.len()).filter(|&at| laws.iter().all(|law| law.variable != at)).collect(),
            laws,
        }
    }

    fn linearise(&self, values: &[f64], state: &[f64], reduced: &Reduced) -> Option<DMatrix<f64>> {
        let (jacobian, mut full) = (self.jacobian()?, DMatrix::zeros(state.len(), state.len()));
        jacobian
            .entries(&mut jacobian.tape.machine(values), state)
            .for_each(|(row, column, value)| full[(row, column)] = value);
        Some(full.select_rows(&reduced.kept) * reduced.lift())
            .filter(|matrix| !matrix.is_empty() && matrix.iter().all(|value| value.abs() < 1e100))
    }

    /// Sharpens a state that has settled. Newton's method may only take it a little way, to a smaller residual.
    pub(super) fn polish(&self, values: &[f64], settled: &[f64]) -> Vec<f64> {
        let mut state = DVector::from_column_slice(settled);
        let (size, identity) = (
            state.iter().fold(0.0_f64, |most, count| most.max(count.abs())),
            f64::from(self.equations.period.is_some()),
        );
        if state.len() <= MOST_POLISHED {
            let (reduced, mut rhs) = (self.reduced(), self.rhs.machine(values));
            let mut residual = |state: &DVector<f64>| {
                (DVector::from_iterator(state.len(), rhs.run(state.as_slice())) - state * identity)
                    .select_rows(&reduced.kept)
            };
            for _ in 0..40 {
                let Some(jacobian) = self.linearise(values, state.as_slice(), &reduced) else { break };
                let (matrix, left) =
                    (jacobian - DMatrix::identity(reduced.kept.len(), reduced.kept.len()) * identity, residual(&state));
                let cutoff = 1e-11 * matrix.amax();
                let Some(step) =
                    matrix.try_svd(true, true, f64::EPSILON, 1000).and_then(|svd| svd.solve(&left, cutoff).ok())
                else {
                    break;
                };
                let next = &state - reduced.lift() * step;
                let near = next
                    .iter()
                    .zip(settled)
                    .all(|(new, old)| (new - old).abs() <= 1e-5 * old.abs() + 1e-8 + 1e-3 * identity);
                if !(near && residual(&next).norm() < left.norm()) {
                    break;
                }
                state = next;
            }
        }
        state.iter().map(|&count| if count.abs() < 1e-11 * size.min(1.0) { 0.0 } else { count }).collect()
    }

    pub fn stability(&self, values: &[f64], state: &[f64]) -> Stability {
        let mut stability = Stability { discrete: self.equations.period.is_some(), ..Stability::default() };
        if state.len() > MOST_EIGENVALUES {
            return stability;
        }
        let reduced = self.reduced();
        if let Some(matrix) = self.linearise(values, state, &reduced) {
            stability.scale = matrix.amax();
            let key = |value: &Complex<f64>| if stability.discrete { value.re.hypot(value.im) } else { value.re };
            let eigenvalues = matrix.try_schur(f64::EPSILON, 100_000).map(|schur| schur.complex_eigenvalues());
            stability.leading =
                eigenvalues.and_then(|all| all.iter().copied().max_by(|a, b| key(a).total_cmp(&key(b))));
        }
        if let [only] = reduced.kept[..] {
            let mut equations = self.equations.clone();
            let (change, values) = (equations.changes()[only], equations.eliminate(&reduced.laws).1);
            let change = equations.graph.substitute(&[change], &values)[0];
            let root = closed_form(&mut equations.graph, change, state[only]);
            stability.closed_form = root.map(|root| (equations.variables[only].name.clone(), equations.graph, root));
        }
        stability
    }
}
