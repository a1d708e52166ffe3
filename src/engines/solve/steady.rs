//! The equilibrium that the start leads to, found by following the trajectory, so that a line of equilibria is no trouble.

use super::accuracy::{Answer, Audit};
use super::driver::{End, Ending, Run};
use super::recorder::Recorder;
use super::stability::Equilibrium;
use super::step::Step;
use super::switches::Mode;
use super::tolerance::Tolerance;
use super::{Compiled, Measured, Numerics, Solver};
use crate::base::number::short;
use crate::base::{Diagnostic, Result, Severity, error};
use crate::math::expr::Node;
use crate::model::Statistic;
use std::ops::ControlFlow;

/// The coarsest tolerances with which an equilibrium is looked for.
const RTOL: f64 = 1e-8;
const ATOL: f64 = 1e-11;
/// A count stands still if it moves by less than this share of itself, and this many absolute tolerances.
const STILL_SHARE: f64 = 3e-7;
const STILL_TOLERANCES: f64 = 300.0;
/// Over more steps than this, the solver's own damping can wear a small cycle down to its centre.
const WEARING_STEPS: usize = 5000;
/// A variable past this grows without bound.
const UNBOUNDED: f64 = 1e60;

pub(super) fn close(a: &[f64], b: &[f64], relative: f64, absolute: impl Fn(usize) -> f64) -> bool {
    (0..a.len()).all(|at| (a[at] - b[at]).abs() <= relative * a[at].abs() + absolute(at))
}

impl Compiled {
    /// The statistics at the equilibrium, and the equilibrium itself.
    pub fn steady(&self, values: &[f64], numerics: &Numerics) -> Result<(Measured, Equilibrium)> {
        let start = self.start(values)?;
        if self.equations.period.is_some() {
            let mut recorder = Recorder::new(self, values, &start, 0.0)?;
            let state = self.fixed_point(values, &start, &mut recorder)?;
            let equilibrium = self.polished(Equilibrium {
                state,
                mode: Mode::plain(&self.field, values),
            });
            recorder.record(&equilibrium.state);
            return Ok((recorder.finish(), equilibrium));
        }
        if numerics.solver == Solver::Positive {
            let found = error::unsettled(
                "the positive scheme follows a fixed grid of times, so it cannot look for an equilibrium",
            );
            return Err(found.help("leave out `⟦solver=positive⟧`").into());
        }
        if let Some(found) = self.steady_by_lyapunov(values, numerics)? {
            return Ok(found);
        }

        let numerics = &Numerics {
            rtol: numerics.rtol.min(RTOL),
            atol: numerics.atol.min(ATOL),
            ..numerics.clone()
        };
        let slowest = self.slowest(values);
        let end = End::Open {
            expected: 2.0 * slowest,
        };
        let run = Run {
            compiled: self,
            values,
            start: &start,
            end,
            origin: 0.0,
            rows: &[],
            numerics,
        };
        let answer = run.accurately(|tolerance, audit| {
            let mut recorder = Recorder::new(self, values, &start, 0.0)?;
            let (equilibrium, ending) = self.settle(run, slowest, tolerance, &mut recorder, audit)?;
            audit.snapshots.take_settled(&equilibrium.state);
            recorder.record(&equilibrium.state);
            Ok(Answer::new(recorder.finish(), ending, equilibrium.state))
        })?;
        Ok((
            answer.measured,
            Equilibrium {
                state: answer.state,
                mode: answer.ending.mode,
            },
        ))
    }

