//! The likelihood of observations that scatter, each by itself, about the solution of some equations.

use super::likelihood::{Care, Evaluation, Likelihood};
use super::noise::{Bend, Noise, Pair};
use super::space::Coordinate;
use crate::base::{Progress, Result};
use crate::engines::measure::Schedule;
use crate::engines::solve::{Course, Differentiated, Numerics, Scaled};

/// A rough solve has a looser tolerance than was asked for, but no looser than this.
const ROUGHEST: f64 = 1e-4;
/// A point that needs more steps than this, and so many more for each row, is far from any that is meant.
const MOST_STEPS: u64 = 20_000;
const STEPS_FOR_EACH_ROW: u64 = 50;
/// A checked solve that changes the cost by more than this shows that single runs will not do.
const VISIBLE: f64 = 0.01;
/// This is added to each mean that must be above zero, so that a point where one is not still has a cost to lower.
const LEAST_MEAN: f64 = 1e-10;
/// With `k` at this many times the largest count, a negative binomial law is Poisson's.
const AS_POISSON: f64 = 1e6;
const LEAST_K: f64 = 1e-4;
const LARGEST_SIGMA: f64 = 1e100;
/// Far beyond this, the squares of the errors overflow.
pub(crate) const LARGEST_OBSERVATION: f64 = 1e90;

#[derive(Clone, Copy)]
pub(crate) struct Observation {
    /// That of the schedule.
    pub row: usize,
    pub value: f64,
}

/// Where the parameter of some noise comes from.
#[derive(Clone)]
pub(crate) enum Spread {
    /// It has none.
    Absent,
    /// By its place among those that are estimated.
    Estimated(usize),
    /// By its column in the course.
    Given(usize),
    /// One for each observation.
    Listed(Vec<f64>),
}

/// One column of data.
#[derive(Clone)]
pub(crate) struct Series {
    pub noise: Noise,
    /// The column of the course that is its mean.
    pub mean: usize,
    pub spread: Spread,
    pub observations: Vec<Observation>,
}

impl Series {
    /// A mean below this is as good as 0.
    fn least_mean(&self) -> f64 {
        let values = self.observations.iter().map(|own| own.value);
        LEAST_MEAN * values.filter(|&value| value > 0.0).fold(1.0, f64::min)
    }

    /// That of its estimated spread. Scatter that is below the `tolerance` of the solver cannot be measured.
    pub fn coordinate(&self, tolerance: f64) -> Coordinate {
        let values = self.observations.iter().map(|own| own.value.abs());
        let largest = values.fold(0.0, f64::max);
        let size = if largest > 0.0 { largest } else { 1.0 };
        match self.noise {
            Noise::Normal => Coordinate::between(tolerance * size, LARGEST_SIGMA, size),
            Noise::Lognormal => Coordinate::between(tolerance, LARGEST_SIGMA, 1.0),
            Noise::Poisson | Noise::Negbin => Coordinate::between(LEAST_K, AS_POISSON * size.max(1.0), 1.0),
        }
    }

    fn pairs(&self, course: &Course) -> Vec<Pair> {
        let least = self.least_mean();
        let pair = |own: &Observation| Pair {
            observed: own.value,
            mean: match course.value(own.row, self.mean) {
                mean if self.noise == Noise::Normal => mean,
                ..0.0 => least,
                mean => mean + least,
            },
        };
        self.observations.iter().map(pair).collect()
    }

    /// The number of the first observation above 0 whose mean is as good as 0, where that leaves it no chance.
    pub fn first_impossible(&self, course: &Course) -> Option<usize> {
        let least = self.least_mean();
        let is_impossible = |own: &Observation| own.value > 0.0 && course.value(own.row, self.mean) <= least;
        self.observations
            .iter()
            .position(is_impossible)
            .filter(|_| self.noise != Noise::Normal)
    }

    /// The spread of one observation, by its number. It is NaN if there is none, or it is estimated.
    fn given_spread(&self, course: &Course, number: usize) -> f64 {
        match &self.spread {
            Spread::Absent | Spread::Estimated(_) => f64::NAN,
            Spread::Given(column) => course.value(self.observations[number].row, *column),
            Spread::Listed(spreads) => spreads[number],
        }
    }

    /// A sum that is about 1 for each observation if the noise is as large as it is said to be. One that is estimated has none.
    ///
    /// For counts it is the smaller of the deviance and Pearson's statistic, since either alone misleads at small means.
    pub fn scatter(&self, course: &Course) -> Option<f64> {
        if let Spread::Estimated(_) = self.spread {
            return None;
        }
        let mut deviance = 0.0;
        let mut pearson = 0.0;
        for (number, pair) in self.pairs(course).into_iter().enumerate() {
            let spread = self.given_spread(course, number);
            let Bend { slope, weight } = self.noise.term(pair, spread).by_mean;
            deviance += slope * slope / weight;
            let excess = if self.noise == Noise::Negbin {
                pair.mean / spread
            } else {
                0.0
            };
            pearson += (pair.observed - pair.mean).powi(2) / (pair.mean * (1.0 + excess));
        }
        Some(if self.noise.is_of_counts() {
            f64::min(deviance, pearson)
        } else {
            deviance
        })
    }
}

