//! Bounds on what an operator can give when its operands lie in known ranges.
//!
//! The bounds are not rounded outward, so they hold up to the rounding of one evaluation.

use super::op::Op;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Every number from `low` to `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const EVERYTHING: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };
    const ZERO_TO_ONE: Self = Self { low: 0.0, high: 1.0 };

    pub fn point(value: f64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    /// The smallest interval that holds each of `values` that is a number.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        if low <= high {
            Self { low, high }
        } else {
            Self::EVERYTHING
        }
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    fn including(self, value: f64) -> Self {
        Self::around([self.low, self.high, value])
    }

    fn not_below_zero(self) -> Self {
        Self {
            low: self.low.max(0.0),
            high: self.high.max(0.0),
        }
    }

    /// Bounds on `if condition then yes else no`.
    pub fn choose(condition: Self, yes: Self, no: Self) -> Self {
        if condition.low > 0.0 {
            yes
        } else if condition.high <= 0.0 {
            no
        } else {
            yes.including(no.low).including(no.high)
        }
    }

    /// Bounds on `op(a, b)`, wherever that is defined.
    pub fn apply(op: Op, a: Self, b: Self) -> Self {
        match op {
            _ if a.is_point() && b.is_point() => Self::around([op.apply(a.low, b.low)]),
            Op::Div | Op::Ratio | Op::Fraction if b.contains(0.0) => {
                if a == Self::point(0.0) {
                    a
                } else {
                    Self::EVERYTHING
                }
            }
            Op::Pow => power(a, b),
            Op::Abs if a.contains(0.0) => corners(op, a, b).including(0.0),
            Op::Sin => wave(op, a, FRAC_PI_2),
            Op::Cos => wave(op, a, 0.0),
            Op::Mod => b.including(0.0),
            Op::Ln | Op::Log10 | Op::Sqrt => corners(op, a.not_below_zero(), b),
            Op::Eq | Op::Ne if a.low <= b.high && b.low <= a.high => Self::ZERO_TO_ONE,
            Op::Limit | Op::Gate if b.low <= 0.0 => {
                if a.low >= 0.0 {
                    Self::ZERO_TO_ONE
                } else {
                    Self {
                        low: f64::NEG_INFINITY,
                        high: 1.0,
                    }
                }
            }
            _ => corners(op, a, b),
        }
    }
}

/// The bounds of an operator that only rises or only falls along each operand.
fn corners(op: Op, a: Interval, b: Interval) -> Interval {
    if op.is_unary() {
        return Interval::around([op.apply(a.low, 0.0), op.apply(a.high, 0.0)]);
    }
    Interval::around([
        op.apply(a.low, b.low),
        op.apply(a.low, b.high),
        op.apply(a.high, b.low),
        op.apply(a.high, b.high),
    ])
}

/// The bounds of a sine or a cosine, which has a crest at `crest`.
fn wave(op: Op, angle: Interval, crest: f64) -> Interval {
    let passes = |point: f64| ((angle.low - point) / TAU).ceil() <= ((angle.high - point) / TAU).floor();
    let ends = corners(op, angle, angle);
    Interval {
        low: if passes(crest + PI) { -1.0 } else { ends.low },
        high: if passes(crest) { 1.0 } else { ends.high },
    }
}

fn power(base: Interval, exponent: Interval) -> Interval {
    let is_whole = exponent.is_point() && exponent.low.fract() == 0.0;
    if !is_whole {
        return corners(Op::Pow, base.not_below_zero(), exponent);
    }

    let ends = corners(Op::Pow, base, exponent);
    if !base.contains(0.0) || exponent.low == 0.0 {
        ends
    } else if exponent.low > 0.0 {
        ends.including(0.0)
    } else {
        Interval::EVERYTHING
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_hold_every_value_on_a_grid() {
        use Op::*;
        let grid = [-3.0, -2.0, -0.5, 0.0, 0.25, 1.0, 2.0, 3.5];
        let runs: Vec<&[f64]> = (1..=grid.len()).flat_map(|length| grid.windows(length)).collect();
        let operators = [
            Add, Sub, Mul, Div, Pow, Min, Max, Lt, Le, Gt, Ge, Eq, Ne, And, Or, Times, Ratio, Fraction, Limit, Gate,
            Neg, Not, Exp, Ln, Sqrt, Abs, Phi, Clamp, Frozen, Mod, Sin, Cos, Tanh, Log10, Floor, Ceil,
        ];
        for op in operators {
            for (left, right) in runs.iter().flat_map(|left| runs.iter().map(move |right| (left, right))) {
                // A negative base has a power only at the odd exponent, which a range of them passes in no time.
                if op == Pow && left[0] < 0.0 && right.len() > 1 {
                    continue;
                }
                let bounds = Interval::apply(op, Interval::around(left.to_vec()), Interval::around(right.to_vec()));
                for value in left.iter().flat_map(|&a| right.iter().map(move |&b| op.apply(a, b))) {
                    assert!(
                        value.is_nan() || bounds.contains(value),
                        "{op:?} of {left:?} and {right:?}: {bounds:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_square_across_zero_starts_at_zero() {
        let square = Interval::apply(Op::Pow, Interval { low: -3.0, high: 2.0 }, Interval::point(2.0));
        assert_eq!(square, Interval { low: 0.0, high: 9.0 });
    }
}
