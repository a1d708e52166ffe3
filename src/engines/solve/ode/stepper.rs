//! diffsol's methods, behind the little that the driver asks of them.

use super::operator::{Dense, Derivatives, Fallback, Operator, PROGRESS, Sparse, SparseSolver, Storage};
use crate::base::Progress;
use crate::engines::solve::switches::Mode;
use crate::engines::solve::tolerance::Tolerance;
use diffsol::{
    DefaultDenseMatrix, LinearSolver, NalgebraLU, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverProblem,
    VectorRef,
};
use diffsol_la::MatrixRef;
use std::cell::RefCell;
use std::marker::PhantomData;

/// Up to this many variables, dense LU is the faster.
const DENSE_LIMIT: usize = 24;
/// A state past this is not accepted. diffsol squares it.
const LARGEST_COUNT: f64 = 1e145;
/// diffsol gives up after so many failures in one step. Its own limits are too low for a rate that jumps.
const MOST_NEWTON_FAILURES: usize = 60;
const MOST_REJECTIONS: usize = 200;
/// A count that starts from 0 under the tolerance for a deep trough needs steps near the least that a float holds.
const SHORTEST_STEP: f64 = 1e-305;
const SHORTEST_FIRST_STEP: f64 = 1e-290;
/// With a slope past this, it is the model that overflows.
const LARGEST_SLOPE: f64 = 1e100;
/// By default BDF keeps its step until it can double it, which takes a fifth more steps than with these.
const LEAST_GROWTH: f64 = 1.2;
const MOST_GROWTH: f64 = 4.0;
const STEPS_BETWEEN_JACOBIANS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Explicit,
    Bdf,
    /// An L-stable Runge-Kutta method, for when the others ring.
    Damping,
}

/// A method under way. Its time starts at 0.
pub(super) trait Stepper {
    /// Takes one step that ends no later than `stop`, and gives the time reached. Nothing means that it failed.
    fn advance(&mut self, stop: f64) -> Option<f64>;

    fn state(&self) -> &[f64];

    /// The state at a time within the last step.
    fn interpolate(&self, time: f64, into: &mut [f64]);
}

pub(super) struct Setup<'a> {
    pub method: Method,
    pub mode: &'a Mode,
    pub fallback: Fallback<'a>,
    pub start: &'a [f64],
    pub tolerance: &'a Tolerance,
    pub first_step: Option<f64>,
    pub progress: &'a Progress,
}

impl<'a> Setup<'a> {
    /// Calls `user` with a stepper, unless none can start. It is lent because it borrows diffsol's problem.
    pub fn lend(&self, user: &mut dyn FnMut(&mut dyn Stepper)) {
        if self.start.len() <= DENSE_LIMIT && (self.method == Method::Explicit || self.may_exchange_rows()) {
            self.lend_with::<Dense, NalgebraLU<f64>>(user);
        } else {
            PROGRESS.set(self.progress.clone());
            self.lend_with::<Sparse, SparseSolver>(user);
        }
    }

    /// Dense LU exchanges rows, which carries the rounding of large counts into small ones. That swamps a count in a deep
    /// trough, and seeds one that should stay at zero, such as an infection that has been wiped out.
    fn may_exchange_rows(&self) -> bool {
        let Mode { field, values, .. } = self.mode;
        let slopes = field.slopes(values, self.start);
        let is_absent = (0..field.equations.populations).any(|count| self.start[count] == 0.0 && slopes[count] == 0.0);
        let is_deep = (0..self.start.len()).any(|variable| self.tolerance.is_deep(variable));
        !is_absent && !is_deep
    }

    fn lend_with<M: Storage, L: LinearSolver<M>>(&self, user: &mut dyn FnMut(&mut dyn Stepper)) -> Option<()>
    where
        M::V: DefaultDenseMatrix<T = f64>,
        for<'b> &'b M::V: VectorRef<M::V>,
        for<'b> &'b M: MatrixRef<M>,
    {
        let problem = self.problem::<M>()?;
        match self.method {
            Method::Explicit => user(&mut Running::new(problem.tsit45().ok()?, self.first_step)),
            Method::Bdf => user(&mut Running::new(problem.bdf::<L>().ok()?, self.first_step)),
            Method::Damping => user(&mut Running::new(problem.esdirk34::<L>().ok()?, self.first_step)),
        }
        Some(())
    }

