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
        return derive_fluid(model.clone(), request, statistics.to_vec());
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

/// For a model in which some values have several forms.
fn derive_fluid(mut model: PopulationModel, request: &Request, mut statistics: Vec<Statistic>) -> Result<Equations> {
    // Under `lna` the means move as in the limit, but the mean of a throughput allows for the variance.
    let (of_rates, of_statistics) = match request.analysis {
        Analysis::Mean => (Fluid::Limit, Fluid::Limit),
        Analysis::Lna => (Fluid::Limit, Fluid::Moments),
        _ => (Fluid::Moments, Fluid::Moments),
    };
    let operands = statistics.iter_mut().flat_map(Statistic::operands_mut);
    model.forms.apply(&mut model.graph, of_statistics, operands);
    model.make_fluid(of_rates);
    derive(&model, request, &statistics)
}
