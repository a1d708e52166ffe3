//! Finds how far a quantity can go to one side, with all else free, before the cost has risen by enough.
//!
//! A spring draws the quantity outwards. Wherever that comes to rest is a point of the profile, and the tension there is the
//! profile's slope. So parameters and formulas are treated alike. The root of twice the rise is nearly a straight line, and
//! Newton's method follows that.

mod review;

use super::curvature::Curvature;
use super::descent::{Descent, Minimum, Patience, Pull};
use super::likelihood::{Evaluation, Problem};
use super::quantity::{Quantity, Tangent};
use crate::base::Result;

const PATIENCE: Patience = Patience {
    least_gain: 1e-5,
    most_steps: 100,
};
const MOST_ROUNDS: usize = 50;
/// Within this many deviations of the limit, one more step of Newton's method needs no check.
const CLOSE: f64 = 0.01;
/// With fewer deviations than this, the slope is mostly error.
const LEVEL: f64 = 0.02;
/// A point that is lower than the optimum by this shows that it was none.
const BETTER: f64 = 0.01;
/// A step is at most so many times as long as the way so far, and at most so many reaches.
const GROWTH: f64 = 3.0;
const LONGEST_STEP: f64 = 3.0;
/// A step that gets nowhere is tried again at this share, down to the next share of a reach.
const SHORTER: f64 = 0.1;
const SHORTEST: f64 = 1e-8;
/// The width of the spring, as a share of a step for each deviation. It can then raise the cost by three times the drop.
const WIDTH: f64 = 0.6;
/// A quantity that follows less than this share of a step has stopped. A bracket this narrow holds a jump.
const STOPPED: f64 = 1e-3;

/// A profile has levelled off if a step of the longest kind changes its deviations by less than this.
const LEVELLED: f64 = 1e-3;
/// One that is lost after so many reaches has as good as no limit. For a logarithm that is a factor of 100.
const FAR: f64 = 4.6;
/// Costs closer than this are the same but for the solver's error.
const SAME: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limit {
    /// The cost has risen by enough at this value of the quantity.
    At(f64),
    /// It has not, and the quantity can go no further than this.
    Open(f64),
    /// The way beyond this could not be followed.
    Lost(f64),
    /// The quantity is one that the data do not determine.
    Undetermined,
}

impl Limit {
    /// The same, in other units.
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::At(value) => Self::At(change(value)),
            Self::Open(value) => Self::Open(change(value)),
            Self::Lost(value) => Self::Lost(change(value)),
            Self::Undetermined => self,
        }
    }

    pub fn or_nan(self) -> f64 {
        if let Self::At(value) = self { value } else { f64::NAN }
    }
}

/// What following one profile has found.
pub(super) struct Trail {
    pub limit: Limit,
    /// The points on the way whose cost has not risen too far.
    pub inside: Vec<Evaluation>,
    /// One that is better than the optimum.
    pub better: Option<Evaluation>,
}

/// A point of the profile.
#[derive(Clone)]
struct Station {
    found: Evaluation,
    /// How far the quantity is from its estimate, towards the side.
    distance: f64,
    /// The root of twice the rise in cost, and how fast that grows with the distance.
    deviations: f64,
    steepness: f64,
    /// Whether the descent to it has ended, and whether the edge of the search has kept it from going lower.
    is_optimum: bool,
    is_held_back: bool,
}

pub(super) struct Profile<'a> {
    problem: Problem<'a>,
    best: &'a Evaluation,
    curvature: &'a Curvature,
    pub quantity: Quantity<'a>,
    estimate: Tangent,
    /// 1 for the upper side, and -1 for the lower.
    sign: f64,
    /// Those at the limit.
    deviations: f64,
}

/// How far a walk along a profile has come.
struct Walk {
    /// The furthest point inside the limit, and the distance of the nearest one outside.
    inside: Station,
    outside: Option<f64>,
    latest: Station,
    /// Its steps grow from this length, as it leaves this distance behind.
    first_step: f64,
    set_out: f64,
    passed: Vec<Evaluation>,
}

impl<'a> Profile<'a> {
    pub fn new(
        problem: Problem<'a>,
        best: &'a Evaluation,
        curvature: &'a Curvature,
        quantity: Quantity<'a>,
        side: Side,
        deviations: f64,
    ) -> Self {
        Self {
            estimate: quantity.at(problem.space, &best.point),
            sign: if side == Side::Upper { 1.0 } else { -1.0 },
            problem,
            best,
            curvature,
            quantity,
            deviations,
        }
    }

