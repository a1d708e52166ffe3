//! Gillespie's direct method for large models: a jump recomputes only the rates that it touches, an activity is
//! selected in logarithmic time, and its outcome by descending its tree.

use super::direct::{Process, on_whole_counts, run_each};
use super::random::Stream;
use super::{Alarm, Batch, Engine, Sink};
use crate::base::Result;
use crate::math::expr::Expr;
use crate::math::tape::{Instruction, Machine, Tape};
use crate::model::{Events, Outcome, OutcomeId, PopulationModel};

/// The instructions that all the lists of dependants may hold.
const MOST_LISTED: usize = 10_000_000;

/// What must be recomputed when one counter changes.
struct Dependants {
    instructions: Vec<Instruction>,
    activities: Vec<usize>,
}

pub(super) struct Dependent<'m> {
    events: &'m Events,
    /// The alarm, the peaks, the rates, then the weights of the choices.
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
        self.0[half..]
            .iter_mut()
            .zip(rates)
            .for_each(|(leaf, rate)| *leaf = rate);
        (1..half)
            .rev()
            .for_each(|at| self.0[at] = self.0[2 * at] + self.0[2 * at + 1]);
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
    pub fn new(model: &'m PopulationModel, events: &'m Events, peaks: &[Expr]) -> Result<Self> {
        let mut graph = model.graph.clone();
        let live: Vec<_> = events
            .activities()
            .iter()
            .filter(|activity| events.changes_anything(activity.outcome))
            .collect();
        let alarm = Alarm::new(model, events.clashes(), &mut graph);
        let mut roots: Vec<_> = [alarm.condition]
            .iter()
            .chain(peaks)
            .copied()
            .chain(live.iter().map(|activity| activity.rate))
            .collect();
        let weights = events.list_weights(&mut roots);
        graph.require_values(&roots)?;
        let tape = on_whole_counts(&mut graph, model.counters.len(), &roots);
        let dependants = dependants(
            &tape,
            model.counters.len(),
            &tape.outputs()[1 + peaks.len()..][..live.len()],
        );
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
}

fn dependants(tape: &Tape, counters: usize, rate_registers: &[crate::math::tape::Register]) -> Vec<Option<Dependants>> {
    let all: Vec<_> = tape.instructions().collect();
    let (mut readers, mut rates) = (
        vec![Vec::new(); tape.register_count()],
        vec![Vec::new(); tape.register_count()],
    );
    all.iter().enumerate().for_each(|(at, instruction)| {
        instruction
            .operands
            .into_iter()
            .for_each(|register| readers[register.index()].push(at))
    });
    rate_registers
        .iter()
        .enumerate()
        .for_each(|(activity, &register)| rates[register.index()].push(activity));
    let (mut seen, mut room) = (vec![usize::MAX; all.len()], MOST_LISTED);
    let of_counter = |counter: usize| {
        let (mut found, mut pending, mut activities) = (Vec::new(), vec![counter], Vec::new());
        while let Some(register) = pending.pop() {
            activities.extend(&rates[register]);
            room = room.checked_sub(1)?;
            for &reader in readers[register]
                .iter()
                .filter(|&&reader| std::mem::replace(&mut seen[reader], counter) != counter)
            {
                found.push(reader);
                pending.push(all[reader].target.index());
            }
        }
        found.sort_unstable();
        Some(Dependants {
            instructions: found.into_iter().map(|at| all[at]).collect(),
            activities,
        })
    };
    (0..counters).map(of_counter).collect()
}

struct Run<'a> {
    engine: &'a Dependent<'a>,
    machine: Machine<'a>,
    tree: SumTree,
    pending: Vec<OutcomeId>,
    /// Each counter that the current jump changes, with its change.
    changes: Vec<(usize, f64)>,
}

impl Run<'_> {
    /// Picks the moves of the pending outcome.
    fn descend(&mut self, stream: &mut Stream) {
        self.changes.clear();
        while let Some(id) = self.pending.pop() {
            match &self.engine.events.outcomes()[id] {
                Outcome::Take(arrow) => self.changes.extend(
                    self.engine
                        .events
                        .changes(*arrow)
                        .iter()
                        .map(|change| (change.counter.index(), change.by.into())),
                ),
                Outcome::Both(a, b) => self.pending.extend([*a, *b]),
                Outcome::Choice { options, .. } => {
                    let first = self.engine.weights[id.index()];
                    let weights = (1..=options.len()).map(|at| self.machine.output(first + at));
                    self.pending
                        .push(options[stream.choose(self.machine.output(first), weights)].outcome);
                }
            }
        }
    }

    fn recompute_all(&mut self) -> f64 {
        self.machine.rerun();
        self.tree
            .fill((0..self.engine.roots.len()).map(|at| self.machine.output(1 + self.engine.peaks + at)));
        self.tree.0[1]
    }
}

impl Process for Run<'_> {
    fn machine(&self) -> &Machine<'_> {
        &self.machine
    }

    fn restart(&mut self, start: &[f64], _: &mut Stream) -> f64 {
        self.machine.registers[..start.len()].copy_from_slice(start);
        self.recompute_all()
    }

    fn jump(&mut self, total: f64, stream: &mut Stream) -> f64 {
        self.pending
            .push(self.engine.roots[self.tree.find(stream.uniform() * total)]);
        self.descend(stream);
        let Self {
            engine,
            machine,
            tree,
            changes,
            ..
        } = self;
        changes
            .iter()
            .for_each(|&(counter, change)| machine.registers[counter] += change);
        let touched = || changes.iter().map(|change| engine.dependants[change.0].as_ref());
        let work: Option<usize> = touched().map(|found| Some(found?.instructions.len())).sum();
        if work.is_none_or(|work| work > engine.tape.register_count()) {
            return self.recompute_all();
        }
        // Whatever reads two of the counters is run again with the second, so it ends up right.
        for instruction in touched().flatten().flat_map(|found| &found.instructions) {
            instruction.run(&mut machine.registers);
        }
        for &activity in touched().flatten().flat_map(|found| &found.activities) {
            tree.set(activity, machine.output(1 + engine.peaks + activity));
        }
        tree.0[1]
    }
}

impl Engine for Dependent<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let tree = SumTree(vec![0.0; 2 * self.roots.len().next_power_of_two()]);
        let run = Run {
            engine: self,
            machine: self.tape.machine(batch.values),
            tree,
            pending: vec![],
            changes: vec![],
        };
        run_each(run, &self.alarm, (batch.start.len(), self.peaks), batch, sink)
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
