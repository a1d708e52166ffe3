//! Notices a state in which the rates have no meaning, and names the one at fault.

use crate::base::number::short;
use crate::base::{Diagnostic, Result, error};
use crate::engines::solve::Watch;
use crate::math::expr::{Expr, Graph, Op};
use crate::math::tape::Tape;
use crate::model::{Clash, PopulationModel, Requirement};

pub(crate) struct Alarm<'m> {
    model: &'m PopulationModel,
    watch: Watch,
    clashes: &'m [Clash],
    /// Above zero in a state where a rate is negative, or active and passive offers leave an action without one.
    pub condition: Expr,
}

impl<'m> Alarm<'m> {
    pub fn new(model: &'m PopulationModel, clashes: &'m [Clash], graph: &mut Graph) -> Self {
        let watch = Watch::new(graph, model.counters.len(), &model.requirements, &[]);
        let bound = graph.number(-Requirement::ROUNDING);
        let negative = |suspect: &Requirement| {
            let below = graph.apply(Op::Lt, suspect.value, bound);
            graph.mul(below, suspect.users)
        };
        let mut terms: Vec<_> = watch
            .suspects()
            .iter()
            .map(negative)
            .chain(clashes.iter().map(|clash| clash.condition))
            .collect();
        // A balanced sum, so that a change in one term costs a logarithm.
        while terms.len() > 1 {
            terms = terms.chunks(2).map(|pair| graph.sum(pair.iter().copied())).collect();
        }
        Self {
            model,
            watch,
            clashes,
            condition: terms.pop().unwrap_or(Expr::ZERO),
        }
    }

    pub fn check_constants(&self, values: &[f64]) -> Result<()> {
        self.watch.check_constants(values)
    }

    /// What is wrong in `state`. No time means that it is one that the chain can reach.
    pub fn explain(&self, values: &[f64], state: &[f64], time: Option<f64>) -> Diagnostic {
        let (graph, state) = (&self.model.graph, &state[..self.model.counters.len()]);
        let when = time.map_or(" in a state that it can reach".into(), |time| {
            format!(" at time {}", short(time))
        });
        let tape = Tape::new(
            graph,
            state.len(),
            &self.clashes.iter().map(|clash| clash.condition).collect::<Vec<_>>(),
        );
        let clash = tape.machine(values).run(state).position(|condition| condition > 0.0);
        let clash = clash.map(|at| self.clashes[at].reached(&when));
        self.watch
            .culprit(graph, values, state, time)
            .or(clash)
            .unwrap_or_else(|| error::unsupported(format!("the rates add up to more than can be held{when}")))
    }
}
