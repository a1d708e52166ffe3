//! Times our sparse LU beside faer's, on the work that one run of BDF asks of it.

#[path = "../tests/support/newton_matrices.rs"]
mod newton_matrices;
#[path = "../src/engines/solve/sparse_lu.rs"]
#[allow(dead_code, reason = "the solver uses more of it")]
mod sparse_lu;

use faer::prelude::Solve;
use faer::sparse::SparseColMat;
use faer::sparse::linalg::solvers::{Lu, SymbolicLu};
use sparse_lu::SparseLu;
use std::time::Instant;

const FACTORISATIONS: usize = 60;
const SOLVES_FOR_EACH: usize = 10;

fn ours(matrix: &SparseColMat<usize, f64>, vector: &mut [f64]) {
    let mut factors = SparseLu::new(matrix.symbolic(), || false);
    for _ in 0..FACTORISATIONS {
        factors.factorise(matrix.val());
        for _ in 0..SOLVES_FOR_EACH {
            factors.solve(vector);
        }
    }
}

fn theirs(matrix: &SparseColMat<usize, f64>, vector: &mut [f64]) {
    let pattern = SymbolicLu::try_new(matrix.symbolic()).expect("there is memory for the pattern");
    for _ in 0..FACTORISATIONS {
        let factors = Lu::try_new_with_symbolic(pattern.clone(), matrix.as_ref()).expect("the matrix is not singular");
        for _ in 0..SOLVES_FOR_EACH {
            factors.solve_in_place(faer::ColMut::from_slice_mut(vector));
        }
    }
}

/// The best time of three, and the answer.
fn time(run: fn(&SparseColMat<usize, f64>, &mut [f64]), matrix: &SparseColMat<usize, f64>) -> (f64, Vec<f64>) {
    let mut best = f64::INFINITY;
    let mut vector = vec![1.0; matrix.ncols()];
    for _ in 0..3 {
        vector.fill(1.0);
        let began = Instant::now();
        run(matrix, &mut vector);
        best = best.min(began.elapsed().as_secs_f64());
    }
    (best, vector)
}

fn main() {
    faer::set_global_parallelism(faer::Par::Seq);
    println!("| Pattern | Rows | faer, s | throng, s | Ratio |\n|---|---|---|---|---|");
    for size in [300, 1200] {
        for (name, matrix) in newton_matrices::families(size) {
            let (peer, wanted) = time(theirs, &matrix);
            let (own, found) = time(ours, &matrix);
            assert!(
                found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-8),
                "the answers differ"
            );
            println!("| {name} | {size} | {peer:.4} | {own:.4} | {:.2} |", peer / own);
        }
    }
}
