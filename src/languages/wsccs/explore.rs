//! Finds the agents, by following the products in the system and in the targets of branches.

mod choices;

use super::agents::{Agent, Agents, Alternative, Product, Wrapper};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::expr::{Expr, Op};
use crate::model::{EQUATION_LIMIT, Quantity, Requirement};
use rustc_hash::{FxHashMap, FxHashSet};

struct Explorer<'s, 'a> {
    scope: &'s mut Scope<'a>,
    agents: Agents<'a>,
    choices: FxHashMap<TermId, usize>,
    index: FxHashMap<(TermId, Option<usize>), usize>,
    /// The product of each definition, inside each wrapper.
    products: FxHashMap<(usize, Option<usize>), Product>,
    /// The definitions whose products are being worked out.
    open: FxHashSet<usize>,
    /// Whether one was found inside itself. No more are worked out then, since there might be no end to them.
    recursive: bool,
    in_system: bool,
}

pub(super) fn explore<'a>(scope: &mut Scope<'a>) -> Agents<'a> {
    let file = scope.file;
    let (agents, choices, index, products, open) = Default::default();
    let mut explorer = Explorer {
        scope,
        agents,
        choices,
        index,
        products,
        open,
        recursive: false,
        in_system: true,
    };
    if let Some(top) = explorer.system() {
        explorer.agents.starts = explorer.product(top, None, "Start");
    }
    explorer.in_system = false;
    let mut next = 0;
    while next < explorer.agents.all.len() && !explorer.scope.notes.is_full() {
        explorer.follow(next);
        next += 1;
    }
    // Definitions that nothing uses are checked all the same.
    let used = explorer.scope.used.clone();
    for (at, definition) in file.definitions.iter().enumerate().filter(|(at, _)| !used[*at]) {
        if explorer.scope.is_behaviour(at) && !explorer.is_product(definition.body) {
            explorer.choice(definition.body, &definition.name.text);
        }
    }
    explorer.scope.used = used;
    explorer.agents.put_in_order(
        &explorer
            .scope
            .file
            .definitions
            .iter()
            .map(|found| (found.name.text.clone(), 0))
            .collect(),
    );
    explorer.agents
}

