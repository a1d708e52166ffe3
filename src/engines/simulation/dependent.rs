//! Gillespie's direct method for large models: a jump recomputes only the rates that it touches, an activity is
//! selected in logarithmic time, and its outcome by descending its tree.

use super::batch::{Batch, Engine, Sink};
use super::direct::{Process, run_each};
use super::monitor::{Draft, Monitor};
use super::sum_tree::SumTree;
use crate::base::Result;
use crate::engines::alarm::Alarm;
use crate::engines::chance::Stream;
use crate::engines::change::Effects;
use crate::engines::measure::Gathering;
use crate::engines::outcomes::{self, Outcomes, Prepared};
use crate::math::tape::{Instruction, Machine, Slots, Tape};
use crate::model::{Activity, Change, Events, OutcomeId, PopulationModel};

/// The instructions that all the lists of dependants may hold, which is some 200 MB.
const MOST_LISTED: usize = 10_000_000;

/// What an event takes of a budget, besides the instructions and the rates of the two counters that it usually changes.
const WORK_OF_AN_EVENT: usize = 60;
const WORK_OF_AN_INSTRUCTION: usize = 2;
const WORK_OF_A_RATE: usize = 4;

/// What must be recomputed when one counter changes.
struct Dependants {
    instructions: Vec<Instruction>,
    activities: Vec<usize>,
}

pub(super) struct Dependent<'m> {
    tape: Tape,
    pub monitor: Monitor<'m>,
    /// The rate and the outcome of each activity that it draws.
    rates: Slots,
    roots: Vec<OutcomeId>,
    outcomes: Outcomes<Box<[Change]>>,
    /// Nothing for a counter that touches so much that it is quicker to recompute all.
    dependants: Vec<Option<Dependants>>,
    /// The instructions that read the time.
    timed: Vec<Instruction>,
    work_of_an_event: usize,
}

impl<'m> Dependent<'m> {
    pub fn new(model: &'m PopulationModel, events: &Events, gathering: Gathering) -> Result<Self> {
        let mut activities: Vec<_> = events.activities().iter().collect();
        activities.retain(|activity| events.changes_anything(activity.outcome));
        Self::of_activities(model, events, activities, gathering)
    }

    /// One that draws these activities, even those that change nothing.
    pub fn of_activities(
        model: &'m PopulationModel,
        events: &Events,
        activities: Vec<&Activity>,
        gathering: Gathering,
    ) -> Result<Self> {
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
        let dependants: Vec<_> = (0..model.counters.len() + model.ledger.len())
            .map(|counter| finder.dependants(counter))
            .collect();

        let touched = |own: &Option<Dependants>| match own {
            Some(own) => own.instructions.len() + WORK_OF_A_RATE * own.activities.len(),
            None => tape.register_count(),
        };
        let usually_touched = dependants.iter().map(touched).sum::<usize>() / dependants.len().max(1);
        Ok(Self {
            work_of_an_event: WORK_OF_AN_EVENT + 2 * WORK_OF_AN_INSTRUCTION * usually_touched,
            timed: timed.unwrap_or_default(),
            dependants,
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
        run_each(Run::new(self, batch.values), &self.monitor, batch, sink)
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

pub(super) struct Run<'a> {
    engine: &'a Dependent<'a>,
    machine: Machine<'a>,
    tree: SumTree,
    /// The parts of the current outcome that are still to be followed.
    pending: Vec<OutcomeId>,
    /// Those of the current jump.
    changes: Vec<Change>,
}

impl<'a> Run<'a> {
    pub fn new(engine: &'a Dependent<'a>, values: &[f64]) -> Self {
        Self {
            engine,
            machine: engine.tape.machine(values),
            tree: SumTree::new(engine.rates.len()),
            pending: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// That of each activity.
    pub fn rates(&self) -> impl Iterator<Item = f64> {
        self.machine.values(self.engine.rates)
    }

    /// Fails if the rates have no meaning in the present state.
    #[inline]
    pub fn check(&mut self, total: f64, values: &[f64], time: f64) -> Result<()> {
        let monitor = &self.engine.monitor;
        if Alarm::is_raised(self.machine[monitor.raised], total) {
            return Err(monitor.alarm.explain(values, self.state(), Some(time)).into());
        }
        Ok(())
    }

    /// Makes the choices within an activity's outcome, and lists its changes. `on_take` sees each part that takes an arrow.
    #[inline(always)]
    pub fn choose_outcome(&mut self, activity: usize, stream: &mut Stream, mut on_take: impl FnMut(OutcomeId)) {
        self.changes.clear();
        self.pending.push(self.engine.roots[activity]);
        while let Some(part) = self.pending.pop() {
            match &self.engine.outcomes[part] {
                Prepared::Take(changes) => {
                    on_take(part);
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

    /// Makes the changes that have been chosen, and gives the new total rate.
    #[inline(always)]
    pub fn apply_outcome(&mut self) -> f64 {
        for &Change { counter, by } in &self.changes {
            self.machine.registers[counter] += f64::from(by);
        }
        self.recompute_touched();
        self.tree.total()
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

    fn work_of_an_event(&self) -> usize {
        self.engine.work_of_an_event
    }

    fn work_of_a_start(&self) -> usize {
        WORK_OF_AN_INSTRUCTION * self.engine.tape.register_count()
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
        self.choose_outcome(activity, stream, |_| ());
        self.apply_outcome()
    }
}
