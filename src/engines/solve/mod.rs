//! Solves equations, compiled once for any number of parameter values.
//!
//! A [`Compiled`] holds all that does not depend on those values: the tapes of a `field`, its `jacobian`, and its `switches`.
//! A [`Job`] gives the values. There are then three ways along a trajectory: `ode`, `recurrence` and the `positive` scheme.
//! Each shows the states that it passes to a `recorder`, which makes the rows. An `equilibrium` is found by following a
//! trajectory until it rests.

mod compiled;
mod equilibrium;
mod field;
mod jacobian;
mod job;
mod ode;
mod positive;
mod recorder;
mod recurrence;
mod sparse_lu;
mod step;
mod switches;
mod tolerance;

pub(crate) use compiled::Compiled;
pub(crate) use equilibrium::{ClosedForm, MOST_EIGENVALUES, Stability, Steady};
pub use job::Solver;
pub(crate) use job::{Adaptive, Job, Numerics};
pub(crate) use switches::Sharpness;

use super::measure::{Measured, Schedule};
use crate::base::Result;

impl Compiled {
    pub fn trajectory(&self, job: Job, schedule: &Schedule) -> Result<Measured> {
        job.progress.check()?;
        let start = self.start(job.values)?;
        if self.is_recurrence() {
            recurrence::trajectory(self, job, start, schedule)
        } else if job.numerics.solver == Solver::Positive {
            positive::trajectory(self, job, &start, schedule)
        } else {
            ode::trajectory(self, job, &start, schedule)
        }
    }

    pub fn steady(&self, job: Job) -> Result<Steady> {
        equilibrium::find(self, job)
    }
}
