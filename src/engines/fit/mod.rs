//! Finds the parameters under which some data are likeliest, and how far they could be from there.
//!
//! A [`Likelihood`] gives a cost, which is minus its logarithm, with the slope and the curvature of that. There is one for
//! noise about a `curve`, and two for exact counts of the `chain`. Everything else knows only that trait, and a [`Space`]
//! of coordinates. `descent` goes downhill from one point, `search` does so from many, `curvature` looks at the best, and
//! `profile` walks away from it until the cost has risen by enough. `limits` takes all those walks, and compares them.

mod bands;
mod chain;
mod curvature;
mod curve;
mod descent;
mod likelihood;
mod limits;
mod noise;
mod profile;
mod quantity;
mod search;
mod space;

pub(crate) use bands::{Band, Uncertain};
pub(crate) use chain::{ByCorridors, ByTransients, Leg};
pub(crate) use curvature::Curvature;
pub(crate) use curve::{AboutCurve, LARGEST_OBSERVATION, Observation, Series, Spread};
pub(crate) use likelihood::{Evaluation, Likelihood, Problem};
pub use noise::Noise;
pub(crate) use profile::Limit;
pub(crate) use quantity::{Formulas, Quantity};
pub(crate) use search::Found;
pub(crate) use space::{Coordinate, Space};

use crate::base::{Progress, Result};
use likelihood::Care;
use limits::Limits;
use search::Search;
use statrs::function::erf::erf_inv;

/// A profile can come upon a better optimum. The work begins again from there, so many times at most.
const MOST_RESTARTS: usize = 5;
/// A likelihood is made more exact, and the search repeated, so many times at most.
const MOST_REFINEMENTS: usize = 6;

/// How many standard deviations of a normal law hold the share `level` of it, on either side.
pub(crate) fn deviations_for(level: f64) -> f64 {
    std::f64::consts::SQRT_2 * erf_inv(level)
}

pub(crate) struct Estimation<'a> {
    pub space: &'a Space,
    /// What is wanted an interval for: each coordinate, and then any formulas.
    pub quantities: &'a [Quantity<'a>],
    pub starts: usize,
    pub seed: u32,
    pub level: f64,
    pub has_profiles: bool,
    pub progress: &'a Progress,
}

pub(crate) struct Estimate {
    pub found: Found,
    pub curvature: Curvature,
    /// The lower and the upper limit of each quantity, if there are profiles.
    pub limits: Vec<[Limit; 2]>,
    /// The last point of each profile whose cost has not risen too far.
    pub extremes: Vec<Evaluation>,
}

impl Estimation<'_> {
    pub fn run(&self, likelihood: &mut dyn Likelihood) -> Result<Estimate> {
        let searching = if self.has_profiles { 0.5 } else { 1.0 };
        let mut refinements = 0;
        loop {
            let found = self.search(likelihood, &self.progress.part(0.0..searching))?;
            let searched = found.best.point.clone();
            let estimate = self.examine(self.problem(likelihood), found, &self.progress.part(searching..1.0))?;

            // A better point that a profile has found may be only an error of the solver.
            let best = &estimate.found.best.point;
            if *best == searched || refinements == MOST_REFINEMENTS || !likelihood.refine(&self.space.free_at(best))? {
                return Ok(estimate);
            }
            refinements += 1;
        }
    }

    /// Looks around the best point, and moves on to any that proves better.
    fn examine(&self, problem: Problem, mut found: Found, progress: &Progress) -> Result<Estimate> {
        let mut restarts = 0;
        loop {
            let curvature = Curvature::new(problem, &found.best)?;
            let limits = Limits {
                problem,
                best: &found.best,
                others: &found.others,
                curvature: &curvature,
                deviations: deviations_for(self.level),
            };
            let trails = if self.has_profiles {
                limits.find(self.quantities, progress)?
            } else {
                Vec::new()
            };

            let better = trails.iter().filter_map(|trail| trail.better.as_ref());
            match better.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
                Some(better) if restarts < MOST_RESTARTS => found.improve(problem, better)?,
                _ => {
                    let limits: Vec<_> = trails.iter().map(|trail| trail.limit).collect();
                    return Ok(Estimate {
                        found,
                        curvature,
                        limits: limits.as_chunks().0.to_vec(),
                        extremes: trails.into_iter().filter_map(|mut trail| trail.inside.pop()).collect(),
                    });
                }
            }
            restarts += 1;
        }
    }

    fn problem<'p>(&'p self, likelihood: &'p dyn Likelihood) -> Problem<'p> {
        Problem {
            likelihood,
            space: self.space,
            care: Care::Fine,
            progress: self.progress,
        }
    }

    /// Searches until the likelihood proves exact enough at the best point.
    fn search(&self, likelihood: &mut dyn Likelihood, progress: &Progress) -> Result<Found> {
        let starts = self.space.starts(self.starts, self.seed);
        let mut refinements = 0;
        loop {
            let search = Search {
                problem: self.problem(likelihood),
                drop: deviations_for(self.level).powi(2) / 2.0,
                progress,
            };
            let found = search.run(&starts);
            progress.check()?;

            let best = found.as_ref().map_or(&starts[0], |found| &found.best.point);
            if refinements == MOST_REFINEMENTS || !likelihood.refine(&self.space.free_at(best))? {
                return found;
            }
            refinements += 1;
        }
    }
}
