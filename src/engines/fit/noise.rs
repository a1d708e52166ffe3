//! How an observation scatters about what the model gives.

use statrs::function::gamma::digamma;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// From here on, Stirling's series is right to rounding, and differences of the functions themselves would not be.
const LARGE: f64 = 100.0;
/// A count within this share of its mean has a deviance that is lost in rounding.
const CLOSE: f64 = 1e-4;
/// The best `k` is found to this, in its logarithm.
const SIZE_TOLERANCE: f64 = 1e-7;
const MOST_ROUNDS: usize = 60;

/// The law of an observation, given the value `m` of its observable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Noise {
    /// Normal, with mean m and standard deviation sigma
    #[default]
    Normal,
    /// Log-normal, with median m, and standard deviation sigma in the logarithm
    Lognormal,
    /// A count with mean m and variance m
    Poisson,
    /// A negative binomial count with mean m and variance m + m²/k
    Negbin,
}

/// An observation, with what the model gives for it.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    pub observed: f64,
    pub mean: f64,
}

/// The first derivative of a cost by something, and what stands in for the second.
#[derive(Clone, Copy, Default)]
pub(super) struct Bend {
    pub slope: f64,
    pub weight: f64,
}

/// Minus the logarithm of the density of one observation.
pub(super) struct Term {
    pub cost: f64,
    pub by_mean: Bend,
    /// By the logarithm of the parameter of the noise, which is called its spread here whether it is sigma or k.
    pub by_spread: Bend,
}

impl Noise {
    pub(crate) const ALL: [Self; 4] = [Self::Normal, Self::Lognormal, Self::Poisson, Self::Negbin];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Poisson => "poisson",
            Self::Negbin => "negbin",
        }
    }

    /// What its parameter is called, if it has one.
    pub(crate) fn parameter(self) -> Option<&'static str> {
        match self {
            Self::Normal | Self::Lognormal => Some("sigma"),
            Self::Poisson => None,
            Self::Negbin => Some("k"),
        }
    }

    pub(crate) fn is_of_counts(self) -> bool {
        matches!(self, Self::Poisson | Self::Negbin)
    }

    /// The mean must be above 0, unless the noise is normal.
    pub(super) fn term(self, pair: Pair, spread: f64) -> Term {
        let Pair { observed, mean } = pair;
        match self {
            Self::Normal => normal(mean - observed, spread),
            Self::Lognormal => {
                let term = normal(libm::log(mean / observed), spread);
                Term {
                    cost: term.cost + libm::log(observed),
                    by_mean: Bend {
                        slope: term.by_mean.slope / mean,
                        weight: term.by_mean.weight / (mean * mean),
                    },
                    by_spread: term.by_spread,
                }
            }
            Self::Poisson => Term {
                cost: mean - observed * libm::log(mean) + libm::lgamma(observed + 1.0),
                by_mean: pair.bend(1.0 - observed / mean, pair.poisson_deviance(), mean),
                by_spread: Bend::default(),
            },
            Self::Negbin => negative_binomial(pair, spread),
        }
    }

    /// The logarithm of the spread under which `pairs` are likeliest, among the logarithms `allowed`.
    pub(super) fn best_spread(self, pairs: &[Pair], allowed: RangeInclusive<f64>) -> f64 {
        let root_mean_square = |residual: fn(&Pair) -> f64| {
            let sum: f64 = pairs.iter().map(|pair| residual(pair).powi(2)).sum();
            libm::log(sum / pairs.len() as f64) / 2.0
        };
        let best = match self {
            Self::Normal => root_mean_square(|pair| pair.mean - pair.observed),
            Self::Lognormal => root_mean_square(|pair| libm::log(pair.mean / pair.observed)),
            Self::Poisson | Self::Negbin => best_size(pairs, &allowed),
        };
        best.clamp(*allowed.start(), *allowed.end())
    }
}

impl Pair {
    /// The part of a deviance that only a count above 0 has.
    fn surprise(self) -> f64 {
        match self.observed {
            0.0 => 0.0,
            observed => observed * libm::log(observed / self.mean),
        }
    }

    fn poisson_deviance(self) -> f64 {
        2.0 * (self.surprise() + self.mean - self.observed)
    }

    /// The weight is that of Gauss and Newton for the root of the deviance. Near the data it is Fisher's, one over the
    /// variance. Far from them it still gives a step of about the right length, which Fisher's does not.
    fn bend(self, slope: f64, deviance: f64, variance: f64) -> Bend {
        let is_close = (self.observed - self.mean).abs() < CLOSE * self.mean || deviance <= 0.0;
        Bend {
            slope,
            weight: if is_close {
                1.0 / variance
            } else {
                slope * slope / deviance
            },
        }
    }

    /// The derivative of the negative binomial cost by the logarithm of `k`.
    fn slope_by_size(self, k: f64) -> f64 {
        let Self { observed, mean } = self;
        k * (libm::log1p(mean / k) + (observed - mean) / (mean + k) - digamma_rise(k, observed))
    }
}

