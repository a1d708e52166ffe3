//! Who is followed, and the part of the model that bears on them.

use super::question::Passage;
use crate::base::{Diagnostic, Result, error, warning};
use crate::engines::change::TimedParts;
use crate::languages::observe::actions_meant;
use crate::math::expr::Expr;
use crate::model::{CounterId, Dynamics, Ends, Events, PopulationModel, Route, no_events};
use crate::study::model::Model;

pub(super) struct Subject {
    /// It has no time in it, and only what can affect a passage.
    pub model: PopulationModel,
    pub events: Events,
    pub route: Route,
    pub warnings: Vec<Diagnostic>,
}

impl Subject {
    pub fn new(whole: &Model, passage: &Passage) -> Result<Self> {
        let mut model = whole.population.clone();
        let mut events = events_of(whole)?.clone();
        model.require_values_to_run(false)?;

        let meant = |names: &[String]| -> Result<Vec<String>> {
            let mut actions = Vec::new();
            for name in names {
                actions.extend(actions_meant(&model, &whole.spelling_of(name))?);
            }
            Ok(actions)
        };
        let ends = Ends {
            start: meant(&passage.start)?,
            stop: meant(&passage.stop)?,
        };
        let route = if passage.anyone {
            Route::of_anyone(&events, &ends)
        } else {
            Route::of_one(&model, &events, &ends, &counters_of(whole, &passage.of)?)?
        };

        events.keep_what_bears_on(&model.graph, model.counters.len(), |arrow| route.has(arrow));
        remove_time(&mut model, &mut events)?;
        model.dynamics = Dynamics::Events(events.clone());
        let mut warnings = whole.doubts(false);
        warnings.extend(of_copies(&model, &route));
        Ok(Self {
            model,
            events,
            route,
            warnings,
        })
    }
}

fn events_of(whole: &Model) -> Result<&Events> {
    let model = &whole.population;
    let refuse = |message: &str, help: &str| Err(error::unsupported(message).help(help).into());
    match &model.dynamics {
        Dynamics::GainLoss(_) => Err(no_events()),
        Dynamics::Ticks(_) => refuse(
            "passages are timed in continuous time, and WSCCS moves in ticks",
            "start a cohort of its own in the model, and observe how many of it have arrived",
        ),
        Dynamics::Events(_) if whole.settings.graph.is_some() || whole.settings.neighbours.is_some() => refuse(
            "passages are timed in a well-mixed population",
            "leave out ⟦graph⟧ and ⟦neighbours⟧",
        ),
        Dynamics::Events(_) if !model.interventions.is_empty() => refuse(
            "passages are timed in the long run, so events and inputs cannot change the model",
            "leave them out, and give the values that matter with ⟦set⟧ or ⟦vary⟧",
        ),
        Dynamics::Events(events) => Ok(events),
    }
}

/// The counters of the states that are named.
fn counters_of(whole: &Model, states: &[String]) -> Result<Vec<CounterId>> {
    let model = &whole.population;
    let mut counters = Vec::new();
    for name in states.iter().flat_map(|name| whole.members_of(name)) {
        let Some(&count) = model.names.get(&name).filter(|&&count| model.graph.has_counts(count)) else {
            let found = error::unknown_name(format!("the model has no state `{name}`, which ⟦of⟧ names"));
            return Err(found.with_suggestion(&name, model.counter_names()).into());
        };
        counters.extend(model.graph.variables_in(count).into_iter().map(CounterId::from_usize));
    }
    Ok(counters)
}

/// Fails unless time makes no difference, as when a season has no amplitude.
fn remove_time(model: &mut PopulationModel, events: &mut Events) -> Result<()> {
    let rates: Vec<_> = events.activities().iter().map(|activity| activity.rate).collect();
    let timed = TimedParts::new(&model.graph, &rates, &model.requirements);
    if timed.quiet_from(&model.graph, &model.graph.values(), 0.0).ok() != Some(0.0) {
        let found = error::unsupported("passages are timed in the long run, so no rate can depend on time")
            .help("make the rate a parameter, and try its busiest and quietest values with ⟦vary⟧");
        return Err(match model.first_timed() {
            Some(rate) => found.at(rate.span, "this depends on time").into(),
            None => found.into(),
        });
    }

    let mut places = events.expressions();
    places.extend(model.requirements.iter_mut().map(|own| &mut own.value));
    places.extend(model.forms.expressions());
    places.extend(model.cautions.iter_mut().map(|own| &mut own.condition));
    let roots: Vec<_> = places.iter().map(|place| **place).collect();
    for (place, fixed) in places.into_iter().zip(model.graph.at_time(&roots, Expr::ZERO)) {
        *place = fixed;
    }
    Ok(())
}

/// A copy of a composite is counted by its joint state, so its members cannot be told apart.
fn of_copies(model: &PopulationModel, route: &Route) -> Option<Diagnostic> {
    let is_plain = model.plain_counters();
    let joint = route.counters().find(|&counter| !is_plain[counter])?;
    let name = &model.counters[joint].name;
    Some(warning(format!(
        "a whole copy of a composite, such as `{name}`, is followed as one individual, whichever of its members acts"
    )))
}
