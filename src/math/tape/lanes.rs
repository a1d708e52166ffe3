//! Runs a tape for many states at once, one to a vector lane.

use super::instruction::{Instruction, Kind, by_kind, for_known_kind};
use crate::math::expr::{Op, for_known_op};
use std::ops::{Deref, DerefMut};

/// One value for each lane, aligned for the widest vectors.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Lanes<T = f64> {
    values: [T; Lanes::WIDTH],
}

impl Lanes {
    pub const WIDTH: usize = 64;
}

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self {
            values: [value; Lanes::WIDTH],
        }
    }
}

impl<T> Deref for Lanes<T> {
    type Target = [T; Lanes::WIDTH];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.values
    }
}

impl<T> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.values
    }
}

impl Instruction {
    /// Inlined, so that it is compiled for the instruction set of its caller.
    #[inline(always)]
    pub fn run_lanes(&self, registers: &mut [Lanes]) {
        let (known, rest) = registers.split_at_mut(self.target.index());
        let result = &mut rest[0];
        let [a, b, c] = self.operands;
        let a = &known[a.index()];
        let b = &known[b.index()];
        let c = &known[c.index()];

        if self.sign > 0.0 {
            apply_each(Kind::MulAdd, result, a, b, c);
        } else if self.sign < 0.0 {
            apply_each(Kind::MulSub, result, a, b, c);
        } else {
            by_kind!(self, KIND => apply_each(KIND, result, a, b, c));
        }
    }
}

/// A function of its own, so that the compiler knows that `result` overlaps no operand.
#[inline(always)]
fn apply_each(kind: Kind, result: &mut Lanes, a: &Lanes, b: &Lanes, c: &Lanes) {
    for lane in 0..Lanes::WIDTH {
        result[lane] = kind.apply(a[lane], b[lane], c[lane]);
    }
}
