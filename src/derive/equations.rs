//! The one form that every derivation gives.

use super::echelon::Row;
use crate::base::{Result, error};
use crate::math::expr::{Expr, Graph, ParameterId, Widening};
use crate::model::{Assignment, Caution, GainLoss, Interventions, Ledger, Requirement, Statistic};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// As a paper would print it: `S`, `[SI]`, `var(S)`.
    pub name: String,
    pub start: Expr,
}

/// The cycle of a recurrence whose steps are single ticks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cycle {
    pub period: usize,
    /// The stage of the first step.
    pub first: usize,
}

/// How some equations are [widened](Widening), to carry their derivatives by some parameters.
#[derive(Clone, Debug)]
pub(crate) struct Width {
    pub widening: Widening,
    /// How many variables and readouts they had before.
    pub variables: usize,
    pub readouts: usize,
    /// Whether the readouts end with one more block, which says how fast each changes in time.
    pub has_speeds: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Equations {
    pub graph: Graph,
    /// For a recurrence, the number of ticks in one step.
    pub period: Option<usize>,
    /// Nothing, if a step is a whole cycle.
    pub single_ticks: Option<Cycle>,
    /// The counts, then the accounts of the ledger, then any moments, any clock, and last any derivatives.
    pub variables: Vec<Variable>,
    /// The derivative of each variable, or its next value.
    pub rhs: Vec<Expr>,
    /// How many of the variables, from the first, are counts and cannot be negative.
    pub populations: usize,
    /// The variable that stands for time, once [`add_clock`](Self::add_clock) has made one.
    pub clock: Option<usize>,
    /// In these variables, and with no transfers left.
    pub interventions: Interventions,
    /// The dials to set after each row, so that an incidence counts from there.
    pub marks: Vec<Assignment<ParameterId>>,
    /// The same equations as gains and losses, if that was asked for.
    pub gain_loss: Vec<GainLoss>,
    /// Each of the model's counters, in these variables.
    pub counters: Vec<Expr>,
    /// The value of each statistic that was asked for; for one that is gathered along a run, what it is gathered from.
    pub readouts: Vec<Expr>,
    pub requirements: Vec<Requirement>,
    /// What the modeller wrote that is no rate: the parts of the terms of a gain/loss file, and the integrands.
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
    pub width: Option<Width>,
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

    /// Puts `values` in the place of the variables in all but the equations themselves.
    pub(super) fn restate(&mut self, values: &[Expr]) {
        self.rewrite_rest(&|graph, roots| graph.substitute(roots, values));
    }

    fn rewrite_rest(&mut self, rewrite: &dyn Fn(&mut Graph, &[Expr]) -> Vec<Expr>) {
        let mut places: Vec<&mut Expr> = self.readouts.iter_mut().chain(&mut self.pools).collect();
        for requirement in &mut self.requirements {
            places.extend([&mut requirement.value, &mut requirement.users]);
        }
        places.extend(self.cautions.iter_mut().map(|caution| &mut caution.condition));
        places.extend(&mut self.written_terms);
        places.extend(self.marks.iter_mut().map(|mark| &mut mark.value));
        for statement in &mut self.interventions.statements {
            places.extend(statement.expressions());
        }

        let roots: Vec<_> = places.iter().map(|place| **place).collect();
        for (place, new) in places.into_iter().zip(rewrite(&mut self.graph, &roots)) {
            *place = new;
        }
    }

    /// Adds a variable for each account. `values` has each of the model's counters and accounts in these variables.
    pub(super) fn add_accounts(&mut self, ledger: &Ledger, values: &[Expr]) {
        let has_gains = !self.gain_loss.is_empty();
        for account in &ledger.accounts {
            let rate = self.graph.substitute(&[account.rate], values)[0];
            self.variables.push(Variable {
                name: account.name.clone(),
                start: Expr::ZERO,
            });
            self.rhs.push(rate);
            self.gain_loss.extend(has_gains.then_some(GainLoss {
                gain: rate,
                loss: Expr::ZERO,
            }));
            self.written_terms.extend(account.is_integral().then_some(rate));
        }
        self.add_marks(ledger, values);
    }

    pub(super) fn add_marks(&mut self, ledger: &Ledger, values: &[Expr]) {
        for (position, account) in ledger.iter() {
            self.marks.extend(account.mark.map(|place| Assignment {
                place,
                value: values[position],
            }));
        }
    }

    /// Those of the slopes, the readouts and the conditions of events that depend on time.
    pub fn timed_parts(&self) -> Vec<Expr> {
        let mut parts = [&self.rhs[..], &self.readouts, &self.interventions.conditions()].concat();
        parts.retain(|&part| self.graph.has_time(part));
        parts
    }

    /// Makes time one more variable. A solver then finds a switch in time just as it finds one in a count.
    ///
    /// In a recurrence it stands still, and whoever takes the steps must move it.
    pub fn add_clock(&mut self) {
        let position = self.rhs.len();
        let clock = self.graph.variable(position);
        self.graph.first_signed = position;
        self.clock = Some(position);

        self.rewrite_rest(&|graph, roots| graph.at_time(roots, clock));
        self.rhs = self.graph.at_time(&self.rhs, clock);
        self.rhs.push(if self.period.is_some() { clock } else { Expr::ONE });
        self.variables.push(Variable {
            name: "time".into(),
            start: self.graph.time(),
        });

        if !self.gain_loss.is_empty() {
            let parts: Vec<_> = self
                .gain_loss
                .iter()
                .flat_map(GainLoss::parts)
                .chain([Expr::ONE, Expr::ZERO])
                .collect();
            let parts = self.graph.at_time(&parts, clock);
            self.gain_loss = parts
                .as_chunks()
                .0
                .iter()
                .map(|&[gain, loss]| GainLoss { gain, loss })
                .collect();
        }
    }

    /// How many of the variables, from the first, are no derivatives of others.
    pub fn own_variables(&self) -> usize {
        self.width.as_ref().map_or(self.rhs.len(), |width| width.variables)
    }

    /// How many of the variables, from the first, can come to rest and be disturbed: neither accounts nor the clock.
    pub fn free_variables(&self) -> usize {
        if self.has_moments {
            self.clock.unwrap_or(self.own_variables())
        } else {
            self.populations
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
                .help("use `simulate`, or an analysis that has one, such as `⟦analysis=lna⟧` or `exact`")
                .into())
        }
    };
    statistics.iter().map(readout).collect()
}
