//! The leading eigenvalue at an equilibrium, and its closed form.

use super::linear::FreeMoves;
use super::rest::Equilibrium;
use crate::derive::Equations;
use crate::engines::solve::compiled::Compiled;
use crate::math::algebra::closed_form;
use crate::math::expr::{Expr, Graph};
use nalgebra::{Complex, DMatrix};

/// The eigenvalues of more variables than this would take seconds.
pub(crate) const MOST_EIGENVALUES: usize = 400;
const MOST_ITERATIONS: usize = 100_000;
/// An eigenvalue turns if its imaginary part is more than this share of the largest entry.
const LEAST_TURNING: f64 = 1e-6;
/// It is undamped if its real part is less than this share of that, which is the tolerance of the search.
const LEAST_DAMPING: f64 = 1e-8;

#[derive(Clone, Debug, Default)]
pub(crate) struct Stability {
    /// The eigenvalue with the largest real part, or for a recurrence the largest modulus.
    pub leading: Option<Complex<f64>>,
    pub is_discrete: bool,
    /// Whether a threshold holds the state. The eigenvalues are then those along it.
    pub is_held: bool,
    /// The largest entry of the Jacobian.
    pub scale: f64,
    pub closed_form: Option<ClosedForm>,
}

/// The equilibrium of a model of one variable, as a formula.
#[derive(Clone, Debug)]
pub(crate) struct ClosedForm {
    pub name: String,
    pub graph: Graph,
    pub value: Expr,
}

impl Stability {
    pub(super) fn new(compiled: &Compiled, equilibrium: &Equilibrium) -> Self {
        let Equilibrium { state, mode } = equilibrium;
        let mut stability = Self {
            is_discrete: compiled.is_recurrence(),
            is_held: mode.is_sliding(),
            ..Self::default()
        };
        if state.len() > MOST_EIGENVALUES {
            return stability;
        }

        let free = FreeMoves::new(compiled, equilibrium);
        if let Some(jacobian) = free.jacobian(state) {
            stability.scale = jacobian.amax();
            stability.leading = leading_eigenvalue(jacobian, stability.is_discrete);
        }
        if let [only] = free.kept[..]
            && !stability.is_held
            && !compiled.is_changing()
        {
            stability.closed_form = ClosedForm::find(compiled, only, state[only]);
        }
        stability
    }

    /// Whether ODEs oscillate around the equilibrium without closing in on it.
    pub(super) fn is_undamped(&self) -> bool {
        self.leading.is_some_and(|leading| {
            let frequency = leading.im.abs();
            frequency > LEAST_TURNING * self.scale && leading.re > -LEAST_DAMPING * frequency
        })
    }
}

fn leading_eigenvalue(jacobian: DMatrix<f64>, is_discrete: bool) -> Option<Complex<f64>> {
    let growth = |value: &Complex<f64>| {
        if is_discrete {
            value.re.hypot(value.im)
        } else {
            value.re
        }
    };
    let all = jacobian.try_schur(f64::EPSILON, MOST_ITERATIONS)?.complex_eigenvalues();
    all.iter().copied().max_by(|a, b| growth(a).total_cmp(&growth(b)))
}

impl ClosedForm {
    /// The formula for the only free variable that comes to `value`.
    fn find(compiled: &Compiled, variable: usize, value: f64) -> Option<Self> {
        let mut equations = Equations::clone(&compiled.equations);
        let change = equations.changes()[variable];
        let elimination = equations.eliminate(compiled.laws());
        let change = equations.graph.substitute(&[change], &elimination.values)[0];

        let value = closed_form(&mut equations.graph, change, value)?;
        Some(Self {
            name: compiled.name(variable).to_owned(),
            graph: equations.graph,
            value,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recurrence_is_led_by_the_largest_modulus_and_odes_by_the_largest_real_part() {
        let triangle = DMatrix::from_row_slice(2, 2, &[-0.9, 5.0, 0.0, 0.5]);
        assert_eq!(leading_eigenvalue(triangle.clone(), true).unwrap().re, -0.9);
        assert_eq!(leading_eigenvalue(triangle, false).unwrap().re, 0.5);
    }
}
