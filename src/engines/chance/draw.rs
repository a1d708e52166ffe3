//! The laws of a tick: sampled for a run, or listed for the exact distribution.

use super::stream::Stream;
use crate::engines::measure::Bin;
use rand_distr::{Binomial, Distribution};

/// A list stops at this many values, which is more than the limit on states lets anyone use.
const MOST_LISTED: usize = 50_000_000;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Draw {
    Fixed(f64),
    /// Only ever listed, for uniformisation.
    Poisson {
        mean: f64,
    },
    Binomial {
        trials: f64,
        chance: f64,
    },
    Hypergeometric(Urn),
    /// Fisher's law, in which the chance of k from the urn is multiplied by `odds^k`. The odds are above 0, and the total
    /// is the marked and the taken together.
    Meetings {
        urn: Urn,
        odds: f64,
    },
}

/// The number of `marked` among `taken` that are drawn from `total` without replacement.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Urn {
    pub total: f64,
    pub marked: f64,
    pub taken: f64,
}

/// The least value of a draw, its likeliest, and its greatest.
#[derive(Clone, Copy)]
struct Range {
    low: f64,
    mode: f64,
    high: f64,
}

/// The part of a hat beyond its flat top, where each value is `ratio` times as likely as the one before.
#[derive(Clone, Copy)]
struct Tail {
    edge: f64,
    direction: f64,
    ratio: f64,
}

impl Range {
    /// The mode is the whole part of `peak`, kept within the range.
    fn new(low: f64, peak: f64, high: f64) -> Self {
        Self {
            low,
            mode: peak.floor().max(low).min(high),
            high,
        }
    }
}

impl Draw {
    fn range(self) -> Range {
        match self {
            Self::Fixed(value) => Range::new(value, value, value),
            Self::Poisson { mean } => Range::new(0.0, mean, f64::INFINITY),
            Self::Binomial { chance, .. } if chance <= 0.0 => Range::new(0.0, 0.0, 0.0),
            Self::Binomial { trials, chance } => {
                let low = if chance >= 1.0 { trials } else { 0.0 };
                Range::new(low, (trials + 1.0) * chance, trials)
            }
            Self::Hypergeometric(Urn { total, marked, taken }) => {
                let low = (taken + marked - total).max(0.0);
                let peak = (taken + 1.0) * (marked + 1.0) / (total + 2.0);
                Range::new(low, peak, taken.min(marked))
            }
            Self::Meetings { urn, odds } => {
                // The root of k² = odds (a - k)(b - k) is where P(k) stops growing.
                let [a, b] = [urn.marked + 1.0, urn.taken + 1.0];
                let root = ((a - b).powi(2) + 4.0 * a * b / odds).sqrt();
                Range::new(0.0, 2.0 * a * b / (a + b + root), urn.taken.min(urn.marked))
            }
        }
    }

    /// P(k + 1)/P(k)
    fn ratio(self, k: f64) -> f64 {
        match self {
            Self::Fixed(_) => 0.0,
            Self::Poisson { mean } => mean / (k + 1.0),
            Self::Binomial { trials, chance } => (trials - k) * chance / ((k + 1.0) * (1.0 - chance)),
            Self::Hypergeometric(Urn { total, marked, taken }) => {
                (marked - k) * (taken - k) / ((k + 1.0) * (total - marked - taken + k + 1.0))
            }
            Self::Meetings { urn, odds } => odds * Self::Hypergeometric(urn).ratio(k),
        }
    }

    /// Each value with its probability, outward from the mode until that falls below `floor` times the mode's.
    pub fn list(self, floor: f64, bins: &mut Vec<Bin>) {
        let Range { low, mode, high } = self.range();
        let likeliest = Bin {
            value: mode,
            weight: 1.0,
        };
        bins.clear();
        bins.push(likeliest);

        let mut bin = likeliest;
        while bin.value != high && bin.weight > floor && bins.len() < MOST_LISTED {
            bin.weight *= self.ratio(bin.value);
            bin.value += 1.0;
            bins.push(bin);
        }
        let mut bin = likeliest;
        while bin.value != low && bin.weight > floor && bins.len() < MOST_LISTED {
            bin.value -= 1.0;
            bin.weight *= 1.0 / self.ratio(bin.value);
            bins.push(bin);
        }

        let total: f64 = bins.iter().map(|bin| bin.weight).sum();
        for bin in bins {
            bin.weight /= total;
        }
    }

