//! Goes downhill from one point: damped Gauss-Newton steps within a trusted region, and within the bounds.
//!
//! The crates that have such steps take a sum of squares, and a likelihood with its own noise is none.

use super::likelihood::{Care, Evaluation, Problem};
use super::quantity::Quantity;
use super::space::Space;
use crate::base::Result;
use nalgebra::{DMatrix, DVector};

/// The lengths of the first step and of the longest, in reaches. For a logarithm a reach is a factor of e.
const FIRST_RADIUS: f64 = 1.0;
const LONGEST_RADIUS: f64 = 3.0;
/// A step that gains less than the first share of its promise shrinks the region, and more than the second widens it.
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
/// After a gain below this, the optimum is near enough for one curvature to hold all the way there.
const NEAR: f64 = 0.5;
/// The information then gives way to the measured curvature, if it is out by more than this share.
const MISJUDGED: f64 = 0.2;
/// A descent has ended at an optimum if even the longest step promises less than this.
const AT_OPTIMUM: f64 = 0.02;
/// The edge of the search holds a descent back if a step across it promises this much more than one within it.
const HELD_BACK: f64 = 0.01;
/// Each diagonal entry gains this share of itself, and of 1, so that a direction which the data ignore has a step.
const RIDGE: f64 = 1e-12;
const MOST_DAMPINGS: usize = 50;

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// A step that promises less is not taken.
    pub least_gain: f64,
    pub most_steps: usize,
}

/// A spring that draws a quantity towards a target.
#[derive(Clone, Copy)]
pub(super) struct Pull<'a> {
    pub quantity: Quantity<'a>,
    pub target: f64,
    /// At this distance it adds a half to the cost.
    pub width: f64,
}

pub(super) struct Descent<'a> {
    pub problem: Problem<'a>,
    pub pull: Option<Pull<'a>>,
    pub patience: Patience,
}

#[derive(Clone)]
pub(super) struct Minimum {
    /// Without the pull.
    pub found: Evaluation,
    /// If not, the steps ran out, or the way on is barred by a failure or a jump.
    pub is_optimum: bool,
}

/// A step, and the fall in cost that it promises.
struct Move {
    step: DVector<f64>,
    promise: f64,
    /// In reaches.
    length: f64,
}

