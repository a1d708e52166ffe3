//! Drives diffsol step by step, and chooses between its explicit and implicit methods.

use super::mirrors::Mirrors;
use super::operator::{Dense, Operator, Sparse, Storage};
use super::sparse_lu::SparseLu;
use super::stiffness::{Ringing, spectral_radius};
use super::tolerance::Tolerance;
use super::{Compiled, Solver, Verdict};
use crate::number::short;
use crate::source::{Result, error};
use diffsol::{
    DefaultDenseMatrix, LinearSolver, NalgebraLU, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverProblem,
    OdeSolverStopReason, VectorRef,
};
use diffsol_la::MatrixRef;
use std::cell::RefCell;
use std::ops::ControlFlow;

/// Up to this many variables, dense LU is the faster.
const DENSE_LIMIT: usize = 24;
/// An absolute tolerance below this is finer than the rounding of the larger counts.
const DEEP: f64 = 1e-15;
/// Progress is judged after each run of this many steps.
const STRETCH: u64 = 100_000;

/// One accepted step, with the solution across it.
pub(super) struct Step<'a> {
    pub time: f64,
    pub state: &'a [f64],
    between: &'a dyn Fn(f64, &mut [f64]),
}

impl Step<'_> {
    pub fn interpolate(&self, time: f64, state: &mut [f64]) {
        if time >= self.time { state.copy_from_slice(self.state) } else { (self.between)(time, state) }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    Explicit,
    Bdf,
    /// An L-stable Runge-Kutta method, for when the others ring; see [`Ringing`].
    Damping,
}

/// Why one method stopped.
#[derive(PartialEq)]
enum Exit {
    Done,
    Stiff,
    Rings,
    Failed,
    /// A side of a `min` has changed, or a law was restored; see [`super::switches`] and [`Mirrors`].
    Restart,
}

struct Course<'a> {
    compiled: &'a Compiled,
    values: &'a [f64],
    /// The values, with the sides that are held if there are switches.
    held: Vec<f64>,
    /// The length of the step at which the last method was cut short.
    stride: Option<f64>,
    tolerance: &'a Tolerance,
    observer: &'a mut dyn FnMut(&Step) -> Verdict,
    time: f64,
    end: f64,
    origin: f64,
    state: Vec<f64>,
    steps: u64,
    /// The time at the start of the current stretch of steps.
    marked: f64,
    ringing: Ringing,
    mirrors: Mirrors,
}

impl Compiled {
    /// How many explicit steps it takes to make BDF the cheaper. With n means, JC + CJᵀ + D costs n² to evaluate and
    /// at least n³ to factorise.
    fn steps_worth_bdf(&self) -> f64 {
        let means = if self.equations.has_moments { self.equations.populations } else { 0 };
        (40 * means).max(400) as f64
    }

