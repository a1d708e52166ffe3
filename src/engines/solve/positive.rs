//! The positivity-preserving scheme of Alexander and Kobes, equation 16: X ← (X + Δt G)/(1 + Δt H), in state order.

use super::recorder::Recorder;
use super::{Compiled, Measured, Numerics, Schedule};
use crate::base::number::short;
use crate::base::{Result, error, warning};
use crate::math::tape::{Instruction, Tape};

const MOST_STEPS: f64 = 1e8;

struct Scheme {
    /// For each variable, the instructions that give its gain and loss, and the registers of those.
    updates: Vec<(Vec<Instruction>, usize, usize)>,
    registers: Vec<f64>,
    steps: f64,
}

impl Scheme {
    fn advance(&mut self, state: &[f64], span: f64, steps: f64, mut each: impl FnMut(f64, &[f64])) -> Result<Vec<f64>> {
        self.steps += steps;
        if self.steps > MOST_STEPS {
            return Err(
                error::diverged("the positive scheme would need more than its limit of 100 million steps")
                    .help("raise ⟦maxerr⟧ or ⟦step⟧, or use `⟦solver=auto⟧`")
                    .into(),
            );
        }
        let (registers, step) = (&mut self.registers, span / steps);
        registers[..state.len()].copy_from_slice(state);
        for done in 1..=steps as u64 {
            for (at, (instructions, gain, loss)) in self.updates.iter().enumerate() {
                instructions.iter().for_each(|instruction| instruction.run(registers));
                registers[at] = (registers[at] + step * registers[*gain]) / (1.0 + step * registers[*loss]);
            }
            each(done as f64 * step, &registers[..state.len()]);
        }
        Ok(registers[..state.len()].to_vec())
    }
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| most.max((a - b).abs()))
}

pub(super) fn solve(
    compiled: &Compiled,
    values: &[f64],
    start: Vec<f64>,
    schedule: &Schedule,
    numerics: &Numerics,
) -> Result<Measured> {
    let equations = &compiled.equations;
    if equations.gain_loss.len() != start.len() {
        return Err(error::diverged(
            "the positive scheme serves `⟦analysis=mean⟧` and `pair`; a covariance can be negative",
        )
        .help("use `⟦solver=auto⟧`")
        .into());
    }
    let roots: Vec<_> = equations.gain_loss.iter().flat_map(|terms| terms.parts()).collect();
    let tape = Tape::new(&equations.graph, start.len(), &roots);
    let all: Vec<_> = tape.instructions().collect();
    let updates = tape
        .outputs()
        .chunks(2)
        .map(|pair| (Instruction::needed_for(&all, pair), pair[0].index(), pair[1].index()))
        .collect();
    let mut scheme = Scheme {
        updates,
        registers: tape.machine(values).registers,
        steps: 0.0,
    };
    let mut recorder = Recorder::new(compiled, values, &start, schedule.start)?;
    let counters = Tape::new(&equations.graph, start.len(), &equations.counters);
    let total = |state: &[f64]| counters.machine(values).run(state).sum::<f64>();
    let (mut state, mut halved, mut now) = (start.clone(), start.clone(), 0.0);
    let (mut change, mut drift) = (0.0_f64, 0.0_f64);
    for time in schedule.elapsed() {
        let span = time - now;
        if span > 0.0 {
            let mut steps = numerics.step.map_or(1.0, |step| (span / step - 1e-9).ceil().max(1.0));
            if let Some(super::Adaptive {
                error: tolerance,
                doublings,
            }) = numerics.adaptive
            {
                let mut coarse = scheme.advance(&state, span, steps, |_, _| {})?;
                for doubling in 1.. {
                    steps *= 2.0;
                    let fine = scheme.advance(&state, span, steps, |_, _| {})?;
                    if distance(&std::mem::replace(&mut coarse, fine), &coarse) < tolerance {
                        break;
                    } else if doubling >= doublings {
                        return Err(error::diverged(format!(
                            "the positive scheme has not converged by time {}, after {doublings} doublings",
                            short(schedule.start + time)
                        ))
                        .help("raise ⟦maxit⟧ or ⟦maxerr⟧")
                        .into());
                    }
                }
                scheme.steps -= steps;
            } else {
                halved = scheme.advance(&halved, span, 2.0 * steps, |_, _| {})?;
                scheme.steps -= 2.0 * steps;
            }
            let next = scheme.advance(&state, span, steps, |elapsed, state| {
                recorder.note_peaks(now + elapsed, state)
            })?;
            compiled.check_finite(values, &state, &next, schedule.start + time)?;
            (state, now) = (next, time);
            recorder.check(time, &state)?;
            change = change.max(if numerics.adaptive.is_some() {
                0.0
            } else {
                distance(&state, &halved)
            });
            drift = drift.max((total(&state) - total(&start)).abs());
        }
        recorder.record(&state);
    }
    let (mut measured, size) = (
        recorder.finish(),
        start.iter().fold(0.0_f64, |most, count| most.max(*count)),
    );
    let advice = "use a smaller ⟦step⟧, or ⟦adaptive⟧, or `⟦solver=auto⟧`";
    if change > 1e-3 * size {
        measured.notes.push(
            warning(format!(
                "the positive scheme is only first order: halving its step changes the answer by up to {}",
                short(change)
            ))
            .help(advice),
        );
    }
    if drift > 1e-3 * total(&start) {
        measured.notes.push(
            warning(format!(
                "the total drifts by up to {} from its start of {}",
                short(drift),
                short(total(&start))
            ))
            .help(advice),
        );
    }
    Ok(measured)
}
