//! Classes each agent as probabilistic or communicating (McCaig et al. 2008, section 2.2).

use super::agents::{Agents, Resolved};
use super::channels::{Offer, Offers};
use super::communication::{Talker, Terms};
use super::stages::Stages;
use super::weights::{Watched, Weighted, Weights};
use crate::base::{Span, error, listed, sort};
use crate::languages::syntax::{Scope, TermId};
use crate::math::expr::Expr;
use crate::model::{Agent, Behaviour, Branch, Chance, Channel, CounterId, Offspring, Quantity, Requirement};
use oxc_index::IndexVec;
use std::collections::BTreeSet;

pub(super) struct Lowered {
    pub agents: IndexVec<CounterId, Agent>,
    pub channels: Vec<Channel>,
    pub requirements: Vec<Requirement>,
}

pub(super) fn lower<'a>(scope: &mut Scope<'a>, text: &str, agents: &Agents<'a>, stages: &Stages) -> Lowered {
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
        text,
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
        offers.channels(&mut scope.graph, &mut scope.notes)
    };
    Lowered {
        agents: lowered,
        channels,
        requirements,
    }
}

/// For an agent with a mistake in it, so that the others can still be checked.
const STAND_IN: Behaviour = Behaviour::Choose(Vec::new());

/// The terms of an action that is not restricted.
const FREELY: Terms = Terms {
    offers: 1,
    preference: 0,
    odds: Expr::ONE,
    is_binomial: true,
};

struct Lowering<'s, 'a> {
    weights: Weights<'s, 'a>,
    text: &'s str,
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
            self.check_is_single(own);
            self.offer(id, own, FREELY, false);
        }

        let behaviour = if bound.is_empty() {
            let span = self.agents.choices[choice].span;
            let probabilities = self.weights.chances(&flat.branches, span, &mut watched);
            self.choosing(id, &free, probabilities)
        } else {
            self.communicating(id, &bound, &free, &mut watched)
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

    fn communicating(
        &mut self,
        agent: CounterId,
        bound: &[Seen<'a>],
        free: &[Seen<'a>],
        watched: &mut Vec<Watched>,
    ) -> Behaviour {
        let mut branches: Vec<_> = bound.iter().chain(free).map(|own| self.branch(agent, own)).collect();
        let has_one_target = branches.iter().all(|own| own.targets == branches[0].targets);
        let talker = Talker {
            name: &self.agents.all[agent].name,
            text: self.text,
            bound: bound.iter().map(|own| own.written).collect(),
            free: free.iter().map(|own| own.written).collect(),
            has_one_target,
        };
        let terms = match talker.terms(self.weights.scope) {
            Ok(terms) => terms,
            Err(found) => {
                // A branch may only be missing, or a weight wrong, for an earlier mistake.
                let notes = &mut self.weights.scope.notes;
                if !notes.has_errors() || !free.is_empty() && bound.iter().all(|own| own.written.step.copies == 1) {
                    notes.push(found);
                }
                return STAND_IN;
            }
        };

        let idle = free[0].written;
        let requirement = Requirement::constant(Quantity::FreeWeight, idle.weight.ordinary, idle.step.span);
        self.weights.require(
            Watched {
                requirement,
                term: None,
            },
            watched,
        );
        self.offer(agent, &bound[0], terms, !has_one_target);
        Behaviour::Communicate {
            missed: branches.swap_remove(bound.len()),
            met: branches.swap_remove(0),
            offers: terms.offers,
        }
    }

    fn check_is_single(&mut self, free: &Seen) {
        let step = free.written.step;
        if step.copies > 1 {
            let found = error::unsupported("several copies of an action are only for communication")
                .at(
                    step.span,
                    format!("`{}` is not restricted, so it needs no partner", step.action),
                )
                .help(format!(
                    "write `{}` once, or restrict the system: `(…)[{{tick}}]`",
                    step.written()
                ));
            self.weights.scope.notes.push(found);
        }
    }

    fn offer(&mut self, agent: CounterId, own: &Seen<'a>, terms: Terms, is_affected: bool) {
        let step = own.written.step;
        let offer = Offer {
            agent,
            terms,
            is_affected,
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
