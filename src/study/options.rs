//! What to compute from a model, and when.

use crate::base::number::short;
use crate::base::{Result, did_you_mean, error};
use crate::derive::{Analysis, Request};
use crate::engines::solve::{Numerics, Schedule, Solver};
use crate::model::{Dynamics, Model};

const MOST_ROWS: usize = 10_000_000;

/// What to derive and report. Start from `Options::default()` and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The end time, or the number of WSCCS cycles (100).
    pub until: f64,
    /// The time of the starting state (0).
    pub from: f64,
    /// The number of rows, both ends included. The default is 101, or every WSCCS cycle.
    pub points: Option<usize>,
    /// The times of the rows, in place of `until` and `points`.
    pub times: Vec<f64>,
    /// What is derived.
    pub analysis: Analysis,
    /// The highest moments that a closure keeps, from 2 to 4 (2).
    pub order: usize,
    /// Eliminate variables by conservation laws in printed and exported equations.
    pub reduce: bool,
    /// Variables to eliminate in preference to the last-defined.
    pub eliminate: Vec<String>,
    /// Print the gates of passive pools, and the guards on rates.
    pub full: bool,
    /// The columns, such as `I/(S + I)`, `sd(I)` or `risk=P(I>=750)`. The default is every population.
    pub observe: Vec<String>,
    /// How ODEs are integrated.
    pub solver: Solver,
    /// The relative tolerance (1e-6).
    pub rtol: f64,
    /// The absolute tolerance (1e-8).
    pub atol: f64,
    /// The longest step that the solver may take (no limit).
    pub max_step: Option<f64>,
    /// The most states for the exact analysis (20,000,000).
    pub max_states: usize,
    pub(crate) step: Option<f64>,
    pub(crate) adaptive: Option<(f64, u32)>,
    pub(crate) raw: bool,
    /// Find the standard deviation behind each mean, for a plot.
    pub(crate) bands: bool,
}

impl Default for Options {
    fn default() -> Self {
        let Numerics {
            solver,
            rtol,
            atol,
            max_step,
            step,
            adaptive,
        } = Numerics::default();
        Self {
            until: 100.0,
            from: 0.0,
            points: None,
            times: Vec::new(),
            analysis: Analysis::Mean,
            order: 2,
            reduce: false,
            eliminate: Vec::new(),
            full: false,
            observe: Vec::new(),
            max_states: crate::engines::exact::STATE_LIMIT,
            raw: false,
            bands: false,
            solver,
            rtol,
            atol,
            max_step,
            step,
            adaptive,
        }
    }
}

fn need(holds: bool, message: impl Into<String>) -> Result<()> {
    if holds { Ok(()) } else { Err(error(message).into()) }
}

impl Options {
    pub(crate) fn schedule(&self, model: &Model) -> Result<Schedule> {
        let (start, discrete) = (self.from, matches!(model.dynamics, Dynamics::Ticks(_)));
        let mut times = if self.times.is_empty() {
            vec![self.until]
        } else {
            self.times.clone()
        };
        times.sort_by(f64::total_cmp);
        times.dedup();
        let flag = if self.times.is_empty() { "--until" } else { "--times" };
        need(
            times.iter().chain([&start]).all(|time| time.abs() <= 1e15),
            format!("{flag} and --from must be numbers of at most 1e15"),
        )?;
        need(
            times[0] >= start,
            format!(
                "{flag} asks for time {}, which is before the start at {}",
                short(times[0]),
                short(start)
            ),
        )?;
        let span = times[times.len() - 1] - start;
        need(
            !discrete || times.iter().all(|time| (time - start).fract() == 0.0),
            format!("a WSCCS model moves in whole steps, and {flag} is not a whole number of them"),
        )?;
        need(
            !discrete || span <= 1e9,
            format!("{flag} is more than the limit of 1,000,000,000 steps"),
        )?;
        if self.times.is_empty() {
            let points = self.points.unwrap_or(if discrete { span as usize + 1 } else { 101 });
            need(points >= 1, "--points must be at least 1")?;
            need(
                points <= MOST_ROWS,
                format!("{points} rows are more than the limit of 10,000,000; ask for fewer with --points"),
            )?;
            let time = |row: usize| start + span * row as f64 / (points - 1) as f64;
            times = (0..points - 1)
                .map(time)
                .map(|time| if discrete { start + (time - start).round() } else { time })
                .chain([self.until])
                .collect();
            times.dedup();
        }
        Ok(Schedule { start, times })
    }

