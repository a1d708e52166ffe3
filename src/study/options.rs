//! What to compute from a model, and when.

use crate::base::number::short;
use crate::base::{Progress, Result, error, sort};
use crate::derive::{Analysis, Raw, Request};
use crate::engines::exact::STATE_LIMIT;
use crate::engines::measure::Schedule;
use crate::engines::solve::{Adaptive, Numerics, Solver};
use crate::languages::observe::{Abilities, looks_back};
use crate::model::PopulationModel;

const MOST_ROWS: usize = 10_000_000;
const USUAL_ROWS: usize = 101;
/// Up to here a float holds every whole time exactly, with room to add two.
const LATEST_TIME: f64 = 1e15;
/// More steps of a recurrence than this would take hours.
const MOST_STEPS: f64 = 1e9;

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
    /// Print Dynkin's equations unclosed, in raw moments.
    pub raw: bool,
    /// The columns, such as `I/(S + I)`, `sd(I)` or `risk=P(I>=750)`. The default is every population.
    pub observe: Vec<String>,
    /// Also find the standard deviation behind each mean, where the analysis has one, for a figure to show as a band.
    pub bands: bool,
    /// How ODEs are integrated.
    pub solver: Solver,
    /// The relative tolerance (1e-6).
    pub rtol: f64,
    /// The absolute tolerance (1e-8).
    pub atol: f64,
    /// The longest step that the solver may take (no limit).
    pub max_step: Option<f64>,
    /// The longest step of the positive scheme (one step a row).
    pub step: Option<f64>,
    /// Double the steps of the positive scheme in each row until the result settles.
    pub adaptive: bool,
    /// The change below which `adaptive` has settled (0.001).
    pub maxerr: f64,
    /// The most doublings for `adaptive` (40).
    pub maxit: u32,
    /// The most states for the exact analysis (20,000,000).
    pub max_states: usize,
    /// For PRISM, the most that each of these counts may reach, where births leave it no limit of its own.
    pub bound: Vec<(String, f64)>,
    /// Keep a clone of this to watch or cancel the work from another thread.
    pub progress: Progress,
    /// Whether only the long run will be asked for.
    pub(crate) is_long_run: bool,
}

impl Default for Options {
    fn default() -> Self {
        let numerics = Numerics::default();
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
            raw: false,
            observe: Vec::new(),
            bands: false,
            solver: numerics.solver,
            rtol: numerics.rtol,
            atol: numerics.atol,
            max_step: None,
            step: None,
            adaptive: false,
            maxerr: 0.001,
            maxit: 40,
            max_states: STATE_LIMIT,
            bound: Vec::new(),
            progress: Progress::default(),
            is_long_run: false,
        }
    }
}

fn need(holds: bool, message: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(error::setting(message).into())
    }
}

impl Options {
    pub(super) fn schedule(&self, model: &PopulationModel) -> Result<Schedule> {
        let start = self.from;
        let (mut times, setting) = match self.times[..] {
            [] => (vec![self.until], "⟦until⟧"),
            _ => (self.times.clone(), "⟦times⟧"),
        };
        sort::by(&mut times, f64::total_cmp);
        times.dedup();

        let is_in_range = times.iter().chain([&start]).all(|time| time.abs() <= LATEST_TIME);
        need(
            is_in_range,
            &format!("{setting} and ⟦from⟧ must be numbers of at most 1e15"),
        )?;
        need(
            times[0] >= start,
            &format!(
                "{setting} asks for time {}, which is before the start at {}",
                short(times[0]),
                short(start)
            ),
        )?;

        if model.moves_in_ticks() {
            let is_whole = times.iter().all(|time| (time - start).fract() == 0.0);
            need(
                is_whole,
                &format!("a WSCCS model moves in whole steps, and {setting} is not a whole number of them"),
            )?;
            let steps = times[times.len() - 1] - start;
            need(
                steps <= MOST_STEPS,
                &format!("{setting} is more than the limit of 1,000,000,000 steps"),
            )?;
        }

        if self.times.is_empty() {
            times = self.even_times(model.moves_in_ticks())?;
        }
        Ok(Schedule { start, times })
    }

    fn even_times(&self, are_whole: bool) -> Result<Vec<f64>> {
        let span = self.until - self.from;
        let points = self
            .points
            .unwrap_or(if are_whole { span as usize + 1 } else { USUAL_ROWS });
        need(points >= 1, "⟦points⟧ must be at least 1")?;
        if points > MOST_ROWS {
            let message = format!("{points} rows are more than the limit of 10,000,000; ask for fewer with ⟦points⟧");
            return Err(error::too_large(message).into());
        }

        let time_of = |row: usize| {
            let time = self.from + span * row as f64 / (points - 1) as f64;
            if are_whole {
                self.from + (time - self.from).round()
            } else {
                time
            }
        };
        let mut times: Vec<_> = (0..points - 1).map(time_of).chain([self.until]).collect();
        times.dedup();
        Ok(times)
    }

