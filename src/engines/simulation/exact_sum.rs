//! Sums without rounding, so that the order of the runs, and so threads and shards, cannot change a result.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
pub(super) struct ExactSum {
    /// The sum of the small whole numbers, which are nearly all.
    whole: i128,
    /// The rest, as floats that do not overlap, smallest first (Shewchuk 1997).
    partials: Vec<f64>,
}

impl ExactSum {
    /// The value, if it is whole and so small that a product of two cannot overflow.
    #[inline]
    pub fn small_whole(value: f64) -> Option<i64> {
        // Adding 1.5*2^52 leaves the nearest whole number in the low bits, without a slow checked conversion.
        let whole = (value + 6_755_399_441_055_744.0).to_bits() as i32;
        (f64::from(whole) == value).then_some(whole.into())
    }

    #[inline]
    pub fn add_whole(&mut self, value: i64) {
        self.whole += i128::from(value);
    }

    #[inline]
    pub fn add(&mut self, value: f64) {
        match Self::small_whole(value) {
            Some(whole) => self.add_whole(whole),
            None => self.add_partial(value),
        }
    }

    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        match Self::small_whole(a).zip(Self::small_whole(b)) {
            Some((a, b)) => self.add_whole(a * b),
            None => [a * b, a.mul_add(b, -(a * b))]
                .into_iter()
                .for_each(|part| self.add(part)),
        }
    }

    fn add_partial(&mut self, mut value: f64) {
        self.partials.retain_mut(|partial| {
            let (sum, before) = (value + *partial, value);
            let seen = sum - before;
            (*partial, value) = ((before - (sum - seen)) + (*partial - seen), sum);
            *partial != 0.0 && sum.is_finite()
        });
        self.partials.push(value);
    }

    /// Floats whose exact sum is this.
    pub fn parts(&self) -> impl Iterator<Item = f64> {
        let limb = |at: u32| {
            ((self.whole.unsigned_abs() >> (48 * at)) & ((1 << 48) - 1)) as f64
                * 2.0_f64.powi(48 * at as i32)
                * self.whole.signum() as f64
        };
        (0..3)
            .map(limb)
            .chain(self.partials.iter().copied())
            .filter(|&part| part != 0.0)
    }

    /// The nearest float, which depends only on the exact value and not on how it is held.
    pub fn value(&self) -> f64 {
        if self.partials.is_empty() {
            return self.whole as f64;
        }
        let mut all = Self::default();
        self.parts().for_each(|part| all.add_partial(part));
        let mut high = all.partials.pop().unwrap_or(0.0);
        while let Some(next) = all.partials.pop() {
            let sum = high + next;
            let low = next - (sum - std::mem::replace(&mut high, sum));
            if low != 0.0 {
                // A tie is broken by what lies below it.
                let leans = all.partials.last().is_some_and(|rest| rest.signum() == low.signum());
                return if leans && (high + 2.0 * low) - high == 2.0 * low {
                    high + 2.0 * low
                } else {
                    high
                };
            }
        }
        high
    }
}

impl From<Vec<f64>> for ExactSum {
    fn from(parts: Vec<f64>) -> Self {
        let mut sum = Self::default();
        parts.into_iter().for_each(|part| sum.add(part));
        sum
    }
}

impl From<ExactSum> for Vec<f64> {
    fn from(sum: ExactSum) -> Self {
        sum.parts().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::ExactSum;

    #[test]
    fn nothing_is_lost_to_rounding() {
        assert_eq!(ExactSum::from(vec![1e100, 0.1, -1e100, 3.0, -3.0]).value(), 0.1);
        assert_eq!(ExactSum::from(vec![0.1; 10]).value(), 1.0);
    }
}
