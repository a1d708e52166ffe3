//! Which method to step with. Under `auto` that follows from what limits the steps, and what each method would cost.

use super::Solver;
use super::driver::{End, Run};
use super::field::Field;
use super::ringing::{Motion, Ringing};
use super::step::Step;
use super::switches::Mode;
use super::tolerance::Tolerance;
use crate::base::{Result, error};
use crate::math::tape::Machine;

/// Stiffness is first tested after this many steps, and then at each multiple of the next.
const FIRST_TEST: u64 = 12;
const TEST_INTERVAL: u64 = 40;
/// After each run of this many explicit steps BDF is tried anyway, in case the test has missed the cause.
const LONGEST_EXPLICIT_RUN: u64 = 20_000;
/// Stability limits a step whose length times the largest rate is above this. The explicit method fails at about 3.5.
const STIFF_STEP: f64 = 1.5;
/// With sparse factors, a whole run of BDF costs about as much as this many explicit steps.
const STEPS_WORTH_BDF: f64 = 400.0;
/// With n means, JC + CJᵀ + D costs n² to evaluate and at least n³ to factorise. This many steps for each mean pay for it.
const STEPS_FOR_EACH_MEAN: f64 = 40.0;
/// About how often a run of BDF factorises its matrix.
const FACTORISATIONS: f64 = 60.0;
/// An explicit step costs about this many operations of a factorisation for each register of the tape.
const OPERATIONS_FOR_EACH_REGISTER: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Explicit,
    Bdf,
    /// An L-stable Runge-Kutta method, for when the others ring; see [`Ringing`].
    Damping,
}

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
        let method = if run.numerics.solver == Solver::Bdf {
            Method::Bdf
        } else {
            Method::Explicit
        };
        if method == Method::Bdf && run.compiled.field.jacobian().is_none() {
            let found = error::diverged("the Jacobian of this model is too large for `⟦solver=bdf⟧`");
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
    pub fn changes_after(&mut self, step: &Step, length: f64) -> bool {
        self.steps += 1;
        if !self.is_free() || self.run.end.time() - step.time <= self.least_steps_worth_a_change() * length {
            return false;
        }

        let wanted = match (self.method, self.ringing.listen(self.steps, step.state, self.tolerance)) {
            (Method::Explicit | Method::Bdf, Some(Motion::Ringing)) => Method::Damping,
            (Method::Damping, Some(Motion::Swinging)) => Method::Bdf,
            (Method::Explicit, _) if self.is_stiff(step, length) => Method::Bdf,
            _ => return false,
        };
        let changes = self.method != Method::Explicit || self.is_worth_factorising(&step.mode.field, step.time, length);
        if changes {
            self.method = wanted;
        }
        changes
    }

    fn is_free(&self) -> bool {
        self.run.numerics.solver == Solver::Auto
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

    fn is_stiff(&self, step: &Step, length: f64) -> bool {
        if self.steps != FIRST_TEST && !self.steps.is_multiple_of(TEST_INTERVAL) {
            return false;
        }
        let mut rhs = step.mode.field.rhs.machine(&step.mode.values);
        let is_capped = self
            .run
            .numerics
            .max_step
            .is_some_and(|longest| length > 0.99 * longest);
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
    let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();

    let base: Vec<_> = rhs.run(state).collect();
    let reach = 1e-7 * norm(state).max(1e-6);
    let mut direction: Vec<_> = (1..=state.len()).map(|at| (at as f64 * GOLDEN_ANGLE).sin()).collect();
    let mut moved = state.to_vec();
    for _ in 0..6 {
        let scale = reach / norm(&direction).max(1e-300);
        for ((moved, count), step) in moved.iter_mut().zip(state).zip(&direction) {
            *moved = count + scale * step;
        }
        for ((step, slope), base) in direction.iter_mut().zip(rhs.run(&moved)).zip(&base) {
            *step = slope - base;
        }
    }
    norm(&direction) / reach
}
