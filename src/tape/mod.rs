//! Expressions compiled to a flat tape: no allocation in a step, and one dispatch for each run of like instructions.

mod compile;
mod lanes;

pub(crate) use lanes::Lanes;

use crate::expr::{Op, for_known_op};

/// Every machine has at least this many registers, so that a tape that fits in them needs no bounds checks.
const SMALL: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Apply(Op),
    /// `a*b + c`, rounded twice so that every processor agrees.
    MulAdd,
    /// `c - a*b`
    MulSub,
    /// `if a then b else c`
    Select,
}

/// Instructions of one kind, none of which reads another's result.
#[derive(Clone, Debug)]
struct Run {
    kind: Kind,
    start: u32,
    end: u32,
}

#[derive(Clone, Copy, Debug)]
enum Fixed {
    Number(f64),
    Parameter(u32),
}

/// The registers are the variables, then numbers and parameters from -0 and 1, then one for each instruction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    variables: usize,
    fixed: Vec<Fixed>,
    operands: Vec<[u32; 3]>,
    /// The first `constant_runs` need only the parameters, and are run once.
    runs: Vec<Run>,
    constant_runs: usize,
    /// The same instructions one by one, where the runs are too short to pay for their loops.
    flat: Vec<Instruction>,
    outputs: Vec<u32>,
}

impl Kind {
    #[inline(always)]
    fn apply(self, a: f64, b: f64, c: f64) -> f64 {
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
use for_known_kind;

/// A tape with the registers of one evaluation.
#[derive(Clone, Debug)]
pub(crate) struct Machine<'t> {
    tape: &'t Tape,
    pub registers: Vec<f64>,
}

/// One instruction, for those who run a tape in part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instruction {
    kind: Kind,
    operands: [u32; 3],
    pub target: u32,
    /// If not 0, the instruction is `c + sign*a*b`. Most arithmetic is put that way, since a jump by kind costs more than it.
    sign: f64,
}

impl Instruction {
    pub fn reads(&self) -> [u32; 3] {
        self.operands
    }

    /// Those of a tape's instructions, in order, that `registers` depend on.
    pub fn needed_for(all: &[Self], registers: &[u32]) -> Vec<Self> {
        let first = all.first().map_or(u32::MAX, |instruction| instruction.target);
        let (mut pending, mut needed) = (registers.to_vec(), std::collections::BTreeSet::new());
        while let Some(register) = pending.pop() {
            if register >= first && needed.insert(register - first) {
                pending.extend(all[(register - first) as usize].operands);
            }
        }
        needed.into_iter().map(|at| all[at as usize]).collect()
    }

    #[inline(always)]
    pub fn run(&self, registers: &mut [f64]) {
        self.run_at(registers, |register| register as usize);
    }

    #[inline(always)]
    fn run_at(&self, registers: &mut [f64], place: impl Fn(u32) -> usize) {
        let [a, b, c] = self.operands;
        let (a, b, c) = (registers[place(a)], registers[place(b)], registers[place(c)]);
        registers[place(self.target)] = if self.sign != 0.0 { c + self.sign * a * b } else { self.kind.apply(a, b, c) };
    }
}

impl Tape {
    fn first_result(&self) -> usize {
        self.variables + self.fixed.len()
    }

    /// The register of each root.
    pub fn outputs(&self) -> &[u32] {
        &self.outputs
    }

    pub fn registers(&self) -> usize {
        self.first_result() + self.operands.len()
    }

    /// The instructions that depend on the variables, in order.
    pub fn instructions(&self) -> impl Iterator<Item = Instruction> {
        let (zero, one) = (self.variables as u32, self.variables as u32 + 1);
        let instruction = move |kind: Kind, at: u32| {
            let [a, b, c] = self.operands[at as usize];
            let (sign, operands) = match kind {
                Kind::MulAdd => (1.0, [a, b, c]),
                Kind::MulSub => (-1.0, [a, b, c]),
                Kind::Apply(Op::Add) => (1.0, [one, b, a]),
                Kind::Apply(Op::Sub) => (-1.0, [one, b, a]),
                Kind::Apply(Op::Mul) => (1.0, [a, b, zero]),
                Kind::Apply(Op::Neg) => (-1.0, [one, a, zero]),
                _ => (0.0, [a, b, c]),
            };
            Instruction { kind, operands, sign, target: self.first_result() as u32 + at }
        };
        self.runs[self.constant_runs..]
            .iter()
            .flat_map(move |run| (run.start..run.end).map(move |at| instruction(run.kind, at)))
    }

    pub fn machine(&self, parameters: &[f64]) -> Machine<'_> {
        let mut registers = vec![0.0; self.registers().max(SMALL)];
        for (register, fixed) in registers[self.variables..].iter_mut().zip(&self.fixed) {
            *register = match *fixed {
                Fixed::Number(value) => value,
                Fixed::Parameter(index) => parameters[index as usize],
            };
        }
        self.execute(&self.runs[..self.constant_runs], &mut registers);
        Machine { tape: self, registers }
    }

    /// Evaluates at the variables that are in the registers of a [`Machine`].
    pub fn rerun(&self, registers: &mut [f64]) {
        match registers.first_chunk_mut::<SMALL>().filter(|_| !self.flat.is_empty()) {
            Some(small) => {
                self.flat.iter().for_each(|instruction| instruction.run_at(small, |register| register as usize % SMALL))
            }
            None => self.execute(&self.runs[self.constant_runs..], registers),
        }
    }

    fn execute(&self, runs: &[Run], registers: &mut [f64]) {
        for run in runs {
            let (known, results) = registers.split_at_mut(self.first_result() + run.start as usize);
            let work = results.iter_mut().zip(&self.operands[run.start as usize..run.end as usize]);
            for_known_kind!(run.kind, KIND => for (result, &[a, b, c]) in work {
                let third = if matches!(KIND, Kind::Apply(_)) { 0.0 } else { known[c as usize] };
                *result = KIND.apply(known[a as usize], known[b as usize], third);
            });
        }
    }
}

impl Machine<'_> {
    /// Evaluates at the variables that are in the registers.
    pub fn rerun(&mut self) {
        self.tape.rerun(&mut self.registers);
    }

    /// Evaluates at `state`, and gives the value of each root.
    pub fn run(&mut self, state: &[f64]) -> impl ExactSizeIterator<Item = f64> {
        self.registers[..self.tape.variables].copy_from_slice(&state[..self.tape.variables]);
        self.rerun();
        self.tape.outputs.iter().map(|&output| self.registers[output as usize])
    }

    pub fn run_into(&mut self, state: &[f64], results: &mut [f64]) {
        results.iter_mut().zip(self.run(state)).for_each(|(result, value)| *result = value);
    }

    pub fn output(&self, root: usize) -> f64 {
        self.registers[self.tape.outputs[root] as usize]
    }
}
