//! The observables that are about an action or add something up: `throughput`, `count`, `incidence` and `integral`.

use crate::base::{Diagnostic, error, listed, sort};
use crate::math::expr::{Changes, Expr, Origin};
use crate::model::{Account, Behaviour, Dynamics, PopulationModel, Ticks};

type Found = Result<Expr, Diagnostic>;

/// The names of the model's actions, each once.
pub(super) fn all(model: &PopulationModel) -> Vec<&str> {
    match &model.dynamics {
        Dynamics::Events(events) => events.actions().collect(),
        Dynamics::Ticks(ticks) => {
            let mut actions: Vec<_> = ticks.actions().collect();
            sort::ascending(&mut actions);
            actions.dedup();
            actions
        }
        Dynamics::GainLoss(_) => Vec::new(),
    }
}

/// The actions that a name stands for, in order: itself, or the members of its family.
pub(crate) fn meant(model: &PopulationModel, action: &str) -> Result<Vec<String>, Diagnostic> {
    if let Dynamics::GainLoss(_) = model.dynamics {
        return Err(error::unsupported("a gain/loss file has equations, but no actions")
            .help("write out the term, as in `beta*S*I` or `integral(beta*S*I)`"));
    }
    if let Some(family) = model.families.actions.get(action) {
        let mut members: Vec<_> = family.members().iter().map(|member| member.name.to_string()).collect();
        sort::ascending(&mut members);
        return Ok(members);
    }

    let mut actions = all(model);
    if actions.contains(&action) {
        return Ok(vec![action.to_owned()]);
    }
    actions.extend(model.families.actions.keys().map(String::as_str));
    Err(error::unknown_name(format!("the model has no action `{action}`"))
        .help(format!("it has {}", listed(&actions)))
        .with_suggestion(action, actions))
}

/// How often an action happens in unit time: in the well-mixed model, or else along the contacts of a network.
pub(super) fn throughput(model: &mut PopulationModel, action: &str, has_contacts: bool) -> Found {
    let meant = meant(model, action)?;
    let is_meant = |name: &str| meant.binary_search_by(|own| own.as_str().cmp(name)).is_ok();
    let motifs = model.motifs();
    let Dynamics::Events(events) = &model.dynamics else {
        return Err(
            error::unsupported("only a model of events in continuous time has throughputs")
                .help(format!("`incidence({action})` gives the number since the last row")),
        );
    };

    let parts = match model.network.as_ref().filter(|_| has_contacts) {
        Some(network) => {
            let own = network.links.iter().filter(|link| is_meant(events.action(link.action)));
            own.map(|link| link.total_rate(&mut model.graph, motifs)).collect()
        }
        None => events.throughput(is_meant),
    };
    Ok(model.graph.long_sum(parts))
}

/// From when an action is counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Since {
    Start,
    LastRow,
}

pub(super) fn count(model: &mut PopulationModel, action: &str, since: Since, has_contacts: bool) -> Found {
    let actions = meant(model, action)?;
    let rate = if let Dynamics::Ticks(ticks) = &model.dynamics {
        check_countable(ticks, &actions)?;
        Expr::ZERO
    } else {
        throughput(model, action, has_contacts)?
    };
    let function = if since == Since::Start { "count" } else { "incidence" };
    let account = Account {
        name: format!("{function}({action})"),
        actions,
        rate,
        mark: None,
    };
    Ok(open(model, account, since))
}

/// The method says how many partners the agents with several offers find, but not how many of those agents find none.
fn check_countable(ticks: &Ticks, actions: &[String]) -> Result<(), Diagnostic> {
    for agent in &ticks.agents {
        if let Behaviour::Communicate {
            met,
            missed,
            offers: 2..,
        } = &agent.behaviour
            && actions.contains(&missed.action)
        {
            let message = format!(
                "`{}` cannot be counted in an agent that makes several offers",
                missed.action
            );
            return Err(
                error::unsupported(message).help(format!("count `{}` instead", met.action.trim_start_matches('~')))
            );
        }
    }
    Ok(())
}

/// `name` is the whole call, as it was written.
pub(super) fn integral(model: &mut PopulationModel, name: &str, integrand: Expr) -> Found {
    let read = model.graph.variables_in(integrand);
    if read.into_iter().any(|position| position >= model.ledger.first) {
        return Err(
            error::unsupported("`integral` cannot hold a `count`, an `incidence` or another `integral`")
                .help("add a state to the model that gains one at each such action, and integrate that"),
        );
    }

    let account = Account {
        name: name.to_owned(),
        actions: Vec::new(),
        rate: integrand,
        mark: None,
    };
    Ok(open(model, account, Since::Start))
}

/// The value of an account, which is added to the ledger if it is new.
fn open(model: &mut PopulationModel, mut account: Account, since: Since) -> Expr {
    let PopulationModel { graph, ledger, .. } = model;
    let is_same = |known: &Account| {
        known.actions == account.actions
            && known.rate == account.rate
            && known.mark.is_some() == (since == Since::LastRow)
    };
    let number = ledger.accounts.iter().position(is_same).unwrap_or_else(|| {
        if since == Since::LastRow {
            account.mark = Some(graph.new_dial("mark".into(), Origin::Internal, Changes::WithinSign));
        }
        ledger.accounts.push(account);
        ledger.len() - 1
    });

    let total = graph.variable(ledger.first + number);
    let mark = ledger.accounts[number]
        .mark
        .map_or(Expr::ZERO, |mark| graph.parameter(mark));
    graph.sub(total, mark)
}