    fn value_at(&self, distance: f64) -> f64 {
        self.estimate.value + self.sign * distance
    }

    fn distance_of(&self, found: &Evaluation) -> f64 {
        self.sign * (self.quantity.at(self.problem.space, &found.point).value - self.estimate.value)
    }

    fn station(&self, found: Evaluation) -> Station {
        Station {
            distance: self.distance_of(&found),
            deviations: (2.0 * (found.cost - self.best.cost)).max(0.0).sqrt(),
            found,
            steepness: 0.0,
            is_optimum: true,
            is_held_back: false,
        }
    }

    /// How far the quantity moves if each coordinate goes one reach.
    fn reach(&self) -> f64 {
        let coordinates = self.problem.space.coordinates.iter().zip(&self.best.point);
        let moves = coordinates
            .zip(&self.estimate.gradient)
            .map(|((own, &at), slope)| own.reach(at) * slope.abs());
        moves.sum::<f64>().max(f64::EPSILON * self.estimate.value.abs())
    }

    pub fn follow(&self) -> Result<Trail> {
        if !self.estimate.value.is_finite() {
            return Ok(Trail {
                limit: Limit::Undetermined,
                inside: Vec::new(),
                better: None,
            });
        }
        let error = self
            .curvature
            .standard_error(&self.estimate.gradient)
            .filter(|&error| error > 0.0);
        self.follow_from(Station {
            steepness: error.map_or(0.0, f64::recip),
            ..self.station(self.best.clone())
        })
    }

    /// The distance of the limit, by the slope at a station.
    fn newton(&self, from: &Station) -> f64 {
        from.distance + (self.deviations - from.deviations) / from.steepness
    }

    fn follow_from(&self, start: Station) -> Result<Trail> {
        let mut walk = Walk {
            inside: start.clone(),
            outside: None,
            latest: start,
            first_step: self.reach(),
            set_out: 0.0,
            passed: Vec::new(),
        };
        let mut limit = None;
        for _ in 0..MOST_ROUNDS {
            limit = self.advance(&mut walk)?;
            if limit.is_some() {
                break;
            }
        }
        let limit = limit.unwrap_or_else(|| self.lost(&walk.inside));

        // An estimate that fits no better than the very end of its range belongs there.
        let last = walk.latest.found;
        let is_loose = matches!(self.quantity, Quantity::Coordinate(own) if own < self.problem.space.free)
            && self.curvature.standard_error(&self.estimate.gradient).is_some();
        let margin = if is_loose && matches!(limit, Limit::Open(_)) {
            SAME
        } else {
            -BETTER
        };
        Ok(Trail {
            limit,
            inside: walk.passed,
            better: (last.cost < self.best.cost + margin).then_some(last),
        })
    }

    /// Takes one more step, or gives the limit.
    fn advance(&self, walk: &mut Walk) -> Result<Option<Limit>> {
        let Walk { inside, latest, .. } = &*walk;
        let newton = self.newton(latest);
        let furthest = walk
            .outside
            .unwrap_or_else(|| inside.distance + self.longest_step(walk));
        let is_sound = newton > inside.distance && newton < furthest;

        let limit = if latest.is_held_back { Limit::Open } else { Limit::At };
        if is_sound && (latest.deviations - self.deviations).abs() < CLOSE {
            return Ok(Some(limit(self.value_at(newton))));
        }
        if walk.outside.is_some() && furthest - inside.distance < STOPPED * furthest {
            return Ok(Some(limit(self.value_at(furthest))));
        }

        let wanted = match walk.outside {
            _ if is_sound => newton,
            Some(outside) => f64::midpoint(inside.distance, outside),
            None => furthest,
        };
        // From outside, a descent could stay in another valley.
        let from = if is_sound { latest } else { inside };
        let step = wanted - from.distance;
        let station = self.draw(from, step, furthest - inside.distance)?;

        let moved = station.distance - from.distance;
        let has_stopped = moved.abs() <= STOPPED * step.abs();
        let has_levelled = !is_sound && moved > step / 2.0 && (station.deviations - from.deviations).abs() < LEVELLED;
        if station.deviations < self.deviations + CLOSE {
            walk.passed.push(station.found.clone());
        }
        walk.latest = station;
        Ok(self.take_in(walk, wanted, has_stopped, has_levelled))
    }