    pub fn sample(self, stream: &mut Stream) -> f64 {
        let range = self.range();
        let has_choice = range.low < range.high;
        match self {
            Self::Binomial { trials, chance } if has_choice => {
                Binomial::new(trials as u64, chance).map_or(range.mode, |law| law.sample(stream) as f64)
            }
            Self::Hypergeometric(urn) if has_choice => urn.sample(range, stream),
            Self::Meetings { urn, odds } if has_choice => {
                let Range { mode, .. } = range;
                let curvature = 2.0 / (mode + 1.0) + 1.0 / (urn.marked - mode + 1.0) + 1.0 / (urn.taken - mode + 1.0);
                let ln_odds = |k: f64| urn.ln_odds(k, mode) + (k - mode) * libm::log(odds);
                self.sample_under_hat(curvature.recip().sqrt(), ln_odds, stream)
            }
            _ => range.mode,
        }
    }

    /// Rejection for a law whose logarithm is concave. The hat is flat for about a `deviation` to each side of the mode,
    /// and then falls geometrically. `ln_odds` is ln(P(k)/P(mode)).
    fn sample_under_hat(self, deviation: f64, ln_odds: impl Fn(f64) -> f64, stream: &mut Stream) -> f64 {
        let Range { low, mode, high } = self.range();
        let left = (mode - deviation.ceil()).max(low);
        let right = (mode + deviation.ceil()).min(high);
        let tails = [
            Tail {
                edge: left,
                direction: -1.0,
                ratio: if left > low {
                    self.ratio(left - 1.0).recip()
                } else {
                    0.0
                },
            },
            Tail {
                edge: right,
                direction: 1.0,
                ratio: if right < high { self.ratio(right) } else { 0.0 },
            },
        ];
        let [below, above] = tails.map(|tail| libm::exp(ln_odds(tail.edge)) * tail.ratio / (1.0 - tail.ratio));
        let flat = right - left + 1.0;

        loop {
            let part = stream.choose(below + above + flat, [below, above, flat].into_iter());
            let (k, ln_hat) = match tails.get(part) {
                Some(tail) => {
                    let ln_ratio = libm::log(tail.ratio);
                    let steps = 1.0 + (libm::log(1.0 - stream.uniform()) / ln_ratio).floor();
                    (
                        tail.edge + tail.direction * steps,
                        ln_odds(tail.edge) + steps * ln_ratio,
                    )
                }
                None => (left + (flat * stream.uniform()).floor(), 0.0),
            };
            if (low..=high).contains(&k) && libm::log(1.0 - stream.uniform()) + ln_hat <= ln_odds(k) {
                return k;
            }
        }
    }
}

impl Urn {
    /// Stadlober's ratio of uniforms (1990). rand_distr's sampler takes time in proportion to the total.
    fn sample(self, range: Range, stream: &mut Stream) -> f64 {
        /// His constants for the width of the hat, 2√(2/e) and 3 - 2√(3/e).
        const SLOPE: f64 = 1.715_527_769_921_413_5;
        const OFFSET: f64 = 0.898_916_162_058_898_8;

        let Self { total, marked, taken } = self;
        let mean = taken * marked / total;
        let variance = mean * (1.0 - marked / total) * (total - taken) / (total - 1.0);
        let width = SLOPE * (variance + 0.5).sqrt() + OFFSET;
        loop {
            let u = 1.0 - stream.uniform();
            let v = stream.uniform();
            let k = (mean + 0.5 + width * (v - 0.5) / u).floor();
            if (range.low..=range.high).contains(&k) && 2.0 * libm::log(u) <= self.ln_odds(k, range.mode) {
                return k;
            }
        }
    }

