//! Classes each agent as probabilistic or communicating (McCaig et al. 2008, section 2.2).

use super::agents::{Agents, Resolved};
use super::channels::{Offer, Offers};
use super::stages::Stages;
use super::weights::{Watched, Weighted, Weights};
use crate::base::{Diagnostic, Span, error, listed, sort};
use crate::languages::syntax::{Scope, TermId};
use crate::math::expr::Expr;
use crate::model::{Agent, Behaviour, Branch, Chance, Channel, CounterId, Offspring, Requirement};
use oxc_index::IndexVec;
use std::collections::BTreeSet;

const IN_TWO_STAGES: &str = "make the choice in one stage and communicate in the next: \
    `A = p.tick:B + (1 - p).tick:C; B = 1.eat:D + 1.tick:E;`";

pub(super) struct Lowered {
    pub agents: IndexVec<CounterId, Agent>,
    pub channels: Vec<Channel>,
    pub requirements: Vec<Requirement>,
}

pub(super) fn lower<'a>(scope: &mut Scope<'a>, agents: &Agents<'a>, stages: &Stages) -> Lowered {
    for (id, agent) in agents.all.iter_enumerated() {
        if let Some(name) = agent.defined {
            let count = id.count(&mut scope.graph);
            let total = scope.counts.entry(name).or_insert(Expr::ZERO);
            *total = scope.graph.add(*total, count);
        }
    }

    let weights = Weights::new(scope, agents);
    let mut lowering = Lowering {
        weights,
        agents,
        stages,
        offers: Offers::default(),
        requirements: Vec::new(),
    };
    let lowered = agents.all.indices().map(|id| lowering.agent(id)).collect();

    let Lowering {
        weights,
        offers,
        mut requirements,
        ..
    } = lowering;
    requirements.extend(weights.constants);
    let channels = if scope.notes.has_errors() {
        Vec::new()
    } else {
        offers.channels(&mut scope.notes)
    };
    Lowered {
        agents: lowered,
        channels,
        requirements,
    }
}

/// For an agent with a mistake in it, so that the others can still be checked.
const STAND_IN: Behaviour = Behaviour::Choose(Vec::new());

struct Lowering<'s, 'a> {
    weights: Weights<'s, 'a>,
    agents: &'s Agents<'a>,
    stages: &'s Stages,
    offers: Offers<'a>,
    requirements: Vec<Requirement>,
}

/// A branch of one agent, with its action as the system sees it.
#[derive(Clone, Copy)]
struct Seen<'a> {
    written: Weighted<'a>,
    action: Resolved<'a>,
}

