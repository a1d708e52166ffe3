//! Gillespie's direct method for large models: a jump recomputes only the rates that it touches, an activity is
//! selected in logarithmic time, and its outcome by descending its tree.

use super::random::Stream;
use super::rates::{Alarm, STRETCH, check_pace, on_whole_counts, raise_peaks, register_outcomes};
use super::{Batch, Engine, Sink};
use crate::expr::Expr;
use crate::model::{Events, Model, Outcome, OutcomeId};
use crate::source::Result;
use crate::tape::{Instruction, Machine, Tape};

/// The instructions that all the lists of dependants may hold.
const MOST_LISTED: usize = 10_000_000;

/// What must be recomputed when one counter changes.
struct Dependants {
    instructions: Vec<Instruction>,
    activities: Vec<usize>,
}

pub(super) struct Dependent<'m> {
    events: &'m Events,
    /// The rates, the alarm, the peaks, then the weights of the choices.
    tape: Tape,
    roots: Vec<OutcomeId>,
    weights: Vec<usize>,
    peaks: usize,
    /// Nothing for a counter that touches so much that it is quicker to recompute all.
    dependants: Vec<Option<Dependants>>,
    alarm: Alarm<'m>,
}

/// A binary tree of sums. Each is recomputed from its two parts, so no running total can drift.
struct SumTree(Vec<f64>);

impl SumTree {
    fn set(&mut self, leaf: usize, mut sum: f64) {
        let mut at = self.0.len() / 2 + leaf;
        if self.0[at] == sum {
            return;
        }
        while at > 1 {
            self.0[at] = sum;
            sum += self.0[at ^ 1];
            at /= 2;
        }
        self.0[1] = sum;
    }

    fn fill(&mut self, rates: impl Iterator<Item = f64>) {
        let half = self.0.len() / 2;
        self.0[half..].iter_mut().zip(rates).for_each(|(leaf, rate)| *leaf = rate);
        (1..half).rev().for_each(|at| self.0[at] = self.0[2 * at] + self.0[2 * at + 1]);
    }

    /// The leaf at `point` along the total. Rounding never leads to one of rate 0.
    fn find(&self, mut point: f64) -> usize {
        let (mut at, half) = (1, self.0.len() / 2);
        while at < half {
            let right = (point >= self.0[2 * at]) & (self.0[2 * at + 1] > 0.0);
            point -= f64::from(u8::from(right)) * self.0[2 * at];
            at = 2 * at + usize::from(right);
        }
        at - half
    }
}

impl<'m> Dependent<'m> {
    pub fn new(model: &'m Model, events: &'m Events, peaks: &[Expr]) -> Result<Self> {
        let mut graph = model.graph.clone();
        let live: Vec<_> =
            events.activities.iter().filter(|activity| events.changes_anything(activity.outcome)).collect();
        let alarm = Alarm::new(model, &events.clashes, &mut graph);
        let mut roots: Vec<_> =
            live.iter().map(|activity| activity.rate).chain([alarm.condition]).chain(peaks.iter().copied()).collect();
        let weights = register_outcomes(events, &mut roots);
        graph.require_values(&roots)?;
        let tape = on_whole_counts(&mut graph, model.counters.len(), &roots);
        let dependants = dependants(&tape, model.counters.len(), live.len());
        Ok(Self {
            events,
            roots: live.iter().map(|activity| activity.outcome).collect(),
            peaks: peaks.len(),
            tape,
            weights,
            dependants,
            alarm,
        })
    }

    /// Picks the moves of one outcome, and lists each counter that changes with its change.
    fn descend(
        &self,
        machine: &Machine,
        stream: &mut Stream,
        pending: &mut Vec<OutcomeId>,
        changes: &mut Vec<(usize, f64)>,
    ) {
        while let Some(id) = pending.pop() {
            match self.events.outcome(id) {
                Outcome::Move(from, to) if from == to => {}
                Outcome::Move(from, to) => changes.extend([(*from, -1.0), (*to, 1.0)]),
                Outcome::Both(a, b) => pending.extend([*a, *b]),
                Outcome::Choice(_, options) => {
                    let first = self.weights[id.0 as usize];
                    let weights = (1..=options.len()).map(|at| machine.output(first + at));
                    pending.push(options[stream.choose(machine.output(first), weights)].1);
                }
            }
        }
    }

    fn recompute_all(&self, machine: &mut Machine, tree: &mut SumTree) {
        machine.rerun();
        tree.fill((0..self.roots.len()).map(|at| machine.output(at)));
    }