    /// ln(P(k)/P(mode)), from the four cells of the table of marked against taken.
    fn ln_odds(self, k: f64, mode: f64) -> f64 {
        let Self { total, marked, taken } = self;
        let shift = k - mode;
        -(ln_factorial_ratio(mode, shift)
            + ln_factorial_ratio(marked - mode, -shift)
            + ln_factorial_ratio(taken - mode, -shift)
            + ln_factorial_ratio(total - marked - taken + mode, shift))
    }
}

/// ln((n + shift)!/n!), without the cancellation of two huge logarithms.
fn ln_factorial_ratio(n: f64, shift: f64) -> f64 {
    /// From here on, the terms that are left out of Stirling's series are below 3e-12.
    const LARGE: f64 = 1000.0;

    let a = n + 1.0;
    let b = n + shift + 1.0;
    if a.min(b) < LARGE {
        return libm::lgamma(b) - libm::lgamma(a);
    }
    (a - 0.5) * libm::log1p(shift / a) + shift * (libm::log(b) - 1.0) + (1.0 / b - 1.0 / a) / 12.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hypergeometric_samples_have_the_textbook_mean_and_variance() {
        let cases = [
            (2.0, 1.0, 1.0),
            (10.0, 9.0, 2.0),
            (300.0, 100.0, 200.0),
            (1e6, 3.0, 999_000.0),
            (1e14, 3e13, 5e13),
        ];
        let runs = 100_000.0;
        for (total, marked, taken) in cases {
            let mean = taken * marked / total;
            let variance = mean * (1.0 - marked / total) * (total - taken) / (total - 1.0);

            let draw = Draw::Hypergeometric(Urn { total, marked, taken });
            let mut stream = Stream::new(3, 0);
            let gaps: Vec<_> = (0..runs as u32).map(|_| draw.sample(&mut stream) - mean).collect();
            let bias = gaps.iter().sum::<f64>() / runs;
            let spread = gaps.iter().map(|gap| gap * gap).sum::<f64>() / runs;

            assert!(bias.abs() < 4.5 * (variance / runs).sqrt(), "mean of {total}");
            assert!(
                (spread - variance).abs() < 0.02 * variance + 1e-3,
                "variance of {total}: {spread}"
            );
        }
    }

    #[test]
    fn weighted_meetings_are_sampled_with_their_listed_chances() {
        let runs = 100_000;
        for (marked, taken, odds) in [(1.0, 1.0, 3.0), (5.0, 9.0, 0.01), (40.0, 40.0, 900.0), (3e6, 1e6, 0.4)] {
            let total = marked + taken;
            let urn = Urn { total, marked, taken };
            let draw = Draw::Meetings { urn, odds };
            let mut stream = Stream::new(5, 0);
            let mut samples: Vec<_> = (0..runs).map(|_| draw.sample(&mut stream)).collect();
            samples.sort_by(f64::total_cmp);

            let mut bins = Vec::new();
            draw.list(1e-12, &mut bins);
            bins.sort_by(|a, b| a.value.total_cmp(&b.value));
            let mut below = 0.0;
            for bin in bins {
                below += bin.weight;
                let seen = samples.partition_point(|&sample| sample <= bin.value) as f64 / f64::from(runs);
                // Kolmogorov's bound at a level of 0.001.
                assert!(
                    (seen - below).abs() < 1.95 / f64::from(runs).sqrt(),
                    "{marked} and {taken}"
                );
            }
        }
    }

    #[test]
    fn four_fair_coins_are_listed_as_a_row_of_pascals_triangle() {
        let mut bins = Vec::new();
        Draw::Binomial {
            trials: 4.0,
            chance: 0.5,
        }
        .list(0.0, &mut bins);
        bins.sort_by(|a, b| a.value.total_cmp(&b.value));

        let ways: Vec<_> = bins.iter().map(|bin| (16e6 * bin.weight).round() / 1e6).collect();
        assert_eq!(ways, [1.0, 4.0, 6.0, 4.0, 1.0]);
    }
}
