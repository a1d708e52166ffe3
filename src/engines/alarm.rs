//! Notices a state of whole counts in which the rates have no meaning, and names the one at fault.

use super::watch::Watch;
use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::math::expr::{Expr, Graph, Op};
use crate::math::tape::Tape;
use crate::model::{Clash, Dynamics, PopulationModel, Requirement};

/// All the checks of a [`Watch`] as one result on an engine's own tape, so that a sound state costs one comparison.
pub(super) struct Alarm<'m> {
    model: &'m PopulationModel,
    watch: Watch,
    clashes: &'m [Clash],
    /// Above zero in a state where a rate is negative, or active and passive offers leave an action without one.
    pub condition: Expr,
}

impl<'m> Alarm<'m> {
    pub fn new(model: &'m PopulationModel, graph: &mut Graph) -> Self {
        let clashes = match &model.dynamics {
            Dynamics::Events(events) => events.clashes(),
            Dynamics::Ticks(_) | Dynamics::GainLoss(_) => &[],
        };
        let watch = Watch::new(graph, model.counters.len(), &model.requirements, &[]);
        let lowest = graph.number(-Requirement::ROUNDING);

        let mut faults = Vec::new();
        for suspect in watch.suspects() {
            let is_negative = graph.apply(Op::Lt, suspect.value, lowest);
            faults.push(graph.mul(is_negative, suspect.users));
        }
        faults.extend(clashes.iter().map(|clash| clash.condition));

        Self {
            model,
            watch,
            clashes,
            condition: graph.balanced_sum(faults),
        }
    }

    pub fn check_constants(&self, values: &[f64]) -> Result<()> {
        self.watch.check_constants(values)
    }

    /// Whether a state is at fault, given the value of the condition and the total rate.
    #[inline]
    pub fn is_raised(result: f64, total: f64) -> bool {
        result != 0.0 || !total.is_finite()
    }

    /// What is wrong in `state`. No time means that it is one that the chain can reach.
    pub fn explain(&self, values: &[f64], state: &[f64], time: Option<f64>) -> Diagnostic {
        let graph = &self.model.graph;
        let state = &state[..self.model.counters.len()];
        if let Some(culprit) = self.watch.culprit(graph, values, state, time) {
            return culprit;
        }

        let when = match time {
            Some(time) => format!(" at time {}", short(time)),
            None => " in a state that it can reach".into(),
        };
        let conditions: Vec<_> = self.clashes.iter().map(|clash| clash.condition).collect();
        let tape = Tape::new(graph, state.len(), &conditions);
        let mut machine = tape.machine(values);
        machine.set_time(time.unwrap_or(f64::NAN));
        let reached = machine.run(state).position(|condition| condition > 0.0);
        match reached {
            Some(clash) => self.clashes[clash].reached(&when),
            None if let Some(timed) = self.model.first_timed() => {
                error::diverged(format!("a rate that depends on time has no finite bound{when}"))
                    .at(timed.span, "this is the first such rate")
                    .help("look for a divisor that can reach zero, or the root of a negative number")
            }
            None => error::diverged(format!("the rates add up to more than can be held{when}")),
        }
    }
}
