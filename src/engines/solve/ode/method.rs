//! Which method to step with. Under `auto` that follows from what limits the steps, and what each method would cost.

use super::ringing::{Motion, Ringing};
use super::run::{End, Run};
use super::stepper::Method;
use crate::base::{Result, error};
use crate::engines::solve::field::Field;
use crate::engines::solve::job::Solver;
use crate::engines::solve::step::Step;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;
use crate::math::tape::Machine;

/// Stiffness is first tested after this many steps, and then at each multiple of the next.
const FIRST_TEST: u64 = 12;
const TEST_INTERVAL: u64 = 40;
/// After each run of this many explicit steps BDF is tried anyway, in case the test has missed the cause.
const LONGEST_EXPLICIT_RUN: u64 = 20_000;
/// Stability limits a step whose length times the largest rate is above this. The explicit method fails at about 3.5.
const STIFF_STEP: f64 = 1.5;
/// A step of this share of the longest that is allowed is short for that reason, and not from stiffness.
const CAPPED: f64 = 0.99;
/// With sparse factors, a whole run of BDF costs about as much as this many explicit steps.
const STEPS_WORTH_BDF: f64 = 400.0;
/// With n means, JC + CJᵀ + D costs n² to evaluate and at least n³ to factorise. This many steps for each mean pay for it.
const STEPS_FOR_EACH_MEAN: f64 = 40.0;
/// About how often a run of BDF factorises its matrix.
const FACTORISATIONS: f64 = 60.0;
/// An explicit step costs about this many operations of a factorisation for each register of the tape.
const OPERATIONS_FOR_EACH_REGISTER: f64 = 10.0;

pub(super) struct Choice<'a> {
    run: Run<'a>,
    tolerance: &'a Tolerance,
    method: Method,
    used_implicit: bool,
    steps: u64,
    ringing: Ringing,
}

impl<'a> Choice<'a> {
    pub fn new(run: Run<'a>, tolerance: &'a Tolerance) -> Result<Self> {
        let method = if run.job.numerics.solver == Solver::Bdf {
            Method::Bdf
        } else {
            Method::Explicit
        };
        if method == Method::Bdf && run.compiled.field.jacobian().is_none() {
            let found = error::too_large("the Jacobian of this model is too large for `⟦solver=bdf⟧`");
            return Err(found.help("use `⟦solver=explicit⟧`").into());
        }
        Ok(Self {
            run,
            tolerance,
            method,
            used_implicit: false,
            steps: 0,
            ringing: Ringing::default(),
        })
    }

    pub fn method(&self) -> Method {
        self.method
    }

    pub fn used_implicit(&self) -> bool {
        self.used_implicit
    }

    /// The method to start `mode` with.
    pub fn method_for(&mut self, mode: &Mode) -> Method {
        let is_stiff = self
            .run
            .compiled
            .switches
            .as_ref()
            .is_some_and(|switches| mode.is_stiff(switches));
        if self.is_free() && self.method == Method::Explicit && is_stiff {
            self.method = Method::Bdf;
        }
        self.used_implicit |= self.method != Method::Explicit;
        self.method
    }

    /// Turns to the other kind of method, after this one got nowhere.
    pub fn try_another(&mut self, mode: &Mode) {
        if self.is_free() {
            let goes_implicit = self.method == Method::Explicit && mode.field.jacobian().is_some();
            self.method = if goes_implicit { Method::Bdf } else { Method::Explicit };
        }
    }

    /// Looks at a whole step of some `length`, and tells whether the next needs another method.
    pub fn changes_after(&mut self, step: &Step, mode: &Mode, length: f64) -> bool {
        self.steps += 1;
        if !self.is_free() || self.run.end.time() - step.time <= self.least_steps_worth_a_change() * length {
            return false;
        }

        let wanted = match (
            self.method,
            self.ringing.observe(self.steps, step.state, self.tolerance),
        ) {
            (Method::Explicit | Method::Bdf, Some(Motion::Ringing)) => Method::Damping,
            (Method::Damping, Some(Motion::Swinging)) => Method::Bdf,
            (Method::Explicit, _) if self.is_stiff(step, mode, length) => Method::Bdf,
            _ => return false,
        };
        let changes = self.method != Method::Explicit || self.is_worth_factorising(&mode.field, step.time, length);
        if changes {
            self.method = wanted;
        }
        changes
    }

