//! Matrices of the form I - hJ, for the test and the benchmark that set our sparse LU beside faer's.

use faer::sparse::{SparseColMat, Triplet};

/// Individuals move from each state to those that `targets` gives, at uneven rates.
fn from_moves<const N: usize>(size: usize, targets: impl Fn(usize) -> [usize; N]) -> SparseColMat<usize, f64> {
    let mut entries = Vec::new();
    for state in 0..size {
        entries.push(Triplet::new(state, state, 1.0));
        for (way, target) in targets(state).into_iter().enumerate() {
            let rate = 1.0 + ((7 * state + 3 * way) % 11) as f64;
            entries.push(Triplet::new(state, state, rate));
            entries.push(Triplet::new(target % size, state, -rate));
        }
    }
    SparseColMat::try_new_from_triplets(size, size, &entries).expect("every entry is inside the matrix")
}

/// Three of about `size` rows, with little fill, some and much.
pub fn families(size: usize) -> [(&'static str, SparseColMat<usize, f64>); 3] {
    let side = size.isqrt();
    let scattered = |seed: usize| {
        ((seed as u64)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(23)
            .wrapping_mul(0x2545_f491_4f6c_dd1d)
            >> 40) as usize
    };
    [
        (
            "towns on a ring",
            from_moves(size, |state| {
                [state / 3 * 3 + (state + 1) % 3, state + 3, state + size - 3]
            }),
        ),
        (
            "a square grid",
            from_moves(size, |state| {
                [state + 1, state + size - 1, state + side, state + size - side]
            }),
        ),
        (
            "random links",
            from_moves(size, |state| {
                [state + 1, scattered(2 * state), scattered(2 * state + 1)]
            }),
        ),
    ]
}
