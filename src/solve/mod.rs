//! Solves [`Equations`], compiled once for any number of parameter values.

mod failure;
mod integrate;
mod jacobian;
mod mirrors;
mod operator;
mod positive;
mod recorder;
mod regrowth;
mod sparse_lu;
mod stability;
mod steady;
mod stiffness;
mod switches;
mod tolerance;
mod trough;
mod watch;

pub(crate) use stability::{MOST_EIGENVALUES, Stability};
pub(crate) use watch::{Watch, Watcher};

use crate::derive::{Equations, Law};
use crate::meter::Meter;
use crate::number::short;
use crate::observe::Statistic;
use crate::source::{Diagnostic, Result, error};
use crate::tape::Tape;
use integrate::Step;
use jacobian::Jacobian;
use recorder::Recorder;
use std::ops::ControlFlow;
use std::sync::OnceLock;
use tolerance::Tolerance;

/// How ODEs are integrated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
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
    /// For the positive scheme: its longest step, and the error and doublings of its adaptive form.
    pub step: Option<f64>,
    pub adaptive: Option<(f64, u32)>,
}

impl Default for Numerics {
    fn default() -> Self {
        Self { solver: Solver::Auto, rtol: 1e-6, atol: 1e-8, step: None, adaptive: None }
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
    pub equations: Equations,
    statistics: Vec<Statistic>,
    rhs: Tape,
    starts: Tape,
    readouts: Tape,
    watch: Watch,
    switches: Option<switches::Switches>,
    /// Built when it is first needed. Nothing means that it is too large.
    jacobian: OnceLock<Option<Jacobian>>,
    laws: OnceLock<Vec<Law>>,
}

impl Compiled {
    pub fn new(equations: Equations, statistics: &[Statistic]) -> Result<Self> {
        let (graph, size) = (&equations.graph, equations.rhs.len());
        let starts: Vec<_> = equations.variables.iter().map(|variable| variable.start).collect();
        graph.require_values(&[&equations.rhs[..], &starts, &equations.readouts].concat())?;
        Ok(Self {
            statistics: statistics.to_vec(),
            rhs: Tape::new(graph, size, &equations.rhs),
            starts: Tape::new(graph, 0, &starts),
            readouts: Tape::new(graph, size, &equations.readouts),
            watch: Watch::new(graph, size, &equations.requirements, &equations.cautions),
            switches: switches::Switches::new(&equations),
            jacobian: OnceLock::new(),
            laws: OnceLock::new(),
            equations,
        })
    }

    fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian.get_or_init(|| Jacobian::new(&self.equations)).as_ref()
    }

    fn start(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.watch.check_constants(values)?;
        let start: Vec<_> = self.starts.machine(values).run(&[]).collect();
        match start.iter().position(|count| !count.is_finite() || *count < -1e-9) {
            Some(at) => {
                Err(error(format!("`{}` would start at {}", self.equations.variables[at].name, short(start[at])))
                    .into())
            }
            None => Ok(start),
        }
    }

    pub fn trajectory(
        &self,
        values: &[f64],
        schedule: &Schedule,
        numerics: &Numerics,
        meter: &Meter,
    ) -> Result<Measured> {
        let (start, times) = (self.start(values)?, schedule.elapsed());
        let end = times.last().copied().unwrap_or(0.0);
        if self.equations.period.is_some() {
            return self.iterate(values, start, schedule, meter);
        }
        if numerics.solver == Solver::Positive {
            return positive::solve(self, values, start, schedule, numerics);
        }
        trough::solve_deep_enough(
            self,
            values,
            &start,
            Tolerance::new(numerics, &self.equations),
            |tolerance, troughs| {
                let mut recorder = Recorder::new(self, values, &start, schedule.start)?;
                let mut next = times.partition_point(|&time| time <= 0.0);
                (0..next).for_each(|_| recorder.record(&start));
                let mut between = start.clone();
                self.integrate(values, &start, end, schedule.start, numerics.solver, tolerance, &mut |step: &Step| {
                    recorder.check(step.time, step.state)?;
                    while let Some(&time) = times.get(next).filter(|&&time| time <= step.time) {
                        recorder.follow_peaks(step, time);
                        step.interpolate(time, &mut between);
                        recorder.record(&between);
                        next += 1;
                    }
                    recorder.follow_peaks(step, step.time);
                    meter.set(step.time / end);
                    Ok(troughs.inspect(step.time, step.state, next == times.len()))
                })?;
                Ok(recorder.finish())
            },
        )
    }

    fn iterate(&self, values: &[f64], mut state: Vec<f64>, schedule: &Schedule, meter: &Meter) -> Result<Measured> {
        let mut recorder = Recorder::new(self, values, &state, schedule.start)?;
        let (mut rhs, mut done, times) = (self.rhs.machine(values), 0.0, schedule.elapsed());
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
                meter.set(done / times[times.len() - 1]);
            }
            recorder.record(&state);
        }
        Ok(recorder.finish())
    }

    fn check_finite(&self, values: &[f64], before: &[f64], after: &[f64], time: f64) -> Result<()> {
        let Some(at) = after.iter().position(|count| !count.is_finite()) else { return Ok(()) };
        let overflow = || {
            let found = error(format!(
                "`{}` overflows at time {}: it grows too large to hold",
                self.equations.variables[at].name,
                short(time)
            ));
            found.help("stop earlier with --until, or limit the growth")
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
