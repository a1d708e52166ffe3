//! The binomial and hypergeometric laws of a tick: sampled for a run, or listed for the exact distribution.

use super::random::Stream;
use rand_distr::{Binomial, Distribution};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Draw {
    Fixed(f64),
    /// Only ever listed, for uniformisation.
    Poisson(f64),
    Binomial {
        trials: f64,
        chance: f64,
    },
    /// The number of `marked` among `taken` that are drawn from `total` without replacement.
    Hypergeometric {
        total: f64,
        marked: f64,
        taken: f64,
    },
}

/// ln((a + d)!/a!), without the cancellation of two huge logarithms.
fn ln_factorial_ratio(a: f64, d: f64) -> f64 {
    let (a, b) = (a + 1.0, a + d + 1.0);
    if a.min(b) < 1000.0 {
        return libm::lgamma(b) - libm::lgamma(a);
    }
    (a - 0.5) * libm::log1p(d / a) + d * (libm::log(b) - 1.0) + (1.0 / b - 1.0 / a) / 12.0
}

impl Draw {
    /// The least value, the likeliest, and the greatest.
    fn landmarks(self) -> [f64; 3] {
        let (low, mode, high) = match self {
            Self::Fixed(value) => (value, value, value),
            Self::Poisson(mean) => (0.0, mean, f64::INFINITY),
            Self::Binomial { chance, .. } if chance <= 0.0 => (0.0, 0.0, 0.0),
            Self::Binomial { trials, chance } => (
                if chance >= 1.0 { trials } else { 0.0 },
                (trials + 1.0) * chance,
                trials,
            ),
            Self::Hypergeometric { total, marked, taken } => (
                (taken + marked - total).max(0.0),
                (taken + 1.0) * (marked + 1.0) / (total + 2.0),
                taken.min(marked),
            ),
        };
        [low, mode.floor().max(low).min(high), high]
    }

    /// P(k + 1)/P(k)
    fn step(self, k: f64) -> f64 {
        match self {
            Self::Fixed(_) => 0.0,
            Self::Poisson(mean) => mean / (k + 1.0),
            Self::Binomial { trials, chance } => (trials - k) * chance / ((k + 1.0) * (1.0 - chance)),
            Self::Hypergeometric { total, marked, taken } => {
                (marked - k) * (taken - k) / ((k + 1.0) * (total - marked - taken + k + 1.0))
            }
        }
    }

    /// Each value with its probability, outward from the mode until that falls below `floor` times the mode's.
    pub fn list(self, floor: f64, into: &mut Vec<(f64, f64)>) {
        let [low, mode, high] = self.landmarks();
        into.clear();
        into.push((mode, 1.0));
        for (direction, end) in [(1.0, high), (-1.0, low)] {
            let (mut k, mut weight) = (mode, 1.0);
            while k != end && weight > floor && into.len() < 50_000_000 {
                weight *= if direction > 0.0 {
                    self.step(k)
                } else {
                    1.0 / self.step(k - 1.0)
                };
                k += direction;
                into.push((k, weight));
            }
        }
        let total: f64 = into.iter().map(|entry| entry.1).sum();
        into.iter_mut().for_each(|entry| entry.1 /= total);
    }

    pub(super) fn sample(self, stream: &mut Stream) -> f64 {
        let [low, mode, high] = self.landmarks();
        match self {
            Self::Binomial { trials, chance } if low < high => {
                Binomial::new(trials as u64, chance).map_or(mode, |law| law.sample(stream) as f64)
            }
            // Stadlober's ratio of uniforms (1990). rand_distr's sampler takes time in proportion to the total.
            Self::Hypergeometric { total, marked, taken } if low < high => {
                let mean = taken * marked / total;
                let variance = mean * (1.0 - marked / total) * (total - taken) / (total - 1.0);
                let width = 1.715_527_769_921_413_5 * (variance + 0.5).sqrt() + 0.898_916_162_058_898_8;
                loop {
                    let (u, v) = (1.0 - stream.uniform(), stream.uniform());
                    let k = (mean + 0.5 + width * (v - 0.5) / u).floor();
                    let cells = [
                        (mode, 1.0),
                        (marked - mode, -1.0),
                        (taken - mode, -1.0),
                        (total - marked - taken + mode, 1.0),
                    ];
                    let ln_ratio = || {
                        -cells
                            .iter()
                            .map(|&(cell, sign)| ln_factorial_ratio(cell, sign * (k - mode)))
                            .sum::<f64>()
                    };
                    if (low..=high).contains(&k) && 2.0 * libm::log(u) <= ln_ratio() {
                        return k;
                    }
                }
            }
            _ => mode,
        }
    }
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
        for (total, marked, taken) in cases {
            let (mut stream, runs) = (Stream::new(3, 0), 100_000.0);
            let mean = taken * marked / total;
            let variance = mean * (1.0 - marked / total) * (total - taken) / (total - 1.0);
            let gaps: Vec<_> = (0..runs as u32)
                .map(|_| Draw::Hypergeometric { total, marked, taken }.sample(&mut stream) - mean)
                .collect();
            assert!(
                (gaps.iter().sum::<f64>() / runs).abs() < 4.5 * (variance / runs).sqrt(),
                "mean of {total}"
            );
            let spread = gaps.iter().map(|gap| gap * gap).sum::<f64>() / runs;
            assert!(
                (spread - variance).abs() < 0.02 * variance + 1e-3,
                "variance of {total}: {spread}"
            );
        }
    }
}
