//! Solves [`Equations`], compiled once for any number of parameter values.
//!
//! For ODEs, the [`driver`] steps and stops, and everything that judges the steps stands apart from it. The [`switches`]
//! say where a step must be cut, [`method`] says what to step with, and [`accuracy`] says whether a whole run must be done
//! again more finely. What is wanted of a run, rows or an equilibrium, is gathered by an observer of its steps.

mod accuracy;
mod driver;
mod failure;
mod field;
mod fixed_point;
mod jacobian;
mod method;
mod mirrors;
mod noise;
mod operator;
mod positive;
mod recorder;
mod regrowth;
mod ringing;
mod snapshots;
mod sparse_lu;
mod stability;
mod steady;
mod step;
mod stepper;
mod switches;
mod tolerance;
mod trough;
mod watch;

pub(crate) use stability::{MOST_EIGENVALUES, Stability};
pub(crate) use switches::Sharpness;
pub(crate) use watch::{Watch, Watcher};

use crate::base::Progress;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::derive::{Equations, Law};
use crate::math::tape::Tape;
use crate::model::Statistic;
use accuracy::Answer;
use driver::{End, Run};
use field::Field;
use recorder::Recorder;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use step::Step;
use switches::{Kinks, Switches};
use tolerance::Roots;

/// How ODEs are integrated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Solver {
    /// Explicit at first, and implicit once the model proves stiff
    #[default]
    Auto,
    /// Tsitouras's Runge-Kutta method of order 5
    Explicit,
    /// Backward differentiation, for stiff models
    Bdf,
    /// The first-order scheme of Alexander and Kobes, which keeps counts positive
    Positive,
}

#[derive(Clone, Debug)]
pub(crate) struct Numerics {
    pub solver: Solver,
    pub rtol: f64,
    pub atol: f64,
    /// The longest step of the other solvers.
    pub max_step: Option<f64>,
    /// For the positive scheme: its longest step, and the error and doublings of its adaptive form.
    pub step: Option<f64>,
    pub adaptive: Option<Adaptive>,
}

/// The positive scheme doubles its steps, so many times at most, until that changes a row by less than `error`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Adaptive {
    pub error: f64,
    pub doublings: u32,
}

impl Solver {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Explicit => "explicit",
            Self::Bdf => "bdf",
            Self::Positive => "positive",
        }
    }
}

impl Default for Numerics {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            rtol: 1e-6,
            atol: 1e-8,
            max_step: None,
            step: None,
            adaptive: None,
        }
    }
}

/// The times of the rows, in order, and the time of the starting state.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    pub start: f64,
    pub times: Vec<f64>,
}

impl Schedule {
    /// The time from the start to each row.
    pub fn elapsed(&self) -> Vec<f64> {
        self.times.iter().map(|time| time - self.start).collect()
    }
}

/// The value of each statistic in each row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measured {
    pub rows: Vec<Vec<f64>>,
    pub notes: Vec<Diagnostic>,
}

pub(crate) struct Compiled {
    equations: Arc<Equations>,
    statistics: Vec<Statistic>,
    field: Arc<Field>,
    starts: Tape,
    watch: Watch,
    switches: Option<Switches>,
    roots: Roots,
    /// The rest are built when they are first needed.
    kinks: OnceLock<Option<Kinks>>,
    laws: OnceLock<Vec<Law>>,
    mean_field: OnceLock<Option<Box<Compiled>>>,
}

impl Compiled {
    pub fn new(equations: Equations, statistics: &[Statistic]) -> Result<Self> {
        let equations = Arc::new(equations);
        let graph = &equations.graph;
        let starts: Vec<_> = equations.variables.iter().map(|variable| variable.start).collect();
        graph.require_values(&[&equations.rhs[..], &starts, &equations.readouts].concat())?;
        Ok(Self {
            statistics: statistics.to_vec(),
            field: Arc::new(Field::new(equations.clone())),
            starts: Tape::new(graph, 0, &starts),
            watch: Watch::new(graph, equations.rhs.len(), &equations.requirements, &equations.cautions),
            switches: Switches::new(&equations),
            roots: Roots::new(&equations),
            kinks: OnceLock::new(),
            laws: OnceLock::new(),
            mean_field: OnceLock::new(),
            equations,
        })
    }

