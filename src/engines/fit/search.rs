//! Descends roughly from every start, and then finely from each of the best places that those reach.

use super::descent::{Descent, Minimum, Patience};
use super::likelihood::{Care, Evaluation, Problem};
use crate::base::{Progress, Result, sort};
use nalgebra::DVector;
use rayon::prelude::*;

const ROUGH: Patience = Patience {
    least_gain: 1e-2,
    most_steps: 100,
};
/// This leaves an estimate within 1e-5 of its standard error.
const FINE: Patience = Patience {
    least_gain: 1e-11,
    most_steps: 500,
};
/// A rough descent may have ended this far above its optimum.
const ROUGH_EXCESS: f64 = 10.0;
/// Two rough descents have met if they are within this many reaches in each coordinate, or within one standard error.
const MET: f64 = 0.01;
/// Two optima tie if their costs differ by less.
const TIE: f64 = 1e-3;

pub(crate) struct Found {
    pub best: Evaluation,
    /// Whether the descent to it has ended, and was not only stopped.
    pub is_optimum: bool,
    /// The ends of other descents whose cost is within the drop, from the best on. Some may be the best again.
    pub others: Vec<Evaluation>,
    /// How many starts have led to the best cost, and at how many the model has failed.
    pub agreed: usize,
    pub failed: usize,
    drop: f64,
}

impl Found {
    /// Descends from a point that is better than the best, and takes the result in its place.
    pub(super) fn improve(&mut self, problem: Problem, better: &Evaluation) -> Result<()> {
        let Minimum { found, is_optimum } = descend(problem, &better.point, FINE)?;
        let former = std::mem::replace(&mut self.best, found);
        if former.cost > self.best.cost + self.drop {
            self.agreed = 0;
        }
        // One that was no optimum is just a point on the way.
        if std::mem::replace(&mut self.is_optimum, is_optimum) {
            self.others.insert(0, former);
        }
        self.others.retain(|other| other.cost < self.best.cost + self.drop);
        Ok(())
    }
}

fn descend(problem: Problem, start: &[f64], patience: Patience) -> Result<Minimum> {
    let descent = Descent {
        problem,
        pull: None,
        patience,
    };
    descent.run(problem.evaluate(start, &[])?)
}

/// A place that some starts have led to.
struct Place {
    minimum: Minimum,
    starts: usize,
}

impl Place {
    fn cost(&self) -> f64 {
        self.minimum.found.cost
    }
}

pub(super) struct Search<'a> {
    pub problem: Problem<'a>,
    /// How far the cost rises within an interval.
    pub drop: f64,
    pub progress: &'a Progress,
}

impl Search<'_> {
    /// If the model fails at every start, this fails as it does at the first.
    pub fn run(&self, starts: &[Vec<f64>]) -> Result<Found> {
        let rough = Problem {
            care: Care::Rough,
            ..self.problem
        };
        let places = self.descend_from(rough, starts, ROUGH, &self.progress.part(0.0..0.8));
        let failed = places.iter().filter(|place| place.is_err()).count();
        let mut places = self.merged(successes(places)?);

        let lowest = places[0].cost();
        places.retain(|place| place.cost() <= lowest + self.drop + ROUGH_EXCESS);
        let ends: Vec<_> = places.iter().map(|place| place.minimum.found.point.clone()).collect();
        let mut polished = self.descend_from(self.problem, &ends, FINE, &self.progress.part(0.8..1.0));
        for (fine, rough) in polished.iter_mut().zip(&places) {
            if let Ok(fine) = fine {
                fine.starts = rough.starts;
            }
        }
        Ok(self.choose(successes(polished)?, failed))
    }

    fn descend_from(
        &self,
        problem: Problem,
        starts: &[Vec<f64>],
        patience: Patience,
        progress: &Progress,
    ) -> Vec<Result<Place>> {
        let tally = progress.tally(starts.len());
        let run = |start: &Vec<f64>| {
            let minimum = descend(problem, start, patience);
            tally.add_one()?;
            Ok(Place {
                minimum: minimum?,
                starts: 1,
            })
        };
        starts.par_iter().map(run).collect()
    }

    /// Keeps the lowest of those that have met. They are in order of cost.
    fn merged(&self, places: Vec<Place>) -> Vec<Place> {
        let mut kept = Vec::<Place>::new();
        for place in places {
            let has_met = |other: &&mut Place| self.have_met(&other.minimum.found, &place.minimum.found);
            match kept.iter_mut().find(has_met) {
                Some(other) => other.starts += place.starts,
                None => kept.push(place),
            }
        }
        kept
    }

    fn have_met(&self, lower: &Evaluation, other: &Evaluation) -> bool {
        let space = self.problem.space;
        let between = DVector::from_fn(lower.point.len(), |at, _| {
            if at < space.free {
                other.point[at] - lower.point[at]
            } else {
                0.0
            }
        });
        let is_within = |share: f64| space.are_within(share, &lower.point, &other.point);
        // Along a ridge they are kept apart, so that the one nearest the model's own values can be chosen.
        is_within(MET) || is_within(10.0 * MET) && (&lower.information * &between).dot(&between) < 1.0
    }

    /// Of those that tie with the lowest, the best is the nearest to the model's own values.
    fn choose(&self, mut places: Vec<Place>, failed: usize) -> Found {
        let lowest = places[0].cost();
        let tied = places.partition_point(|place| place.cost() <= lowest + TIE);
        let agreed = places[..tied].iter().map(|place| place.starts).sum();

        let distance = |&at: &usize| self.problem.space.distance_from_own(&places[at].minimum.found.point);
        let nearest = (0..tied).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let best = places.remove(nearest.unwrap_or(0)).minimum;

        places.retain(|place| place.minimum.is_optimum && place.cost() < lowest + self.drop);
        Found {
            best: best.found,
            is_optimum: best.is_optimum,
            others: places.into_iter().map(|place| place.minimum.found).collect(),
            agreed,
            failed,
            drop: self.drop,
        }
    }
}

/// Those that did not fail, in order of cost. If there are none, the first failure.
fn successes(mut outcomes: Vec<Result<Place>>) -> Result<Vec<Place>> {
    if outcomes.iter().all(Result::is_err) {
        outcomes.swap_remove(0)?;
    }
    let mut places: Vec<_> = outcomes.into_iter().flatten().collect();
    sort::by(&mut places, |a, b| a.cost().total_cmp(&b.cost()));
    Ok(places)
}
