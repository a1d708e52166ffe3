//! The linear noise about a stable equilibrium, from the Lyapunov equation JC + CJᵀ + D = 0.

use super::linear::LARGEST_ENTRY;
use crate::engines::solve::compiled::Compiled;
use crate::engines::solve::jacobian::Jacobian;
use nalgebra::{Complex, DMatrix};

/// An eigenvalue whose real part is within this share of the largest entry of zero is that of a line of equilibria.
const NEUTRAL: f64 = 1e-11;
/// The Schur form takes a few iterations for each row, unless it will never converge.
const ITERATIONS_FOR_EACH_ROW: usize = 100;
const SPARE_ITERATIONS: usize = 1000;

/// The state of the `lna` equations that rests at `means`. Nothing means that the equilibrium does not draw every
/// deviation back, so that the covariances depend on the way there.
pub(super) fn settled(compiled: &Compiled, values: &[f64], means: &[f64]) -> Option<Vec<f64>> {
    let size = means.len();
    let mut state = means.to_vec();
    state.resize(compiled.field.size(), 0.0);

    let jacobian = Jacobian::new(&compiled.equations.graph, &compiled.equations.rhs[..size])?.dense(values, means);
    // With no covariance yet, the slopes of the covariances are the diffusion. They stand row by row from the diagonal.
    let places = || (0..size).flat_map(|row| (row..size).map(move |column| (row, column)));
    let mut diffusion = DMatrix::zeros(size, size);
    for ((row, column), &slope) in places().zip(&compiled.field.slopes(values, &state)[size..]) {
        diffusion[(row, column)] = slope;
        diffusion[(column, row)] = slope;
    }

    let covariances = lyapunov(jacobian, diffusion)?;
    state.truncate(size);
    state.extend(places().map(|place| covariances[place]));
    Some(state)
}

/// Bartels and Stewart's method (1972), on the complex Schur form. Nothing means that `jacobian` is not stable.
fn lyapunov(jacobian: DMatrix<f64>, diffusion: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = jacobian.nrows();
    if size == 0
        || !jacobian
            .iter()
            .chain(&diffusion)
            .all(|entry| entry.abs() < LARGEST_ENTRY)
    {
        return None;
    }
    let neutral = NEUTRAL * jacobian.amax();
    let (basis, triangle) = jacobian
        .map(Complex::from)
        .try_schur(f64::EPSILON, ITERATIONS_FOR_EACH_ROW * size + SPARE_ITERATIONS)?
        .unpack();
    if triangle.diagonal().iter().any(|eigenvalue| eigenvalue.re >= -neutral) {
        return None;
    }

    // In that basis the equation is TY + YT* = -E, and each entry of Y needs only those below it and to its right.
    let mut solution = -(basis.adjoint() * diffusion.map(Complex::from) * &basis);
    for column in (0..size).rev() {
        for row in (0..size).rev() {
            let below: Complex<f64> = (row + 1..size)
                .map(|at| triangle[(row, at)] * solution[(at, column)])
                .sum();
            let right: Complex<f64> = (column + 1..size)
                .map(|at| solution[(row, at)] * triangle[(column, at)].conj())
                .sum();
            let divisor = triangle[(row, row)] + triangle[(column, column)].conj();
            solution[(row, column)] = (solution[(row, column)] - below - right) / divisor;
        }
    }
    Some((&basis * solution * basis.adjoint()).map(|entry| entry.re))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_satisfies_the_equation() {
        let spiral = DMatrix::from_row_slice(3, 3, &[-0.1, 2.0, 0.0, -3.0, -0.2, 1.0, 0.5, 0.0, -4.0]);
        let diffusion = DMatrix::from_row_slice(3, 3, &[2.0, -1.0, 0.0, -1.0, 3.0, 0.5, 0.0, 0.5, 1.0]);
        let found = lyapunov(spiral.clone(), diffusion.clone()).unwrap();
        assert!((&spiral * &found + &found * spiral.transpose() + diffusion).amax() < 1e-12);
    }

    #[test]
    fn a_line_of_equilibria_has_none() {
        let line = DMatrix::from_row_slice(2, 2, &[0.0, -0.1, 0.0, -0.2]);
        assert!(lyapunov(line, DMatrix::identity(2, 2)).is_none());
    }
}
