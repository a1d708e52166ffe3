//! Solves equations, compiled once for any number of parameter values.
//!
//! A [`Compiled`] holds all that does not depend on those values: the tapes of a `field`, its `jacobian`, and its `switches`.
//! A [`Job`] gives the values. There are then three ways along a trajectory: `ode`, `recurrence` and the `positive` scheme.
//! Each shows the states that it passes to a `recorder`, which makes the rows. An `equilibrium` is found by following a
//! trajectory until it rests, and an `attractor` until it repeats.
//!
//! A [`Differentiated`] solves wide equations, whose further variables are derivatives by parameters. To the solvers those
//! are variables like any other. Only a jump at a time that moves needs more, which `delays` has, and so do `peaks`.

mod attractor;
mod compiled;
mod delays;
mod differentiated;
mod equilibrium;
mod field;
mod jacobian;
mod job;
mod ode;
mod peaks;
mod positive;
mod recorder;
mod recurrence;
mod sparse_lu;
mod step;
mod sums;
mod switches;
mod tolerance;
mod turns;

pub(crate) use compiled::Compiled;
pub(crate) use differentiated::{Course, Differentiated, Scaled};
pub(crate) use equilibrium::{ClosedForm, MOST_EIGENVALUES, Stability, Steady};
pub use job::Solver;
pub(crate) use job::{Adaptive, Job, Numerics};
pub(super) use sparse_lu::SparseLu;
pub(crate) use switches::Sharpness;

use super::measure::{Measured, Schedule};
use crate::base::Result;
pub(super) use ode::Reached;

impl Compiled {
    pub fn trajectory(&self, job: Job, schedule: &Schedule) -> Result<Measured> {
        job.progress.check()?;
        let start = self.start(job.values, schedule.start)?;
        if self.is_recurrence() {
            recurrence::trajectory(self, job, start, schedule)
        } else if job.numerics.solver == Solver::Positive {
            positive::trajectory(self, job, &start, schedule)
        } else {
            ode::trajectory(self, job, &start, schedule)
        }
    }

    /// Where it rests, if it starts at time `from`.
    pub fn steady(&self, job: Job, from: f64) -> Result<Steady> {
        equilibrium::find(self, job, &Schedule::open(from))
    }

    /// Follows ODEs from `counts` for a while: to the end, until they have gone far enough, or for a limited number of steps.
    pub(super) fn look_ahead(
        &self,
        job: Job,
        counts: &[f64],
        schedule: &Schedule,
        is_far_enough: &dyn Fn(&[f64]) -> bool,
    ) -> Result<Reached> {
        let mut start = counts.to_vec();
        start.resize(self.field.size(), 0.0);
        self.set_clock(&mut start, schedule.start);
        ode::look_ahead(self, job, &start, schedule, is_far_enough)
    }
}