    /// Integrates from time 0 to `end`, or until `observer` says stop. Messages count time from `origin`.
    #[allow(clippy::too_many_arguments)]
    pub(super) fn integrate(
        &self,
        values: &[f64],
        start: &[f64],
        end: f64,
        origin: f64,
        solver: Solver,
        tolerance: &Tolerance,
        observer: &mut dyn FnMut(&Step) -> Verdict,
    ) -> Result<()> {
        if end <= 0.0 {
            return Ok(());
        }
        if start.is_empty() {
            return observer(&Step { time: end, state: start, between: &|_, _| {} }).map(drop);
        }
        let is_deep = |at: usize| tolerance.absolute[at] < DEEP;
        let any_deep = (0..start.len()).any(is_deep);
        let mut course = Course {
            mirrors: if any_deep { Mirrors::new(&self.equations, start, is_deep) } else { Mirrors::default() },
            compiled: self,
            held: values.to_vec(),
            stride: None,
            values,
            tolerance,
            observer,
            time: 0.0,
            end,
            origin,
            state: start.to_vec(),
            steps: 0,
            marked: 0.0,
            ringing: Ringing::default(),
        };
        if solver == Solver::Bdf && self.jacobian().is_none() {
            return Err(error("the Jacobian of this model is too large for `--solver bdf`")
                .help("use `--solver explicit`")
                .into());
        }
        let (mut scheme, mut failures) = (if solver == Solver::Bdf { Scheme::Bdf } else { Scheme::Explicit }, 0);
        loop {
            let (before, steps) = (course.time, course.steps);
            if let Some(switches) = &self.switches {
                course.held = switches.with_sides(values, &course.state);
            }
            // Dense LU exchanges rows, and the rounding of a large count then swamps one that is in a deep trough.
            let exit = if start.len() <= DENSE_LIMIT && (scheme == Scheme::Explicit || !any_deep) {
                course.follow::<Dense, NalgebraLU<f64>>(scheme, solver == Solver::Auto)
            } else {
                course.follow::<Sparse, SparseLu>(scheme, solver == Solver::Auto)
            }?;
            // A kink can defeat one method where a fresh start, or the other method, gets past.
            failures = if exit == Exit::Failed && (course.time - before <= 1e-9 * course.time || course.steps == steps)
            {
                failures + 1
            } else if exit == Exit::Failed {
                0
            } else {
                failures
            };
            match exit {
                Exit::Done => return Ok(()),
                _ if failures > 5 || course.state.iter().any(|count| count.abs() > 1e140) => {
                    return Err(self.failure(values, &course.state, origin + course.time).into());
                }
                Exit::Stiff => scheme = Scheme::Bdf,
                Exit::Rings => scheme = Scheme::Damping,
                Exit::Failed if solver == Solver::Auto && failures > 0 => {
                    let implicit = scheme == Scheme::Explicit && self.jacobian().is_some();
                    scheme = if implicit { Scheme::Bdf } else { Scheme::Explicit };
                }
                Exit::Failed | Exit::Restart => {}
            }
        }
    }
}

