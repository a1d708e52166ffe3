//! A compiled tape, and running it.

use super::instruction::{Instruction, Kind, Register, for_known_kind};
use super::outputs::{Slot, Slots};
use crate::math::expr::{ParameterId, for_known_op};
use std::ops::{Index, Range};

/// Every machine has at least this many registers, so that a tape that fits in them needs no bounds checks.
pub(super) const SMALL: usize = 256;

/// Instructions of one kind, none of which reads another's result.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub kind: Kind,
    pub instructions: Range<u32>,
}

/// A register that no instruction writes, other than a variable.
#[derive(Clone, Copy, Debug)]
pub(super) enum Input {
    Number(f64),
    Parameter(ParameterId),
    Time,
}

/// The registers are the variables, then the inputs, then one for the result of each instruction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    pub(super) variables: usize,
    /// The first two are -0 and 1.
    pub(super) inputs: Vec<Input>,
    pub(super) time: Option<Register>,
    /// The parameters that events set, with their places.
    pub(super) dials: Vec<(ParameterId, Register)>,
    /// Those of each instruction.
    pub(super) operands: Vec<[Register; 3]>,
    /// These need only the parameters, and are run once.
    pub(super) constant_runs: Vec<Run>,
    pub(super) runs: Vec<Run>,
    /// The instructions of `runs` one by one, where those are too short to pay for their loops.
    pub(super) flat: Vec<Instruction>,
    pub(super) outputs: Vec<Register>,
}

/// A tape with the registers of one evaluation. Index it by a [`Slot`] to read a result.
#[derive(Clone, Debug)]
pub(crate) struct Machine<'t> {
    tape: &'t Tape,
    pub registers: Vec<f64>,
}

impl Tape {
    fn first_result(&self) -> usize {
        self.variables + self.inputs.len()
    }

    pub fn register_count(&self) -> usize {
        self.first_result() + self.operands.len()
    }

    /// Nothing, if no result depends on time.
    pub fn time_register(&self) -> Option<Register> {
        self.time
    }

    /// The registers that hold parameters and what is worked out from them alone.
    pub fn constant_registers(&self) -> Range<usize> {
        let constants: usize = self.constant_runs.iter().map(|run| run.instructions.len()).sum();
        self.variables..self.first_result() + constants
    }

    /// Every result, for a tape whose results are all of one sort.
    pub fn slots(&self) -> Slots {
        Slots {
            first: 0,
            count: self.outputs.len() as u32,
        }
    }

    #[inline]
    pub fn register(&self, slot: Slot) -> Register {
        self.outputs[slot.position as usize]
    }

    #[inline]
    pub fn registers(&self, slots: Slots) -> &[Register] {
        &self.outputs[slots.range()]
    }

    /// The instructions that are not constant, in order.
    pub fn instructions(&self) -> impl Iterator<Item = Instruction> {
        let zero = Register::new(self.variables);
        self.runs.iter().flat_map(move |run| {
            run.instructions.clone().map(move |at| {
                let target = Register::new(self.first_result() + at as usize);
                Instruction::new(run.kind, self.operands[at as usize], target, zero)
            })
        })
    }

    /// A machine at these values of the parameters, with its constants worked out.
    pub fn machine(&self, parameters: &[f64]) -> Machine<'_> {
        let mut registers = vec![0.0; self.register_count().max(SMALL)];
        for (register, input) in registers[self.variables..].iter_mut().zip(&self.inputs) {
            *register = match *input {
                Input::Number(value) => value,
                Input::Parameter(id) => parameters[id.index()],
                // An engine that never sets the time gets no result, rather than that of time 0.
                Input::Time => f64::NAN,
            };
        }

        self.execute(&self.constant_runs, &mut registers);
        Machine { tape: self, registers }
    }

    /// Evaluates at the variables that are in the registers of a [`Machine`].
    pub fn rerun(&self, registers: &mut [f64]) {
        match registers.first_chunk_mut::<SMALL>() {
            Some(small) if !self.flat.is_empty() => {
                for instruction in &self.flat {
                    instruction.run_at(small, |register| register.index() % SMALL);
                }
            }
            _ => self.execute(&self.runs, registers),
        }
    }

    fn execute(&self, runs: &[Run], registers: &mut [f64]) {
        for Run { kind, instructions } in runs {
            let range = instructions.start as usize..instructions.end as usize;
            let (known, results) = registers.split_at_mut(self.first_result() + range.start);
            let work = results.iter_mut().zip(&self.operands[range]);
            for_known_kind!(*kind, KIND => for (result, &[a, b, c]) in work {
                let third = if matches!(KIND, Kind::Apply(_)) { 0.0 } else { known[c.index()] };
                *result = KIND.apply(known[a.index()], known[b.index()], third);
            });
        }
    }
}

impl Machine<'_> {
    /// Takes up what events have done to the parameters. It costs next to nothing if no dial that is read has moved.
    #[inline]
    pub fn follow(&mut self, values: &[f64]) {
        let mut has_moved = false;
        for &(id, register) in &self.tape.dials {
            let value = values[id.index()];
            has_moved |= std::mem::replace(&mut self.registers[register.index()], value) != value;
        }
        if has_moved {
            self.tape.execute(&self.tape.constant_runs, &mut self.registers);
        }
    }

    /// Sets the time for the evaluations that follow.
    #[inline]
    pub fn set_time(&mut self, time: f64) {
        if let Some(register) = self.tape.time {
            self.registers[register.index()] = time;
        }
    }

    #[inline]
    pub fn variables(&self) -> &[f64] {
        &self.registers[..self.tape.variables]
    }

    #[inline]
    pub fn variables_mut(&mut self) -> &mut [f64] {
        &mut self.registers[..self.tape.variables]
    }

    /// Evaluates at the variables that are in the registers.
    pub fn rerun(&mut self) {
        self.tape.rerun(&mut self.registers);
    }

    /// Evaluates at `state`.
    pub fn evaluate(&mut self, state: &[f64]) {
        let variables = self.tape.variables;
        self.registers[..variables].copy_from_slice(&state[..variables]);
        self.rerun();
    }

    /// Evaluates at `state`, and gives every result.
    pub fn run(&mut self, state: &[f64]) -> impl ExactSizeIterator<Item = f64> {
        self.evaluate(state);
        self.results()
    }

    pub fn run_into(&mut self, state: &[f64], results: &mut [f64]) {
        for (result, value) in results.iter_mut().zip(self.run(state)) {
            *result = value;
        }
    }

    /// Every result of the last evaluation.
    pub fn results(&self) -> impl ExactSizeIterator<Item = f64> {
        self.tape
            .outputs
            .iter()
            .map(|register| self.registers[register.index()])
    }

    /// Some of them.
    #[inline]
    pub fn values(&self, slots: Slots) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.tape
            .registers(slots)
            .iter()
            .map(|register| self.registers[register.index()])
    }
}

impl Index<Slot> for Machine<'_> {
    type Output = f64;

    #[inline]
    fn index(&self, slot: Slot) -> &f64 {
        &self.registers[self.tape.register(slot).index()]
    }
}
