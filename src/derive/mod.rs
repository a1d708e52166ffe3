//! From a model to its equations.
//!
//! Every approximation is one more way to fill in the same [`Equations`]: some variables, and an expression for how each
//! moves. The mean field sums the flows, a recurrence composes the ticks, the pair approximation counts edges, and the moment
//! equations follow the spread as well. Printing, solving and exporting all read that one form, and know nothing of the model.

mod conservation;
mod echelon;
mod equations;
mod invasion;
mod mean_field;
mod moments;
mod pair_moves;
mod pairs;
mod readable;
mod recurrence;
mod request;
mod tick_noise;
mod total;
mod wide;

pub(crate) use conservation::Law;
pub(crate) use equations::{Equations, Variable, Width};
pub(crate) use invasion::{Following, Formula, Link, Rare, remove_infection};
pub(crate) use pairs::{pair_terms, whole_loss};
pub(crate) use readable::{Readable, Reading};
pub use request::Analysis;
pub(crate) use request::{Raw, Request};
pub(crate) use total::check_total;

use crate::base::{Result, error};
use crate::model::{Dynamics, Fluid, PopulationModel, Statistic};

pub(crate) fn derive(model: &PopulationModel, request: &Request, statistics: &[Statistic]) -> Result<Equations> {
    request.progress.check()?;
    if !model.forms.is_empty() {
        let mut model = model.clone();
        let mut statistics = statistics.to_vec();
        let fluid = match request.analysis {
            Analysis::Mean | Analysis::Lna => Fluid::Limit,
            _ => Fluid::Moments,
        };
        model.make_fluid(fluid, &mut statistics);
        return derive(&model, request, &statistics);
    }

    let refuse = |message: &str, help: &str| Err(error::unsupported(message).help(help).into());
    let name = request.analysis.name();
    let has_pairs = model.network.as_ref().is_some_and(|network| network.pairs.is_some());

    match (request.analysis, &model.dynamics, &model.network) {
        (Analysis::Exact, ..) => refuse(
            "the exact analysis has one equation for every state of the chain, so they are not written out",
            "use `⟦solve analysis=exact⟧`, or `⟦export to=prism⟧`",
        ),
        (Analysis::Pair, _, None) => refuse(
            "the pair approximation needs a network model, in JSON",
            "use `⟦analysis=mean⟧`, or see `throng example sir`",
        ),
        (Analysis::Pair, Dynamics::GainLoss(_), _) if !has_pairs => refuse(
            "a gain/loss file of the mean field does not say who infects whom, so it has no pair equations",
            "use the transition file, or its `_pa.json`",
        ),
        (Analysis::Pair, _, Some(network)) => pairs::derive(model, network, request, statistics),
        (Analysis::Mean, _, Some(network)) if has_pairs => pairs::derive(model, network, request, statistics),
        (Analysis::Mean, Dynamics::Ticks(ticks), _) => recurrence::derive(model, ticks, statistics),
        (Analysis::Mean, Dynamics::Events(events), _) => mean_field::of_events(model, events, request, statistics),
        (Analysis::Mean, Dynamics::GainLoss(terms), _) => mean_field::as_written(model, terms, statistics),
        (Analysis::Lna, Dynamics::Ticks(ticks), _) => moments::of_ticks(model, ticks, request, statistics),
        (_, Dynamics::Ticks(_), _) => refuse(
            &format!("`{name}` is for models in continuous time, and WSCCS moves in ticks"),
            "use `⟦analysis=lna⟧` or `exact`, or `simulate`",
        ),
        (_, Dynamics::GainLoss(_), _) => refuse(
            &format!("a gain/loss file has no individual events, which `{name}` needs"),
            "use the transition file that it came from",
        ),
        (_, Dynamics::Events(events), _) => moments::of_events(model, events, request, statistics),
    }
}
