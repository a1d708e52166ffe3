//! The chance of each leg by the exact engine, for a chain in ticks or one that depends on time.
//!
//! That engine carries no derivatives, so these alone are differences.

use super::leg::Leg;
use crate::base::{Progress, Result, error};
use crate::engines::exact::Exact;
use crate::engines::fit::likelihood::{Care, Evaluation, Likelihood};
use crate::engines::measure::Schedule;
use crate::engines::solve::Scaled;
use crate::math::expr::{Direction, Expr, Graph, Op};
use crate::model::{PopulationModel, Statistic};
use rayon::prelude::*;

/// The finest that the engine has. A chance below the second is then mostly its error.
const FINE_TOLERANCE: f64 = 1e-14;
const LEAST_CHANCE: f64 = 1e-13;
const ROUGH_TOLERANCE: f64 = 1e-9;
/// The step of a difference, as a share of a parameter's scale.
const STEP: f64 = 1e-4;
/// At an optimum the slopes of a few legs span too few directions to stand for the information, so it has this much more.
const LEAST_INFORMATION: f64 = 0.1;
/// Two chances that differ by less than this share are of the same event.
const SAME: f64 = 1e-6;

pub(crate) struct ByTransients {
    model: PopulationModel,
    directions: Vec<Direction>,
    /// Each with the chance of its end, and that of any state that would look the same in the data.
    legs: Vec<(Leg, [Statistic; 2])>,
    most_states: usize,
    progress: Progress,
}

/// The chance that each of `observed` has the value that it has in `state`.
fn chance_as_in(graph: &mut Graph, observed: &[Expr], state: &[f64]) -> Statistic {
    let mut all = Expr::ONE;
    for &own in observed {
        let value = graph.evaluate(own, state, &mut Default::default());
        let value = graph.number(value);
        let is_same = graph.apply(Op::Eq, own, value);
        all = graph.mul(all, is_same);
    }
    Statistic::Chance(all)
}

impl ByTransients {
    /// `observed` are what the columns of the data count.
    pub fn new(
        mut model: PopulationModel,
        directions: &[Direction],
        legs: Vec<Leg>,
        observed: &[Expr],
        most_states: usize,
        progress: &Progress,
    ) -> Self {
        let counts = model.graph.variables(model.counters.len());
        let with_chances = |leg: Leg| {
            let chances = [&counts[..], observed].map(|seen| chance_as_in(&mut model.graph, seen, &leg.to));
            (leg, chances)
        };
        Self {
            legs: legs.into_iter().map(with_chances).collect(),
            model,
            directions: directions.to_vec(),
            most_states,
            progress: progress.silent(),
        }
    }

    fn cost_of(&self, leg: &Leg, statistics: &[Statistic], free: &[f64], care: Care) -> Result<f64> {
        let mut values = self.model.graph.values();
        for (direction, &value) in self.directions.iter().zip(free) {
            for parameter in direction {
                values[parameter.index()] = value;
            }
        }
        let exact = Exact {
            model: &self.model,
            statistics,
            values: &values,
            start: &leg.from,
            schedule: &Schedule {
                start: leg.start,
                times: vec![leg.end],
            },
            most_states: self.most_states,
            tolerance: if care == Care::Rough {
                ROUGH_TOLERANCE
            } else {
                FINE_TOLERANCE
            },
            progress: &self.progress,
        };

        let chances = &exact.transient()?.rows[0];
        if chances[1] - chances[0] > SAME * chances[1] + LEAST_CHANCE {
            let found =
                error::unsupported("the columns do not fix the state: what is conserved here is so only on average");
            return Err(found.help("add a column for each state").into());
        }
        if chances[0] < LEAST_CHANCE {
            return Err(leg.impossible.clone().into());
        }
        Ok(-libm::log(chances[0]))
    }

    /// The cost of a leg, and then its derivatives.
    fn wide_cost_of(&self, leg: &Leg, statistics: &[Statistic], free: &[Scaled], care: Care) -> Result<Vec<f64>> {
        let values: Vec<_> = free.iter().map(|own| own.value).collect();
        let cost = self.cost_of(leg, statistics, &values, care)?;

        let mut wide = vec![cost];
        for (at, own) in free.iter().enumerate() {
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let mut moved = values.clone();
                moved[at] += step * own.scale;
                self.cost_of(leg, statistics, &moved, care)
            });
            // At a bound the model may have only one side.
            wide.push(match (ahead, behind) {
                (Ok(ahead), Ok(behind)) => (ahead - behind) / (2.0 * STEP),
                (Ok(ahead), Err(_)) => (ahead - cost) / STEP,
                (Err(_), behind) => (cost - behind?) / STEP,
            });
        }
        Ok(wide)
    }
}

impl Likelihood for ByTransients {
    fn evaluate(&self, free: &[Scaled], _: &[Option<f64>], care: Care) -> Result<Evaluation> {
        let parts = self
            .legs
            .par_iter()
            .map(|(leg, chances)| self.wide_cost_of(leg, chances, free, care));

        let mut sum = Evaluation::zero(free.len());
        sum.information.fill_diagonal(LEAST_INFORMATION);
        for part in parts.collect::<Vec<_>>() {
            let part = part?;
            sum.cost += part[0];
            sum.add(1.0, 1.0, &part[1..]);
        }
        Ok(sum)
    }

    fn refine(&mut self, _: &[Scaled]) -> Result<bool> {
        Ok(false)
    }
}
