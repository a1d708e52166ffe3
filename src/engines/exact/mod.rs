//! The Markov chain on counts: its distribution at given times, and in the long run.

mod chain;
mod discrete;
mod generator;
mod iteration;
mod long_run;
mod regions;
mod transient;

use crate::base::Progress;
use crate::base::{Diagnostic, Result, error, warning};
use crate::engines::simulation::{Plan, Recipe, TickProgram, quantile};
use crate::engines::solve::{Measured, Schedule};
use crate::model::Statistic;
use crate::model::{Dynamics, PopulationModel, no_events};
use chain::Chain;

pub(crate) const STATE_LIMIT: usize = 20_000_000;
const INSTEAD: &str = "use `simulate`, make the populations smaller, or raise ⟦max_states⟧";

/// Calls its argument with each state and its probability.
type Distribution<'a> = dyn Fn(&mut dyn FnMut(&[f64], f64)) + 'a;

pub(crate) struct Exact<'a> {
    model: &'a PopulationModel,
    plan: Plan,
    values: &'a [f64],
    start: &'a [f64],
    most_states: usize,
    /// The absolute tolerance, which sets how little probability is negligible.
    tolerance: f64,
}

fn too_many_states(limit: usize) -> Diagnostic {
    error::unsupported(format!("the chain has more than the limit of {limit} states")).help(INSTEAD)
}

/// Tells of probability that was left out as negligible, if there was enough to show.
fn dropped(probability: f64, visible: f64) -> Option<Diagnostic> {
    let message = format!("states of negligible probability were dropped: {probability:.1e} in all");
    (probability > visible).then(|| {
        if probability > 1e-6 {
            warning(message)
        } else {
            crate::base::note(message)
        }
    })
}

impl<'a> Exact<'a> {
    pub fn new(
        model: &'a PopulationModel,
        statistics: &[Statistic],
        values: &'a [f64],
        start: &'a [f64],
        most_states: usize,
        tolerance: f64,
    ) -> Result<Self> {
        if statistics.iter().any(Statistic::is_peak) {
            return Err(error::unsupported(
                "a peak belongs to a whole run, and the exact analysis knows one time at once",
            )
            .help("use `simulate`")
            .into());
        }
        Ok(Self {
            plan: Plan::new(&model.graph, start.len(), statistics)?,
            tolerance: tolerance.min(1e-6),
            most_states: most_states.min(u32::MAX as usize - 1),
            model,
            values,
            start,
        })
    }

    pub fn transient(&self, schedule: &Schedule, progress: &Progress) -> Result<Measured> {
        match &self.model.dynamics {
            Dynamics::Events(events) => transient::solve(self, Chain::new(self, events)?, schedule, progress),
            Dynamics::Ticks(ticks) => {
                discrete::transient(self, &TickProgram::new(self.model, ticks, &[]), schedule, progress)
            }
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }

    pub fn steady(&self, progress: &Progress) -> Result<Measured> {
        match &self.model.dynamics {
            Dynamics::Events(events) => {
                let mut chain = Chain::new(self, events)?;
                chain.explore_all(usize::MAX)?;
                let generator = chain.take_generator();
                let (probabilities, notes) =
                    long_run::distribution(generator, &[(0, 1.0)], |state| chain.is_deadlocked(state), progress)?;
                Ok(Measured {
                    rows: vec![self.measure(&|visit| chain.visit(probabilities.iter().copied().enumerate(), visit))],
                    notes,
                })
            }
            Dynamics::Ticks(ticks) => discrete::steady(self, &TickProgram::new(self.model, ticks, &[]), progress),
            Dynamics::GainLoss(_) => Err(no_events()),
        }
    }

    /// The statistics of a distribution, by West's weighted update, which does not cancel.
    fn measure(&self, distribution: &Distribution) -> Vec<f64> {
        let (plan, mut reader) = (&self.plan.layout, self.plan.reader(self.values));
        let (mut total, mut means, mut products) = (0.0, Vec::new(), vec![0.0; plan.products.len()]);
        let mut ranked = vec![Vec::new(); plan.ranked.len()];
        distribution(&mut |state, probability| {
            let quantities = reader.read(state);
            means.resize(quantities.len(), 0.0);
            let share = probability / (total + probability);
            products.iter_mut().zip(&plan.products).for_each(|(sum, &(a, b))| {
                *sum += total * share * (quantities[a] - means[a]) * (quantities[b] - means[b])
            });
            means
                .iter_mut()
                .zip(quantities)
                .for_each(|(mean, value)| *mean += share * (value - *mean));
            ranked
                .iter_mut()
                .zip(&plan.ranked)
                .for_each(|(all, &at)| all.push((quantities[at], probability)));
            total += probability;
        });
        let value = |recipe: &Recipe| match *recipe {
            Recipe::Mean(at) => means.get(at).copied().unwrap_or(f64::NAN),
            Recipe::Covariance(at) => products[at] / total,
            Recipe::Quantile(at, level) => quantile(std::mem::take(&mut ranked[at]), level),
        };
        plan.recipes.iter().map(value).collect()
    }
}