    fn kinks(&self) -> Option<&Kinks> {
        self.kinks.get_or_init(|| Kinks::new(&self.equations)).as_ref()
    }

    fn start(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.watch.check_constants(values)?;
        let start: Vec<_> = self.starts.machine(values).run(&[]).collect();
        match start.iter().position(|count| !count.is_finite() || *count < -1e-9) {
            Some(at) => Err(error::diverged(format!(
                "`{}` would start at {}",
                self.equations.variables[at].name,
                short(start[at])
            ))
            .into()),
            None => Ok(start),
        }
    }

    pub fn trajectory(
        &self,
        values: &[f64],
        schedule: &Schedule,
        numerics: &Numerics,
        progress: &Progress,
    ) -> Result<Measured> {
        let start = self.start(values)?;
        if self.equations.period.is_some() {
            return self.iterate(values, start, schedule, progress);
        }
        if numerics.solver == Solver::Positive {
            return positive::solve(self, values, start, schedule, numerics);
        }

        let rows = schedule.elapsed();
        let end = rows.last().copied().unwrap_or(0.0);
        let run = Run {
            compiled: self,
            values,
            start: &start,
            end: End::At(end),
            origin: schedule.start,
            rows: &rows,
            numerics,
        };
        let answer = run.accurately(|tolerance, audit| {
            let mut recorder = Recorder::new(self, values, &start, schedule.start)?;
            let mut state = start.clone();
            let mut next = rows.partition_point(|&time| time <= 0.0);
            for _ in 0..next {
                recorder.record(&start);
                audit.snapshots.offer(0.0, &start);
            }

            let ending = run.integrate(tolerance, &mut |step: &Step| {
                recorder.enter(step.mode);
                recorder.check(step.time, step.state)?;
                while let Some(&time) = rows.get(next).filter(|&&time| time <= step.time) {
                    recorder.follow_peaks(step, time);
                    step.interpolate(time, &mut state);
                    recorder.record(&state);
                    audit.snapshots.offer(time, &state);
                    next += 1;
                }
                recorder.follow_peaks(step, step.time);
                progress.set(step.time / end);
                audit.inspect(step, next == rows.len())
            })?;
            Ok(Answer::new(recorder.finish(), ending, state))
        })?;
        Ok(answer.measured)
    }

    fn iterate(
        &self,
        values: &[f64],
        mut state: Vec<f64>,
        schedule: &Schedule,
        progress: &Progress,
    ) -> Result<Measured> {
        let mut recorder = Recorder::new(self, values, &state, schedule.start)?;
        let (mut rhs, mut done, times) = (self.field.rhs.machine(values), 0.0, schedule.elapsed());
        let mut next = state.clone();
        for &time in &times {
            while done < time {
                recorder.check(done, &state)?;
                rhs.run_into(&state, &mut next);
                done += 1.0;
                self.check_finite(values, &state, &next, schedule.start + done)?;
                // At a fixed point nothing more can change, however far the row.
                done = if next == state { time } else { done };
                std::mem::swap(&mut state, &mut next);
                recorder.note_peaks(done, &state);
                progress.set(done / times[times.len() - 1]);
            }
            recorder.record(&state);
        }
        Ok(recorder.finish())
    }

    fn check_finite(&self, values: &[f64], before: &[f64], after: &[f64], time: f64) -> Result<()> {
        let Some(at) = after.iter().position(|count| !count.is_finite()) else {
            return Ok(());
        };
        let overflow = || {
            let found = error::diverged(format!(
                "`{}` overflows at time {}: it grows too large to hold",
                self.equations.variables[at].name,
                short(time)
            ));
            found.help("stop earlier with ⟦until⟧, or limit the growth")
        };
        let culprit = self
            .watch
            .culprit(&self.equations.graph, values, before, Some(time))
            .filter(|_| before.iter().all(|count| count.abs() < 1e150));
        Err(culprit.unwrap_or_else(overflow).into())
    }
}

/// Whether an integration should go on.
type Verdict = Result<ControlFlow<()>>;
