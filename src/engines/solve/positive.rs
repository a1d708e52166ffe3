//! The positivity-preserving scheme of Alexander and Kobes, equation 16: X ← (X + Δt G)/(1 + Δt H), in state order.

use super::compiled::Compiled;
use super::job::{Adaptive, Job};
use super::recorder::Recorder;
use crate::base::number::short;
use crate::base::{Diagnostic, Progress, Result, error, warning};
use crate::derive::Equations;
use crate::engines::measure::{Measured, Schedule};
use crate::math::tape::{Instruction, Outputs, Register, Tape};

const MOST_STEPS: f64 = 1e8;
/// An interval that is a whole number of steps but for this share of one needs no further step.
const ROUNDING: f64 = 1e-9;
/// An error of more than this share of the largest start, or a drift of this share of the total, draws a warning.
const VISIBLE: f64 = 1e-3;

/// How one variable is updated.
struct Update {
    /// Those that give its gain and its loss.
    instructions: Vec<Instruction>,
    gain: Register,
    loss: Register,
}

/// The time between two rows, in equal steps.
#[derive(Clone, Copy)]
struct Interval {
    length: f64,
    steps: f64,
}

impl Interval {
    fn doubled(self) -> Self {
        Self {
            steps: 2.0 * self.steps,
            ..self
        }
    }
}

struct Scheme<'a> {
    updates: Vec<Update>,
    registers: Vec<f64>,
    /// The steps that count towards the limit.
    steps: f64,
    progress: &'a Progress,
}

impl<'a> Scheme<'a> {
    fn new(equations: &Equations, job: Job<'a>) -> Self {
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
            steps: 0.0,
            progress: job.progress,
        }
    }

    /// The state at the end of an interval. `visit` is given the time into the interval, and the state, after each step.
    fn advance(&mut self, state: &[f64], interval: Interval, mut visit: impl FnMut(f64, &[f64])) -> Result<Vec<f64>> {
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
    fn trial(&mut self, state: &[f64], interval: Interval) -> Result<Vec<f64>> {
        let reached = self.advance(state, interval, |_, _| {})?;
        self.steps -= interval.steps;
        Ok(reached)
    }

    /// The interval with its steps doubled until that makes little difference, if it comes to that.
    fn refine(&mut self, state: &[f64], mut interval: Interval, adaptive: Adaptive) -> Result<Option<Interval>> {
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

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

pub(super) fn trajectory(compiled: &Compiled, job: Job, start: &[f64], schedule: &Schedule) -> Result<Measured> {
    let equations = &compiled.equations;
    if equations.gain_loss.len() != start.len() {
        let message = "the positive scheme serves `⟦analysis=mean⟧` and `pair`; a covariance can be negative";
        return Err(error::unsupported(message).help("use `⟦solver=auto⟧`").into());
    }
    let counters = Tape::new(&equations.graph, start.len(), &equations.counters);
    let total = |state: &[f64]| counters.machine(job.values).run(state).sum::<f64>();

    let mut scheme = Scheme::new(equations, job);
    let mut recorder = Recorder::new(compiled, job.values, start, schedule.start)?;
    let mut doubts = Doubts {
        change: 0.0,
        drift: 0.0,
        total: total(start),
        largest: start.iter().copied().fold(0.0, f64::max),
    };
    let mut state = start.to_vec();
    let mut with_half_steps = start.to_vec();
    let mut now = 0.0;

    let times = schedule.elapsed();
    for &time in &times {
        job.progress.set(now / times[times.len() - 1]);
        if time > now {
            let length = time - now;
            let steps = job
                .numerics
                .step
                .map_or(1.0, |step| (length / step - ROUNDING).ceil().max(1.0));
            let mut interval = Interval { length, steps };
            match job.numerics.adaptive {
                Some(adaptive) => {
                    let refined = scheme.refine(&state, interval, adaptive)?;
                    interval = refined.ok_or_else(|| unconverged(schedule.start + time, adaptive))?;
                }
                None => with_half_steps = scheme.trial(&with_half_steps, interval.doubled())?,
            }

            let next = scheme.advance(&state, interval, |elapsed, state| {
                recorder.observe(now + elapsed, state)
            })?;
            compiled.check_finite(job.values, &state, &next, schedule.start + time)?;
            state = next;
            now = time;
            recorder.check(now, &state)?;

            if job.numerics.adaptive.is_none() {
                doubts.change = doubts.change.max(distance(&state, &with_half_steps));
            }
            doubts.drift = doubts.drift.max((total(&state) - doubts.total).abs());
        }
        recorder.record(&state);
    }

    job.progress.set(1.0);
    let mut measured = recorder.finish();
    measured.notes.extend(doubts.warnings());
    Ok(measured)
}

fn unconverged(time: f64, adaptive: Adaptive) -> Diagnostic {
    let when = short(time);
    let doublings = adaptive.doublings;
    error::diverged(format!(
        "the positive scheme has not converged by time {when}, after {doublings} doublings"
    ))
    .help("raise ⟦maxit⟧ or ⟦maxerr⟧")
}

/// The signs that the steps were too long.
struct Doubts {
    /// The most that halving them changes a count, and that the total drifts.
    change: f64,
    drift: f64,
    /// The total and the largest count at the start.
    total: f64,
    largest: f64,
}

impl Doubts {
    fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let mut messages = Vec::new();
        if self.change > VISIBLE * self.largest {
            let change = short(self.change);
            messages.push(format!(
                "the positive scheme is only first order: halving its step changes the answer by up to {change}"
            ));
        }
        if self.drift > VISIBLE * self.total {
            messages.push(format!(
                "the total drifts by up to {} from its start of {}",
                short(self.drift),
                short(self.total)
            ));
        }
        messages
            .into_iter()
            .map(|message| warning(message).help("use a smaller ⟦step⟧, or ⟦adaptive⟧, or `⟦solver=auto⟧`"))
    }
}
