//! Points that fill a cube more evenly than random ones would.

use sobol_burley::NUM_DIMENSIONS;

/// The length of one sequence.
pub(crate) const MOST_SOBOL_POINTS: usize = 1 << 16;

/// One coordinate of a point of Sobol's sequence, between 0 and 1. Each seed scrambles the sequence in another way.
pub(crate) fn sobol(index: usize, dimension: usize, seed: u32) -> f64 {
    /// Odd, with its bits well mixed, so that further dimensions do not meet the seeds of other sequences.
    const NEXT_SEED: u32 = 0x9e37_79b9;
    /// Half the spacing of the coordinates, which keeps them off 0.
    const CENTRE: f64 = f32::EPSILON as f64 / 2.0;

    let dimension = dimension as u32;
    let seed = seed.wrapping_add(NEXT_SEED.wrapping_mul(dimension / NUM_DIMENSIONS));
    f64::from(sobol_burley::sample(index as u32, dimension % NUM_DIMENSIONS, seed)) + CENTRE
}

/// A seed of [`sobol`] for one of the sequences that a seed of the user's stands for.
pub(crate) fn sobol_seed(seed: u64, sequence: usize) -> u32 {
    use std::hash::Hasher;
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&seed.to_le_bytes());
    hasher.write(&(sequence as u64).to_le_bytes());
    (hasher.finish() ^ hasher.finish() >> 32) as u32
}
