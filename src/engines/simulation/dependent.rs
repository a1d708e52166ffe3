//! Gillespie's direct method for large models: a jump recomputes only the rates that it touches, an activity is
//! selected in logarithmic time, and its outcome by descending its tree.

use super::batch::{Batch, Engine, Sink};
use super::direct::{Process, run_each};
use super::monitor::{Draft, Monitor};
use super::sum_tree::SumTree;
use crate::base::Result;
use crate::engines::chance::Stream;
use crate::engines::change::Effects;
use crate::engines::measure::Gathering;
use crate::engines::outcomes::{self, Outcomes, Prepared};
use crate::math::tape::{Instruction, Machine, Slots, Tape};
use crate::model::{Change, Events, OutcomeId, PopulationModel};

/// The instructions that all the lists of dependants may hold, which is some 200 MB.
const MOST_LISTED: usize = 10_000_000;

/// What must be recomputed when one counter changes.
struct Dependants {
    instructions: Vec<Instruction>,
    activities: Vec<usize>,
}

pub(super) struct Dependent<'m> {
    tape: Tape,
    monitor: Monitor<'m>,
    /// The rate and the outcome of each activity that can change something.
    rates: Slots,
    roots: Vec<OutcomeId>,
    outcomes: Outcomes<Box<[Change]>>,
    /// Nothing for a counter that touches so much that it is quicker to recompute all.
    dependants: Vec<Option<Dependants>>,
    /// The instructions that read the time.
    timed: Vec<Instruction>,
}

impl<'m> Dependent<'m> {
    pub fn new(model: &'m PopulationModel, events: &Events, gathering: Gathering) -> Result<Self> {
        let mut activities: Vec<_> = events.activities().iter().collect();
        activities.retain(|activity| events.changes_anything(activity.outcome));

        let mut draft = Draft::new(model);
        let mut rates: Vec<_> = activities.iter().map(|activity| activity.rate).collect();
        let monitor = Monitor::new(model, gathering, &mut rates, &mut draft)?;
        let rates = draft.outputs.add_all(rates);
        let outcomes = outcomes::prepare(events, &mut draft.outputs, |changes| changes.into());
        let tape = draft.on_whole_counts(&monitor)?;

        let mut finder = Finder::new(&tape, rates);
        let timed = tape.time_register().map(|time| match finder.dependants(time.index()) {
            Some(dependants) => dependants.instructions,
            None => tape.instructions().collect(),
        });
        Ok(Self {
            timed: timed.unwrap_or_default(),
            dependants: (0..model.counters.len() + model.ledger.len())
                .map(|counter| finder.dependants(counter))
                .collect(),
            roots: activities.iter().map(|activity| activity.outcome).collect(),
            tape,
            monitor,
            rates,
            outcomes,
        })
    }
}

impl Engine for Dependent<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let run = Run {
            engine: self,
            machine: self.tape.machine(batch.values),
            tree: SumTree::new(self.rates.len()),
            pending: Vec::new(),
            changes: Vec::new(),
        };
        run_each(run, &self.monitor, batch, sink)
    }

    fn effects(&self) -> Option<&Effects> {
        self.monitor.effects()
    }
}

/// Follows a tape forwards from each counter.
struct Finder {
    instructions: Vec<Instruction>,
    /// For each register, the instructions that read it, and the activities whose rate it is.
    readers: Vec<Vec<usize>>,
    activities: Vec<Vec<usize>>,
    /// For each instruction, the last counter that led to it.
    last_reached_by: Vec<Option<usize>>,
    room: usize,
}

impl Finder {
    fn new(tape: &Tape, rates: Slots) -> Self {
        let instructions: Vec<_> = tape.instructions().collect();
        let mut readers = vec![Vec::new(); tape.register_count()];
        for (at, instruction) in instructions.iter().enumerate() {
            for register in instruction.operands {
                readers[register.index()].push(at);
            }
        }

        let mut activities = vec![Vec::new(); tape.register_count()];
        for (activity, register) in tape.registers(rates).iter().enumerate() {
            activities[register.index()].push(activity);
        }
        Self {
            last_reached_by: vec![None; instructions.len()],
            instructions,
            readers,
            activities,
            room: MOST_LISTED,
        }
    }

