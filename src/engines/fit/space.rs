//! The coordinates in which a fit searches, and the points that it starts from.

use crate::engines::chance::sobol;
use crate::engines::solve::Scaled;
use std::ops::RangeInclusive;

/// Without a bound, a parameter goes no further than this factor from the model's own value.
const FURTHEST: f64 = 1e10;
/// Without a bound, its starts are within this factor.
const SPREAD_OF_STARTS: f64 = 10.0;
/// A parameter that can come down to 0 moves in proportion to itself, until it is this share of its unit.
const LEAST_REACH: f64 = 1e-3;

/// One estimated parameter. Its coordinate is its logarithm, or its value in some unit if it can be 0 or less.
#[derive(Clone, Debug)]
pub(crate) struct Coordinate {
    /// Nothing for a logarithm.
    unit: Option<f64>,
    /// The values that it can take.
    values: RangeInclusive<f64>,
    /// Whether each end of those is a bound, and not only the edge of the search.
    is_bound: [bool; 2],
    /// The coordinate of the model's own value, and those among which to start.
    own: f64,
    starts: RangeInclusive<f64>,
}

impl Coordinate {
    /// One that is above zero, and has no other bound.
    pub fn positive(own: f64) -> Self {
        Self {
            unit: None,
            values: own / FURTHEST..=own * FURTHEST,
            is_bound: [false; 2],
            own: libm::log(own),
            starts: libm::log(own / SPREAD_OF_STARTS)..=libm::log(own * SPREAD_OF_STARTS),
        }
    }

    /// Either bound may be infinite.
    pub fn between(low: f64, high: f64, own: f64) -> Self {
        let own = own.clamp(low, high);
        let sizes = [own.abs(), (high - low) / SPREAD_OF_STARTS];
        let size = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        let within = |factor: f64| {
            let or_else = |bound: f64, reach: f64| if bound.is_finite() { bound } else { own + reach };
            or_else(low, -factor * size)..=or_else(high, factor * size)
        };

        let mut coordinate = Self {
            unit: (low <= 0.0).then_some(size),
            values: within(FURTHEST),
            is_bound: [low, high].map(f64::is_finite),
            own,
            starts: within(SPREAD_OF_STARTS),
        };
        coordinate.own = coordinate.of(own);
        coordinate.starts = coordinate.of(*coordinate.starts.start())..=coordinate.of(*coordinate.starts.end());
        coordinate
    }

    /// The coordinate of a value.
    pub fn of(&self, value: f64) -> f64 {
        self.unit.map_or_else(|| libm::log(value), |unit| value / unit)
    }

    /// The value at a coordinate. At a limit it is that bound itself, with no rounding.
    pub fn value(&self, at: f64) -> f64 {
        match self.unit {
            _ if at <= self.low() => *self.values.start(),
            _ if at >= self.high() => *self.values.end(),
            Some(unit) => at * unit,
            None => libm::exp(at),
        }
    }

    /// The same, with the derivative of the value as its scale.
    pub fn scaled(&self, at: f64) -> Scaled {
        let value = self.value(at);
        Scaled {
            value,
            scale: self.unit.unwrap_or(value),
        }
    }

    pub fn low(&self) -> f64 {
        self.of(*self.values.start())
    }

    pub fn high(&self) -> f64 {
        self.of(*self.values.end())
    }

    pub fn is_at_limit(&self, at: f64) -> bool {
        at <= self.low() || at >= self.high()
    }

    /// The same, with only its bounds to end it.
    fn without_edges(&self) -> Self {
        let (low, high) = self.values.clone().into_inner();
        let lowest = if self.unit.is_some() { f64::NEG_INFINITY } else { 0.0 };
        let low = if self.is_bound[0] { low } else { lowest };
        let high = if self.is_bound[1] { high } else { f64::INFINITY };
        Self {
            values: low..=high,
            ..self.clone()
        }
    }

    pub fn is_at_edge(&self, at: f64) -> bool {
        at <= self.low() && !self.is_bound[0] || at >= self.high() && !self.is_bound[1]
    }

    /// How far a move from `at` must go to be a large one.
    pub fn reach(&self, at: f64) -> f64 {
        match self.unit {
            None => 1.0,
            Some(_) if self.low() == 0.0 => at.max(LEAST_REACH),
            Some(_) => at.abs().max(1.0),
        }
    }
}

/// The free parameters of the model, and then those of the noise.
pub(crate) struct Space {
    pub coordinates: Vec<Coordinate>,
    pub free: usize,
}

impl Space {
    /// The value of each of the model's parameters at a point.
    pub fn free_at(&self, point: &[f64]) -> Vec<Scaled> {
        let free = self.coordinates[..self.free].iter().zip(point);
        free.map(|(coordinate, &at)| coordinate.scaled(at)).collect()
    }

    pub fn without_edges(&self) -> Self {
        Self {
            coordinates: self.coordinates.iter().map(Coordinate::without_edges).collect(),
            free: self.free,
        }
    }

    /// The model's own values, and then Sobol's points.
    pub fn starts(&self, count: usize, seed: u32) -> Vec<Vec<f64>> {
        let start = |number: usize| {
            let place = |(dimension, coordinate): (usize, &Coordinate)| match number.checked_sub(1) {
                Some(index) if dimension < self.free => {
                    let (low, high) = coordinate.starts.clone().into_inner();
                    low + (high - low) * sobol(index, dimension, seed)
                }
                _ => coordinate.own,
            };
            self.coordinates.iter().enumerate().map(place).collect()
        };
        (0..count).map(start).collect()
    }

    /// Whether two points differ by less than some `share` of a reach in each of the model's parameters.
    pub fn are_within(&self, share: f64, one: &[f64], other: &[f64]) -> bool {
        (0..self.free).all(|at| (other[at] - one[at]).abs() < share * self.coordinates[at].reach(one[at]))
    }

    /// The square of the distance from the model's own values.
    pub fn distance_from_own(&self, point: &[f64]) -> f64 {
        let free = self.coordinates[..self.free].iter().zip(point);
        free.map(|(coordinate, at)| (at - coordinate.own).powi(2)).sum()
    }
}