    /// Narrows the search by the latest station, which was `wanted` at some distance. Gives the limit if it shows that.
    fn take_in(&self, walk: &mut Walk, wanted: f64, has_stopped: bool, has_levelled: bool) -> Option<Limit> {
        let latest = &walk.latest;
        let open = Limit::Open(self.value_at(latest.distance));
        if latest.found.cost < self.best.cost - BETTER {
            return Some(Limit::Lost(self.value_at(latest.distance)));
        }
        if latest.deviations > self.deviations {
            walk.outside = Some(latest.distance.min(walk.outside.unwrap_or(f64::INFINITY)));
            return None;
        }

        match walk.outside {
            _ if latest.is_held_back => return Some(open),
            // The cost jumps just ahead.
            Some(_) if has_stopped => walk.outside = Some(wanted),
            None if has_stopped && self.is_at_end(latest) => return Some(open),
            // From a bound or a kink the cost rises at once, and only the spring of a shorter step is stiff enough.
            None if has_stopped && wanted - walk.inside.distance > SHORTEST * self.reach() => {
                walk.first_step = SHORTER * (wanted - walk.inside.distance);
                walk.set_out = walk.inside.distance;
                walk.latest.steepness = 0.0;
            }
            // A formula can have a largest value of its own.
            None if has_stopped && latest.is_optimum && matches!(self.quantity, Quantity::Formula { .. }) => {
                return Some(open);
            }
            None if has_stopped => return Some(self.lost(latest)),
            // With no rise at all, it may be on its way back from where the estimate has run to.
            None if has_levelled && latest.deviations > LEVEL && self.is_far(latest) => return Some(open),
            _ => {
                // A better way round can lead past a point that seemed to be outside.
                walk.outside = walk.outside.filter(|&outside| outside > latest.distance);
                walk.inside = latest.clone();
            }
        }
        None
    }

    /// Whether the quantity is a coordinate, and at the end of its range on this side.
    fn is_at_end(&self, station: &Station) -> bool {
        let Quantity::Coordinate(own) = self.quantity else {
            return false;
        };
        let coordinate = &self.problem.space.coordinates[own];
        let end = if self.sign > 0.0 {
            coordinate.high()
        } else {
            coordinate.low()
        };
        station.found.point[own] == end
    }

    fn is_far(&self, station: &Station) -> bool {
        match self.quantity {
            Quantity::Coordinate(_) => station.distance > FAR * self.reach(),
            // On its way towards 0 it may yet change its sign.
            Quantity::Formula { .. } => station.distance > FAR && self.sign * self.value_at(station.distance) > FAR,
        }
    }

    fn lost(&self, last: &Station) -> Limit {
        let limit = if self.is_far(last) { Limit::Open } else { Limit::Lost };
        limit(self.value_at(last.distance))
    }

    fn longest_step(&self, walk: &Walk) -> f64 {
        let reach = match self.quantity {
            Quantity::Coordinate(own) => self.problem.space.coordinates[own].reach(walk.inside.found.point[own]),
            Quantity::Formula { .. } => 1.0,
        };
        let grown = walk.first_step.max(GROWTH * (walk.inside.distance - walk.set_out));
        grown.min(LONGEST_STEP * reach)
    }

    /// Draws the quantity on by about `step`. The limit is sought within a stretch of some `span`.
    fn draw(&self, from: &Station, step: f64, span: f64) -> Result<Station> {
        // A narrow spring would give a poor slope, so it is no narrower than the profile needs.
        let scale = step.abs().max(from.steepness.recip().min(span));
        let width = WIDTH * scale / self.deviations.max(1.0);
        let expected = (from.deviations + from.steepness * step).min(self.deviations);
        let target = from.distance + step + expected * from.steepness * width * width;

        let descent = Descent {
            problem: self.problem,
            pull: Some(Pull {
                quantity: self.quantity,
                target: self.value_at(target),
                width,
            }),
            patience: PATIENCE,
        };
        let Minimum { found, is_optimum } = descent.run(from.found.clone())?;

        let is_held_back = descent.is_held_back(&found);

        let station = self.station(found);
        let tension = (target - station.distance) / (width * width);
        Ok(Station {
            steepness: if station.deviations > LEVEL {
                tension.max(0.0) / station.deviations
            } else {
                0.0
            },
            is_optimum,
            is_held_back,
            ..station
        })
    }
}