    /// Nothing means that the lists are full.
    fn dependants(&mut self, counter: usize) -> Option<Dependants> {
        let mut reached = Vec::new();
        let mut activities = Vec::new();
        let mut pending = vec![counter];
        while let Some(register) = pending.pop() {
            self.room = self.room.checked_sub(1)?;
            activities.extend(&self.activities[register]);
            for &reader in &self.readers[register] {
                if self.last_reached_by[reader].replace(counter) != Some(counter) {
                    reached.push(reader);
                    pending.push(self.instructions[reader].target.index());
                }
            }
        }

        reached.sort_unstable();
        Some(Dependants {
            instructions: reached.into_iter().map(|at| self.instructions[at]).collect(),
            activities,
        })
    }
}

struct Run<'a> {
    engine: &'a Dependent<'a>,
    machine: Machine<'a>,
    tree: SumTree,
    /// The parts of the current outcome that are still to be followed.
    pending: Vec<OutcomeId>,
    /// Those of the current jump.
    changes: Vec<Change>,
}

impl Run<'_> {
    /// Makes the choices within an outcome, and lists its changes.
    #[inline(always)]
    fn descend(&mut self, outcome: OutcomeId, stream: &mut Stream) {
        self.changes.clear();
        self.pending.push(outcome);
        while let Some(part) = self.pending.pop() {
            match &self.engine.outcomes[part] {
                Prepared::Take(changes) => {
                    // There are too few for a call to `memcpy` to pay.
                    for &change in changes {
                        self.changes.push(change);
                    }
                }
                Prepared::Both(first, second) => self.pending.extend([*first, *second]),
                Prepared::Choice {
                    total,
                    weights,
                    options,
                } => {
                    let chosen = stream.choose(self.machine[*total], self.machine.values(*weights));
                    self.pending.push(options[chosen]);
                }
            }
        }
    }

    fn recompute_all(&mut self) {
        self.machine.rerun();
        self.tree.fill(self.machine.values(self.engine.rates));
    }

    #[inline(always)]
    fn recompute_touched(&mut self) {
        let engine = self.engine;
        let touched = || {
            self.changes
                .iter()
                .map(|change| engine.dependants[change.counter].as_ref())
        };
        let work: Option<usize> = touched().map(|own| Some(own?.instructions.len())).sum();
        if work.is_none_or(|work| work > engine.tape.register_count()) {
            return self.recompute_all();
        }

        // Whatever reads two of the counters is run again with the second, so it ends up right.
        for dependants in touched().flatten() {
            for instruction in &dependants.instructions {
                instruction.run(&mut self.machine.registers);
            }
        }
        for dependants in touched().flatten() {
            for &activity in &dependants.activities {
                self.tree.set(activity, self.machine[engine.rates.get(activity)]);
            }
        }
    }
}

impl<'a> Process<'a> for Run<'a> {
    fn state(&mut self) -> &mut [f64] {
        self.machine.variables_mut()
    }

    fn machine(&mut self) -> &mut Machine<'a> {
        &mut self.machine
    }

    fn restart(&mut self, start: &[f64], _: &mut Stream) {
        let (counts, rest) = self.state().split_at_mut(start.len());
        counts.copy_from_slice(start);
        rest.fill(0.0);
    }

    fn refresh(&mut self) -> f64 {
        self.recompute_all();
        self.tree.total()
    }

    fn set_time(&mut self, time: f64) {
        self.machine.set_time(time);
        for instruction in &self.engine.timed {
            instruction.run(&mut self.machine.registers);
        }
    }

    #[inline(always)]
    fn pick(&mut self, total: f64, stream: &mut Stream) -> usize {
        self.tree.find(stream.uniform() * total)
    }

    #[inline(always)]
    fn jump(&mut self, activity: usize, stream: &mut Stream) -> f64 {
        self.descend(self.engine.roots[activity], stream);
        for &Change { counter, by } in &self.changes {
            self.machine.registers[counter] += f64::from(by);
        }
        self.recompute_touched();
        self.tree.total()
    }
}