    fn problem<M: Storage>(&self) -> Option<OdeSolverProblem<Operator<'a, M>>> {
        let Mode { field, values, .. } = self.mode;
        let jacobian = if self.method == Method::Explicit {
            None
        } else {
            Some(field.jacobian()?)
        };
        let operator = Operator {
            rhs: RefCell::new(field.rhs.machine(values)),
            fallback: self.fallback,
            jacobian: jacobian.map(|jacobian| Derivatives::new(jacobian, values)),
            start: self.start,
            context: M::C::default(),
        };

        let strictness = self.tolerance.strictness();
        let relative = (self.tolerance.relative / strictness).max(Tolerance::FINEST_RELATIVE);
        let absolute = self.tolerance.absolute.iter().map(|tolerance| tolerance / strictness);
        let mut problem = OdeBuilder::<M>::new()
            .rtol(relative)
            .atol(absolute)
            .build_from_eqn(operator)
            .ok()?;

        let options = &mut problem.ode_options;
        options.max_number_timesteps = usize::MAX;
        options.max_nonlinear_solver_failures = MOST_NEWTON_FAILURES;
        options.max_error_test_failures = MOST_REJECTIONS;
        options.min_timestep = SHORTEST_STEP;
        if self.method == Method::Bdf {
            options.min_timestep_growth = Some(LEAST_GROWTH);
            options.max_timestep_growth = Some(MOST_GROWTH);
            options.update_jacobian_after_steps = STEPS_BETWEEN_JACOBIANS;
        }
        Some(problem)
    }
}

struct Running<'m, M: Storage, E, S> {
    method: S,
    stop: f64,
    scratch: RefCell<M::V>,
    equations: PhantomData<&'m E>,
}

impl<'m, M, E, S> Running<'m, M, E, S>
where
    M: Storage,
    E: OdeEquations<T = f64, V = M::V, M = M> + 'm,
    S: OdeSolverMethod<'m, E>,
{
    fn new(mut method: S, first_step: Option<f64>) -> Self {
        // BDF starts again at first order, where the last step would be far too long.
        if let Some(length) = first_step.filter(|_| method.order() > 1) {
            *method.state_mut().h = length;
        }
        // diffsol's guess at a first step overflows where a count starts from 0 under the tolerance for a deep trough.
        if !method.state().h.is_normal()
            && M::slice(method.state().dy)
                .iter()
                .all(|slope| slope.abs() < LARGEST_SLOPE)
        {
            *method.state_mut().h = SHORTEST_FIRST_STEP;
        }
        let scratch = RefCell::new(method.state().y.clone());
        Self {
            method,
            stop: f64::NAN,
            scratch,
            equations: PhantomData,
        }
    }
}

impl<'m, M, E, S> Stepper for Running<'m, M, E, S>
where
    M: Storage,
    E: OdeEquations<T = f64, V = M::V, M = M> + 'm,
    S: OdeSolverMethod<'m, E>,
{
    fn advance(&mut self, stop: f64) -> Option<f64> {
        if stop != self.stop {
            self.method.set_stop_time(stop).ok()?;
            self.stop = stop;
        }
        let before = self.method.state().t;
        self.method.step().ok()?;

        let now = self.method.state().t;
        let is_sound = self
            .state()
            .iter()
            .fold(true, |sound, count| sound & (count.abs() < LARGEST_COUNT));
        (now > before && is_sound).then_some(now)
    }

    fn state(&self) -> &[f64] {
        M::slice(self.method.state().y)
    }

    fn interpolate(&self, time: f64, into: &mut [f64]) {
        let mut scratch = self.scratch.borrow_mut();
        let found = self.method.interpolate_inplace(time, &mut scratch);
        into.copy_from_slice(if found.is_ok() {
            M::slice(&scratch)
        } else {
            self.state()
        });
    }
}
