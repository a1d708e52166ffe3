//! Sums without rounding, so that the order of the runs, and so threads and shards, cannot change a result.

use serde::{Deserialize, Serialize};

/// A shard file holds it as its [`parts`](Self::parts). One that is not finite is `null` there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Option<f64>>", into = "Vec<f64>")]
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
        /// Adding 1.5*2^52 leaves the nearest whole number in the low bits, without a slow checked conversion.
        const SHIFT: f64 = (3_u64 << 51) as f64;

        let whole = (value + SHIFT).to_bits() as i32;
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
        if let Some((a, b)) = Self::small_whole(a).zip(Self::small_whole(b)) {
            return self.add_whole(a * b);
        }

        let rounded = a * b;
        let lost = a.mul_add(b, -rounded);
        self.add(rounded);
        self.add(lost);
    }

    pub fn add_sum(&mut self, other: &Self) {
        for part in other.parts() {
            self.add(part);
        }
    }

    /// Carries the value up through the partials, and leaves in each place what that addition lost to rounding.
    fn add_partial(&mut self, mut value: f64) {
        self.partials.retain_mut(|partial| {
            let sum = value + *partial;
            let taken = sum - value;
            let lost = (value - (sum - taken)) + (*partial - taken);
            *partial = lost;
            value = sum;
            lost != 0.0 && sum.is_finite()
        });
        self.partials.push(value);
    }

    /// Floats whose exact sum is this.
    pub fn parts(&self) -> impl Iterator<Item = f64> {
        /// A float holds this many bits exactly, and three such limbs hold the whole part.
        const LIMB_BITS: u32 = 48;

        let limb = |place: u32| {
            let shift = LIMB_BITS * place;
            let bits = (self.whole.unsigned_abs() >> shift) & ((1 << LIMB_BITS) - 1);
            bits as f64 * 2.0_f64.powi(shift as i32) * self.whole.signum() as f64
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
        for part in self.parts() {
            all.add_partial(part);
        }

        let mut high = all.partials.pop().unwrap_or(0.0);
        while let Some(next) = all.partials.pop() {
            let sum = high + next;
            let lost = next - (sum - high);
            high = sum;
            if lost != 0.0 {
                // A tie is broken by what lies below it.
                let neighbour = high + 2.0 * lost;
                let is_tie = neighbour - high == 2.0 * lost;
                let leans_over = all.partials.last().is_some_and(|rest| rest.signum() == lost.signum());
                return if is_tie && leans_over { neighbour } else { high };
            }
        }
        high
    }
}

impl From<Vec<Option<f64>>> for ExactSum {
    fn from(parts: Vec<Option<f64>>) -> Self {
        let mut sum = Self::default();
        for part in parts {
            sum.add(part.unwrap_or(f64::NAN));
        }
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

    fn sum_of(values: &[f64]) -> ExactSum {
        values.iter().copied().map(Some).collect::<Vec<_>>().into()
    }

    #[test]
    fn nothing_is_lost_to_rounding() {
        assert_eq!(sum_of(&[1e100, 0.1, -1e100, 3.0, -3.0]).value(), 0.1);
        assert_eq!(sum_of(&[0.1; 10]).value(), 1.0);
    }

    #[test]
    fn a_tie_is_broken_by_what_lies_below_it() {
        let half_way = f64::EPSILON / 2.0;
        assert_eq!(sum_of(&[1.0, half_way, 1e-100]).value(), 1.0 + f64::EPSILON);
        assert_eq!(sum_of(&[1.0, half_way, -1e-100]).value(), 1.0);
    }
}
