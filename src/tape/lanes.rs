//! Runs a tape for many states at once, one to a vector lane.

use super::{Kind, Tape, for_known_kind};
use crate::expr::{Op, for_known_op};

/// One value for each lane, aligned for the widest vectors.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Lanes<T = f64>(pub [T; Lanes::WIDTH]);

impl Lanes {
    pub const WIDTH: usize = 64;
}

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; Lanes::WIDTH])
    }
}

impl Tape {
    /// Inlined, so that it is compiled for the instruction set of its caller.
    #[inline(always)]
    pub fn run_lanes(&self, registers: &mut [Lanes]) {
        for run in &self.runs[self.constant_runs..] {
            let (known, results) = registers.split_at_mut(self.first_result() + run.start as usize);
            let work = results.iter_mut().zip(&self.operands[run.start as usize..run.end as usize]);
            // Testing for the commonest kinds is quicker than a jump by kind.
            if matches!(run.kind, Kind::MulAdd | Kind::Apply(Op::Mul)) {
                for (result, &[a, b, c]) in work {
                    let c = if run.kind == Kind::MulAdd { c as usize } else { self.variables };
                    apply_each(Kind::MulAdd, &mut result.0, &known[a as usize].0, &known[b as usize].0, &known[c].0);
                }
                continue;
            }
            for_known_kind!(run.kind, KIND => for (result, &[a, b, c]) in work {
                let (a, b, c) = (&known[a as usize].0, &known[b as usize].0, &known[c as usize].0);
                apply_each(KIND, &mut result.0, a, b, c);
            });
        }
    }
}

/// A function of its own, so that the compiler knows that `result` overlaps no operand.
#[inline(always)]
fn apply_each(
    kind: Kind,
    result: &mut [f64; Lanes::WIDTH],
    a: &[f64; Lanes::WIDTH],
    b: &[f64; Lanes::WIDTH],
    c: &[f64; Lanes::WIDTH],
) {
    for lane in 0..Lanes::WIDTH {
        result[lane] = kind.apply(a[lane], b[lane], c[lane]);
    }
}
