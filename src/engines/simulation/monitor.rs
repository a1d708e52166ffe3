//! What an engine computes in each state, besides how to pick a jump.

use super::batch::Batch;
use super::interruptions::Interruptions;
use crate::base::Result;
use crate::engines::alarm::Alarm;
use crate::engines::change::Effects;
use crate::engines::measure::Gathering;
use crate::engines::outlook::Outlook;
use crate::math::expr::{Expr, Graph, Memo, Node, Op};
use crate::math::tape::{Outputs, Slot, Slots, Tape};
use crate::model::PopulationModel;

/// A run that is set to need more births than this would take hours, and there are usually a thousand runs.
const MOST_BIRTHS: f64 = 1e9;
/// The mean field is asked about a run only once it has grown by this factor.
const SUSPICIOUS_GROWTH: f64 = 10.0;

/// An engine's tape while it is being put together.
pub(super) struct Draft {
    pub graph: Graph,
    pub outputs: Outputs,
}

impl Draft {
    pub fn new(model: &PopulationModel) -> Self {
        Self {
            graph: model.graph.clone(),
            outputs: Outputs::default(),
        }
    }

    /// A tape without the guards that only fractional or slightly negative counts need.
    pub fn on_whole_counts(mut self, monitor: &Monitor) -> Result<Tape> {
        self.graph.require_values(self.outputs.roots())?;

        let mut signs = Memo::default();
        let mut degrees = Memo::default();
        let unguard = |graph: &mut Graph, expr: Expr| match graph.node(expr) {
            Node::Apply(Op::Clamp, rate, _) if graph.is_non_negative(rate, &mut signs) => rate,
            Node::Apply(Op::Times, a, b) if graph.degree(expr, &mut degrees).is_some() => graph.mul(a, b),
            _ => expr,
        };
        let roots = self.graph.rewrite_all(self.outputs.roots(), unguard);
        Ok(Tape::new(&self.graph, monitor.variables, &roots))
    }
}

pub(super) struct Monitor<'m> {
    model: &'m PopulationModel,
    pub alarm: Alarm<'m>,
    /// The alarm's condition.
    pub raised: Slot,
    pub gathering: Gathering,
    /// The inputs of the gathering.
    pub inputs: Slots,
    /// The length of a state: the counts, the accounts, and whatever the interruptions keep there.
    pub variables: usize,
    /// Nothing, if a run only ever jumps.
    pub interruptions: Option<Interruptions>,
}

impl<'m> Monitor<'m> {
    /// Each of `rates` that depends on time is replaced by the least that it can be in the stretch at hand.
    pub fn new(
        model: &'m PopulationModel,
        gathering: Gathering,
        rates: &mut [Expr],
        draft: &mut Draft,
    ) -> Result<Self> {
        let alarm = Alarm::new(model, &mut draft.graph);
        let mut raised = alarm.condition;
        let interruptions = Interruptions::new(
            model,
            &gathering,
            rates,
            &mut raised,
            &mut draft.graph,
            &mut draft.outputs,
        )?;
        let counted = model.ledger.end();

        Ok(Self {
            model,
            alarm,
            raised: draft.outputs.add(raised),
            inputs: draft.outputs.add_all(gathering.inputs()),
            gathering,
            variables: interruptions.as_ref().map_or(counted, |own| own.variables),
            interruptions,
        })
    }

    pub fn effects(&self) -> Option<&Effects> {
        self.interruptions.as_ref().map(|own| &own.effects)
    }

    /// Fails if a run that has been busy for long is set to explode. `now` is in the model's own time.
    pub fn check_growth(&self, batch: &Batch, state: &[f64], values: &[f64], now: f64) -> Result<()> {
        let counts = &state[..self.model.counters.len()];
        if counts.iter().sum::<f64>() <= SUSPICIOUS_GROWTH * batch.start.iter().sum::<f64>() {
            return Ok(());
        }

        let outlook = Outlook {
            model: self.model,
            values,
            counts,
            now,
            progress: batch.progress,
        };
        match outlook.explosion(MOST_BIRTHS, batch.schedule.end())? {
            Some(explosion) => Err(explosion.refusal("exact runs").into()),
            None => Ok(()),
        }
    }
}