    pub(crate) fn numerics(&self, model: &Model) -> Result<Numerics> {
        need((1e-14..=0.1).contains(&self.rtol), "--rtol must be from 1e-14 to 0.1")?;
        need((1e-290..=1e6).contains(&self.atol), "--atol must be from 1e-290 to 1e6")?;
        need(self.step.is_none_or(|step| step > 0.0), "--step must be above 0")?;
        need(
            self.adaptive
                .is_none_or(|(error, doublings)| error > 0.0 && doublings > 0),
            "--maxerr and --maxit must be above 0",
        )?;
        need(
            self.solver == Solver::Positive || self.step.is_none() && self.adaptive.is_none(),
            "--step and --adaptive belong to `--solver positive`",
        )?;
        let has_odes = !matches!(model.dynamics, Dynamics::Ticks(_)) && self.analysis != Analysis::Exact;
        need(
            has_odes || self.solver == Solver::Auto,
            "--solver chooses how to integrate ODEs, and this analysis has none; leave it out",
        )?;
        if let Some(longest) = self.max_step {
            need(
                longest > 0.0 && longest <= 1e15,
                "--max-step must be above 0, and at most 1e15",
            )?;
            need(
                has_odes,
                "--max-step limits the steps of ODEs, and this analysis has none; leave it out",
            )?;
            need(
                self.solver != Solver::Positive,
                "the longest step of the positive scheme is --step, not --max-step",
            )?;
        }
        Ok(Numerics {
            solver: self.solver,
            rtol: self.rtol,
            atol: self.atol,
            max_step: self.max_step,
            step: self.step,
            adaptive: self.adaptive,
        })
    }

    pub(crate) fn request(&self, model: &Model) -> Result<Request> {
        need((2..=4).contains(&self.order), "--order must be 2, 3 or 4")?;
        need(
            self.order == 2 || self.raw || matches!(self.analysis, Analysis::Normal | Analysis::Lognormal),
            "--order belongs to `--analysis normal` and `lognormal`",
        )?;
        need(
            !self.raw || !matches!(self.analysis, Analysis::Pair | Analysis::Exact),
            "--raw shows moment equations, so it cannot go with this analysis",
        )?;
        need(
            self.eliminate.is_empty() || !self.is_paired(model),
            "--eliminate names states, and the variables of these equations are pairs",
        )?;
        let variables = || {
            (0..model.counters.len())
                .filter(|&at| !matches!(&model.dynamics, Dynamics::Ticks(ticks) if !ticks.is_reported(at)))
                .map(|at| model.counters[at].name.as_str())
        };
        let find = |name: &String| {
            variables().position(|other| other == name).ok_or_else(|| {
                error(format!(
                    "the equations have no variable `{name}`, which --eliminate names"
                ))
                .maybe_help(did_you_mean(name, variables()))
            })
        };
        Ok(Request {
            analysis: if self.raw { Analysis::Normal } else { self.analysis },
            order: self.order,
            eliminate: self.eliminate.iter().map(find).collect::<std::result::Result<_, _>>()?,
            raw: self.raw.then_some(self.reduce),
            gain_loss: self.solver == Solver::Positive,
            as_printed: false,
        })
    }

    /// Whether the equations are those of pairs, as they always are for a file with `singlets`.
    pub(crate) fn is_paired(&self, model: &Model) -> bool {
        model
            .network
            .as_ref()
            .is_some_and(|network| network.pairs.is_some() || self.analysis == Analysis::Pair)
    }
}