fn normal(residual: f64, sigma: f64) -> Term {
    let deviations = residual / sigma;
    Term {
        cost: libm::log(sigma) + (libm::log(TAU) + deviations * deviations) / 2.0,
        by_mean: Bend {
            slope: deviations / sigma,
            weight: 1.0 / (sigma * sigma),
        },
        by_spread: Bend {
            slope: 1.0 - deviations * deviations,
            weight: 2.0,
        },
    }
}

fn negative_binomial(pair: Pair, k: f64) -> Term {
    let Pair { observed, mean } = pair;
    let of_mean = (observed + k) * libm::log1p(mean / k) - observed * libm::log(mean);
    let slope = k * (mean - observed) / (mean * (mean + k));
    let deviance = 2.0 * (pair.surprise() - (observed + k) * libm::log1p((observed - mean) / (mean + k)));
    Term {
        cost: of_mean + libm::lgamma(observed + 1.0) - gamma_rise(k, observed),
        by_mean: pair.bend(slope, deviance, mean + mean * mean / k),
        by_spread: Bend {
            slope: pair.slope_by_size(k),
            // That of a normal law with the same variance.
            weight: (mean / (mean + k)).powi(2) / 2.0,
        },
    }
}

/// ln Γ(k + count) - ln Γ(k) - count*ln k
fn gamma_rise(k: f64, count: f64) -> f64 {
    if k < LARGE {
        return libm::lgamma(k + count) - libm::lgamma(k) - count * libm::log(k);
    }
    let rest = |x: f64| 1.0 / (12.0 * x) - 1.0 / (360.0 * x.powi(3));
    (k + count - 0.5) * libm::log1p(count / k) - count + rest(k + count) - rest(k)
}

/// ψ(k + count) - ψ(k)
fn digamma_rise(k: f64, count: f64) -> f64 {
    if k < LARGE {
        return digamma(k + count) - digamma(k);
    }
    let rest = |x: f64| 1.0 / (12.0 * x * x) - 1.0 / (120.0 * x.powi(4));
    libm::log1p(count / k) + count / (2.0 * k * (k + count)) + rest(k) - rest(k + count)
}

/// The logarithm of the `k` at which the cost stops falling, by false position from the estimate of the moments.
fn best_size(pairs: &[Pair], allowed: &RangeInclusive<f64>) -> f64 {
    let slope = |at: f64| pairs.iter().map(|pair| pair.slope_by_size(libm::exp(at))).sum::<f64>();
    let within = |at: f64| at.clamp(*allowed.start(), *allowed.end());

    let squares: f64 = pairs.iter().map(|pair| pair.mean.powi(2)).sum();
    let scatter: f64 = pairs.iter().map(|pair| (pair.observed - pair.mean).powi(2)).sum();
    let mut near = within(libm::log(squares / scatter));
    let mut near_slope = slope(near);

    let mut stride = -near_slope.signum();
    let (mut far, mut far_slope) = loop {
        let next = within(near + stride);
        if next == near || next.is_nan() {
            return near;
        }
        let next_slope = slope(next);
        if next_slope * near_slope <= 0.0 {
            break (next, next_slope);
        }
        near = next;
        near_slope = next_slope;
        stride *= 2.0;
    };

    for _ in 0..MOST_ROUNDS {
        let next = near - near_slope * (far - near) / (far_slope - near_slope);
        if (next - near).abs() < SIZE_TOLERANCE || next.is_nan() {
            break;
        }
        let next_slope = slope(next);
        if next_slope * near_slope < 0.0 {
            far = near;
            far_slope = near_slope;
        } else {
            // This keeps one end from staying for ever, as in the Illinois method.
            far_slope /= 2.0;
        }
        near = next;
        near_slope = next_slope;
    }
    near
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slope_is_the_derivative_of_its_cost() {
        for noise in Noise::ALL {
            for (observed, mean, spread) in [(7.0, 3.5, 0.8), (40.0, 52.0, 250.0), (1.0, 0.2, 99.9999)] {
                let cost = |mean: f64, spread: f64| noise.term(Pair { observed, mean }, spread).cost;
                let term = noise.term(Pair { observed, mean }, spread);

                let by_mean = (cost(mean + 1e-6, spread) - cost(mean - 1e-6, spread)) / 2e-6;
                let by_spread = (cost(mean, spread * 1.0001) - cost(mean, spread / 1.0001)) / (2.0 * 1.0001_f64.ln());
                assert!((term.by_mean.slope - by_mean).abs() < 1e-6, "{noise:?}");
                assert!((term.by_spread.slope - by_spread).abs() < 1e-6, "{noise:?}");
            }
        }
    }

    #[test]
    fn the_chances_of_a_count_add_up_to_one_and_give_its_variance() {
        for (noise, k) in [
            (Noise::Poisson, f64::INFINITY),
            (Noise::Negbin, 1.5),
            (Noise::Negbin, 1e9),
        ] {
            let chance = |observed: f64| (-noise.term(Pair { observed, mean: 12.0 }, k).cost).exp();
            let counts = (0..2000).map(f64::from);

            let variance: f64 = counts.clone().map(|count| chance(count) * (count - 12.0).powi(2)).sum();
            assert!((counts.map(chance).sum::<f64>() - 1.0).abs() < 1e-10);
            assert!((variance - (12.0 + 144.0 / k)).abs() < 1e-8);
        }
    }
}