    fn is_free(&self) -> bool {
        self.run.job.numerics.solver == Solver::Auto
    }

    /// What can be told before the Jacobian is built.
    fn least_steps_worth_a_change(&self) -> f64 {
        let equations = &self.run.compiled.equations;
        let means = if equations.has_moments {
            equations.populations
        } else {
            0
        };
        STEPS_WORTH_BDF.max(STEPS_FOR_EACH_MEAN * means as f64)
    }

    fn is_stiff(&self, step: &Step, mode: &Mode, length: f64) -> bool {
        if self.steps != FIRST_TEST && !self.steps.is_multiple_of(TEST_INTERVAL) {
            return false;
        }
        let mut rhs = mode.field.rhs.machine(&mode.values);
        let is_capped = self
            .run
            .job
            .numerics
            .max_step
            .is_some_and(|longest| length > CAPPED * longest);
        length * spectral_radius(&mut rhs, step.state) > STIFF_STEP
            || self.steps.is_multiple_of(LONGEST_EXPLICIT_RUN) && !is_capped
    }

    /// Whether the explicit steps that remain would cost more than factorising, with the fill that it brings.
    fn is_worth_factorising(&self, field: &Field, time: f64, length: f64) -> bool {
        let Some(jacobian) = field.jacobian() else { return false };
        let remaining = match self.run.end {
            End::At(end) => end - time,
            // It will go on for at least as long again.
            End::Open { expected } => (expected - time).max(time),
        };
        let explicit_step = OPERATIONS_FOR_EACH_REGISTER * field.rhs.register_count() as f64;
        remaining / length * explicit_step > FACTORISATIONS * jacobian.operations_to_factorise()
    }
}

/// An estimate of the largest rate in the Jacobian, by power iteration on differences.
fn spectral_radius(rhs: &mut Machine, state: &[f64]) -> f64 {
    /// Successive multiples of this angle never line up, so the first direction favours no variable.
    const GOLDEN_ANGLE: f64 = 2.399963;
    /// Enough to come within a factor of two, which is all that is needed.
    const ITERATIONS: usize = 6;
    /// The state is moved by this share of its size, about the root of the rounding, or of this if it is smaller.
    const REACH: f64 = 1e-7;
    const LEAST_SIZE: f64 = 1e-6;
    /// Keeps a direction of no length from dividing by zero.
    const LEAST_LENGTH: f64 = 1e-300;

    let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();

    let base: Vec<_> = rhs.run(state).collect();
    let reach = REACH * norm(state).max(LEAST_SIZE);
    let mut direction: Vec<_> = (1..=state.len()).map(|at| (at as f64 * GOLDEN_ANGLE).sin()).collect();
    let mut moved = state.to_vec();
    for _ in 0..ITERATIONS {
        let scale = reach / norm(&direction).max(LEAST_LENGTH);
        for ((moved, count), step) in moved.iter_mut().zip(state).zip(&direction) {
            *moved = count + scale * step;
        }
        for ((step, slope), base) in direction.iter_mut().zip(rhs.run(&moved)).zip(&base) {
            *step = slope - base;
        }
    }
    norm(&direction) / reach
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cross_checks::Sketch;
    use crate::math::tape::Tape;

    #[test]
    fn the_largest_rate_is_found_beside_a_slow_one() {
        let mut sketch = Sketch::new();
        let rhs = [sketch.read("0.1*y - 1000*x"), sketch.read("-0.1*y")];
        let tape = Tape::new(&sketch.graph, 2, &rhs);
        let found = spectral_radius(&mut tape.machine(&sketch.graph.values()), &[1.0, 50.0]);
        assert!((found - 1000.0).abs() < 0.01, "{found}");
    }
}
