//! The linearisation at an equilibrium, within the conservation laws: Newton's method, eigenvalues and closed forms.

use super::Compiled;
use super::field::Field;
use super::switches::Mode;
use crate::derive::{Equations, Law};
use crate::math::algebra::closed_form;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::Tape;
use nalgebra::{Complex, DMatrix, DVector};

/// Dense algebra is used up to this many variables.
const MOST_POLISHED: usize = 60;
pub(crate) const MOST_EIGENVALUES: usize = 400;

/// A state at rest, with the equations that hold there.
pub(crate) struct Equilibrium {
    pub(super) state: Vec<f64>,
    pub(super) mode: Mode,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Stability {
    /// The eigenvalue with the largest real part, or for a recurrence the largest modulus.
    pub leading: Option<Complex<f64>>,
    pub discrete: bool,
    /// Whether a threshold holds the state. The eigenvalues are then those along it.
    pub is_held: bool,
    /// The largest entry of the Jacobian.
    pub scale: f64,
    /// For a model of one variable, its name and its equilibrium as a formula.
    pub closed_form: Option<(String, Graph, Expr)>,
}

impl Stability {
    /// Whether ODEs oscillate around the equilibrium without closing in on it.
    pub(super) fn is_undamped(&self) -> bool {
        self.leading
            .is_some_and(|value| value.im.abs() > 1e-6 * self.scale && value.re > -1e-8 * value.im.abs())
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
        self.kept
            .iter()
            .enumerate()
            .for_each(|(column, &row)| lift[(row, column)] = 1.0);
        for law in &self.laws {
            for &crate::derive::Entry {
                column: other,
                value: weight,
            } in &law.others
            {
                lift[(law.variable, self.kept.partition_point(|&kept| kept < other))] =
                    weight as f64 / law.scale as f64;
            }
        }
        lift
    }
}

impl Compiled {
    fn reduced(&self) -> Reduced {
        let laws = self
            .laws
            .get_or_init(|| Equations::clone(&self.equations).laws(&[]))
            .clone();
        Reduced {
            kept: (0..self.equations.rhs.len())
                .filter(|&at| laws.iter().all(|law| law.variable != at))
                .collect(),
            laws,
        }
    }

    /// The moves of the kept variables that stay on the thresholds that hold the state, as orthonormal columns.
    /// Nothing means that no threshold does.
    fn along_thresholds(&self, equilibrium: &Equilibrium, reduced: &Reduced) -> Option<DMatrix<f64>> {
        let Equilibrium { state, mode } = equilibrium;
        if !mode.is_sliding() {
            return None;
        }
        let mut graph = mode.field.equations.graph.clone();
        let mut normals = DMatrix::zeros(mode.constraints().len(), state.len());
        for (row, &constraint) in mode.constraints().iter().enumerate() {
            let (variables, partials): (Vec<_>, Vec<_>) = graph
                .gradient(constraint)
                .into_iter()
                .map(|part| (part.variable, part.value))
                .unzip();
            let tape = Tape::new(&graph, state.len(), &partials);
            for (variable, partial) in variables.into_iter().zip(tape.machine(&mode.values).run(state)) {
                normals[(row, variable)] = partial;
            }
            normals.row_mut(row).try_normalize_mut(0.0);
        }

        let normals = normals * reduced.lift();
        let across = (normals.transpose() * normals).try_symmetric_eigen(f64::EPSILON, 10_000)?;
        let free: Vec<_> = (0..reduced.kept.len())
            .filter(|&at| across.eigenvalues[at] < 1e-12)
            .collect();
        Some(across.eigenvectors.select_columns(&free))
    }

    /// The Jacobian of the kept variables, within the directions `along` if there are any.
    fn linearise(
        &self,
        mode: &Mode,
        state: &[f64],
        reduced: &Reduced,
        along: Option<&DMatrix<f64>>,
    ) -> Option<DMatrix<f64>> {
        let (field, values) = self.field_at_rest(mode);
        let mut matrix = field.jacobian()?.dense(values, state).select_rows(&reduced.kept) * reduced.lift();
        if let Some(along) = along {
            matrix = along.transpose() * matrix * along;
        }
        Some(matrix).filter(|matrix| !matrix.is_empty() && matrix.iter().all(|value| value.abs() < 1e100))
    }