    /// Under `lna`, the noise about a stable equilibrium owes nothing to the way there. That way can lead through troughs
    /// in which the variances grow past any number, so only the means are followed.
    fn steady_by_lyapunov(&self, values: &[f64], numerics: &Numerics) -> Result<Option<(Measured, Equilibrium)>> {
        let Some(mean_field) = &self.equations.mean_field else {
            return Ok(None);
        };
        let compile = || Self::new(mean_field.equations.clone(), &[]).ok().map(Box::new);
        let Some(means) = self.mean_field.get_or_init(compile) else {
            return Ok(None);
        };
        if self.statistics.iter().any(Statistic::is_peak) {
            return Ok(None);
        }

        let (on_the_way, reached) = means.steady(values, numerics)?;
        let kept: Vec<_> = mean_field
            .kept
            .iter()
            .map(|&variable| reached.state[variable])
            .collect();
        let Some(state) = self.settled_noise(values, &kept).filter(|_| !reached.mode.is_sliding()) else {
            return Ok(None);
        };
        let mut recorder = Recorder::new(self, values, &state, f64::INFINITY)?;
        recorder.record(&state);
        let mut measured = recorder.finish();
        measured.notes.extend(
            on_the_way
                .notes
                .into_iter()
                .filter(|note| note.severity() == Severity::Warning),
        );
        Ok(Some((
            measured,
            Equilibrium {
                state,
                mode: Mode::plain(&self.field, values),
            },
        )))
    }

    /// The number of steps to allow, which is fewer for a large model.
    pub(super) fn patience(&self) -> usize {
        (400_000_000 / (self.field.rhs.register_count() + 200)).max(20_000)
    }

    /// A time by which even the slowest rate in the model has shown itself.
    fn slowest(&self, values: &[f64]) -> f64 {
        let graph = &self.equations.graph;
        let sizes = graph
            .reached(&self.equations.rhs)
            .into_iter()
            .filter_map(|expr| match graph.node(expr) {
                Node::Parameter(index) => Some(values[index.index()]),
                _ => graph.literal(expr),
            });
        20.0 / sizes.map(f64::abs).filter(|&size| size > 1e-13).fold(1.0, f64::min)
    }

    /// Follows the trajectory until nothing moves while the time doubles, and at least to the time `slowest`.
    fn settle(
        &self,
        run: Run,
        slowest: f64,
        tolerance: &Tolerance,
        recorder: &mut Recorder,
        audit: &mut Audit,
    ) -> Result<(Equilibrium, Ending)> {
        let mut state = run.start.to_vec();
        let mut reached = 0.0;
        let mut steps = 0;
        let mut marked_time = 0.0;
        let mut marked_state = state.clone();
        let mut is_still = true;

        let ending = run.integrate(tolerance, &mut |step: &Step| {
            recorder.enter(step.mode);
            recorder.check(step.time, step.state)?;
            recorder.follow_peaks(step, step.time);
            state.copy_from_slice(step.state);
            reached = step.time;
            steps += 1;

            is_still &= close(&state, &marked_state, STILL_SHARE, |at| {
                STILL_TOLERANCES * tolerance.absolute[at]
            });
            let has_doubled = step.time >= 2.0 * marked_time;
            let has_settled = is_still && has_doubled && marked_time >= slowest;
            if audit.inspect(step, has_settled)?.is_break() || has_settled || state.is_empty() {
                return Ok(ControlFlow::Break(()));
            }
            if steps > self.patience() || step.time >= End::HORIZON || state.iter().any(|count| count.abs() > UNBOUNDED)
            {
                return Err(self.unsettled(run.start, &state, step.time).into());
            }
            if has_doubled {
                marked_time = step.time;
                marked_state.clone_from(&state);
                is_still = true;
            }
            Ok(ControlFlow::Continue(()))
        })?;

        let equilibrium = self.polished(Equilibrium {
            state,
            mode: ending.mode.clone(),
        });
        if steps > WEARING_STEPS && !audit.must_redo() && self.stability(&equilibrium).is_undamped() {
            return Err(self.unsettled(run.start, &equilibrium.state, reached).into());
        }
        Ok((equilibrium, ending))
    }

    pub(super) fn unsettled(&self, start: &[f64], state: &[f64], time: f64) -> Diagnostic {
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
                error::unsettled(format!(
                    "there is no steady state: the model diverges, and `{}` grows without bound",
                    self.equations.variables[at].name
                ))
                .help(help)
            }
            None => error::unsettled(format!(
                "no steady state is reached by time {}: the populations cycle, or keep moving",
                short(time)
            ))
            .help("`solve` shows how they move"),
        }
    }
}
