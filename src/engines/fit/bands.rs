//! How far a fitted curve could be out, and how far from it a new observation could fall.

use super::noise::Noise;
use statrs::distribution::{ContinuousCDF, Gamma, Normal};

/// Up to this mean the chances of counts are added one by one. Above it, a gamma law has nearly the same quantiles.
const LARGEST_SUMMED: f64 = 200.0;
const MOST_TERMS: usize = 1_000_000;
/// Above this shape, the cube root of a gamma variable is as good as normal (Wilson and Hilferty 1931).
const NEARLY_NORMAL: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    pub lower: f64,
    pub upper: f64,
}

/// A fitted value, with the doubt that it has from that in the parameters.
#[derive(Clone, Copy)]
pub(crate) struct Uncertain {
    pub noise: Noise,
    pub mean: f64,
    /// The variance of a normal law that would reach as far below it, and as far above.
    pub variances: [f64; 2],
    /// How many standard deviations of a normal law a band reaches to either side.
    pub deviations: f64,
}

impl Uncertain {
    /// `at` gives an edge from its signed deviations, and the variance on that side.
    fn band(self, at: impl Fn(f64, f64) -> f64) -> Band {
        Band {
            lower: at(-self.deviations, self.variances[0]),
            upper: at(self.deviations, self.variances[1]),
        }
    }

    /// Widens the confidence band to hold a `value` that the data allow.
    pub fn allow(&mut self, value: f64) {
        /// A mean that must be above zero is taken to be out by no more than this factor.
        const FURTHEST: f64 = 1e6;
        let distance = match self.noise {
            Noise::Normal => value - self.mean,
            _ => self.mean * libm::log((value / self.mean).clamp(FURTHEST.recip(), FURTHEST)),
        };
        let variance = &mut self.variances[usize::from(value > self.mean)];
        *variance = variance.max((distance / self.deviations).powi(2));
    }

    /// The variance of its logarithm.
    fn relative(self, variance: f64) -> f64 {
        if self.mean > 0.0 {
            variance / self.mean / self.mean
        } else {
            0.0
        }
    }

    /// With a `sigma` of further scatter. A mean that must be above zero errs by a factor.
    fn normal_band(self, sigma: f64) -> Band {
        self.band(|reach, variance| match self.noise {
            Noise::Normal => self.mean + reach * variance.sqrt().hypot(sigma),
            _ => self.mean * libm::exp(reach * self.relative(variance).sqrt().hypot(sigma)),
        })
    }

    pub fn confidence(self) -> Band {
        self.normal_band(0.0)
    }

    /// `spread` is the parameter of the noise. The doubt in the mean of a count adds to its 1/k.
    pub fn prediction(self, spread: f64) -> Band {
        let own_excess = match self.noise {
            Noise::Normal | Noise::Lognormal => return self.normal_band(spread),
            Noise::Poisson => 0.0,
            Noise::Negbin => spread.recip(),
        };
        let band = self.band(|reach, variance| {
            let doubt = self.relative(variance);
            quantile_of_count(self.mean.max(0.0), doubt + (1.0 + doubt) * own_excess, reach)
        });

        // A great doubt in the mean is that of a factor, which reaches higher than a gamma law does.
        let highest_mean = self.confidence().upper.floor();
        Band {
            upper: if highest_mean > band.upper {
                highest_mean
            } else {
                band.upper
            },
            ..band
        }
    }
}

/// That of a count whose variance is mean + excess*mean², at the level of so many `deviations` of a normal law.
fn quantile_of_count(mean: f64, excess: f64, deviations: f64) -> f64 {
    let level = Normal::standard().cdf(deviations);
    if !(mean + excess).is_finite() {
        return f64::NAN;
    }
    if mean > LARGEST_SUMMED {
        let shape = mean / (1.0 + excess * mean);
        let quantile = match Gamma::new(shape, 1.0) {
            Ok(law) if shape < NEARLY_NORMAL => law.inverse_cdf(level) / shape,
            _ => (1.0 - 1.0 / (9.0 * shape) + deviations / (3.0 * shape.sqrt())).powi(3),
        };
        return (mean * quantile).round();
    }

    let exponent = if excess > 0.0 {
        libm::log1p(excess * mean) / excess
    } else {
        mean
    };
    let mut chance = libm::exp(-exponent);
    let mut sum = 0.0;
    for count in (0..MOST_TERMS).map(|count| count as f64) {
        sum += chance;
        if sum >= level {
            return count;
        }
        chance *= mean * (1.0 + excess * count) / ((count + 1.0) * (1.0 + excess * mean));
    }
    f64::NAN
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The quantiles are those of SciPy's `poisson` and `nbinom`.
    #[test]
    fn a_band_of_counts_has_the_quantiles_of_their_law() {
        let cases = [
            (3.0, f64::INFINITY, [0.0, 7.0], 0.0),
            (40.0, 5.0, [11.0, 84.0], 0.0),
            (5000.0, f64::INFINITY, [4862.0, 5139.0], 1.0),
            (5000.0, 2.0, [605.0, 13931.0], 2.0),
        ];
        for (mean, k, expected, slack) in cases {
            let fitted = Uncertain {
                noise: Noise::Negbin,
                mean,
                variances: [0.0; 2],
                deviations: 1.959964,
            };
            let Band { lower, upper } = fitted.prediction(k);
            let misses = [lower - expected[0], upper - expected[1]];
            assert!(misses.iter().all(|miss| miss.abs() <= slack), "{mean} {k}: {misses:?}");
        }
    }
}
