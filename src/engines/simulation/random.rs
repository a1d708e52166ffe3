//! Random numbers that are the same on every processor, in a form that vectorises.

/// One stream of xoshiro256++ (Blackman and Vigna 2021).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stream(pub [u64; 4]);

/// The output function of SplitMix64.
fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Stream {
    /// The stream of one run, which depends on nothing but the seed and the run's number.
    pub fn new(seed: u64, run: u64) -> Self {
        const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
        let base = mix(seed.wrapping_add(GAMMA));
        Self(
            [1, 2, 3, 4].map(|word| mix(base.wrapping_add(run.wrapping_mul(4).wrapping_add(word).wrapping_mul(GAMMA)))),
        )
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        let [a, b, c, d] = self.0;
        let (c, d_b) = (c ^ a, d ^ b);
        self.0 = [a ^ d_b, b ^ c, c ^ (b << 17), d_b.rotate_left(45)];
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// Uniform on [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        f64::from_bits(self.bits() >> 12 | 1.0_f64.to_bits()) - 1.0
    }

    /// Uniform on 0 to `count - 1`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// A position, with a chance in proportion to its weight. Rounding never leads to one of weight 0.
    pub fn choose(&mut self, total: f64, weights: impl Iterator<Item = f64>) -> usize {
        let (mut point, mut chosen) = (self.uniform() * total, 0);
        for (at, weight) in weights.enumerate().filter(|entry| entry.1 > 0.0) {
            (chosen, point) = (at, point - weight);
            if point < 0.0 {
                break;
            }
        }
        chosen
    }

    /// Two uniforms on (0, 1) from one draw, each the middle of one of 2^32 equal parts.
    #[inline(always)]
    pub fn two_uniforms(&mut self) -> (f64, f64) {
        let bits = self.bits();
        let unit =
            |half: u64| f64::from_bits(half & (0xffff_ffff << 20) | 1.0_f64.to_bits()) - (1.0 - 0.5 / 4_294_967_296.0);
        (unit(bits >> 12), unit(bits << 20))
    }

    /// The time to the next event, at a total rate of `rate`. It is above 0, and infinite if the rate is 0.
    pub fn wait(&mut self, rate: f64) -> f64 {
        let (above, below) = minus_ln(self.uniform() + f64::EPSILON / 2.0, |a, b, c| a * b + c);
        above / (below * rate.abs())
    }
}

/// -ln(x) for a normal positive `x`, as a fraction, so that the caller's division serves for both.
///
/// With x = 2^k (1 + u) and u near 0, Padé's approximant of degree 4 is within 5e-9 of ln(1 + u), relatively.
/// `mul_add` may round once or twice, but one engine always does the same.
#[inline(always)]
pub(super) fn minus_ln(x: f64, mul_add: impl Fn(f64, f64, f64) -> f64) -> (f64, f64) {
    let shifted = x
        .to_bits()
        .wrapping_add(1.0_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let minus_k =
        (4_503_599_627_370_496.0 + 1023.0) - f64::from_bits(shifted >> 52 | 4_503_599_627_370_496.0_f64.to_bits());
    let u = m - 1.0;
    let minus_top = u * mul_add(mul_add(mul_add(-25.0, u, -260.0), u, -630.0), u, -420.0);
    let bottom = mul_add(mul_add(mul_add(mul_add(6.0, u, 120.0), u, 540.0), u, 840.0), u, 420.0);
    (mul_add(minus_k * std::f64::consts::LN_2, bottom, minus_top), bottom)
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
            let (above, below) = minus_ln(x, f64::mul_add);
            assert!((above / below + x.ln()).abs() <= 5e-9 * x.ln().abs(), "at {x}");
        }
    }

    #[test]
    fn the_generator_gives_the_published_sequence() {
        let mut stream = Stream([1, 2, 3, 4]);
        assert_eq!(
            [stream.bits(), stream.bits(), stream.bits()],
            [41_943_041, 58_720_359, 3_588_806_011_781_223]
        );
    }
}
