//! The fixed point that a recurrence leads to, or the cycle that it falls into.

use super::Compiled;
use super::recorder::Recorder;
use super::steady::close;
use crate::base::{Result, error};

impl Compiled {
    pub(super) fn fixed_point(&self, values: &[f64], start: &[f64], recorder: &mut Recorder) -> Result<Vec<f64>> {
        let mut rhs = self.field.rhs.machine(values);
        let (mut state, mut next, mut earlier, mut marked) = (start.to_vec(), start.to_vec(), start.to_vec(), 0);
        let most = 10 * self.patience();
        for step in 1..=most {
            recorder.check((step - 1) as f64, &state)?;
            rhs.run_into(&state, &mut next);
            if next.iter().any(|count| count.abs() > 1e100) {
                return Err(self.unsettled(start, &next, step as f64).into());
            }
            self.check_finite(values, &state, &next, step as f64)?;
            recorder.note_peaks(step as f64, &next);
            // A count that is dying away has settled. One that is tiny but growing has not.
            if close(
                &next,
                &state,
                1e-14,
                |at| if next[at] < state[at] { 1e-18 } else { 0.0 },
            ) {
                return Ok(next);
            }
            // Brent's search for a cycle.
            if close(&next, &earlier, 1e-12, |_| 0.0) {
                if close(&next, &state, 1e-8, |_| 0.0) {
                    return Ok(next);
                } else if !close(&next, &state, 1e-4, |_| 0.0) {
                    let found = error::unsettled(format!(
                        "there is no steady state: the populations settle into a cycle of {} steps",
                        step - marked
                    ));
                    return Err(found.help("`solve` shows the cycle").into());
                }
            }
            if step.is_power_of_two() {
                marked = step;
                earlier.clone_from(&next);
            }
            std::mem::swap(&mut state, &mut next);
        }
        // Convergence like 1/t is too slow to wait for, but Newton's method can finish it.
        if close(&state, &next, 1e-9, |_| 1e-9) && close(&state, &earlier, 1e-4, |_| 1e-3) {
            Ok(state)
        } else {
            Err(self.unsettled(start, &state, most as f64).into())
        }
    }
}