impl Descent<'_> {
    /// The coordinates that it moves. Any others are of the noise, and take their best values at each point.
    fn moving(&self) -> Vec<usize> {
        let free = self.problem.space.free;
        let pulled = match self.pull.map(|pull| pull.quantity) {
            Some(Quantity::Coordinate(own)) if own >= free => Some(own),
            _ => None,
        };
        (0..free).chain(pulled).collect()
    }

    /// With the cost of any pull added.
    fn pulled(&self, found: &Evaluation) -> Evaluation {
        let mut sum = found.clone();
        if let Some(Pull {
            quantity,
            target,
            width,
        }) = self.pull
        {
            let own = quantity.at(self.problem.space, &found.point);
            let stretch = (own.value - target) / width;
            sum.cost += stretch * stretch / 2.0;
            sum.add(stretch, 1.0, (own.gradient / width).as_slice());
        }
        sum
    }

    pub fn run(&self, mut found: Evaluation) -> Result<Minimum> {
        let moving = self.moving();
        let mut here = self.pulled(&found);
        let mut radius = FIRST_RADIUS;

        for _ in 0..self.patience.most_steps {
            let next = self.best_move(&here, &moving, radius);
            if next.promise < self.patience.least_gain {
                break;
            }
            let Some(reached) = self.problem.try_at(&self.moved(&here.point, &next.step), &moving)? else {
                radius = POOR * next.length;
                continue;
            };

            let mut there = self.pulled(&reached);
            let gain = self.gain(&here, &there, &next.step);
            if gain > GOOD * next.promise {
                radius = radius.max(2.0 * next.length).min(LONGEST_RADIUS);
            } else if gain < POOR * next.promise || gain.is_nan() {
                radius = if gain > 0.0 { 0.5 } else { POOR } * next.length;
            }

            if gain > 0.0 {
                if gain < NEAR {
                    learn_curvature(&here, &mut there, &next.step, &moving);
                }
                found = reached;
                here = there;
            }
        }

        let is_optimum = self.best_move(&here, &moving, LONGEST_RADIUS).promise < AT_OPTIMUM;
        Ok(Minimum { found, is_optimum })
    }

    /// Whether it would go on from where it has ended, but for the edge of the search.
    pub fn is_held_back(&self, end: &Evaluation) -> bool {
        let here = self.pulled(end);
        let moving = self.moving();
        let promise_in = |space: &Space| {
            let problem = Problem { space, ..self.problem };
            Descent { problem, ..*self }
                .best_move(&here, &moving, FIRST_RADIUS)
                .promise
        };
        let space = self.problem.space;
        let mut places = space.coordinates.iter().zip(&end.point);
        places.any(|(coordinate, &at)| coordinate.is_at_edge(at))
            && promise_in(&space.without_edges()) > promise_in(space) + HELD_BACK
    }

    fn moved(&self, point: &[f64], step: &DVector<f64>) -> Vec<f64> {
        /// A step to a bound may end this far short of it.
        const ROUNDING: f64 = 1e-13;
        let mut moved = Vec::new();
        for ((coordinate, at), step) in self.problem.space.coordinates.iter().zip(point).zip(step) {
            let slack = ROUNDING * (at.abs() + step.abs());
            moved.push(match at + step {
                end if end <= coordinate.low() + slack => coordinate.low(),
                end if end >= coordinate.high() - slack => coordinate.high(),
                end => end,
            });
        }
        moved
    }

    /// How far the cost has fallen. A small fall is lost in the solver's error, but the slopes at both ends still give it.
    fn gain(&self, here: &Evaluation, there: &Evaluation, step: &DVector<f64>) -> f64 {
        let solver_error = match self.problem.care {
            Care::Rough => 1e-2,
            Care::Fine => 1e-4,
        };
        let measured = here.cost - there.cost;
        let by_slopes = -(here.gradient.dot(step) + there.gradient.dot(step)) / 2.0;
        if (measured - by_slopes).abs() < solver_error {
            by_slopes
        } else {
            measured
        }
    }

    /// The best step within `radius`. Each coordinate that would pass a bound stops there, and the rest try again.
    fn best_move(&self, here: &Evaluation, moving: &[usize], radius: f64) -> Move {
        let coordinates = &self.problem.space.coordinates;
        let reach = |own: usize| coordinates[own].reach(here.point[own]);
        let room = |own: usize, step: f64| {
            let bound = if step < 0.0 {
                coordinates[own].low()
            } else {
                coordinates[own].high()
            };
            bound - here.point[own]
        };

        let mut step = DVector::zeros(here.point.len());
        let mut loose = moving.to_vec();
        loose.retain(|&own| room(own, -here.gradient[own]) != 0.0);
        while !loose.is_empty() {
            let slopes = &here.gradient + &here.information * &step;
            let size = loose.len();
            let gradient = DVector::from_fn(size, |at, _| slopes[loose[at]] * reach(loose[at]));
            let matrix = DMatrix::from_fn(size, size, |row, column| {
                here.information[(loose[row], loose[column])] * reach(loose[row]) * reach(loose[column])
            });
            let gone = moving
                .iter()
                .map(|&own| (step[own] / reach(own)).powi(2))
                .sum::<f64>()
                .sqrt();
            let more = damped_step(&matrix, &gradient, (radius - gone).max(POOR * radius));

            // It goes as far as the first bound, so that each round lowers the cost that is promised.
            let wanted = |at: usize| more[at] * reach(loose[at]);
            let share = |at: usize| (room(loose[at], wanted(at)) - step[loose[at]]) / wanted(at);
            let stopped = (0..size).filter(|&at| share(at) < 1.0 && wanted(at) != 0.0);
            let first = stopped.min_by(|&a, &b| share(a).total_cmp(&share(b)));
            let taken = first.map_or(1.0, share);
            for at in 0..size {
                step[loose[at]] += taken * wanted(at);
            }
            match first {
                Some(first) => drop(loose.remove(first)),
                None => break,
            }
        }

        let squares = moving.iter().map(|&own| (step[own] / reach(own)).powi(2));
        Move {
            promise: (-here.gradient.dot(&step) - (&here.information * &step).dot(&step) / 2.0).max(0.0),
            length: squares.sum::<f64>().sqrt().min(radius),
            step,
        }
    }
}

/// Newton's step, damped until it is about as short as `radius` (Moré and Sorensen 1983).
fn damped_step(matrix: &DMatrix<f64>, gradient: &DVector<f64>, radius: f64) -> DVector<f64> {
    const SLACK: f64 = 1.1;
    let mut damping = 0.0;
    for _ in 0..MOST_DAMPINGS {
        let mut damped = matrix.clone();
        for at in 0..gradient.len() {
            damped[(at, at)] += damping + RIDGE * (1.0 + matrix[(at, at)]);
        }
        let Some(factors) = damped.cholesky() else {
            damping = (10.0 * damping).max(RIDGE * matrix.amax());
            continue;
        };

        let step = -factors.solve(gradient);
        let length = step.norm();
        if length <= SLACK * radius {
            return step;
        }
        damping += length * length / factors.solve(&step).dot(&step) * (length - radius) / radius;
    }
    DVector::zeros(gradient.len())
}

/// The information leaves out a part of the curvature that grows with the residuals, and steps by it then close in only
/// slowly. Where the last step shows that, this goes on with the update of BFGS instead (Fletcher and Xu 1987).
fn learn_curvature(here: &Evaluation, there: &mut Evaluation, step: &DVector<f64>, moving: &[usize]) {
    let change = DVector::from_fn(step.len(), |at, _| {
        if moving.contains(&at) {
            there.gradient[at] - here.gradient[at]
        } else {
            0.0
        }
    });
    let measured = change.dot(step);
    let expected = (&there.information * step).dot(step);
    let bent = &here.information * step;
    let assumed = bent.dot(step);

    if measured > 0.0 && assumed > 0.0 && (measured - expected).abs() > MISJUDGED * expected {
        there.information = DMatrix::from_fn(step.len(), step.len(), |row, column| {
            let added = change[row] * change[column] / measured;
            here.information[(row, column)] + added - bent[row] * bent[column] / assumed
        });
    }
}
