//! Runs of a discrete-time model, in which each draw moves a whole group of agents.

use super::batch::{Batch, Engine, Report, Sink};
use crate::base::Result;
use crate::engines::chance::{Stream, TickProgram, Ticker};
use crate::engines::measure::{Gathering, Sample};
use crate::math::tape::Tape;
use crate::model::{PopulationModel, Ticks};

pub(super) struct InTicks<'m> {
    program: TickProgram<'m>,
    gathering: Gathering,
    /// The inputs of the gathering.
    inputs: Tape,
}

impl<'m> InTicks<'m> {
    pub fn new(model: &'m PopulationModel, ticks: &'m Ticks, gathering: Gathering) -> Self {
        let inputs: Vec<_> = gathering.inputs().collect();
        Self {
            program: TickProgram::new(model, ticks),
            inputs: Tape::new(&model.graph, model.counters.len(), &inputs),
            gathering,
        }
    }
}

impl Engine for InTicks<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        let program = &self.program;
        let mut ticker = Ticker::new(program, batch.values)?;
        let mut inputs = self.inputs.machine(batch.values);
        let mut state = vec![0.0; ticker.width()];
        let agents = batch.start.len();

        while let Some(run) = batch.take()? {
            let mut stream = Stream::new(batch.seed, run);
            let mut gathered: Vec<_> = self.gathering.start().collect();
            let mut row = 0;
            state[..agents].copy_from_slice(batch.start);

            for tick in 0.. {
                let time = program.time_of(tick);
                let now = batch.origin + time;
                let is_at_reported_stage = program.ticks_to(time) == tick;
                if is_at_reported_stage {
                    let samples = inputs.run(&state).map(|value| Sample::exact(value, now));
                    self.gathering.observe(&mut gathered, samples);
                    while batch.times.get(row) == Some(&time) {
                        sink(&Report {
                            run,
                            row,
                            counts: &state[..agents],
                            gathered: &gathered,
                        });
                        row += 1;
                    }
                }
                if row == batch.times.len() {
                    break;
                }

                batch.progress.check()?;
                let stage = program.stage_of(tick);
                ticker.begin(&mut state, now)?;
                for step in 0..program.steps(stage) {
                    let drawn = ticker.law(stage, step, &state).sample(&mut stream);
                    ticker.apply(stage, step, drawn, &mut state);
                }
                ticker.end(&mut state, tick, now + 1.0)?;
            }
        }
        Ok(())
    }
}
