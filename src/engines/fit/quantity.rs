//! Something that depends on the estimated parameters, and that an interval is wanted for.

use super::likelihood::Evaluation;
use super::space::Space;
use crate::math::expr::{Direction, Expr, Graph, Widening};
use crate::math::tape::Tape;
use nalgebra::DVector;

/// Expressions of the free parameters.
pub(crate) struct Formulas {
    widening: Widening,
    tape: Tape,
    count: usize,
    values: Vec<f64>,
}

impl Formulas {
    pub fn new(mut graph: Graph, roots: &[Expr], directions: &[Direction]) -> Self {
        let widening = Widening::new(&mut graph, directions, &[]);
        let wide = widening.widen(&mut graph, 0, roots);
        Self {
            tape: Tape::new(&graph, 0, &wide),
            count: roots.len(),
            values: graph.values(),
            widening,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Quantity<'a> {
    /// By its number.
    Coordinate(usize),
    Formula {
        formulas: &'a Formulas,
        number: usize,
        /// With this, it is measured as `asinh(value/unit)`. That is a logarithm for large values, and yet passes through 0.
        unit: Option<f64>,
    },
}

/// A quantity near one point.
pub(crate) struct Tangent {
    pub value: f64,
    /// By each coordinate.
    pub gradient: DVector<f64>,
}

impl Quantity<'_> {
    pub fn at(self, space: &Space, point: &[f64]) -> Tangent {
        let mut gradient = DVector::zeros(point.len());
        let value = match self {
            Self::Coordinate(own) => {
                gradient[own] = 1.0;
                point[own]
            }
            Self::Formula { formulas, number, unit } => {
                let values = formulas.widening.at(&formulas.values, &space.free_at(point));
                let machine = formulas.tape.machine(&values);
                let wide: Vec<_> = machine.results().skip(number).step_by(formulas.count).collect();
                gradient.as_mut_slice()[..space.free].copy_from_slice(&wide[1..]);
                gradient /= unit.map_or(1.0, |unit| libm::hypot(unit, wide[0]));
                unit.map_or(wide[0], |unit| libm::asinh(wide[0] / unit))
            }
        };
        Tangent { value, gradient }
    }

    /// A formula on a scale that suits its values at some points, which can differ by many powers of ten.
    pub(super) fn scaled_for(self, space: &Space, seen: &[&Evaluation]) -> Self {
        let Self::Formula { formulas, number, .. } = self else {
            return self;
        };
        let values = seen.iter().map(|found| self.at(space, &found.point).value);
        let values: Vec<_> = values.filter(|value| value.is_normal()).collect();
        let lowest = values.iter().copied().fold(0.0, f64::min);
        let highest = values.iter().copied().fold(0.0, f64::max);

        let unit = if lowest < 0.0 && highest > 0.0 {
            Some(highest.min(-lowest))
        } else {
            values.into_iter().map(f64::abs).reduce(f64::min)
        };
        Self::Formula { formulas, number, unit }
    }

    /// Takes a value off that scale.
    pub(super) fn unscaled(self, at: f64) -> f64 {
        match self {
            Self::Formula { unit: Some(unit), .. } => unit * libm::sinh(at),
            _ => at,
        }
    }
}
