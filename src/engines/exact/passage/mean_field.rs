//! Moves one individual through the settled mean field. It takes each arrow at that arrow's flow for each head.

use super::journeys::Journeys;
use super::law::Law;
use crate::base::{Diagnostic, Result, Severity};
use crate::derive::{Request, derive};
use crate::engines::solve::{Compiled, Job};
use crate::math::expr::Memo;
use crate::model::{ArrowId, Events, Fluid, PopulationModel, Route, Statistic};

/// A smaller flow is what the solver has left of one that dies away.
const LEAST_FLOW: f64 = 1e-12;
/// A stay can be so short that its count is rounded to zero. Its rates for each head are then read at this count.
const ALMOST_NOBODY: f64 = 1e-30;

/// The time that a passage takes, and the warnings of the search for the equilibrium.
pub(crate) fn through_mean_field<'a>(
    model: &PopulationModel,
    events: &Events,
    route: &Route,
    job: Job<'a>,
) -> Result<(Law<'a>, Vec<Diagnostic>)> {
    let mut model = model.clone();
    let mut rates = events.rates_of_arrows(&mut model.graph);
    model.forms.apply(&mut model.graph, Fluid::Limit, &mut rates);
    let arrows: Vec<ArrowId> = rates.indices().filter(|&arrow| route.has(arrow)).collect();
    let mut read = model.graph.variables(model.counters.len());
    read.extend(arrows.iter().map(|&arrow| rates[arrow]));
    let statistics: Vec<_> = read.into_iter().map(Statistic::Mean).collect();

    let compiled = Compiled::new(derive(&model, &Request::default(), &statistics)?, &statistics)?;
    let mut measured = compiled.steady(job, 0.0)?.measured;
    let (counts, flows) = measured.rows[0].split_at(model.counters.len());

    let floored: Vec<_> = counts.iter().map(|count| count.max(ALMOST_NOBODY)).collect();
    let mut memo = Memo::default();

    let mut journeys = Journeys::new(route.places());
    let mut legs_from = vec![Vec::new(); route.places()];
    for (&arrow, &flow) in arrows.iter().zip(flows) {
        for leg in route.legs(&[arrow]) {
            if leg.starts && flow > LEAST_FLOW {
                journeys.add_start(leg.to, flow);
            }
            let Some(place) = leg.from else { continue };
            let per_head = match route.holders(place, counts) {
                holders if holders > 0.0 => flow / holders,
                _ => model.graph.evaluate(rates[arrow], &floored, &mut memo) / ALMOST_NOBODY,
            };
            // Nothing but a partner who is gone too gives so low a rate.
            legs_from[place].extend((per_head > ALMOST_NOBODY.sqrt()).then_some((leg, per_head)));
        }
    }
    for legs in legs_from {
        for (leg, rate) in legs {
            journeys.add_leg(leg, leg.to, rate);
        }
        journeys.end_phase();
    }

    measured.notes.retain(|note| note.severity() == Severity::Warning);
    Ok((
        Law::new(journeys.into_phases(job.progress)?, job.progress)?,
        measured.notes,
    ))
}
