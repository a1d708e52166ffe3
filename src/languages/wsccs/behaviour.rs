//! Classes each agent as probabilistic or communicating (McCaig et al. 2008, section 2.2), and matches partners.

use super::agents::Agents;
use super::weights::{Weighted, Weights};
use crate::base::{Diagnostic, Span, did_you_mean, error, listed, warning};
use crate::languages::syntax::{Scope, TermId};
use crate::math::expr::Expr;
use crate::model::{Agent, Behaviour, Branch, Channel, Requirement};
use std::collections::{BTreeMap, BTreeSet};

/// An agent that offers an action, with its preference for communicating as a power of omega.
type Offer = (usize, i64, Span);

/// The offers of an action and of its co-action, by name, restriction and stage.
type Offers<'a> = BTreeMap<(&'a str, Option<usize>, usize), [Vec<Offer>; 2]>;

pub(super) fn lower<'a>(
    scope: &mut Scope<'a>,
    agents: &Agents<'a>,
    stages: &[usize],
    requirements: &mut Vec<Requirement>,
) -> (Vec<Agent>, Vec<Channel>) {
    for (at, agent) in agents.all.iter().enumerate() {
        if let Some(name) = agent.defined {
            let (count, others) = (
                scope.graph.variable(at),
                scope.counts.get(name).copied().unwrap_or(Expr::ZERO),
            );
            scope.counts.insert(name, scope.graph.add(others, count));
        }
    }
    let (mut weights, mut offers, mut lowered) = (Weights::default(), Offers::new(), Vec::new());
    for (at, agent) in agents.all.iter().enumerate() {
        let flat = weights.flatten(scope, agents, agent.choice);
        let mut watched = flat.watched.clone();
        let resolved: Vec<_> = flat
            .branches
            .iter()
            .map(|branch| agents.resolve(at, branch.action))
            .collect();
        let branch = |index: usize| {
            let (own, product) = (&flat.branches[index], agent.targets.get(&flat.branches[index].target));
            let mut targets: Vec<_> = product.into_iter().flatten().map(|part| (part.0, part.1)).collect();
            targets.sort_unstable();
            Branch {
                action: format!("{}{}", if own.co { "~" } else { "" }, resolved[index].0),
                targets,
            }
        };
        let (bound, free): (Vec<_>, Vec<_>) = (0..resolved.len()).partition(|&index| resolved[index].1.is_some());
        let mut offer = |index: usize, preference: i64| {
            let (own, (name, restriction)) = (&flat.branches[index], resolved[index]);
            offers.entry((name, restriction, stages[at])).or_default()[usize::from(own.co)]
                .push((at, preference, own.span));
        };
        free.iter()
            .filter(|&&index| resolved[index].0 != "tick")
            .for_each(|&index| offer(index, 0));
        let behaviour = if bound.is_empty() {
            let chances = weights.chances(scope, &flat.branches, agents.choices[agent.choice].span, &mut watched);
            Behaviour::Chance(
                chances
                    .into_iter()
                    .enumerate()
                    .filter(|(_, chance)| *chance != Expr::ZERO)
                    .map(|(index, chance)| (chance, branch(index)))
                    .collect(),
            )
        } else if let Some(found) = outside_method(scope, &flat.branches, &bound, &free) {
            // A branch lost to an earlier mistake must not be missed here.
            if !(free.is_empty() && scope.notes.has_errors()) {
                scope.notes.push(found);
            }
            Behaviour::Chance(Vec::new())
        } else {
            offer(
                bound[0],
                flat.branches[bound[0]].priority - flat.branches[free[0]].priority,
            );
            Behaviour::Communicate {
                met: branch(bound[0]),
                missed: branch(free[0]),
            }
        };
        for (requirement, term) in watched {
            if let Some(term) = term {
                check_stage(scope, agents, stages, at, requirement.value, term);
            }
            requirements.push(Requirement {
                users: scope.graph.variable(at),
                ..requirement
            });
        }
        lowered.push(Agent {
            stage: stages[at],
            behaviour,
        });
    }
    requirements.append(&mut weights.constants);
    let channels = if scope.notes.has_errors() {
        Vec::new()
    } else {
        channels(scope, &offers)
    };
    (lowered, channels)
}

