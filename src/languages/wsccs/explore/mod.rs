//! Finds the agents, by following the products in the system and in the targets of branches.
//!
//! An agent is a choice inside some restrictions and relabellings, so one definition can make several agents.

mod choices;
mod products;

use super::agents::{Agent, Agents, Alternative, ChoiceId, Product, WrapperId};
use crate::base::stack::deep;
use crate::base::{BindingId, Diagnostic, Span, error};
use crate::languages::syntax::{DefinitionId, Scope, Term, TermId};
use crate::math::expr::Op;
use crate::model::{CounterId, EQUATION_LIMIT, too_many_equations};
use rustc_hash::{FxHashMap, FxHashSet};

struct Explorer<'s, 'a> {
    scope: &'s mut Scope<'a>,
    agents: Agents<'a>,
    choice_of: FxHashMap<TermId, ChoiceId>,
    agent_of: FxHashMap<(TermId, Option<WrapperId>), CounterId>,
    product_of: FxHashMap<(DefinitionId, Option<WrapperId>), Product>,
    /// The definitions whose products are being worked out.
    open: FxHashSet<DefinitionId>,
    /// Whether one was found inside itself. No more are worked out then, since there might be no end to them.
    is_recursive: bool,
    is_in_system: bool,
}

/// What lies around a term.
#[derive(Clone, Copy)]
struct Context<'a> {
    wrapper: Option<WrapperId>,
    /// The definition that it stands in, after which an unnamed agent is named.
    owner: &'a str,
}

pub(super) fn explore<'a>(scope: &mut Scope<'a>) -> Agents<'a> {
    let file = scope.file;
    let mut explorer = Explorer {
        scope,
        agents: Agents::default(),
        choice_of: FxHashMap::default(),
        agent_of: FxHashMap::default(),
        product_of: FxHashMap::default(),
        open: FxHashSet::default(),
        is_recursive: false,
        is_in_system: true,
    };
    if let Some(top) = explorer.system() {
        explorer.agents.starts = explorer.product(
            top,
            Context {
                wrapper: None,
                owner: "Start",
            },
        );
    }
    explorer.is_in_system = false;

    let mut next = CounterId::from_usize(0);
    while next < explorer.agents.all.len() && !explorer.scope.notes.is_full() {
        explorer.follow(next);
        next += 1;
    }
    explorer.check_unused();

    let mut agents = explorer.agents;
    agents.sort();
    agents.name(
        file.definitions
            .iter()
            .map(|definition| &definition.name.text)
            .collect(),
    );
    agents
}

