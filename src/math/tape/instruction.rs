//! The kinds of instruction, and how to run one alone.

use crate::math::expr::{Op, for_known_op};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Apply(Op),
    /// `a*b + c`, rounded twice so that every processor agrees.
    MulAdd,
    /// `c - a*b`
    MulSub,
    /// `if a then b else c`
    Select,
}

impl Kind {
    /// A bit of its own.
    pub const fn bit(self) -> u64 {
        1 << match self {
            Self::MulAdd => 0,
            Self::MulSub => 1,
            Self::Select => 2,
            Self::Apply(op) => 3 + op as u32,
        }
    }

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
        match self {
            Self::Apply(op) => op.apply(a, b),
            Self::MulAdd => a * b + c,
            Self::MulSub => c - a * b,
            Self::Select if a > 0.0 => b,
            Self::Select => c,
        }
    }
}

/// Expands `$body` once for each kind of instruction, with `$known` a constant.
macro_rules! for_known_kind {
    ($kind:expr, $known:ident => $body:expr) => {
        match $kind {
            Kind::Apply(op) => for_known_op!(op, OP => { const $known: Kind = Kind::Apply(OP); $body }),
            Kind::MulAdd => { const $known: Kind = Kind::MulAdd; $body }
            Kind::MulSub => { const $known: Kind = Kind::MulSub; $body }
            Kind::Select => { const $known: Kind = Kind::Select; $body }
        }
    };
}
pub(super) use for_known_kind;

/// The same for an [`Instruction`]. The commonest kinds are tested bit by bit, which the compiler cannot turn into
/// an indirect jump: processors that are hardened against Spectre predict those badly.
macro_rules! by_kind {
    ($instruction:expr, $known:ident => $body:expr) => {
        by_kind!(@ $instruction, $known, $body, Times Min Ratio Gate Limit Max Clamp)
    };
    (@ $instruction:expr, $known:ident, $body:expr, $($name:ident)*) => {
        $(if $instruction.bit & Kind::Apply(Op::$name).bit() != 0 {
            const $known: Kind = Kind::Apply(Op::$name);
            $body
        } else)* {
            for_known_kind!($instruction.kind, $known => $body)
        }
    };
}
pub(super) use by_kind;

/// The place of one value in a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Register(u32);

impl Register {
    pub(super) fn new(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One instruction, for those who run a tape in part or in lanes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    pub(super) kind: Kind,
    pub(super) bit: u64,
    pub operands: [Register; 3],
    pub target: Register,
    /// If not 0, the instruction is `c + sign*a*b`. Most arithmetic is put that way, since a jump by kind costs more than it.
    pub(super) sign: f64,
}

impl Instruction {
    /// `zero` is the register that holds -0, and the next holds 1.
    pub(super) fn new(kind: Kind, [a, b, c]: [Register; 3], target: Register, zero: Register) -> Self {
        let one = Register::new(zero.index() + 1);
        let (sign, operands) = match kind {
            Kind::MulAdd => (1.0, [a, b, c]),
            Kind::MulSub => (-1.0, [a, b, c]),
            Kind::Apply(Op::Add) => (1.0, [one, b, a]),
            Kind::Apply(Op::Sub) => (-1.0, [one, b, a]),
            Kind::Apply(Op::Mul) => (1.0, [a, b, zero]),
            Kind::Apply(Op::Neg) => (-1.0, [one, a, zero]),
            _ => (0.0, [a, b, c]),
        };
        Self {
            kind,
            bit: kind.bit(),
            operands,
            target,
            sign,
        }
    }

    /// Those of a tape's instructions, in order, that `registers` depend on.
    pub fn needed_for(all: &[Self], registers: &[Register]) -> Vec<Self> {
        let Some(first) = all.first() else { return Vec::new() };
        let mut pending = registers.to_vec();
        let mut needed = std::collections::BTreeSet::new();
        while let Some(register) = pending.pop() {
            if let Some(at) = register.index().checked_sub(first.target.index())
                && needed.insert(at)
            {
                pending.extend(all[at].operands);
            }
        }
        needed.into_iter().map(|at| all[at]).collect()
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut [f64]) {
        self.run_at(registers, Register::index);
    }

    #[inline(always)]
    pub(super) fn run_at(&self, registers: &mut [f64], place: impl Fn(Register) -> usize) {
        let [a, b, c] = self.operands;
        let a = registers[place(a)];
        let b = registers[place(b)];
        let c = registers[place(c)];

        let is_affine = self.sign.to_bits() != 0;
        registers[place(self.target)] = if is_affine {
            c + self.sign * a * b
        } else {
            by_kind!(self, KIND => KIND.apply(a, b, c))
        };
    }
}
