//! A polynomial across one step, in Bernstein's form, whose coefficients bound it.

use crate::math::expr::Interval;
use nalgebra::{SMatrix, SVector};
use std::sync::LazyLock;

/// One more than the highest degree of any dense output.
pub(super) const SAMPLES: usize = 6;
const DEGREE: usize = SAMPLES - 1;

/// From values at evenly spaced shares of the step to coefficients.
static FROM_SAMPLES: LazyLock<SMatrix<f64, SAMPLES, SAMPLES>> = LazyLock::new(|| {
    let basis = SMatrix::<f64, SAMPLES, SAMPLES>::from_fn(|sample, term| {
        let mut coefficients = [0.0; SAMPLES];
        coefficients[term] = 1.0;
        Curve { coefficients }.at(Curve::share_of(sample))
    });
    basis.try_inverse().expect("distinct points determine a polynomial")
});

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Curve {
    coefficients: [f64; SAMPLES],
}

impl Curve {
    /// The share of the step at which a sample is taken.
    pub fn share_of(sample: usize) -> f64 {
        sample as f64 / DEGREE as f64
    }

    pub fn through(samples: [f64; SAMPLES]) -> Self {
        // Working from the first sample keeps a constant exact.
        let first = samples[0];
        let rises = *FROM_SAMPLES * SVector::from(samples.map(|sample| sample - first));
        Self {
            coefficients: std::array::from_fn(|term| first + rises[term]),
        }
    }

    pub fn at(self, share: f64) -> f64 {
        self.after(share).coefficients[0]
    }

    pub fn bounds(self) -> Interval {
        Interval::around(self.coefficients)
    }

    /// The part between two shares of the step, as a curve of its own.
    pub fn part(self, from: f64, to: f64) -> Self {
        self.before(to).after(from / to)
    }

    /// De Casteljau's subdivision.
    fn after(mut self, share: f64) -> Self {
        let points = &mut self.coefficients;
        for round in 0..DEGREE {
            for at in 0..DEGREE - round {
                points[at] += share * (points[at + 1] - points[at]);
            }
        }
        self
    }

    fn before(mut self, share: f64) -> Self {
        let points = &mut self.coefficients;
        for round in 0..DEGREE {
            for at in (round + 1..SAMPLES).rev() {
                points[at] = points[at - 1] + share * (points[at] - points[at - 1]);
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quintic_is_recovered_and_bounded_on_each_part() {
        let quintic = |x: f64| 40.0 * (x - 0.1) * (x - 0.3) * (x - 0.55) * (x - 0.7) * (x - 0.95) + 7.0;
        let curve = Curve::through(std::array::from_fn(|sample| quintic(Curve::share_of(sample))));
        let part = curve.part(0.25, 0.5);
        for share in [0.01, 0.37, 0.5, 0.93] {
            let wanted = quintic(0.25 + 0.25 * share);
            assert!((part.at(share) - wanted).abs() < 1e-12);
            assert!(part.bounds().contains(wanted));
        }
        assert!(part.bounds().width() < 0.1 * curve.bounds().width());
    }
}