    pub(super) fn numerics(&self, model: &PopulationModel) -> Result<Numerics> {
        let is_positive = self.solver == Solver::Positive;
        let has_odes = !model.moves_in_ticks() && self.analysis != Analysis::Exact;

        need((1e-14..=0.1).contains(&self.rtol), "⟦rtol⟧ must be from 1e-14 to 0.1")?;
        need((1e-290..=1e6).contains(&self.atol), "⟦atol⟧ must be from 1e-290 to 1e6")?;
        need(self.step.is_none_or(|step| step > 0.0), "⟦step⟧ must be above 0")?;
        need(
            !self.adaptive || self.maxerr > 0.0 && self.maxit > 0,
            "⟦maxerr⟧ and ⟦maxit⟧ must be above 0",
        )?;
        need(
            is_positive || self.step.is_none() && !self.adaptive,
            "⟦step⟧ and ⟦adaptive⟧ belong to `⟦solver=positive⟧`",
        )?;
        need(
            has_odes || self.solver == Solver::Auto,
            "⟦solver⟧ chooses how to integrate ODEs, and this analysis has none; leave it out",
        )?;
        need(
            !is_positive || model.forms.stops.is_empty(),
            "`⟦solver=positive⟧` cannot stop a reaction whose rate stays up as a reactant runs out; leave it out",
        )?;
        if let Some(longest) = self.max_step {
            need(
                longest > 0.0 && longest <= LATEST_TIME,
                "⟦max_step⟧ must be above 0, and at most 1e15",
            )?;
            need(
                has_odes,
                "⟦max_step⟧ limits the steps of ODEs, and this analysis has none; leave it out",
            )?;
            need(
                !is_positive,
                "the longest step of the positive scheme is ⟦step⟧, not ⟦max_step⟧",
            )?;
        }

        Ok(Numerics {
            solver: self.solver,
            rtol: self.rtol,
            atol: self.atol,
            max_step: self.max_step,
            step: self.step,
            most_steps: None,
            adaptive: self.adaptive.then_some(Adaptive {
                error: self.maxerr,
                doublings: self.maxit,
            }),
        })
    }

    /// The equations to solve or export.
    pub(super) fn request(&self, model: &PopulationModel) -> Result<Request> {
        self.request_with(model, None)
    }

    /// The equations to print.
    pub(super) fn request_for_reading(&self, model: &PopulationModel) -> Result<Request> {
        let raw = if self.reduce { Raw::Reduced } else { Raw::Whole };
        let request = self.request_with(model, self.raw.then_some(raw))?;
        Ok(Request {
            as_printed: !self.full,
            ..request
        })
    }

    fn request_with(&self, model: &PopulationModel, raw: Option<Raw>) -> Result<Request> {
        need((2..=4).contains(&self.order), "⟦order⟧ must be 2, 3 or 4")?;
        need(
            self.order == 2 || raw.is_some() || self.analysis.is_closure(),
            "⟦order⟧ belongs to `⟦analysis=normal⟧` and `lognormal`",
        )?;
        need(
            raw.is_none() || !matches!(self.analysis, Analysis::Pair | Analysis::Exact),
            "⟦raw⟧ shows moment equations, so it cannot go with this analysis",
        )?;
        need(
            self.eliminate.is_empty() || !self.is_paired(model),
            "⟦eliminate⟧ names states, and the variables of these equations are pairs",
        )?;

        let mut eliminate = Vec::new();
        for name in &self.eliminate {
            let Some(variable) = model
                .reported_names()
                .position(|other| other == name || other == model.source.spelling_of(name))
            else {
                let message = format!("the equations have no variable `{name}`, which ⟦eliminate⟧ names");
                return Err(error::unknown_name(message)
                    .with_suggestion(name, model.reported_names())
                    .into());
            };
            eliminate.push(variable);
        }

        Ok(Request {
            analysis: if raw.is_some() { Analysis::Normal } else { self.analysis },
            order: self.order,
            eliminate,
            raw,
            gain_loss: self.solver == Solver::Positive,
            as_printed: false,
            progress: self.progress.clone(),
        })
    }

    /// What the equations or the chain can give to an observable.
    pub(super) fn abilities(&self, model: &PopulationModel) -> Abilities {
        Abilities {
            spread: self.analysis.has_moments() || self.analysis == Analysis::Exact,
            linear: self.analysis.has_moments(),
            pairs: self.is_paired(model),
            bands: self.bands,
            is_long_run: self.is_long_run,
        }
    }

    /// Whether the equations are those of pairs, as they always are for a file with `singlets`.
    pub(super) fn is_paired(&self, model: &PopulationModel) -> bool {
        let network = model.network.as_ref();
        network.is_some_and(|network| network.pairs.is_some() || self.analysis == Analysis::Pair)
    }

    /// The same, for a study that wants only the last row, and no band.
    pub(super) fn for_last_row(&self, model: &PopulationModel) -> Result<Self> {
        let mut options = Self {
            bands: false,
            ..self.clone()
        };
        // The rows are the steps of the positive scheme, and an incidence counts from the one before.
        let last = self.schedule(model)?.times.pop();
        if self.solver != Solver::Positive && !self.observe.iter().any(|text| looks_back(text)) {
            options.times = last.into_iter().collect();
        }
        Ok(options)
    }

    /// The same, and if only the long run is wanted, without the default columns that have no value there.
    pub(super) fn for_long_run(&self, is_long_run: bool) -> Self {
        Self {
            is_long_run,
            ..self.clone()
        }
    }

    /// The same, for one part of a larger study, which reports its own progress.
    pub(super) fn for_part(&self) -> Self {
        Self {
            progress: self.progress.silent(),
            ..self.clone()
        }
    }
}
