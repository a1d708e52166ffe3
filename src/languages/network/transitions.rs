//! Transition files: each state with its targets, links and spectators.

use super::json::{Json, Kind, Text};
use super::values::Values;
use crate::base::{did_you_mean, error, warning};
use crate::math::expr::{Expr, Op};
use crate::model::{
    Activity, Arrow, Cell, Dynamics, Events, Flow, Link, Matrix, Network, Outcome, Quantity, Requirement, Role,
};

const EXAMPLE: &str = r#"{"target": "I", "link": "beta", "needs": "I"}"#;
const KEYS: [&str; 3] = ["target", "link", "needs"];

pub(super) fn lower(entries: &[&(Text, Json)], values: &mut Values, network: &mut Network) -> (Dynamics, Matrix) {
    let (mut events, mut matrix) = (
        Events::default(),
        Matrix {
            corner: vec!["state".into()],
            ..Matrix::default()
        },
    );
    let mut actions = rustc_hash::FxHashMap::default();
    let keys: rustc_hash::FxHashSet<_> = entries.iter().map(|entry| entry.0.text.as_str()).collect();
    for (state, item) in entries
        .iter()
        .flat_map(|entry| entry.1.items().iter().map(|item| (&entry.0, item)))
    {
        let members = item.members(&KEYS, EXAMPLE, &mut values.notes);
        let (Some(target), Some(link)) = (item.get("target"), item.get("link")) else {
            if !members.is_empty() && members.iter().all(|member| KEYS.contains(&member.0.text.as_str())) {
                let missing = if item.get("target").is_none() { "target" } else { "link" };
                values.notes.push(
                    error::meaning(format!("this transition has no `{missing}`"))
                        .at(item.span, format!("expected something like {EXAMPLE}")),
                );
            }
            continue;
        };
        let mut name = |json: &Json| json.text().map_err(|found| values.notes.push(found)).ok();
        let (target, needs) = (name(target), item.get("needs").and_then(name));
        let (Some(from), Some((target, to))) = (
            values.find(&state.text),
            target.and_then(|name| values.find(&name.text).map(|to| (name, to))),
        ) else {
            continue;
        };
        let near = || {
            keys.iter()
                .copied()
                .filter(|key| key.eq_ignore_ascii_case(&target.text) || key.len() > 4)
        };
        if !keys.contains(target.text.as_str())
            && keys.len() < 2000
            && let Some(help) =
                did_you_mean(&target.text, near()).filter(|_| !target.text.ends_with(|c: char| c.is_ascii_digit()))
        {
            values.notes.push(
                warning(format!("`{}` is a new state that nothing leaves", target.text))
                    .at(target.span, "its name is close to another's")
                    .help(help),
            );
        }
        let needs = needs.map(|needs| values.state(&needs));
        let links: Vec<_> = match &link.kind {
            Kind::Object(_) => link
                .members(&[], "", &mut values.notes)
                .iter()
                .map(|(spectator, rate)| (values.state(spectator), rate))
                .collect(),
            _ => vec![(needs.flatten(), link)],
        };
        let action = *actions.entry((from, to)).or_insert_with(|| {
            events.actions.push(format!("{}_to_{}", state.text, target.text));
            events.actions.len() - 1
        });
        let mut per_head = Expr::ZERO;
        for (spectator, link) in links {
            let (mixed, rate) = rates(values, network, link, from, spectator);
            per_head = values.graph.add(per_head, mixed);
            network.links.push(Link {
                from,
                to,
                spectator,
                rate,
            });
        }
        let count = values.graph.variable(from);
        let (rate, outcome) = (
            values.graph.times(count, per_head),
            events.push(Outcome::Move(from, to)),
        );
        events.arrows.push(Arrow {
            action,
            from,
            to,
            rate: per_head,
            passive: false,
        });
        events.activities.push(Activity { action, rate, outcome });
        if from != to {
            events.flows.push(Flow {
                action,
                from,
                to,
                rate,
                per_head,
            });
            matrix.cells.extend([
                (from, action, Cell::Role(Role::Exit)),
                (to, action, Cell::Role(Role::Entry)),
            ]);
        }
    }
    matrix.columns.clone_from(&events.actions);
    matrix.rows = values.states.iter().map(|state| vec![state.text.clone()]).collect();
    (Dynamics::Events(events), matrix)
}

/// The rate of one individual in the well-mixed model, and that of one node for each spectator.
fn rates(
    values: &mut Values,
    network: &mut Network,
    link: &Json,
    from: usize,
    spectator: Option<usize>,
) -> (Expr, Expr) {
    let value = values.expression(link);
    let varies = values.graph.has_counts(value);
    let users = if varies { values.graph.variable(from) } else { Expr::ONE };
    values.requirements.push(Requirement {
        quantity: Quantity::Rate,
        value,
        users,
        span: link.span,
    });
    let guard = |values: &mut Values, rate| {
        if varies {
            values.graph.unary(Op::Clamp, rate)
        } else {
            rate
        }
    };
    let own = guard(values, value);
    let Some(spectator) = spectator else { return (own, own) };
    (values.per_contact, values.scaled) = (true, false);
    let contact = values.expression(link);
    values.per_contact = false;
    values.requirements.push(Requirement {
        quantity: Quantity::Rate,
        value: contact,
        users,
        span: link.span,
    });
    if !values.scaled {
        let found = warning("no `pa_parameters` entry scales this rate, so it applies in full to each neighbour")
            .at(link.span, "not divided by n");
        network
            .contact_doubts
            .push(found.help(r#"add an entry such as "pa_parameters": {"beta": "tau"}"#));
    }
    let count = values.graph.variable(spectator);
    let count = values.graph.unary(Op::Clamp, count);
    let own = values
        .population
        .map_or(own, |population| values.graph.apply(Op::Div, own, population));
    (values.graph.times(own, count), guard(values, contact))
}
