//! Runs of a discrete-time model, in which each draw moves a whole group of agents.

use super::batch::{Batch, Engine, Report, Sink};
use crate::base::Result;
use crate::engines::chance::{Stream, TickProgram, Ticker};
use crate::engines::change::{Actor, Counting, Effects, Individuals};
use crate::engines::measure::{Gathering, Sample};
use crate::math::tape::{Machine, Outputs, Slots, Tape};
use crate::model::{Ledger, PopulationModel, Ticks};

/// What a draw takes of a budget.
const WORK_OF_A_DRAW: usize = 110;

pub(super) struct InTicks<'m> {
    program: TickProgram<'m>,
    ledger: &'m Ledger,
    effects: Effects,
    gathering: Gathering,
    /// The inputs of the gathering, and the integrands.
    tape: Tape,
    inputs: Slots,
    integrands: Slots,
}

impl<'m> InTicks<'m> {
    pub fn new(model: &'m PopulationModel, ticks: &'m Ticks, gathering: Gathering) -> Result<Self> {
        let PopulationModel {
            graph,
            ledger,
            interventions,
            requirements,
            ..
        } = model;
        let mut outputs = Outputs::default();
        Ok(Self {
            program: TickProgram::new(model, ticks),
            ledger,
            effects: Effects::new(graph, ledger.first, interventions, requirements, Counting::Individuals)?,
            inputs: outputs.add_all(gathering.inputs()),
            integrands: outputs.add_all(ledger.integrals().map(|(_, integrand)| integrand)),
            tape: Tape::new(graph, ledger.end(), outputs.roots()),
            gathering,
        })
    }
}

impl Engine for InTicks<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let agenda = self.effects.agenda(batch.values, batch.schedule, true)?;
        let mut worker = Worker {
            engine: self,
            batch,
            ticker: Ticker::new(&self.program, batch.values)?,
            actor: Actor::new(&self.effects, batch.values, agenda),
            machine: self.tape.machine(batch.values),
        };
        while let Some(run) = batch.take()? {
            worker.run(run, sink)?;
        }
        Ok(())
    }

    fn effects(&self) -> Option<&Effects> {
        Some(&self.effects)
    }
}

struct Worker<'a> {
    engine: &'a InTicks<'a>,
    batch: &'a Batch<'a>,
    ticker: Ticker<'a>,
    actor: Actor<'a>,
    machine: Machine<'a>,
}

impl Worker<'_> {
    fn run(&mut self, run: u64, sink: &mut Sink) -> Result<()> {
        let Self { engine, batch, .. } = *self;
        let program = &engine.program;
        let origin = batch.schedule.start;
        let mut stream = Stream::new(batch.seed, run);
        let mut gathered: Vec<_> = engine.gathering.start().collect();
        let mut state = batch.start.to_vec();
        state.resize(self.ticker.width(), 0.0);
        let mut cursor = self.actor.cursor(batch.values, origin, &state);
        let mut row = 0;

        for tick in 0.. {
            let time = origin + program.cycle_of(tick);
            let stage = program.stage_of(tick);
            if stage == 0 {
                self.actor.act(
                    &mut cursor,
                    time,
                    &mut Individuals {
                        counts: &mut state,
                        stream: &mut stream,
                    },
                )?;
                self.ticker.enter_cycle(time, &cursor.values)?;
            }

            let elapsed = program.time_of(tick);
            let is_at_reported_stage = program.ticks_to(elapsed) == tick;
            if is_at_reported_stage {
                self.machine.follow(&cursor.values);
                self.machine.set_time(time);
                self.machine.evaluate(&state);
                let samples = self
                    .machine
                    .values(engine.inputs)
                    .map(|value| Sample::exact(value, origin + elapsed));
                engine.gathering.observe(&mut gathered, samples);

                while batch.times.get(row) == Some(&elapsed) {
                    sink(&Report {
                        run,
                        row,
                        time,
                        values: &cursor.values,
                        counts: &state,
                        gathered: &gathered,
                    });
                    row += 1;
                    for position in engine.ledger.incidences() {
                        state[position] = 0.0;
                    }
                }
                for ((position, _), value) in engine.ledger.integrals().zip(self.machine.values(engine.integrands)) {
                    state[position] += value;
                }
            }
            if row == batch.times.len() {
                break;
            }

            batch.progress.spend(WORK_OF_A_DRAW * (1 + program.steps(stage)))?;
            self.ticker.begin(&mut state)?;
            for step in 0..program.steps(stage) {
                let drawn = self.ticker.law(stage, step, &state).sample(&mut stream);
                self.ticker.apply(stage, step, drawn, &mut state);
            }
            self.ticker.end(&mut state, tick, origin + elapsed + 1.0)?;
        }
        Ok(())
    }
}
