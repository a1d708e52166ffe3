//! Runs a tape for many states at once, one to a vector lane.

use super::instruction::{Instruction, Kind, by_kind, for_known_kind};
use crate::math::expr::{Op, for_known_op};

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

impl Instruction {
    /// Inlined, so that it is compiled for the instruction set of its caller.
    #[inline(always)]
    pub fn run_lanes(&self, registers: &mut [Lanes]) {
        let (known, rest) = registers.split_at_mut(self.target as usize);
        let ([a, b, c], result) = (self.operands, &mut rest[0].0);
        let operands = (&known[a as usize].0, &known[b as usize].0, &known[c as usize].0);
        if self.sign > 0.0 {
            apply_each(Kind::MulAdd, result, operands.0, operands.1, operands.2);
        } else if self.sign < 0.0 {
            apply_each(Kind::MulSub, result, operands.0, operands.1, operands.2);
        } else {
            by_kind!(self, KIND => apply_each(KIND, result, operands.0, operands.1, operands.2));
        }
    }
}

type Row = [f64; Lanes::WIDTH];

/// A function of its own, so that the compiler knows that `result` overlaps no operand.
#[inline(always)]
fn apply_each(kind: Kind, result: &mut Row, a: &Row, b: &Row, c: &Row) {
    for lane in 0..Lanes::WIDTH {
        result[lane] = kind.apply(a[lane], b[lane], c[lane]);
    }
}
