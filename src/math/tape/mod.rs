//! Expressions compiled to a flat tape: no allocation in a step, and one dispatch for each run of like instructions.

mod compile;
mod instruction;
mod lanes;

pub(crate) use instruction::Instruction;
pub(crate) use lanes::Lanes;

use crate::math::expr::for_known_op;
use instruction::{Kind, for_known_kind};

/// Every machine has at least this many registers, so that a tape that fits in them needs no bounds checks.
const SMALL: usize = 256;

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

/// A tape with the registers of one evaluation.
#[derive(Clone, Debug)]
pub(crate) struct Machine<'t> {
    tape: &'t Tape,
    pub registers: Vec<f64>,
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
        let instruction = move |kind: Kind, at: u32| {
            Instruction::new(
                kind,
                self.operands[at as usize],
                self.first_result() as u32 + at,
                self.variables as u32,
            )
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
            Some(small) => self
                .flat
                .iter()
                .for_each(|instruction| instruction.run_at(small, |register| register as usize % SMALL)),
            None => self.execute(&self.runs[self.constant_runs..], registers),
        }
    }

    fn execute(&self, runs: &[Run], registers: &mut [f64]) {
        for run in runs {
            let (known, results) = registers.split_at_mut(self.first_result() + run.start as usize);
            let work = results
                .iter_mut()
                .zip(&self.operands[run.start as usize..run.end as usize]);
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
        results
            .iter_mut()
            .zip(self.run(state))
            .for_each(|(result, value)| *result = value);
    }

    pub fn output(&self, root: usize) -> f64 {
        self.registers[self.tape.outputs[root] as usize]
    }
}
