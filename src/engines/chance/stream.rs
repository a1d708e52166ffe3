//! Random numbers that are the same on every processor, in a form that vectorises.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// The bits of a float after its leading 1, and the bias of its exponent.
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
/// The floats from this one up are the whole numbers, one apart.
const TWO_TO_THE_52: f64 = (1_u64 << MANTISSA_BITS) as f64;

/// One stream of xoshiro256++ (Blackman and Vigna 2021).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream {
    pub words: [u64; 4],
}

/// The output function of SplitMix64.
fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// The float from 1 to 2 that has these bits after its leading 1.
#[inline(always)]
fn with_mantissa(mantissa: u64) -> f64 {
    f64::from_bits(mantissa | 1.0_f64.to_bits())
}

impl Stream {
    /// The stream of one run, which depends on nothing but the seed and the run's number.
    pub fn new(seed: u64, run: u64) -> Self {
        /// The increment of SplitMix64.
        const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

        let base = mix(seed.wrapping_add(GAMMA));
        let word = |place: u64| {
            let position = run.wrapping_mul(4).wrapping_add(place);
            mix(base.wrapping_add(position.wrapping_mul(GAMMA)))
        };
        Self {
            words: [1, 2, 3, 4].map(word),
        }
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        let [a, b, c, d] = self.words;
        let c_a = c ^ a;
        let d_b = d ^ b;
        self.words = [a ^ d_b, b ^ c_a, c_a ^ (b << 17), d_b.rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// Uniform on [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        with_mantissa(self.bits() >> (u64::BITS - MANTISSA_BITS)) - 1.0
    }

    /// Two uniforms on (0, 1) from one draw, each the middle of one of 2^32 equal parts.
    #[inline(always)]
    pub fn two_uniforms(&mut self) -> [f64; 2] {
        const SPARE_BITS: u32 = MANTISSA_BITS - 32;
        const HIGH_BITS: u64 = (u32::MAX as u64) << SPARE_BITS;
        const HALF_A_PART: f64 = 0.5 / (1_u64 << 32) as f64;

        let bits = self.bits();
        let unit = |mantissa: u64| with_mantissa(mantissa & HIGH_BITS) - (1.0 - HALF_A_PART);
        [unit(bits >> (u64::BITS - MANTISSA_BITS)), unit(bits << SPARE_BITS)]
    }

    /// Uniform on 0 to `count - 1`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> u64::BITS) as usize
    }

    /// A position, with a chance in proportion to its weight. Rounding never leads to one of weight 0.
    pub fn choose(&mut self, total: f64, weights: impl Iterator<Item = f64>) -> usize {
        let mut point = self.uniform() * total;
        let mut chosen = 0;
        for (at, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
            chosen = at;
            point -= weight;
            if point < 0.0 {
                break;
            }
        }
        chosen
    }

    /// The time to the next event, at a total rate of `rate`. It is above 0, and infinite if the rate is 0.
    pub fn wait(&mut self, rate: f64) -> f64 {
        let above_zero = self.uniform() + f64::EPSILON / 2.0;
        let wait = minus_ln(above_zero, |a, b, c| a * b + c);
        wait.above / (wait.below * rate.abs())
    }
}

/// A quotient that is not yet worked out, so that one division can serve for it and for its user.
#[derive(Clone, Copy)]
pub(crate) struct Fraction<T = f64> {
    pub above: T,
    pub below: T,
}

/// -ln(x) for a normal positive `x`.
///
/// With x = 2^k (1 + u) and u near 0, Padé's approximant of degree 4 is within 5e-9 of ln(1 + u), relatively.
/// `mul_add` may round once or twice, but one engine always does the same.
#[inline(always)]
pub(crate) fn minus_ln(x: f64, mul_add: impl Fn(f64, f64, f64) -> f64) -> Fraction {
    // The shift makes the exponent step up at √2, so that 1 + u lies between 1/√2 and √2.
    let shifted = x.to_bits().wrapping_add(1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let mantissa = shifted & ((1 << MANTISSA_BITS) - 1);
    let u = f64::from_bits(mantissa + FRAC_1_SQRT_2.to_bits()) - 1.0;
    let exponent = f64::from_bits(shifted >> MANTISSA_BITS | TWO_TO_THE_52.to_bits());
    let minus_k = (TWO_TO_THE_52 + EXPONENT_BIAS) - exponent;

    let minus_top = u * mul_add(mul_add(mul_add(-25.0, u, -260.0), u, -630.0), u, -420.0);
    let bottom = mul_add(mul_add(mul_add(mul_add(6.0, u, 120.0), u, 540.0), u, 840.0), u, 420.0);
    Fraction {
        above: mul_add(minus_k * LN_2, bottom, minus_top),
        below: bottom,
    }
}

impl rand_core::TryRng for Stream {
    type Error = std::convert::Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        Ok((self.bits() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        bytes.fill_with(|| (self.bits() >> 56) as u8);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_agrees_with_the_standard_library() {
        let mut stream = Stream::new(1, 0);
        for x in (0..10_000).map(|at| (stream.uniform() + 1e-16) / 2.0_f64.powi(at % 50)) {
            let Fraction { above, below } = minus_ln(x, f64::mul_add);
            assert!((above / below + x.ln()).abs() <= 5e-9 * x.ln().abs(), "at {x}");
        }
    }

    #[test]
    fn the_generator_gives_the_published_sequence() {
        let mut stream = Stream { words: [1, 2, 3, 4] };
        let first = [stream.bits(), stream.bits(), stream.bits()];
        assert_eq!(first, [41_943_041, 58_720_359, 3_588_806_011_781_223]);
    }
}