impl<'a> Lowering<'_, 'a> {
    fn agent(&mut self, id: CounterId) -> Agent {
        let choice = self.agents.all[id].choice;
        let flat = self.weights.flatten(choice);
        let mut watched = flat.watched.clone();
        let see = |&written: &Weighted<'a>| Seen {
            written,
            action: self.agents.resolve(id, written.step.action),
        };
        let (bound, free): (Vec<_>, Vec<_>) = flat
            .branches
            .iter()
            .map(see)
            .partition(|own| own.action.restriction.is_some());
        for own in free.iter().filter(|own| own.action.name != "tick") {
            self.offer(id, own, 0);
        }

        let behaviour = if bound.is_empty() {
            let span = self.agents.choices[choice].span;
            let probabilities = self.weights.chances(&flat.branches, span, &mut watched);
            self.choosing(id, &free, probabilities)
        } else if let Some(found) = outside_method(self.weights.scope, &flat.branches, &bound) {
            // A free branch may only be missing for an earlier mistake.
            let notes = &mut self.weights.scope.notes;
            if !free.is_empty() || !notes.has_errors() {
                notes.push(found);
            }
            STAND_IN
        } else {
            // The method allows just one branch of each sort.
            self.communicating(id, &bound[0], &free[0])
        };

        for Watched { requirement, term } in watched {
            if let Some(term) = term {
                self.check_stage(id, requirement.value, term);
            }
            self.requirements.push(Requirement {
                users: id.count(&mut self.weights.scope.graph),
                ..requirement
            });
        }
        Agent {
            stage: self.stages.of_agent[id],
            behaviour,
        }
    }

    fn choosing(&mut self, agent: CounterId, branches: &[Seen<'a>], probabilities: Vec<Expr>) -> Behaviour {
        let mut chances = Vec::new();
        for (own, probability) in branches.iter().zip(probabilities) {
            if probability != Expr::ZERO {
                chances.push(Chance {
                    probability,
                    branch: self.branch(agent, own),
                });
            }
        }
        Behaviour::Choose(chances)
    }

    fn communicating(&mut self, agent: CounterId, met: &Seen<'a>, missed: &Seen<'a>) -> Behaviour {
        self.offer(agent, met, met.written.weight.priority - missed.written.weight.priority);
        Behaviour::Communicate {
            met: self.branch(agent, met),
            missed: self.branch(agent, missed),
        }
    }

    fn offer(&mut self, agent: CounterId, own: &Seen<'a>, preference: i64) {
        let step = own.written.step;
        let offer = Offer {
            agent,
            preference,
            span: step.span,
        };
        self.offers
            .add(own.action, step.is_co_action, self.stages.of_agent[agent], offer);
    }

    fn branch(&self, agent: CounterId, own: &Seen) -> Branch {
        let step = own.written.step;
        let product = self.agents.all[agent].targets.get(&step.target).into_iter().flatten();
        let mut targets: Vec<_> = product
            .map(|factor| Offspring {
                agent: factor.agent,
                copies: factor.copies,
            })
            .collect();
        sort::ascending(&mut targets);

        let bar = if step.is_co_action { "~" } else { "" };
        Branch {
            action: format!("{bar}{}", own.action.name),
            targets,
        }
    }

    /// An agent's count is 0 outside its stage, so a weight that reads it there is a mistake.
    fn check_stage(&mut self, user: CounterId, weight: Expr, term: TermId) {
        let scope = &mut *self.weights.scope;
        let agents = &self.agents.all;
        let is_peer = |other: &CounterId| self.stages.of_agent[*other] == self.stages.of_agent[user];
        let mut counted = scope.graph.variables_in(weight).into_iter().map(CounterId::from_usize);
        let Some(absent) = counted.find(|other| !is_peer(other)) else {
            return;
        };

        let name = agents[absent].defined.unwrap_or_default();
        let peers = listed(agents.indices().filter(is_peer).map(|peer| &agents[peer].name));
        let message = format!(
            "`{name}` is always 0 when `{}` moves, since it belongs to another stage",
            agents[user].name
        );
        let found = error::meaning(message)
            .at(where_counted(scope, term, name), "counted here")
            .at(scope.file.tree.span(term), "for this weight")
            .help(format!("count the agents of that stage instead: {peers}"));
        scope.notes.push(found);
    }
}

/// Why an agent with some restricted branches is not one that the method can take, if it is not.
fn outside_method(scope: &Scope, branches: &[Weighted], bound: &[Seen]) -> Option<Diagnostic> {
    let talker = bound[0].written;
    let must_talk = format!("`{}` is restricted, so this must communicate", talker.step.action);
    if branches.len() > 2 || bound.len() > 1 || talker.is_nested {
        let found = error::unsupported("this agent mixes a choice with communication, which is outside the method");
        return Some(found.at(talker.step.span, must_talk).help(IN_TWO_STAGES));
    }
    if branches.len() == 1 {
        let found =
            error::meaning("this agent has nothing to do if it finds no partner").at(talker.step.span, must_talk);
        return Some(found.help("add a free branch, such as `+ 1.tick:Next`, or allow the action in the restriction"));
    }

    // A symbol is NaN. So is the stand-in for a mistake, which is let pass.
    let is_other = |weight: Expr| {
        let value = scope.graph.current(weight);
        !scope.graph.is_fixed(weight) || value != 1.0 && !(value.is_nan() && scope.notes.has_errors())
    };
    let weighted = branches.iter().find(|branch| is_other(branch.weight.ordinary))?;
    let found = error::unsupported("the weights of a communicating agent must be 1 or omega");
    Some(
        found
            .at(weighted.step.span, "this has another weight")
            .help(IN_TWO_STAGES),
    )
}

/// A mention of `name` in `term`, or in a definition that it uses.
fn where_counted(scope: &Scope, term: TermId, name: &str) -> Span {
    let file = scope.file;
    let mut place = file.tree.span(term);
    let mut pending = vec![term];
    let mut seen = BTreeSet::new();
    while let Some(body) = pending.pop() {
        for id in file.tree.descendants(body) {
            let Some(mentioned) = file.tree.name(id) else { continue };
            if mentioned == name {
                place = file.tree.span(id);
            } else if !scope.counts.contains_key(mentioned)
                && let Some(definition) = scope.find(mentioned)
                && seen.insert(definition)
            {
                pending.push(file.definitions[definition].body);
            }
        }
    }
    place
}
