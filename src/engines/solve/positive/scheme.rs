//! The positivity-preserving scheme of Alexander and Kobes, equation 16: X ← (X + Δt G)/(1 + Δt H), in state order.

use crate::base::{Progress, Result, error};
use crate::derive::Equations;
use crate::engines::solve::job::{Adaptive, Job};
use crate::math::tape::{Instruction, Outputs, Register, Tape};

const MOST_STEPS: f64 = 1e8;

/// How one variable is updated.
struct Update {
    /// Those that give its gain and its loss.
    instructions: Vec<Instruction>,
    gain: Register,
    loss: Register,
}

/// The time between two stops, in equal steps.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    pub length: f64,
    pub steps: f64,
}

impl Interval {
    pub fn doubled(self) -> Self {
        Self {
            steps: 2.0 * self.steps,
            ..self
        }
    }
}

pub(super) struct Scheme<'a> {
    tape: Tape,
    updates: Vec<Update>,
    registers: Vec<f64>,
    /// The steps that count towards the limit.
    steps: f64,
    progress: &'a Progress,
}

impl<'a> Scheme<'a> {
    pub fn new(equations: &Equations, job: Job<'a>) -> Self {
        let mut outputs = Outputs::default();
        let terms: Vec<_> = equations
            .gain_loss
            .iter()
            .map(|terms| terms.parts().map(|part| outputs.add(part)))
            .collect();
        let tape = Tape::new(&equations.graph, terms.len(), outputs.roots());

        let all: Vec<_> = tape.instructions().collect();
        let mut updates = Vec::new();
        for slots in terms {
            let [gain, loss] = slots.map(|slot| tape.register(slot));
            updates.push(Update {
                instructions: Instruction::needed_for(&all, &[gain, loss]),
                gain,
                loss,
            });
        }
        Self {
            updates,
            registers: tape.machine(job.values).registers,
            tape,
            steps: 0.0,
            progress: job.progress,
        }
    }

    /// Takes up what interventions have done to the parameters.
    pub fn follow(&mut self, values: &[f64]) {
        self.registers = self.tape.machine(values).registers;
    }

    /// The state at the end of an interval. `visit` is given the time into the interval, and the state, after each step.
    pub fn advance(
        &mut self,
        state: &[f64],
        interval: Interval,
        mut visit: impl FnMut(f64, &[f64]),
    ) -> Result<Vec<f64>> {
        self.steps += interval.steps;
        if self.steps > MOST_STEPS {
            let found = error::too_large("the positive scheme would need more than its limit of 100 million steps");
            return Err(found.help("raise ⟦maxerr⟧ or ⟦step⟧, or use `⟦solver=auto⟧`").into());
        }

        let step = interval.length / interval.steps;
        let registers = &mut self.registers[..];
        registers[..state.len()].copy_from_slice(state);
        for done in 1..=interval.steps as u64 {
            self.progress.check()?;
            for (variable, update) in self.updates.iter().enumerate() {
                for instruction in &update.instructions {
                    instruction.run(registers);
                }
                let gain = registers[update.gain.index()];
                let loss = registers[update.loss.index()];
                registers[variable] = (registers[variable] + step * gain) / (1.0 + step * loss);
            }
            visit(done as f64 * step, &registers[..state.len()]);
        }
        Ok(registers[..state.len()].to_vec())
    }

    /// The same, for steps that are only a check on those that will be taken, and so are not counted.
    pub fn trial(&mut self, state: &[f64], interval: Interval) -> Result<Vec<f64>> {
        let reached = self.advance(state, interval, |_, _| {})?;
        self.steps -= interval.steps;
        Ok(reached)
    }

    /// The interval with its steps doubled until that makes little difference, if it comes to that.
    pub fn refine(&mut self, state: &[f64], mut interval: Interval, adaptive: Adaptive) -> Result<Option<Interval>> {
        let mut coarse = self.advance(state, interval, |_, _| {})?;
        for _ in 0..adaptive.doublings.max(1) {
            interval = interval.doubled();
            let fine = self.trial(state, interval)?;
            if distance(&coarse, &fine) < adaptive.error {
                return Ok(Some(interval));
            }
            // Only a trial that will be taken again is free.
            self.steps += interval.steps;
            coarse = fine;
        }
        Ok(None)
    }
}

pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