    /// Held sides could lead Newton's method across a switch, so they are used only for sliding.
    fn field_at_rest<'a>(&'a self, mode: &'a Mode) -> (&'a Field, &'a [f64]) {
        (if mode.is_sliding() { &mode.field } else { &self.field }, &mode.values)
    }

    /// Sharpens a state that has settled, and makes zero of what is only rounding.
    pub(super) fn polished(&self, mut equilibrium: Equilibrium) -> Equilibrium {
        let size = equilibrium
            .state
            .iter()
            .fold(0.0_f64, |most, count| most.max(count.abs()));
        if equilibrium.state.len() <= MOST_POLISHED {
            equilibrium.state = self.newton(&equilibrium);
        }
        // What is left of a count at a pole is no rounding: its flow is read from it.
        let rounding = if equilibrium.mode.is_sliding() {
            0.0
        } else {
            1e-11 * size.min(1.0)
        };
        for count in equilibrium.state.iter_mut().filter(|count| count.abs() < rounding) {
            *count = 0.0;
        }
        equilibrium
    }

    /// Newton's method may only take the state a little way, and to a smaller residual.
    fn newton(&self, settled: &Equilibrium) -> Vec<f64> {
        let reduced = self.reduced();
        let along = self.along_thresholds(settled, &reduced);
        let moves = along
            .as_ref()
            .map_or_else(|| reduced.lift(), |along| reduced.lift() * along);
        let identity = f64::from(self.equations.period.is_some());
        let (field, values) = self.field_at_rest(&settled.mode);
        let mut rhs = field.rhs.machine(values);
        let mut residual = |state: &DVector<f64>| {
            let changes = DVector::from_iterator(state.len(), rhs.run(state.as_slice())) - state * identity;
            let kept = changes.select_rows(&reduced.kept);
            along
                .as_ref()
                .map_or_else(|| kept.clone(), |along| along.transpose() * &kept)
        };

        let mut state = DVector::from_column_slice(&settled.state);
        for _ in 0..40 {
            let Some(jacobian) = self.linearise(&settled.mode, state.as_slice(), &reduced, along.as_ref()) else {
                break;
            };
            let matrix = jacobian - DMatrix::identity(moves.ncols(), moves.ncols()) * identity;
            let left = residual(&state);
            let cutoff = 1e-11 * matrix.amax();
            let Some(Ok(step)) = matrix
                .try_svd(true, true, f64::EPSILON, 1000)
                .map(|svd| svd.solve(&left, cutoff))
            else {
                break;
            };

            let next = &state - &moves * step;
            let is_near = |(new, old): (&f64, &f64)| (new - old).abs() <= 1e-5 * old.abs() + 1e-8 + 1e-3 * identity;
            if !(next.iter().zip(&settled.state).all(is_near) && residual(&next).norm() < left.norm()) {
                break;
            }
            state = next;
        }
        state.as_slice().to_vec()
    }

    pub fn stability(&self, equilibrium: &Equilibrium) -> Stability {
        let Equilibrium { state, mode } = equilibrium;
        let mut stability = Stability {
            discrete: self.equations.period.is_some(),
            is_held: mode.is_sliding(),
            ..Stability::default()
        };
        if state.len() > MOST_EIGENVALUES {
            return stability;
        }

        let reduced = self.reduced();
        let along = self.along_thresholds(equilibrium, &reduced);
        if let Some(matrix) = self.linearise(mode, state, &reduced, along.as_ref()) {
            stability.scale = matrix.amax();
            let key = |value: &Complex<f64>| {
                if stability.discrete {
                    value.re.hypot(value.im)
                } else {
                    value.re
                }
            };
            let eigenvalues = matrix
                .try_schur(f64::EPSILON, 100_000)
                .map(|schur| schur.complex_eigenvalues());
            stability.leading =
                eigenvalues.and_then(|all| all.iter().copied().max_by(|a, b| key(a).total_cmp(&key(b))));
        }

        if let ([only], false) = (&reduced.kept[..], stability.is_held) {
            let mut equations = Equations::clone(&self.equations);
            let change = equations.changes()[*only];
            let values = equations.eliminate(&reduced.laws).values;
            let change = equations.graph.substitute(&[change], &values)[0];
            let root = closed_form(&mut equations.graph, change, state[*only]);
            stability.closed_form = root.map(|root| (equations.variables[*only].name.clone(), equations.graph, root));
        }
        stability
    }
}