fn outside_method(scope: &Scope, branches: &[Weighted], bound: &[usize], free: &[usize]) -> Option<Diagnostic> {
    let talker = &branches[bound[0]];
    let weighted =
        |branch: &&Weighted| scope.graph.has_counts(branch.weight) || (scope.current(branch.weight) - 1.0).abs() > 0.0;
    let split = "make the choice in one stage and communicate in the next: `A = p.tick:B + (1 - p).tick:C; B = 1.eat:D + 1.tick:E;`";
    let (message, help) = if branches.len() > 2 || bound.len() > 1 || talker.nested {
        (
            "this agent mixes a choice with communication, which is outside the method",
            split,
        )
    } else if free.is_empty() {
        (
            "this agent has nothing to do if it finds no partner",
            "add a free branch, such as `+ 1.tick:Next`, or allow the action in the restriction",
        )
    } else {
        let found = error::meaning("the weights of a communicating agent must be 1 or omega")
            .at(branches.iter().find(weighted)?.span, "this has another weight");
        return Some(found.help(split));
    };
    Some(
        error::meaning(message)
            .at(
                talker.span,
                format!("`{}` is restricted, so this must communicate", talker.action),
            )
            .help(help),
    )
}

/// An agent's count is 0 outside its stage, so a weight that reads it there is a mistake.
fn check_stage(scope: &mut Scope, agents: &Agents, stages: &[usize], user: usize, weight: Expr, term: TermId) {
    let Some(other) = scope
        .graph
        .variables_in(weight)
        .into_iter()
        .find(|&other| stages[other] != stages[user])
    else {
        return;
    };
    let (file, name) = (scope.file, agents.all[other].defined.unwrap_or_default());
    let (mut pending, mut seen, mut place) = (vec![term], BTreeSet::new(), file.tree.span(term));
    while let Some(body) = pending.pop() {
        for id in file.tree.descendants(body) {
            match file.tree.name(id) {
                Some(found) if found == name => place = file.tree.span(id),
                Some(found) if !scope.counts.contains_key(found) => {
                    pending.extend(
                        scope
                            .find(found)
                            .filter(|&at| seen.insert(at))
                            .map(|at| file.definitions[at].body),
                    );
                }
                _ => {}
            }
        }
    }
    let peers = (0..stages.len())
        .filter(|&at| stages[at] == stages[user])
        .map(|at| &agents.all[at].name);
    scope.notes.push(
        error::meaning(format!(
            "`{name}` is always 0 when `{}` moves, since it belongs to another stage",
            agents.all[user].name
        ))
        .at(place, "counted here")
        .at(file.tree.span(term), "for this weight")
        .help(format!("count the agents of that stage instead: {}", listed(peers))),
    );
}

fn channels(scope: &mut Scope, offers: &Offers) -> Vec<Channel> {
    let mut channels = Vec::new();
    for (&(name, restriction, _), sides) in offers {
        match (sides[0].first(), sides[1].first(), restriction) {
            (Some(a), Some(b), None) => scope.notes.push(
                warning(format!(
                    "`{name}` and `~{name}` are not restricted, so they happen freely and never communicate"
                ))
                .at(a.2, "the action")
                .at(b.2, "the co-action")
                .help("restrict the system: `(…)[{tick}]`"),
            ),
            (Some(lone), None, Some(_)) | (None, Some(lone), Some(_)) => {
                let (own, partner) = if sides[0].is_empty() { ("~", "") } else { ("", "~") };
                let elsewhere = offers
                    .range((name, None, 0)..=(name, Some(usize::MAX), usize::MAX))
                    .any(|(_, other)| !other[partner.len()].is_empty());
                let help = match did_you_mean(name, offers.keys().take(2000).map(|key| key.0)) {
                    _ if elsewhere => {
                        format!("`{partner}{name}` is offered only in another stage, or outside this restriction")
                    }
                    Some(near) => near,
                    None => format!("one of the two partners should do `{partner}{name}`"),
                };
                let found = warning(format!(
                    "`{own}{name}` can never happen, since no partner offers `{partner}{name}`"
                ));
                scope
                    .notes
                    .push(found.at(lone.2, "this waits for a partner").help(help));
            }
            (Some(a), Some(b), Some(_)) => {
                for (first, side) in [a, b].into_iter().zip(sides) {
                    if let Some(unlike) = side.iter().find(|offer| offer.1 != first.1) {
                        let found = error::meaning(format!(
                            "the competitors for `{name}` have unlike priorities, which is outside the method"
                        ));
                        let found = found.at(first.2, "one priority").at(unlike.2, "another");
                        scope.notes.push(
                            found.help("give them the same power of omega, or let one group act a stage earlier"),
                        );
                    }
                }
                if a.1 + b.1 >= 0 {
                    channels.push(Channel {
                        sides: sides.each_ref().map(|side| side.iter().map(|offer| offer.0).collect()),
                        priority: a.1 + b.1 > 0,
                    });
                }
            }
            _ => {}
        }
    }
    channels
}
