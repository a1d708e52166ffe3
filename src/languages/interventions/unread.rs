//! Warns of a parameter that is set where nothing would notice.

use crate::base::{Diagnostic, warning};
use crate::math::expr::{Expr, ParameterId};
use crate::model::{Dials, Dynamics, GainLoss, PopulationModel};
use std::collections::BTreeSet;

/// The parameters that each part of a model reads.
struct Readers {
    starts: BTreeSet<ParameterId>,
    /// The rates and weights of a well-mixed population, and those for one contact.
    mixed: BTreeSet<ParameterId>,
    contacts: Option<BTreeSet<ParameterId>>,
}

impl Readers {
    fn new(model: &PopulationModel) -> Self {
        let graph = &model.graph;
        let mut statements = model.interventions.statements.clone();
        let of_events = statements
            .iter_mut()
            .flat_map(|statement| statement.expressions())
            .map(|expr| *expr);
        let of_events: Vec<_> = of_events.collect();
        let with_events =
            |roots: Vec<Expr>| BTreeSet::from_iter(graph.parameters_in(&[&roots[..], &of_events].concat()));

        let network = model.network.as_ref();
        let mixed = match &model.dynamics {
            Dynamics::Events(events) if network.is_some() => events.activities().iter().map(|own| own.rate).collect(),
            Dynamics::GainLoss(terms) => terms
                .iter()
                .chain(network.iter().flat_map(|own| own.pairs.iter().flatten()))
                .flat_map(GainLoss::parts)
                .collect(),
            Dynamics::Events(_) | Dynamics::Ticks(_) => model
                .requirements
                .iter()
                .filter(|own| own.holds_all_along())
                .map(|own| own.value)
                .collect(),
        };
        let links = network.map(|network| &network.links).filter(|links| !links.is_empty());
        let starts: Vec<_> = model.counters.iter().map(|counter| counter.start).collect();
        Self {
            starts: BTreeSet::from_iter(graph.parameters_in(&starts)),
            mixed: with_events(mixed),
            contacts: links.map(|links| with_events(links.iter().map(|link| link.rate).collect())),
        }
    }
}

pub(super) fn warn(model: &mut PopulationModel, dials: &Dials) {
    let names: BTreeSet<_> = dials.wanted.keys().collect();
    if names.is_empty() {
        return;
    }

    let readers = Readers::new(model);
    for name in names {
        let Some(dial) = dials.get(name) else { continue };
        let setter = model
            .interventions
            .statements
            .iter()
            .find(|own| own.parameters.iter().any(|own| own.place == dial.value));
        let idle = |why: &str, help: &str| -> Diagnostic {
            let found = warning(format!("a change to `{name}` has no effect {why}")).help(help);
            match setter {
                Some(statement) => statement.point(found, "this sets it"),
                None => found,
            }
        };

        let is_mixed = readers.mixed.contains(&dial.value);
        let is_by_contact = readers
            .contacts
            .as_ref()
            .map_or(is_mixed, |read| read.contains(&dial.value));
        match (is_mixed, is_by_contact, &mut model.network) {
            (false, false, _) if readers.starts.contains(&dial.value) => {
                let help = "starts do not follow a later change; set the count itself, as in `at 10: Server = 5`";
                model
                    .warnings
                    .push(idle("on any rate, since it only gives a starting count", help));
            }
            (false, true, Some(network)) => {
                let help = "it is a rate for one contact; set the rate that `pa_parameters` pairs with it";
                network.mixed_doubts.push(idle("without contacts", help));
            }
            (true, false, Some(network)) => {
                let help = "the rate for one contact has a value of its own, so set that";
                network.contact_doubts.push(idle("on pairs or a graph", help));
            }
            _ => {}
        }
    }
}
