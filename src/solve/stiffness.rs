//! The signs that stability, and not accuracy, is what keeps the steps short.

use super::tolerance::Tolerance;
use crate::tape::Machine;

/// The steps between two looks at the state.
const INTERVAL: u64 = 100;
/// A move of fewer tolerances than this may be the solver's own.
const WIDTH: f64 = 2000.0;

/// Near an equilibrium that is reached by damped oscillation, the explicit method and BDF above order 2 are unstable for
/// long steps. They keep up an oscillation of their own, some hundred tolerances wide, and their steps never lengthen.
#[derive(Default)]
pub(super) struct Ringing {
    anchor: Vec<f64>,
    /// How many looks in a row have found the state near the anchor.
    stays: u32,
}

impl Ringing {
    /// Whether hundreds of steps have gone nowhere.
    pub fn is_heard(&mut self, steps: u64, state: &[f64], tolerance: &Tolerance) -> bool {
        if !steps.is_multiple_of(INTERVAL) {
            return false;
        }
        let is_near = |at: usize| {
            (state[at] - self.anchor[at]).abs()
                <= WIDTH * (tolerance.relative * state[at].abs() + tolerance.absolute[at])
        };
        if !self.anchor.is_empty() && (0..state.len()).all(is_near) {
            self.stays += 1;
        } else {
            (self.anchor, self.stays) = (state.to_vec(), 0);
        }
        self.stays >= 3
    }
}

/// An estimate of the largest rate in the Jacobian, by power iteration on differences.
pub(super) fn spectral_radius(rhs: &mut Machine, state: &[f64]) -> f64 {
    let base: Vec<_> = rhs.run(state).collect();
    let norm = |vector: &[f64]| vector.iter().map(|x| x * x).sum::<f64>().sqrt();
    let reach = 1e-7 * norm(state).max(1e-6);
    let mut direction: Vec<_> = (0..state.len()).map(|at| ((at + 1) as f64 * 2.399963).sin()).collect();
    let (mut moved, mut radius) = (state.to_vec(), 0.0);
    for _ in 0..6 {
        let scale = reach / norm(&direction).max(1e-300);
        moved.iter_mut().zip(state).zip(&direction).for_each(|((moved, count), step)| *moved = count + scale * step);
        direction.iter_mut().zip(rhs.run(&moved)).zip(&base).for_each(|((step, slope), base)| *step = slope - base);
        radius = norm(&direction) / reach;
    }
    radius
}