impl<'a> Explorer<'_, 'a> {
    fn report(&mut self, found: Diagnostic) {
        self.scope.notes.push(found);
    }

    /// Definitions that nothing uses are checked all the same, and stay unused.
    fn check_unused(&mut self) {
        let used = self.scope.used.clone();
        for id in self.scope.unused() {
            let definition = &self.scope.file.definitions[id];
            if self.scope.is_behaviour(id) && !self.is_product(definition.body) {
                self.choice(definition.body, &definition.name.text);
            }
        }
        self.scope.used = used;
    }

    /// The last statement, which is the system.
    fn system(&mut self) -> Option<TermId> {
        let file = self.scope.file;
        let last_body = file.definitions.last().map(|definition| definition.body);
        let candidates = file.bare.last().copied().into_iter().chain(last_body);
        let top = candidates.max_by_key(|&term| file.tree.span(term).start)?;

        for &stray in file
            .bare
            .iter()
            .filter(|&&term| term != top && file.tree[term] != Term::Broken)
        {
            let found = error::meaning("this statement defines no name");
            self.report(found.at(
                file.tree.span(stray),
                "only the system, which comes last, may stand alone",
            ));
        }
        if Some(top) == last_body && !self.check_is_system(file.definitions.last_idx()) {
            return None;
        }

        if self.wrappers_in(top, &mut FxHashMap::default()) > EQUATION_LIMIT as f64 {
            let found = error::too_large("the system expands to more than the limit of 1,000,000 components");
            self.report(
                found
                    .at(file.tree.span(top), "this is too large")
                    .help("`A{n}` counts as one, whatever `n`"),
            );
            return None;
        }
        Some(top)
    }

    /// Tells whether the last definition can be the system, and reports it if not.
    fn check_is_system(&mut self, last: DefinitionId) -> bool {
        let file = self.scope.file;
        let definition = &file.definitions[last];
        self.scope.used[last] = true;

        let is_number = matches!(file.tree[definition.body], Term::Number(_));
        let is_member = definition.name.span.binding != BindingId::NONE;
        let is_system =
            !is_number && !is_member && (self.is_product(definition.body) || file.tree.name(definition.body).is_some());
        if !is_system && !file.is_damaged {
            let found =
                error::meaning("there is no system: the last definition must say how many of each agent there are")
                    .at(definition.name.span, "the file ends with this definition")
                    .help("end with a line such as `Population = (A{100} * B{10})[{tick}];`");
            self.report(found);
        }
        is_system
    }

    /// Counts before building, so that definitions which double at each step are refused at once.
    fn wrappers_in(&self, id: TermId, known: &mut FxHashMap<DefinitionId, f64>) -> f64 {
        let file = self.scope.file;
        let mut count = 0.0;
        for part in file.tree.descendants(id) {
            if let Term::Restriction(..) | Term::Relabelling(..) = file.tree[part] {
                count += 1.0;
            } else if let Some(definition) = self.scope.definition_of(part).filter(|_| self.is_product(part)) {
                if !known.contains_key(&definition) {
                    // This ends a cycle, which is reported when it is built.
                    known.insert(definition, 0.0);
                    let inside = deep(|| self.wrappers_in(file.definitions[definition].body, known));
                    known.insert(definition, inside);
                }
                count += known[&definition];
            }
        }
        count
    }

    fn is_product(&self, id: TermId) -> bool {
        matches!(
            self.scope.meaning(id),
            Term::Binary(Op::Mul, ..)
                | Term::Copies { .. }
                | Term::Number(0.0)
                | Term::Nobody
                | Term::Restriction(..)
                | Term::Relabelling(..)
                | Term::Priority(_)
        )
    }

    /// The definition of a name that stands where an agent belongs.
    fn definition(&mut self, id: TermId, name: &str) -> Option<DefinitionId> {
        let file = self.scope.file;
        let span = file.tree.span(id);
        let Some(own) = self.scope.find(name) else {
            self.scope.undefined(name, span, true);
            return None;
        };
        self.scope.used[own] = true;

        let definition = &file.definitions[own];
        let may_be_agent = matches!(
            file.tree[definition.body],
            Term::Number(0.0) | Term::Name(_) | Term::Binary(Op::Add | Op::Mul, ..) | Term::EmptySum | Term::Broken
        );
        if !may_be_agent && !self.scope.is_behaviour(own) {
            let found = error::meaning(format!("`{name}` is a number, but an agent belongs here"));
            self.report(
                found
                    .at(span, "used as an agent")
                    .at(definition.name.span, "defined as a number"),
            );
            return None;
        }
        Some(own)
    }

    fn agent(&mut self, body: TermId, Context { wrapper, owner }: Context<'a>, defined: Option<&'a str>) -> CounterId {
        if let Some(&known) = self.agent_of.get(&(body, wrapper)) {
            return known;
        }

        let choice = self.choice(body, owner);
        let name = match self.agents.choices[choice]
            .options
            .first()
            .map(|option| option.alternative)
        {
            Some(Alternative::Step(step)) => format!("{owner}_{}", step.action),
            _ => format!("{owner}_choice"),
        };
        let id = self.agents.all.push(Agent {
            name,
            defined,
            choice,
            wrapper,
            targets: FxHashMap::default(),
        });
        self.agent_of.insert((body, wrapper), id);
        id
    }

    /// Finds the targets of every branch of an agent, its own and borrowed.
    fn follow(&mut self, agent: CounterId) {
        if self.agents.all.len() > EQUATION_LIMIT {
            return self.report(too_many_equations());
        }

        let mut pending = vec![self.agents.all[agent].choice];
        let mut seen = FxHashSet::default();
        while let Some(choice) = pending.pop() {
            let context = Context {
                wrapper: self.agents.all[agent].wrapper,
                owner: self.agents.choices[choice].owner,
            };
            for at in 0..self.agents.choices[choice].options.len() {
                match self.agents.choices[choice].options[at].alternative {
                    Alternative::Lent(lender) if seen.insert(lender) => pending.push(lender),
                    Alternative::Lent(_) => {}
                    Alternative::Step(step) => {
                        let product = self.product(step.target, context);
                        self.agents.all[agent].targets.insert(step.target, product);
                    }
                }
            }
        }
    }
}

fn unguarded(name: &str, span: Span) -> Diagnostic {
    error::meaning(format!(
        "`{name}` leads back to itself with no action between: the recursion is unguarded"
    ))
    .at(span, "no action guards this")
    .help(format!("put an action in the way, as in `tick:{name}`"))
}