impl<'a> Explorer<'_, 'a> {
    fn report(&mut self, found: Diagnostic) {
        self.scope.notes.push(found);
    }

    /// The last statement, which is the system.
    fn system(&mut self) -> Option<TermId> {
        let file = self.scope.file;
        let last = file.definitions.last().map(|definition| definition.body);
        let top = file
            .bare
            .last()
            .copied()
            .into_iter()
            .chain(last)
            .max_by_key(|&term| file.tree.span(term).start)?;
        for &stray in file
            .bare
            .iter()
            .filter(|&&term| term != top && file.tree[term] != Term::Broken)
        {
            self.report(error::meaning("this statement defines no name").at(
                file.tree.span(stray),
                "only the system, which comes last, may stand alone",
            ));
        }
        if Some(top) == last {
            let at = file.definitions.len() - 1;
            self.scope.used[at] = true;
            let is_count = matches!(file.tree[top], Term::Number(_));
            if is_count || !self.is_product(top) && file.tree.name(top).is_none() {
                let found =
                    error::meaning("there is no system: the last definition must say how many of each agent there are")
                        .at(file.definitions[at].name.span, "the file ends with this definition");
                if !file.damaged {
                    self.report(found.help("end with a line such as `Population = (A{100} * B{10})[{tick}];`"));
                }
                return None;
            }
        }
        if self.wrappers_in(top, &mut FxHashMap::default()) > EQUATION_LIMIT as f64 {
            let found = error::meaning("the system expands to more than the limit of 1,000,000 components");
            self.report(
                found
                    .at(file.tree.span(top), "this is too large")
                    .help("`A{n}` counts as one, whatever `n`"),
            );
            return None;
        }
        Some(top)
    }

    /// Counts before building, so that definitions which double at each step are refused at once.
    fn wrappers_in(&self, id: TermId, counts: &mut FxHashMap<usize, f64>) -> f64 {
        let file = self.scope.file;
        let count = |part: TermId| match (
            &file.tree[part],
            file.tree.name(part).and_then(|name| self.scope.find(name)),
        ) {
            (Term::Restriction(..) | Term::Relabelling(..), _) => 1.0,
            (_, Some(at)) if self.is_product(part) => counts.get(&at).copied().unwrap_or_else(|| {
                counts.insert(at, 0.0);
                let count = deep(|| self.wrappers_in(file.definitions[at].body, counts));
                counts.insert(at, count);
                count
            }),
            _ => 0.0,
        };
        file.tree.descendants(id).map(count).sum()
    }

    fn is_product(&self, id: TermId) -> bool {
        let term = self.scope.meaning(id);
        matches!(term, Term::Binary(Op::Mul, ..) | Term::Copies(..) | Term::Number(0.0))
            || matches!(term, Term::Restriction(..) | Term::Relabelling(..) | Term::Priority(_))
    }

    fn wrap(&mut self, id: TermId, outer: Option<usize>) -> Option<usize> {
        let tree = &self.scope.file.tree;
        let (Term::Restriction(_, names) | Term::Relabelling(_, names)) = &tree[id] else {
            return outer;
        };
        let restricts = matches!(tree[id], Term::Restriction(..));
        if !self.in_system {
            let found = error::meaning("restriction and relabelling belong in the system")
                .at(tree.span(id), "this is the target of an action");
            self.report(found.help("move it to the last definition"));
            return outer;
        }
        if let Some(tick) = names.iter().find(|name| !restricts && name.text == "tick") {
            self.report(error::meaning("`tick` cannot be relabelled").at(tick.span, "the idle action keeps its name"));
        }
        self.agents.wrappers.push(Wrapper {
            outer,
            names,
            restricts,
        });
        Some(self.agents.wrappers.len() - 1)
    }

    fn product(&mut self, id: TermId, mut wrapper: Option<usize>, owner: &'a str) -> Product {
        let tree = &self.scope.file.tree;
        let span = tree.span(id);
        deep(|| match &tree[id] {
            Term::Number(0.0) | Term::Broken => Product::new(),
            Term::Priority(inner) => self.product(*inner, wrapper, owner),
            Term::Restriction(inner, _) | Term::Relabelling(inner, _) => {
                let wrapper = self.wrap(id, wrapper);
                self.product(*inner, wrapper, owner)
            }
            Term::Binary(Op::Mul, ..) => {
                let mut factors = tree.chain(Op::Mul, id);
                if let Some(last) = factors.last_mut()
                    && let Term::Restriction(inner, _) = tree[*last]
                {
                    (wrapper, *last) = (self.wrap(*last, wrapper), inner);
                }
                let mut parts: Product = factors
                    .into_iter()
                    .flat_map(|factor| self.product(factor, wrapper, owner))
                    .collect();
                parts.sort_by_key(|part| part.0);
                parts.dedup_by(|next, kept| {
                    kept.1 = if next.0 == kept.0 {
                        self.scope.graph.add(kept.1, next.1)
                    } else {
                        kept.1
                    };
                    next.0 == kept.0
                });
                parts
            }
            Term::Copies(inner, size, _) => {
                let (count, place) = (self.scope.size(*size), tree.span(*size));
                self.agents
                    .sizes
                    .push(Requirement::constant(Quantity::Count, count, place));
                let parts = self.product(*inner, wrapper, owner);
                self.refuse_private(&parts, wrapper, span);
                parts
                    .into_iter()
                    .map(|(agent, each, _)| (agent, self.scope.graph.mul(count, each), place))
                    .collect()
            }
            Term::Name(name) => self.named(id, name, wrapper),
            Term::Dot(..) | Term::Colon(..) | Term::Binary(Op::Add, ..) => {
                vec![(self.agent(id, wrapper, owner, None), Expr::ONE, span)]
            }
            _ => {
                let found = error::meaning("an agent belongs here").at(span, "this is not one");
                self.report(found.help("a target is `0`, a name, `A{n}`, or a product in parentheses"));
                Product::new()
            }
        })
    }

    /// Copies of a restricted group would each need partners of their own.
    fn refuse_private(&mut self, parts: &Product, wrapper: Option<usize>, span: Span) {
        let wrappers = &self.agents.wrappers;
        let restricted = |part: &(usize, Expr, Span)| {
            let inner = std::iter::successors(self.agents.all[part.0].wrapper, |&at| wrappers[at].outer);
            inner
                .take_while(|&at| Some(at) != wrapper)
                .any(|at| wrappers[at].restricts)
        };
        if parts.iter().any(restricted) {
            let found = error::meaning("copies of a restricted group are outside the method")
                .at(span, "each copy would communicate only within itself");
            self.report(found.help("restrict the whole system once: `(A{n} * B{m})[{tick}]`"));
        }
    }

    /// The definition of a name that stands where an agent belongs.
    fn definition(&mut self, id: TermId, name: &str) -> Option<usize> {
        let (file, span) = (self.scope.file, self.scope.file.tree.span(id));
        let Some(at) = self.scope.find(name) else {
            self.scope.undefined(name, span, true);
            return None;
        };
        self.scope.used[at] = true;
        let body = &file.tree[file.definitions[at].body];
        let agent_like = matches!(
            body,
            Term::Number(0.0) | Term::Name(_) | Term::Binary(Op::Add | Op::Mul, ..) | Term::Broken
        );
        if !agent_like && !self.scope.is_behaviour(at) {
            let found =
                error::meaning(format!("`{name}` is a number, but an agent belongs here")).at(span, "used as an agent");
            self.report(found.at(file.definitions[at].name.span, "defined as a number"));
            return None;
        }
        Some(at)
    }

    fn named(&mut self, id: TermId, name: &'a str, wrapper: Option<usize>) -> Product {
        let Some(at) = self.definition(id, name) else {
            return Product::new();
        };
        let (body, span) = (self.scope.file.definitions[at].body, self.scope.file.tree.span(id));
        if !self.is_product(id) {
            return vec![(self.agent(body, wrapper, name, Some(name)), Expr::ONE, span)];
        }
        if let Some(known) = self.products.get(&(at, wrapper)).cloned() {
            self.refuse_private(&known, wrapper, span);
            return known;
        }
        if self.open.contains(&at) {
            self.recursive = true;
            self.report(unguarded(name, span));
        }
        if self.recursive {
            return Product::new();
        }
        self.open.insert(at);
        let found = self.product(body, wrapper, name);
        self.open.remove(&at);
        self.products.insert((at, wrapper), found.clone());
        found
    }

    fn agent(&mut self, body: TermId, wrapper: Option<usize>, owner: &'a str, defined: Option<&'a str>) -> usize {
        if let Some(&known) = self.index.get(&(body, wrapper)) {
            return known;
        }
        let choice = self.choice(body, owner);
        let name = match self.agents.choices[choice].options.first() {
            Some((_, Alternative::Step { action, .. })) => format!("{owner}_{action}"),
            _ => format!("{owner}_choice"),
        };
        self.agents.all.push(Agent {
            name,
            defined,
            choice,
            wrapper,
            targets: FxHashMap::default(),
        });
        self.index.insert((body, wrapper), self.agents.all.len() - 1);
        self.agents.all.len() - 1
    }

    /// Finds the targets of every branch of an agent, its own and borrowed.
    fn follow(&mut self, agent: usize) {
        if self.agents.all.len() > EQUATION_LIMIT {
            return self.report(error::meaning(
                "this model needs more than the limit of 1,000,000 equations",
            ));
        }
        let mut pending = vec![self.agents.all[agent].choice];
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(choice) = pending.pop() {
            for at in 0..self.agents.choices[choice].options.len() {
                match self.agents.choices[choice].options[at].1 {
                    Alternative::Lent(lender) => pending.extend(seen.insert(lender).then_some(lender)),
                    Alternative::Step { target, .. } => {
                        let product = self.product(
                            target,
                            self.agents.all[agent].wrapper,
                            self.agents.choices[choice].owner,
                        );
                        self.agents.all[agent].targets.insert(target, product);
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
