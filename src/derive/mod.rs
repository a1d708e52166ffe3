//! From a model to its equations. Printing, solving and exporting all read the same [`Equations`].

mod closure;
mod conservation;
mod jumps;
mod mean_field;
mod moments;
mod pairs;
mod readable;
mod recurrence;

pub(crate) use conservation::{Law, check_total};
pub(crate) use pairs::{pair_terms, whole_loss};
pub(crate) use readable::{Readable, Reading};

use crate::base::{Diagnostic, Result, error};
use crate::math::expr::{Expr, Graph};
use crate::model::Statistic;
use crate::model::{Dynamics, PopulationModel, Requirement};
use std::sync::Arc;

/// What is derived from a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Analysis {
    /// The mean field
    #[default]
    Mean,
    /// The mean field with the linear noise approximation
    Lna,
    /// Moments, closed by setting higher cumulants to zero
    Normal,
    /// Moments, closed as a log-normal distribution would be
    Lognormal,
    /// The pair approximation of a network model
    Pair,
    /// The Markov chain on counts
    Exact,
}

impl Analysis {
    pub(crate) fn has_moments(self) -> bool {
        matches!(self, Self::Lna | Self::Normal | Self::Lognormal)
    }

    /// Whether it closes the moments, at an order of the caller's choice.
    pub(crate) fn is_closure(self) -> bool {
        matches!(self, Self::Normal | Self::Lognormal)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Lna => "lna",
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Pair => "pair",
            Self::Exact => "exact",
        }
    }
}

/// Which equations to derive.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub analysis: Analysis,
    pub order: usize,
    /// Counters to eliminate in preference to the last-defined.
    pub eliminate: Vec<usize>,
    /// Leave Dynkin's equations unclosed, in raw moments, on the reduced system or not.
    pub raw: Option<Raw>,
    pub gain_loss: bool,
    /// Expand the moments of the rates as a paper would print them, without their gates and guards.
    pub as_printed: bool,
    #[expect(dead_code)]
    pub progress: crate::base::Progress,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Raw {
    Whole,
    Reduced,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// As a paper would print it: `S`, `[SI]`, `var(S)`.
    pub name: String,
    pub start: Expr,
}

/// A condition under which the equations stop being what they seem. `at time {time}` in the message is when it first holds.
#[derive(Clone, Debug)]
pub(crate) struct Caution {
    pub condition: Expr,
    pub diagnostic: Diagnostic,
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
    /// dX/dt = gain - X*loss, if it was asked for.
    pub gain_loss: Vec<(Expr, Expr)>,
    /// Each of the model's counters, in these variables.
    pub counters: Vec<Expr>,
    /// The value of each statistic that was asked for; for a peak, what it is the peak of.
    pub readouts: Vec<Expr>,
    pub requirements: Vec<Requirement>,
    /// What the modeller wrote that is no rate: the parts of the terms of a gain/loss file.
    pub written_terms: Vec<Expr>,
    pub cautions: Vec<Caution>,
    /// The passive pools, which the printed equations take to be above zero.
    pub pools: Vec<Expr>,
    /// Whole-number vectors that span every change, where the model's structure gives them.
    pub directions: Option<Vec<Vec<(usize, i64)>>>,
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

pub(crate) fn derive(model: &PopulationModel, request: &Request, statistics: &[Statistic]) -> Result<Equations> {
    let refuse = |message: String, help: &str| Err(error::unsupported(message).help(help).into());
    let name = request.analysis.name();
    let paired = model.network.as_ref().is_some_and(|network| network.pairs.is_some());
    match (request.analysis, &model.dynamics) {
        (Analysis::Exact, _) => refuse(
            "the exact analysis has one equation for every state of the chain, so they are not written out".into(),
            "use `⟦solve analysis=exact⟧`, or `⟦export to=prism⟧`",
        ),
        (Analysis::Pair, Dynamics::Events(_) | Dynamics::Ticks(_)) if model.network.is_none() => refuse(
            "the pair approximation needs a network model, in JSON".into(),
            "use `⟦analysis=mean⟧`, or see `throng example sir`",
        ),
        (Analysis::Pair, Dynamics::GainLoss(_)) if !paired => refuse(
            "a gain/loss file of the mean field does not say who infects whom, so it has no pair equations".into(),
            "use the transition file, or its `_pa.json`",
        ),
        (Analysis::Pair | Analysis::Mean, _) if paired || request.analysis == Analysis::Pair => {
            pairs::derive(model, request, statistics)
        }
        (Analysis::Mean, Dynamics::Ticks(ticks)) => recurrence::derive(model, ticks, statistics),
        (Analysis::Mean, _) => mean_field::derive(model, request, statistics),
        (_, Dynamics::Ticks(_)) => refuse(
            format!("`{name}` is for models in continuous time, and WSCCS moves in ticks"),
            "use `simulate`, or `⟦analysis=exact⟧`",
        ),
        (_, Dynamics::GainLoss(_)) => refuse(
            format!("a gain/loss file has no individual events, which `{name}` needs"),
            "use the transition file that it came from",
        ),
        (_, Dynamics::Events(events)) => moments::derive(model, events, request, statistics),
    }
}

/// What each statistic is for an analysis that has no distribution.
fn certain_readouts(statistics: &[Statistic]) -> Result<Vec<Expr>> {
    let readout = |statistic: &Statistic| match *statistic {
        Statistic::Mean(value) | Statistic::Peak(value) | Statistic::PeakTime(value) => Ok(value),
        _ => Err(error::unsupported(
            "variances, probabilities and quantiles need a distribution, and this analysis gives only means",
        )
        .help("use `simulate`, or `⟦analysis=lna⟧`, `normal`, `lognormal` or `exact`")
        .into()),
    };
    statistics.iter().map(readout).collect()
}

impl Equations {
    /// Rewrites the readouts, requirements, cautions and pools from the model's counters to `values`.
    fn restate(&mut self, values: &[Expr]) {
        let mut slots: Vec<&mut Expr> = self.readouts.iter_mut().chain(&mut self.pools).collect();
        slots.extend(
            self.requirements
                .iter_mut()
                .flat_map(|requirement| [&mut requirement.value, &mut requirement.users]),
        );
        slots.extend(self.cautions.iter_mut().map(|caution| &mut caution.condition));
        let roots: Vec<_> = slots.iter().map(|slot| **slot).collect();
        slots
            .into_iter()
            .zip(self.graph.substitute(&roots, values))
            .for_each(|(slot, new)| *slot = new);
    }

    /// For each variable, how far it moves: its derivative, or its next value less itself.
    pub fn changes(&mut self) -> Vec<Expr> {
        let mut changes = self.rhs.clone();
        for (at, change) in changes.iter_mut().enumerate().filter(|_| self.period.is_some()) {
            let own = self.graph.variable(at);
            *change = self.graph.sub(*change, own);
        }
        changes
    }
}