impl Course<'_> {
    fn problem<'p, M: Storage>(
        &self,
        compiled: &'p Compiled,
        start: &'p [f64],
        scheme: Scheme,
    ) -> Option<OdeSolverProblem<Operator<'p, M>>> {
        let jacobian = (scheme != Scheme::Explicit)
            .then(|| compiled.jacobian())
            .flatten()
            .map(|found| (found, RefCell::new(found.tape.machine(self.values))));
        let operator = Operator {
            rhs: RefCell::new(
                compiled.switches.as_ref().map_or(&compiled.rhs, |switches| &switches.rhs).machine(&self.held),
            ),
            jacobian,
            start,
            context: M::C::default(),
        };
        // diffsol takes the root mean square of the errors, in which one active part of a large model would be lost.
        let strictness = (start.len() as f64 / 8.0).sqrt().clamp(1.0, 8.0);
        let absolute = self.tolerance.absolute.iter().map(|tolerance| tolerance / strictness);
        let builder = OdeBuilder::<M>::new().rtol((self.tolerance.relative / strictness).max(1e-14)).atol(absolute);
        let mut problem = builder.build_from_eqn(operator).ok()?;
        problem.ode_options.max_number_timesteps = usize::MAX;
        problem.ode_options.max_nonlinear_solver_failures = 60;
        problem.ode_options.max_error_test_failures = 200;
        problem.ode_options.min_timestep = 1e-305;
        if scheme == Scheme::Bdf {
            // By default BDF keeps its step until it can double it, which takes a fifth more steps.
            (problem.ode_options.min_timestep_growth, problem.ode_options.max_timestep_growth) = (Some(1.2), Some(4.0));
            problem.ode_options.update_jacobian_after_steps = 50;
        }
        Some(problem)
    }

    /// Goes on with one scheme until it stops.
    fn follow<M: Storage, L: LinearSolver<M>>(&mut self, scheme: Scheme, may_switch: bool) -> Result<Exit>
    where
        M::V: DefaultDenseMatrix<T = f64>,
        for<'b> &'b M::V: VectorRef<M::V>,
        for<'b> &'b M: MatrixRef<M>,
    {
        let start = self.state.clone();
        let Some(problem) = self.problem::<M>(self.compiled, &start, scheme) else { return Ok(Exit::Failed) };
        let exit = match scheme {
            Scheme::Explicit => problem.tsit45().map(|method| self.drive(method, scheme, may_switch)),
            Scheme::Bdf => problem.bdf::<L>().map(|method| self.drive(method, scheme, may_switch)),
            Scheme::Damping => problem.esdirk34::<L>().map(|method| self.drive(method, scheme, false)),
        };
        exit.unwrap_or(Ok(Exit::Failed))
    }

    /// Each method counts time from its own start, so that a late restart can still take very short steps.
    fn drive<'m, M: Storage, E: OdeEquations<T = f64, V = M::V, M = M> + 'm>(
        &mut self,
        mut method: impl OdeSolverMethod<'m, E>,
        scheme: Scheme,
        may_switch: bool,
    ) -> Result<Exit> {
        let base = self.time;
        if self.end - base <= 1e-14 * self.end {
            return (self.observer)(&Step {
                time: self.end,
                state: &self.state,
                between: &|_, into| into.copy_from_slice(&self.state),
            })
            .map(|_| Exit::Done);
        }
        if let Some(stride) = self.stride.take().filter(|_| method.order() > 1) {
            *method.state_mut().h = stride;
        }
        // diffsol's guess at a first step overflows where a count starts from 0 under the tolerance for a deep trough.
        if !method.state().h.is_normal() && M::slice(method.state().dy).iter().all(|slope| slope.abs() < 1e100) {
            *method.state_mut().h = 1e-290;
        }
        if method.set_stop_time(self.end - base).is_err() {
            return Ok(Exit::Failed);
        }
        let scratch = RefCell::new(method.state().y.clone());
        let (mut rhs, mut before) = (None, 0.0);
        loop {
            let Ok(reason) = method.step() else { return Ok(Exit::Failed) };
            let (done, now, state) =
                (matches!(reason, OdeSolverStopReason::TstopReached), method.state().t, M::slice(method.state().y));
            if now <= before || !state.iter().fold(true, |sound, count| sound & (count.abs() < 1e145)) {
                return Ok(Exit::Failed);
            }
            let between = |time: f64, into: &mut [f64]| {
                let found = method.interpolate_inplace((time - base).clamp(before, now), &mut scratch.borrow_mut());
                let scratch = scratch.borrow();
                into.copy_from_slice(if found.is_ok() { M::slice(&scratch) } else { state });
            };
            let whole =
                Step { time: if done { self.end } else { (base + now).min(self.end) }, state, between: &between };
            self.state.copy_from_slice(state);
            let cut = self
                .compiled
                .switches
                .as_ref()
                .and_then(|switches| switches.find(&self.held, self.time, &whole, &mut self.state));
            (self.time, self.steps) = (cut.unwrap_or(whole.time), self.steps + 1);
            if (self.observer)(&Step { time: self.time, state: &self.state, ..whole })? == ControlFlow::Break(())
                || self.time >= self.end
            {
                return Ok(Exit::Done);
            }
            if self.mirrors.restore(&mut self.state, &self.tolerance.absolute) || cut.is_some() {
                self.stride = Some(now - before);
                return Ok(Exit::Restart);
            }
            let (length, taken) = (now - std::mem::replace(&mut before, now), self.steps);
            let may_switch = may_switch && self.end - self.time > self.compiled.steps_worth_bdf() * length;
            if may_switch && self.ringing.is_heard(taken, state, self.tolerance) && self.compiled.jacobian().is_some() {
                return Ok(Exit::Rings);
            }
            if may_switch && scheme == Scheme::Explicit && (taken == 12 || taken.is_multiple_of(40)) {
                let rhs = rhs.get_or_insert_with(|| self.compiled.rhs.machine(self.values));
                if (length * spectral_radius(rhs, state) > 1.5 || taken.is_multiple_of(20_000))
                    && self.compiled.jacobian().is_some()
                {
                    return Ok(Exit::Stiff);
                }
            }
            if self.steps.is_multiple_of(STRETCH) {
                self.check_progress()?;
            }
        }
    }

    /// Gives up if the pace of the last stretch would need hundreds of millions of steps more.
    fn check_progress(&mut self) -> Result<()> {
        let pace = self.time - std::mem::replace(&mut self.marked, self.time);
        if self.end.is_finite() && self.end < 1e29 && self.steps >= 3 * STRETCH && self.end - self.time > 2000.0 * pace
        {
            let found = error(format!(
                "the solver has all but stalled at time {}, after {} steps",
                short(self.origin + self.time),
                self.steps
            ));
            return Err(found.help("a rate that jumps, as with `if`, can switch without end: smooth it, or use `simulate`; a stiff model needs `--solver auto`").into());
        }
        Ok(())
    }
}