pub(crate) struct AboutCurve {
    equations: Differentiated,
    schedule: Schedule,
    pub series: Vec<Series>,
    /// That of each spread that is estimated.
    pub spreads: Vec<Coordinate>,
    numerics: Numerics,
    /// Whether each solve is checked, as any other command's is. That takes several times as long.
    is_checked: bool,
    progress: Progress,
}

impl AboutCurve {
    pub fn new(
        equations: Differentiated,
        schedule: Schedule,
        series: Vec<Series>,
        numerics: Numerics,
        progress: &Progress,
    ) -> Self {
        let estimated = series.iter().filter(|own| matches!(own.spread, Spread::Estimated(_)));
        Self {
            spreads: estimated
                .map(|own| own.coordinate(numerics.finer().rtol * Numerics::FINER))
                .collect(),
            equations,
            schedule,
            series,
            numerics,
            is_checked: false,
            progress: progress.silent(),
        }
    }

    /// A solve that is fine and checked.
    pub fn course(&self, free: &[Scaled], schedule: &Schedule) -> Result<Course> {
        self.equations
            .course(free, schedule, &self.numerics.finer(), &self.progress)
    }

    /// One as the search makes them.
    pub fn sketch(&self, free: &[Scaled], schedule: &Schedule) -> Result<Course> {
        self.equations
            .course(free, schedule, &self.numerics(Care::Fine), &self.progress)
    }

    fn numerics(&self, care: Care) -> Numerics {
        let mut numerics = self.numerics.finer();
        if care == Care::Rough {
            numerics.rtol = (self.numerics.rtol * Numerics::FINER).min(ROUGHEST);
        }
        let most_steps = MOST_STEPS + STEPS_FOR_EACH_ROW * self.schedule.times.len() as u64;
        numerics.most_steps = (!self.is_checked).then_some(most_steps);
        numerics
    }

    fn cost_of(&self, course: &Course, free: usize, noise: &[Option<f64>]) -> Evaluation {
        let mut found = Evaluation::zero(free + noise.len());
        let mut derivatives = Vec::new();
        let mut add = |found: &mut Evaluation, bend: Bend, row: usize, column: usize| {
            derivatives.clear();
            derivatives.extend(course.derivatives(row, column));
            found.add(bend.slope, bend.weight, &derivatives);
        };

        for series in &self.series {
            let pairs = series.pairs(course);
            let mut estimated = None;
            if let Spread::Estimated(place) = series.spread {
                let allowed = self.spreads[place].low()..=self.spreads[place].high();
                found.point[free + place] = noise[place].unwrap_or_else(|| series.noise.best_spread(&pairs, allowed));
                estimated = Some(libm::exp(found.point[free + place]));
            }

            for (at, (&Observation { row, .. }, &pair)) in series.observations.iter().zip(&pairs).enumerate() {
                let spread = estimated.unwrap_or_else(|| series.given_spread(course, at));
                let term = series.noise.term(pair, spread);
                found.cost += term.cost;
                if series.noise == Noise::Normal || course.value(row, series.mean) >= 0.0 {
                    add(&mut found, term.by_mean, row, series.mean);
                }

                let Bend { slope, weight } = term.by_spread;
                match series.spread {
                    Spread::Estimated(place) => {
                        found.gradient[free + place] += slope;
                        found.information[(free + place, free + place)] += weight;
                    }
                    Spread::Given(column) => {
                        let by_value = Bend {
                            slope: slope / spread,
                            weight: weight / (spread * spread),
                        };
                        add(&mut found, by_value, row, column);
                    }
                    Spread::Absent | Spread::Listed(_) => {}
                }
            }
        }
        found
    }
}

impl Likelihood for AboutCurve {
    fn evaluate(&self, free: &[Scaled], noise: &[Option<f64>], care: Care) -> Result<Evaluation> {
        let numerics = self.numerics(care);
        let course = self.equations.course(free, &self.schedule, &numerics, &self.progress)?;
        Ok(self.cost_of(&course, free.len(), noise))
    }

    fn refine(&mut self, free: &[Scaled]) -> Result<bool> {
        if self.is_checked {
            return Ok(false);
        }
        let noise = vec![None; self.spreads.len()];
        let course = self.course(free, &self.schedule)?;
        let checked = self.cost_of(&course, free.len(), &noise);
        // The cost of an observation that has no chance is all rounding.
        let is_hopeless = self
            .series
            .iter()
            .any(|series| series.first_impossible(&course).is_some());
        let single = self.evaluate(free, &noise, Care::Fine);
        self.is_checked = single.map_or(true, |single| {
            !is_hopeless && (single.cost - checked.cost).abs() > VISIBLE
        });
        Ok(self.is_checked)
    }
}
