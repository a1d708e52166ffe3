//! The observables that are about an action or add something up: `throughput`, `count`, `incidence` and `integral`.

use crate::base::{Diagnostic, error, listed, sort};
use crate::math::expr::{Changes, Expr, Origin};
use crate::model::{Account, Dynamics, PopulationModel};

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

fn check_exists(model: &PopulationModel, action: &str) -> Result<(), Diagnostic> {
    if let Dynamics::GainLoss(_) = model.dynamics {
        return Err(error::unsupported("a gain/loss file has equations, but no actions")
            .help("write out the term, as in `beta*S*I` or `integral(beta*S*I)`"));
    }
    let actions = all(model);
    if actions.contains(&action) {
        return Ok(());
    }
    Err(error::unknown_name(format!("the model has no action `{action}`"))
        .help(format!("it has {}", listed(&actions)))
        .with_suggestion(action, actions))
}

/// How often an action happens in unit time: in the well-mixed model, or else along the contacts of a network.
pub(super) fn throughput(model: &mut PopulationModel, action: &str, has_contacts: bool) -> Found {
    check_exists(model, action)?;
    let motifs = model.motifs();
    let Dynamics::Events(events) = &model.dynamics else {
        return Err(
            error::unsupported("only a model of events in continuous time has throughputs")
                .help(format!("`incidence({action})` gives the number since the last row")),
        );
    };

    let parts = match model.network.as_ref().filter(|_| has_contacts) {
        Some(network) => {
            let own = network.links.iter().filter(|link| events.action(link.action) == action);
            own.map(|link| link.total_rate(&mut model.graph, motifs)).collect()
        }
        None => events.throughput(action),
    };
    Ok(model.graph.sum(parts))
}

/// From when an action is counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Since {
    Start,
    LastRow,
}

pub(super) fn count(model: &mut PopulationModel, action: &str, since: Since, has_contacts: bool) -> Found {
    check_exists(model, action)?;
    let rate = if model.moves_in_ticks() {
        Expr::ZERO
    } else {
        throughput(model, action, has_contacts)?
    };
    let function = if since == Since::Start { "count" } else { "incidence" };
    let account = Account {
        name: format!("{function}({action})"),
        action: Some(action.to_owned()),
        rate,
        mark: None,
    };
    Ok(open(model, account, since))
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
        action: None,
        rate: integrand,
        mark: None,
    };
    Ok(open(model, account, Since::Start))
}

/// The value of an account, which is added to the ledger if it is new.
fn open(model: &mut PopulationModel, mut account: Account, since: Since) -> Expr {
    let PopulationModel { graph, ledger, .. } = model;
    let is_same = |known: &Account| {
        known.action == account.action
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
