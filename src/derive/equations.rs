//! The one form that every derivation gives.

use super::echelon::Row;
use crate::base::{Diagnostic, Result, error};
use crate::math::expr::{Expr, Graph};
use crate::model::{GainLoss, Requirement, Statistic};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// As a paper would print it: `S`, `[SI]`, `var(S)`.
    pub name: String,
    pub start: Expr,
}

/// A condition under which the equations stop being what they seem.
#[derive(Clone, Debug)]
pub(crate) struct Caution {
    pub condition: Expr,
    /// Its message may hold [`WHEN`](Self::WHEN).
    pub diagnostic: Diagnostic,
}

impl Caution {
    /// Stands in a message for when the condition first holds.
    pub const WHEN: &str = "{when}";
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Equations {
    pub graph: Graph,
    /// For a recurrence, the number of ticks in one step.
    pub period: Option<usize>,
    pub variables: Vec<Variable>,
    /// The derivative of each variable, or its next value.
    pub rhs: Vec<Expr>,
    /// How many of the variables, from the first, are counts and cannot be negative.
    pub populations: usize,
    /// The same equations as gains and losses, if that was asked for.
    pub gain_loss: Vec<GainLoss>,
    /// Each of the model's counters, in these variables.
    pub counters: Vec<Expr>,
    /// The value of each statistic that was asked for; for one that is gathered along a run, what it is gathered from.
    pub readouts: Vec<Expr>,
    pub requirements: Vec<Requirement>,
    /// What the modeller wrote that is no rate: the parts of the terms of a gain/loss file.
    pub written_terms: Vec<Expr>,
    pub cautions: Vec<Caution>,
    /// The passive pools, which the printed equations take to be above zero.
    pub pools: Vec<Expr>,
    /// Whole-number vectors that span every change, where the model's structure gives them.
    pub directions: Option<Vec<Row>>,
    /// What the reader of the equations should know.
    pub remarks: Vec<String>,
    pub has_moments: bool,
    /// Under `lna`, where the means move without regard to the other moments, the equations that they obey.
    pub mean_field: Option<Arc<MeanField>>,
}

/// The mean field behind a linear noise approximation, before any variable is eliminated.
#[derive(Debug)]
pub(crate) struct MeanField {
    pub equations: Equations,
    /// The variable here of each mean there.
    pub kept: Vec<usize>,
}

impl Equations {
    pub fn starts(&self) -> Vec<Expr> {
        self.variables.iter().map(|variable| variable.start).collect()
    }

    pub fn names(&self) -> Vec<&str> {
        self.variables.iter().map(|variable| variable.name.as_str()).collect()
    }

    /// Puts `values` in the place of the variables in the readouts, pools, requirements and cautions.
    pub(super) fn restate(&mut self, values: &[Expr]) {
        let mut places: Vec<&mut Expr> = self.readouts.iter_mut().chain(&mut self.pools).collect();
        for requirement in &mut self.requirements {
            places.extend([&mut requirement.value, &mut requirement.users]);
        }
        places.extend(self.cautions.iter_mut().map(|caution| &mut caution.condition));

        let roots: Vec<_> = places.iter().map(|place| **place).collect();
        for (place, new) in places.into_iter().zip(self.graph.substitute(&roots, values)) {
            *place = new;
        }
    }

    /// For each variable, how far it moves: its derivative, or its next value less itself.
    pub fn changes(&mut self) -> Vec<Expr> {
        let mut changes = self.rhs.clone();
        if self.period.is_some() {
            for (at, change) in changes.iter_mut().enumerate() {
                let own = self.graph.variable(at);
                *change = self.graph.sub(*change, own);
            }
        }
        changes
    }
}

/// What each statistic is for an analysis that has no distribution.
pub(super) fn certain_readouts(statistics: &[Statistic]) -> Result<Vec<Expr>> {
    let readout = |statistic: &Statistic| match *statistic {
        Statistic::Mean(value) | Statistic::Peak(value) | Statistic::PeakTime(value) => Ok(value),
        Statistic::Covariance(..) | Statistic::Chance(_) | Statistic::Quantile(..) => {
            let message =
                "variances, probabilities and quantiles need a distribution, and this analysis gives only means";
            Err(error::unsupported(message)
                .help("use `simulate`, or `⟦analysis=lna⟧`, `normal`, `lognormal` or `exact`")
                .into())
        }
    };
    statistics.iter().map(readout).collect()
}
