//! The two sides of Little's law: how many are in a set of states, and how fast they come into it.

use crate::base::{Diagnostic, error};
use crate::math::expr::Expr;
use crate::model::{Dynamics, Intervention, PopulationModel, Transfer};

pub(super) struct Sojourn {
    pub count: Expr,
    pub inflow: Expr,
    /// Whether an event can bring individuals in, which the flow leaves out.
    pub is_fed_by_events: bool,
}

/// `states` has the count of each state of the set, or the total of a family.
pub(super) fn of_states(
    model: &mut PopulationModel,
    states: &[Expr],
    has_contacts: bool,
) -> Result<Sojourn, Diagnostic> {
    let members = members(model, states)?;
    let motifs = model.motifs();
    let Dynamics::Events(events) = &model.dynamics else {
        return Err(
            error::unsupported("only a model of events in continuous time has sojourns")
                .help("divide the mean count by the mean number who come in, as in `mean(I)/mean(incidence(infect))`"),
        );
    };
    let graph = &mut model.graph;

    // Each flow, with the number that it brings into the set.
    let mut flows = Vec::new();
    match model.network.as_ref().filter(|_| has_contacts) {
        Some(network) => {
            for link in &network.links {
                flows.push((link.total_rate(graph, motifs), members[link.to] - members[link.from]));
            }
        }
        None => {
            for (arrow, rate) in events.rates_of_arrows(graph).into_iter_enumerated() {
                let changes = events.changes(arrow).iter();
                flows.push((
                    rate,
                    changes
                        .map(|change| f64::from(change.by) * members[change.counter])
                        .sum(),
                ));
            }
        }
    }
    flows.retain(|&(_, entering)| entering > 0.0);
    let inflows = flows
        .into_iter()
        .map(|(rate, entering)| graph.scaled(entering, rate))
        .collect();

    let inside = model.counters.indices().filter(|&counter| members[counter] > 0.0);
    let counts = inside.map(|counter| {
        let count = counter.count(graph);
        graph.scaled(members[counter], count)
    });
    let counts = counts.collect();
    let feeds = |statement: &Intervention| {
        let brings_in = |own: &Transfer| own.to.is_some_and(|to| members[to] > members[own.from]);
        statement.transfers.iter().any(brings_in)
            || statement
                .variables
                .iter()
                .any(|own| members.get(own.place) > Some(&0.0))
    };
    let sojourn = Sojourn {
        is_fed_by_events: model.interventions.statements.iter().any(feeds),
        count: graph.long_sum(counts),
        inflow: graph.long_sum(inflows),
    };
    if sojourn.inflow == Expr::ZERO {
        return Err(
            error::meaning("nobody ever comes into these states from outside, so a stay in them has no mean")
                .help("leave out a state that individuals come from"),
        );
    }
    Ok(sojourn)
}

/// For each counter, how many individuals of the set one of it stands for. Only a joint state can hold several.
fn members(model: &mut PopulationModel, states: &[Expr]) -> Result<Vec<f64>, Diagnostic> {
    let not_states = || error::meaning("`sojourn` takes states, as in `sojourn(Waiting, Served)`");
    let graph = &mut model.graph;
    let mut members = vec![0.0; model.counters.len()];
    for &state in states {
        if !graph.has_counts(state)
            || graph.evaluate(state, &vec![0.0; model.ledger.end()], &mut Default::default()) != 0.0
        {
            return Err(not_states());
        }
        for partial in graph.gradient(state) {
            let each = graph
                .literal(partial.value)
                .filter(|&each| each > 0.0 && each.fract() == 0.0);
            let (own, each) = members.get_mut(partial.variable).zip(each).ok_or_else(not_states)?;
            *own += each;
        }
    }

    // A state that is named twice is there once.
    for (own, is_plain) in members.iter_mut().zip(model.plain_counters()) {
        *own = if is_plain { own.min(1.0) } else { *own };
    }
    Ok(members)
}
