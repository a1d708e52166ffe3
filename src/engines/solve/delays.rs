//! How much later something would happen, if a parameter were a little larger.
//!
//! Where the slopes or the state jump at a time that moves, the derivatives jump too. Say that the moment comes later by τ.
//! The state in which it comes then has the derivative S + fτ, where f is the slope. The effects are applied to that, and
//! fτ is taken away again with the slope that holds afterwards. A [`Lag`] keeps track of the τ that has been added.

use crate::derive::{Equations, Width};
use crate::engines::change::Cause;
use crate::math::expr::{Expr, Graph};
use crate::math::tape::{Outputs, Slot, Slots, Tape};
use crate::model::Timing;

/// The delays of the interventions that have set times.
pub(super) struct Timetable {
    tape: Tape,
    statements: Vec<Option<Times>>,
}

struct Times {
    first: Slot,
    period: Slot,
    /// The derivatives of both, for each direction in turn.
    derivatives: Slots,
}

impl Timetable {
    /// Nothing, if no time depends on a parameter of the directions.
    pub fn new(equations: &mut Equations) -> Option<Self> {
        let width = equations.width.as_ref()?;
        let mut outputs = Outputs::default();
        let mut statements = Vec::new();
        for statement in &equations.interventions.statements {
            let Timing::At { time, period } = statement.timing else {
                statements.push(None);
                continue;
            };
            let period = period.unwrap_or(Expr::ZERO);
            let derivatives = width.widening.derivatives(&mut equations.graph, 0, &[time, period]);
            let moves = derivatives.iter().any(|&derivative| derivative != Expr::ZERO);
            statements.push(moves.then(|| Times {
                first: outputs.add(time),
                period: outputs.add(period),
                derivatives: outputs.add_all(derivatives),
            }));
        }

        statements.iter().any(Option::is_some).then(|| Self {
            tape: Tape::new(&equations.graph, 0, outputs.roots()),
            statements,
        })
    }

    /// Those of what is due `now`. There are none for something whose time is fixed.
    pub fn delays(&self, cause: Cause, now: f64, values: &[f64]) -> Vec<f64> {
        let Cause::Statement(number) = cause else {
            return Vec::new();
        };
        let Some(times) = &self.statements[number] else {
            return Vec::new();
        };

        let machine = self.tape.machine(values);
        let repeats = match machine[times.period] {
            0.0 => 0.0,
            period => ((now - machine[times.first]) / period).round(),
        };
        let derivatives: Vec<_> = machine.values(times.derivatives).collect();
        let (pairs, _) = derivatives.as_chunks();
        pairs.iter().map(|&[first, period]| first + repeats * period).collect()
    }
}

/// The delays with which the state reaches some thresholds.
pub(super) struct Crossings {
    tape: Tape,
    /// How fast the gap to each closes, and the derivatives of all the gaps.
    speeds: Slots,
    derivatives: Slots,
}

impl Crossings {
    /// `rhs` is not wide yet.
    pub fn new(graph: &mut Graph, width: &Width, gaps: &[Expr], rhs: &[Expr]) -> Self {
        let mut outputs = Outputs::default();
        let wide = width.variables * (1 + width.widening.directions());
        Self {
            speeds: outputs.add_all(graph.speeds(gaps, rhs)),
            derivatives: outputs.add_all(width.widening.derivatives(graph, width.variables, gaps)),
            tape: Tape::new(graph, wide, outputs.roots()),
        }
    }

    /// Those of the threshold of that number, which `state` is on. One that the state only touches has none.
    pub fn delays(&self, threshold: usize, values: &[f64], state: &[f64]) -> Vec<f64> {
        let mut machine = self.tape.machine(values);
        machine.evaluate(state);

        let speed = machine[self.speeds.get(threshold)];
        let own = machine
            .values(self.derivatives)
            .skip(threshold)
            .step_by(self.speeds.len());
        let delays: Vec<_> = own.map(|derivative| -derivative / speed).collect();
        if delays.iter().all(|delay| delay.is_finite()) {
            delays
        } else {
            Vec::new()
        }
    }
}

/// The delay that the derivatives of a wide state now allow for, in each direction. A missing one is 0.
#[derive(Default)]
pub(super) struct Lag {
    delays: Vec<f64>,
}

impl Lag {
    pub fn is_none(&self) -> bool {
        self.delays.is_empty()
    }

    /// Allows for other delays, and gives those that held before. `slopes` gives those of the state's own `variables`.
    pub fn change_to(
        &mut self,
        delays: Vec<f64>,
        state: &mut [f64],
        variables: usize,
        slopes: impl FnOnce(&[f64]) -> Vec<f64>,
    ) -> Vec<f64> {
        if delays != self.delays && variables > 0 {
            let slopes = slopes(state);
            let at = |delays: &[f64], direction: usize| delays.get(direction).copied().unwrap_or(0.0);
            for (direction, block) in state.chunks_mut(variables).skip(1).enumerate() {
                let longer = at(&delays, direction) - at(&self.delays, direction);
                for (derivative, slope) in block.iter_mut().zip(&slopes) {
                    *derivative += slope * longer;
                }
            }
        }
        std::mem::replace(&mut self.delays, delays)
    }
}
