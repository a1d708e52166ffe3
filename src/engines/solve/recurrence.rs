//! The trajectory of a recurrence.

use super::compiled::Compiled;
use super::job::Job;
use super::recorder::Recorder;
use crate::base::Result;
use crate::engines::measure::{Measured, Schedule};

pub(super) fn trajectory(compiled: &Compiled, job: Job, mut state: Vec<f64>, schedule: &Schedule) -> Result<Measured> {
    let times = schedule.elapsed();
    let end = times[times.len() - 1];
    let mut recorder = Recorder::new(compiled, job.values, &state, schedule.start)?;
    let mut rhs = compiled.field.rhs.machine(job.values);
    let mut next = state.clone();
    let mut now = 0.0;

    for row in times {
        while now < row {
            recorder.check(now, &state)?;
            rhs.run_into(&state, &mut next);
            compiled.check_finite(job.values, &state, &next, schedule.start + (now + 1.0))?;

            // At a fixed point nothing more can change, however far the row.
            now = if next == state { row } else { now + 1.0 };
            std::mem::swap(&mut state, &mut next);
            recorder.observe(now, &state);
            job.progress.report(now / end)?;
        }
        recorder.record(&state);
    }
    Ok(recorder.finish())
}
