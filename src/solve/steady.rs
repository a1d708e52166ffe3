//! The equilibrium that the start leads to, found by following the trajectory, so that a line of equilibria is no trouble.

use super::integrate::Step;
use super::recorder::Recorder;
use super::tolerance::Tolerance;
use super::{Compiled, Measured, Numerics, Solver, trough};
use crate::expr::Node;
use crate::number::short;
use crate::source::{Diagnostic, Result, error};
use std::ops::ControlFlow;

const HORIZON: f64 = 1e30;

fn close(a: &[f64], b: &[f64], relative: f64, absolute: impl Fn(usize) -> f64) -> bool {
    (0..a.len()).all(|at| (a[at] - b[at]).abs() <= relative * a[at].abs() + absolute(at))
}

impl Compiled {
    /// The statistics at the equilibrium, and the equilibrium itself.
    pub fn steady(&self, values: &[f64], numerics: &Numerics) -> Result<(Measured, Vec<f64>)> {
        let start = self.start(values)?;
        let mut state = start.clone();
        let mut finish = |mut recorder: Recorder, settled: &[f64]| {
            state = self.polish(values, settled);
            recorder.record(&state);
            recorder.finish()
        };
        let measured = if self.equations.period.is_some() {
            let mut recorder = Recorder::new(self, values, &start, 0.0)?;
            let settled = self.fixed_point(values, &start, &mut recorder)?;
            finish(recorder, &settled)
        } else if numerics.solver == Solver::Positive {
            return Err(error(
                "the positive scheme follows a fixed grid of times, so it cannot look for an equilibrium",
            )
            .help("leave out `--solver positive`")
            .into());
        } else {
            let strict = Numerics { rtol: numerics.rtol.min(1e-8), atol: numerics.atol.min(1e-11), ..numerics.clone() };
            trough::solve_deep_enough(
                self,
                values,
                &start,
                Tolerance::new(&strict, &self.equations),
                |tolerance, troughs| {
                    let mut recorder = Recorder::new(self, values, &start, 0.0)?;
                    let settled = self.settle(values, &start, numerics.solver, tolerance, &mut recorder, troughs)?;
                    Ok(finish(recorder, &settled))
                },
            )?
        };
        Ok((measured, state))
    }

    /// The number of steps to allow, which is fewer for a large model.
    fn patience(&self) -> usize {
        (400_000_000 / (self.rhs.registers() + 200)).max(20_000)
    }

    /// A time by which even the slowest rate in the model has shown itself.
    fn slowest(&self, values: &[f64]) -> f64 {
        let graph = &self.equations.graph;
        let sizes = graph.reached(&self.equations.rhs).into_iter().filter_map(|expr| match graph.node(expr) {
            Node::Parameter(index) => Some(values[index as usize]),
            _ => graph.literal(expr),
        });
        20.0 / sizes.map(f64::abs).filter(|&size| size > 1e-13).fold(1.0, f64::min)
    }

    fn settle(
        &self,
        values: &[f64],
        start: &[f64],
        solver: Solver,
        tolerance: &Tolerance,
        recorder: &mut Recorder,
        troughs: &mut trough::Troughs,
    ) -> Result<Vec<f64>> {
        let (mut marked, mut earlier, mut state) = (0.0, start.to_vec(), start.to_vec());
        let (mut steps, mut still, mut reached, slowest) = (0, true, 0.0, self.slowest(values));
        self.integrate(values, start, HORIZON, 0.0, solver, tolerance, &mut |step: &Step| {
            recorder.check(step.time, step.state)?;
            recorder.follow_peaks(step, step.time);
            state.copy_from_slice(step.state);
            (steps, reached) = (steps + 1, step.time);
            // It has settled when nothing moves while the time doubles.
            still &= close(&state, &earlier, 3e-7, |at| 300.0 * tolerance.absolute[at]);
            let settled = still && step.time >= 2.0 * marked && marked >= slowest;
            if troughs.inspect(step.time, &state, settled).is_break() || settled {
                return Ok(ControlFlow::Break(()));
            }
            if steps > self.patience() || step.time >= HORIZON || state.iter().any(|count| count.abs() > 1e60) {
                return Err(self.unsettled(start, &state, step.time).into());
            }
            if step.time >= 2.0 * marked {
                (marked, still) = (step.time, true);
                earlier.clone_from(&state);
            }
            Ok(ControlFlow::Continue(()))
        })?;
        // Over very many steps, the solver's own damping can wear a small cycle down to its centre.
        if steps > 5000 && !troughs.must_redo() && self.stability(values, &self.polish(values, &state)).is_undamped() {
            return Err(self.unsettled(start, &state, reached).into());
        }
        Ok(state)
    }

    fn fixed_point(&self, values: &[f64], start: &[f64], recorder: &mut Recorder) -> Result<Vec<f64>> {
        let mut rhs = self.rhs.machine(values);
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
            if close(&next, &state, 1e-14, |at| if next[at] < state[at] { 1e-18 } else { 0.0 }) {
                return Ok(next);
            }
            // Brent's search for a cycle.
            if close(&next, &earlier, 1e-12, |_| 0.0) {
                if close(&next, &state, 1e-8, |_| 0.0) {
                    return Ok(next);
                } else if !close(&next, &state, 1e-4, |_| 0.0) {
                    let found = error(format!(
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

    fn unsettled(&self, start: &[f64], state: &[f64], time: f64) -> Diagnostic {
        let size = start.iter().fold(1.0_f64, |most, count| most.max(*count));
        match (0..state.len())
            .find(|&at| state[at].abs() > 1e4 * size.powi(if at < self.equations.populations { 1 } else { 2 }))
        {
            Some(at) => {
                let help = if self.equations.has_moments {
                    "use `solve` for a finite time, or `simulate`"
                } else {
                    "`solve` shows the growth"
                };
                error(format!(
                    "there is no steady state: the model diverges, and `{}` grows without bound",
                    self.equations.variables[at].name
                ))
                .help(help)
            }
            None => error(format!(
                "no steady state is reached by time {}: the populations cycle, or keep moving",
                short(time)
            ))
            .help("`solve` shows how they move"),
        }
    }
}