    fn apply(&self, changes: &[(usize, f64)], machine: &mut Machine, tree: &mut SumTree) {
        changes.iter().for_each(|&(counter, change)| machine.registers[counter] += change);
        let touched = || changes.iter().map(|change| self.dependants[change.0].as_ref());
        let work: Option<usize> = touched().map(|found| Some(found?.instructions.len())).sum();
        if work.is_none_or(|work| work > self.tape.registers()) {
            return self.recompute_all(machine, tree);
        }
        // Whatever reads two of the counters is run again with the second, so it ends up right.
        touched()
            .flatten()
            .flat_map(|found| &found.instructions)
            .for_each(|instruction| instruction.run(&mut machine.registers));
        touched()
            .flatten()
            .flat_map(|found| &found.activities)
            .for_each(|&activity| tree.set(activity, machine.output(activity)));
    }
}

fn dependants(tape: &Tape, counters: usize, activities: usize) -> Vec<Option<Dependants>> {
    let all: Vec<_> = tape.instructions().collect();
    let (mut readers, mut rates) = (vec![Vec::new(); tape.registers()], vec![Vec::new(); tape.registers()]);
    all.iter().enumerate().for_each(|(at, instruction)| {
        instruction.reads().into_iter().for_each(|register| readers[register as usize].push(at))
    });
    (0..activities).for_each(|activity| rates[tape.outputs()[activity] as usize].push(activity));
    let (mut seen, mut room) = (vec![usize::MAX; all.len()], MOST_LISTED);
    let of_counter = |counter: usize| {
        let (mut found, mut pending, mut activities) = (Vec::new(), vec![counter], Vec::new());
        while let Some(register) = pending.pop() {
            activities.extend(&rates[register]);
            room = room.checked_sub(1)?;
            for &reader in
                readers[register].iter().filter(|&&reader| std::mem::replace(&mut seen[reader], counter) != counter)
            {
                found.push(reader);
                pending.push(all[reader].target as usize);
            }
        }
        found.sort_unstable();
        Some(Dependants { instructions: found.into_iter().map(|at| all[at]).collect(), activities })
    };
    (0..counters).map(of_counter).collect()
}

impl Engine for Dependent<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        self.alarm.check_constants(batch.values)?;
        let (counters, alarm) = (batch.start.len(), self.roots.len());
        let (mut machine, mut tree) =
            (self.tape.machine(batch.values), SumTree(vec![0.0; 2 * alarm.next_power_of_two()]));
        let (mut pending, mut changes, mut state) = (Vec::new(), Vec::new(), vec![0.0; counters + 2 * self.peaks]);
        while let Some(run) = batch.take() {
            machine.registers[..counters].copy_from_slice(batch.start);
            state[counters..].fill(f64::NEG_INFINITY);
            self.recompute_all(&mut machine, &mut tree);
            let (mut stream, mut time, mut marked, mut row) = (Stream::new(batch.seed, run), 0.0, 0.0, 0);
            for event in 1_u64.. {
                let total = tree.0[1];
                if machine.output(alarm) != 0.0 || !total.is_finite() {
                    return Err(self.alarm.explain(batch.values, &machine.registers, Some(batch.origin + time)).into());
                }
                raise_peaks(
                    &mut state[counters..],
                    (1..=self.peaks).map(|at| machine.output(alarm + at)),
                    batch.origin + time,
                );
                time += stream.wait(total);
                while batch.times.get(row).is_some_and(|&due| due < time) {
                    state[..counters].copy_from_slice(&machine.registers[..counters]);
                    sink(run, row, &state);
                    row += 1;
                }
                if row == batch.times.len() {
                    break;
                }
                pending.push(self.roots[tree.find(stream.uniform() * total)]);
                changes.clear();
                self.descend(&machine, &mut stream, &mut pending, &mut changes);
                self.apply(&changes, &mut machine, &mut tree);
                if event.is_multiple_of(STRETCH) {
                    check_pace(std::mem::replace(&mut marked, time), time, batch.times[batch.times.len() - 1])?;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::SumTree;

    #[test]
    fn the_total_does_not_drift() {
        let mut tree = SumTree(vec![0.0; 8]);
        for rate in [0.1, 1e9, 0.3, 1e-7, 0.0] {
            (0..3).for_each(|leaf| tree.set(leaf, rate * (leaf + 1) as f64));
        }
        assert_eq!(tree.0[1], 0.0);
        tree.set(1, 1e-300);
        assert_eq!(tree.find(1.0), 1);
    }
}
