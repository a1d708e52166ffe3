//! One parameter of a sweep, with its values.

use crate::base::number::{RESULT_DIGITS, significant};
use crate::base::{Error, error};
use crate::languages::values::{count, name_and_rest, number};
use serde::{Deserialize, Serialize};
use std::str::FromStr;

/// The most points in a grid.
pub(in crate::study) const MOST_POINTS: usize = 10_000_000;

/// A parameter or a start, and the values that a sweep gives it.
///
/// It is also read from `k=a,b,c`, `k=FROM..TO`, `k=FROM..TO:COUNT` or `k=FROM..TO:COUNT:log`.
///
/// ```
/// assert_eq!("k=1..3".parse::<throng::Axis>()?, throng::Axis::new("k", [1.0, 2.0, 3.0]));
/// # Ok::<(), throng::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The parameter or the population.
    pub name: String,
    /// Its values, in the order of the rows.
    pub values: Vec<f64>,
    /// Whether a figure gives it a logarithmic scale.
    pub logarithmic: bool,
}

/// An axis as a shard holds it, which keeps serde out of the public interface.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Axis")]
struct AxisInFile {
    name: String,
    values: Vec<f64>,
    logarithmic: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(in crate::study) struct StoredAxis {
    #[serde(with = "AxisInFile")]
    pub axis: Axis,
}

impl Axis {
    /// An axis through these values.
    pub fn new(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self {
            name: name.to_owned(),
            values: values.into_iter().collect(),
            logarithmic: false,
        }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let (name, rest) = name_and_rest(text)?;
        let axis = match rest.split_once("..") {
            Some((from, rest)) => {
                let range = Range::parse(from, rest)?;
                let values = (0..range.points).map(|at| range.value(at)).collect();
                Self {
                    name,
                    values,
                    logarithmic: range.is_logarithmic,
                }
            }
            None => Self {
                name,
                values: rest.split(',').map(number).collect::<Result<_, _>>()?,
                logarithmic: false,
            },
        };

        if axis.values.iter().any(|value| !value.is_finite()) {
            return Err("the values must be finite".into());
        }
        Ok(axis)
    }
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::parse(text).map_err(error::setting)?)
    }
}

/// Evenly spaced values, with both ends included.
struct Range {
    from: f64,
    to: f64,
    points: usize,
    is_logarithmic: bool,
}

impl Range {
    /// Reads what stands before and after `..`.
    fn parse(from: &str, rest: &str) -> Result<Self, String> {
        let from = number(from)?;
        let (to, points, is_logarithmic) = match rest.split(':').collect::<Vec<_>>()[..] {
            [to] => (to, None, false),
            [to, points] => (to, Some(points), false),
            [to, points, "log"] => (to, Some(points), true),
            _ => return Err("a range is FROM..TO, FROM..TO:COUNT, or FROM..TO:COUNT:log".into()),
        };
        let to = number(to)?;

        let points = match points {
            Some(points) => count(points)? as usize,
            None if from.fract() == 0.0 && to.fract() == 0.0 => ((to - from).abs() + 1.0) as usize,
            None => return Err("FROM..TO goes in whole steps, so these ends need a count, as in 0.1..0.5:9".into()),
        };
        let is_above_zero = from > 0.0 && to > 0.0;
        if !(1..=MOST_POINTS).contains(&points) || is_logarithmic && !is_above_zero {
            return Err("a range has from 1 to 10,000,000 points, and a logarithmic one has both ends above 0".into());
        }
        Ok(Self {
            from,
            to,
            points,
            is_logarithmic,
        })
    }

    fn value(&self, at: usize) -> f64 {
        let Self {
            from,
            to,
            points,
            is_logarithmic,
        } = *self;
        let share = at as f64 / (points - 1).max(1) as f64;
        let value = if is_logarithmic {
            from * libm::pow(to / from, share)
        } else if (to - from).abs() + 1.0 == points as f64 {
            // Rounding would leave a hair where whole steps pass through 0.
            from + (at as f64).copysign(to - from)
        } else {
            from * (1.0 - share) + to * share
        };

        // The point is the number that the table shows.
        significant(value, RESULT_DIGITS).parse().unwrap_or(value)
    }
}
