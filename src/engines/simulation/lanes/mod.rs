//! Gillespie's direct method for small models: many runs step together, one to a vector lane.
//!
//! Lanes cannot branch apart, so every lane does the same work at each step: it evaluates all the rates, and applies every
//! jump in such a way that only the one that it picked counts. The `program` is that work, a `block` is the state of all the
//! lanes, and the `scheduler` deals with the few lanes that need something else: a row to report, or a new run.

mod block;
mod interrupted;
mod program;
mod scheduler;

use super::batch::{Batch, Engine, Sink};
use crate::base::Result;
use crate::engines::change::Effects;
use crate::engines::measure::Gathering;
use crate::math::tape::Lanes;
use crate::model::{Events, PopulationModel};
use program::Program;

pub(super) struct InLanes<'m> {
    pub program: Program<'m>,
}

impl<'m> InLanes<'m> {
    /// Nothing, if the model is too large for lanes to pay.
    pub fn new(model: &'m PopulationModel, events: &Events, gathering: Gathering) -> Result<Option<Self>> {
        Ok(Program::new(model, events, gathering)?.map(|program| Self { program }))
    }
}

impl Engine for InLanes<'_> {
    fn work(&self, batch: &Batch, sink: &mut Sink) -> Result<()> {
        self.program.monitor.alarm.check_constants(batch.values)?;
        scheduler::work(&self.program, batch, sink)
    }

    fn runs_at_once(&self) -> u64 {
        Lanes::WIDTH as u64
    }

    fn effects(&self) -> Option<&Effects> {
        self.program.monitor.effects()
    }
}
