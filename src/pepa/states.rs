//! The local states of the sequential components, and the branches out of each.

use super::rates::Passivity;
use crate::expr::{Expr, Memo, Op};
use crate::model::{Quantity, Requirement, fresh_name};
use crate::source::{Diagnostic, Span, deep, error};
use crate::syntax::{Scope, Term, TermId};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct StateId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ActionId(pub usize);

#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub action: ActionId,
    /// The rate, or the weight if it is passive.
    pub rate: Expr,
    pub passive: bool,
    /// Whether the action is hidden inside a joint state, and so shared with nobody.
    pub internal: bool,
    pub target: StateId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub name: String,
    /// Where it stands in the file, which orders the columns.
    pub order: u32,
    pub branches: Vec<Branch>,
    /// The plain states that an individual in this one counts towards.
    pub members: Vec<(StateId, f64)>,
    /// For the first joint state of a composite, all of the composite's visible actions.
    pub alphabet: Vec<ActionId>,
}

impl State {
    pub fn is_joint(&self, own: StateId) -> bool {
        self.members != [(own, 1.0)]
    }
}

/// What a state does, before its rates are known.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Offer {
    /// An action, the text of its rate, and the next state.
    Prefix(ActionId, String, StateId),
    /// The branches of another named state.
    Borrowed(StateId),
}

#[derive(Default)]
pub(super) struct States {
    pub all: Vec<State>,
    pub actions: Vec<String>,
    pub taken: FxHashMap<String, usize>,
    action_ids: FxHashMap<String, ActionId>,
    /// The state of each term that is a leaf of the system equation.
    pub leaves: FxHashMap<TermId, StateId>,
}

impl std::ops::Index<StateId> for States {
    type Output = State;

    fn index(&self, id: StateId) -> &State {
        &self.all[id.0]
    }
}

struct Explorer<'s, 'a> {
    scope: &'s mut Scope<'a>,
    text: &'a str,
    states: States,
    /// For each state its offers, each with its term.
    offers: Vec<Vec<(Offer, TermId)>>,
    named: FxHashMap<&'a str, StateId>,
    unnamed: FxHashMap<Vec<Offer>, StateId>,
    pending: Vec<(StateId, usize)>,
    composite: FxHashMap<usize, bool>,
    /// For each composite definition entered, whether it is finished.
    entered: FxHashMap<usize, bool>,
}

impl States {
    pub fn action(&self, name: &str) -> Option<ActionId> {
        self.action_ids.get(name).copied()
    }

    /// Finds every state, and lowers the rates of those that `top` can reach. Mistakes go to the scope's notes.
    pub fn explore<'a>(scope: &mut Scope<'a>, text: &'a str, top: Option<TermId>) -> (Self, Vec<Requirement>) {
        let file = scope.file;
        let mut states = Self::default();
        states.taken.extend(file.definitions.iter().map(|definition| (definition.name.text.clone(), 0)));
        for body in file.definitions.iter().map(|definition| definition.body).chain(top) {
            for id in file.tree.descendants(body) {
                if let Term::Activity(action, _) = &file.tree[id]
                    && !states.action_ids.contains_key(&action.text)
                {
                    states.action_ids.insert(action.text.clone(), ActionId(states.actions.len()));
                    states.actions.push(action.text.clone());
                }
            }
        }
        let (named, unnamed, composite, entered) = Default::default();
        let mut explorer =
            Explorer { scope, text, states, offers: vec![], pending: vec![], named, unnamed, composite, entered };
        top.into_iter().for_each(|top| explorer.component(top));
        explorer.drain();
        let (used, roots): (_, Vec<_>) =
            (explorer.scope.used.clone(), explorer.states.leaves.values().copied().collect());
        // Definitions that nothing uses are checked all the same.
        for at in (0..used.len()).filter(|&at| !used[at]) {
            if explorer.scope.is_behaviour(at) {
                explorer.component(file.definitions[at].body);
            }
        }
        explorer.drain();
        explorer.scope.used = used;
        let requirements = if explorer.check_guards() { explorer.lower_rates(roots) } else { Vec::new() };
        (explorer.states, requirements)
    }
}

impl<'a> Explorer<'_, 'a> {
    fn report(&mut self, found: Diagnostic) {
        self.scope.notes.push(found);
    }

    fn is_composite(&mut self, id: TermId) -> bool {
        match &self.scope.file.tree[id] {
            Term::Cooperation(..) | Term::Hiding(..) | Term::Copies(..) | Term::Binary(Op::Or, ..) => true,
            Term::Name(name) => self.scope.find(name).is_some_and(|at| {
                if let Some(&known) = self.composite.get(&at) {
                    return known;
                }
                self.composite.insert(at, false);
                let composite = deep(|| self.is_composite(self.scope.file.definitions[at].body));
                self.composite.insert(at, composite);
                composite
            }),
            _ => false,
        }
    }

    /// Walks a part of the system equation, to find the states at its leaves.
    fn component(&mut self, id: TermId) {
        let file = self.scope.file;
        if !self.is_composite(id) {
            let state = self.state(id, "Start");
            self.states.leaves.insert(id, state);
            return;
        }
        match &file.tree[id] {
            Term::Cooperation(a, _, b) | Term::Binary(_, a, b) => {
                [a, b].into_iter().for_each(|side| deep(|| self.component(*side)))
            }
            Term::Hiding(inner, _) | Term::Copies(inner, ..) => deep(|| self.component(*inner)),
            _ => {
                let Some(at) = file.tree.name(id).and_then(|name| self.scope.find(name)) else { return };
                let definition = &file.definitions[at];
                self.scope.used[at] = true;
                match self.entered.get(&at) {
                    Some(true) => {}
                    Some(false) => self.report(
                        error(format!(
                            "`{}` contains itself, so it would have no end of components",
                            definition.name.text
                        ))
                        .at(file.tree.span(id), "this recursion is not guarded")
                        .at(definition.name.span, "defined here")
                        .help("write a fixed number of copies, as in `P[10]`"),
                    ),
                    None => {
                        self.entered.insert(at, false);
                        deep(|| self.component(definition.body));
                        self.entered.insert(at, true);
                    }
                }
            }
        }
    }

    fn new_state(&mut self, name: String, order: u32, offers: Vec<(Offer, TermId)>) -> StateId {
        let id = StateId(self.states.all.len());
        self.states.all.push(State {
            name,
            order,
            branches: Vec::new(),
            members: vec![(id, 1.0)],
            alphabet: Vec::new(),
        });
        self.offers.push(offers);
        id
    }

    /// The state that a sequential term stands for. Unnamed terms that read the same are one state.
    fn state(&mut self, id: TermId, owner: &str) -> StateId {
        let file = self.scope.file;
        let span = file.tree.span(id);
        if let Term::Name(name) = &file.tree[id] {
            let definition = self.scope.find(name);
            match definition {
                None if name != "Stop" => self.scope.undefined(name, span, true),
                Some(at) => self.check_is_state(id, at),
                None => {}
            }
            if let Some(&state) = self.named.get(name.as_str()) {
                return state;
            }
            let order = definition.map_or(u32::MAX, |at| file.definitions[at].name.span.start);
            let state = self.new_state(name.clone(), order, Vec::new());
            self.named.insert(name, state);
            let sound = definition.filter(|&at| !self.is_composite(id) && !self.is_number(at));
            self.pending.extend(sound.map(|at| (state, at)));
            return state;
        }
        let offers = self.offers_of(id, owner);
        let key: Vec<_> = offers.iter().map(|offer| offer.0.clone()).collect();
        if let Some(&state) = self.unnamed.get(&key) {
            return state;
        }
        let next = match key.first() {
            Some(Offer::Prefix(action, ..)) => &self.states.actions[action.0],
            _ => "choice",
        };
        let name = fresh_name(&format!("{owner}_{next}"), &mut self.states.taken);
        let state = self.new_state(name, span.start, offers);
        self.unnamed.insert(key, state);
        state
    }

    fn is_number(&self, at: usize) -> bool {
        let tree = &self.scope.file.tree;
        let sum_of_names = |id| matches!(tree[id], Term::Name(_) | Term::Binary(Op::Add | Op::Or, ..) | Term::Broken);
        !self.scope.is_behaviour(at) && !tree.descendants(self.scope.file.definitions[at].body).all(sum_of_names)
    }

    fn check_is_state(&mut self, id: TermId, at: usize) {
        let (name, span) = (&self.scope.file.definitions[at].name, self.scope.file.tree.span(id));
        self.scope.used[at] = true;
        if self.is_number(at) {
            let found = error(format!("`{}` is a number, but a process belongs here", name.text));
            self.report(found.at(span, "used as a process").at(name.span, "defined as a number"));
        } else if self.is_composite(id) {
            self.report(composition_inside(span).at(name.span, "this is a composition"));
        }
    }

    fn drain(&mut self) {
        while let Some((state, at)) = self.pending.pop() {
            let definition = &self.scope.file.definitions[at];
            self.offers[state.0] = self.offers_of(definition.body, &definition.name.text);
        }
    }

    fn offers_of(&mut self, id: TermId, owner: &str) -> Vec<(Offer, TermId)> {
        let tree = &self.scope.file.tree;
        let mut offers = Vec::new();
        for part in tree.chain(Op::Add, id) {
            let span = tree.span(part);
            let mistake = match &tree[part] {
                Term::Broken => continue,
                Term::Name(_) => {
                    offers.push((Offer::Borrowed(self.state(part, owner)), part));
                    continue;
                }
                Term::Dot(head, next) => {
                    let target = deep(|| self.state(*next, owner));
                    let Term::Activity(action, rate) = &tree[*head] else {
                        self.report(not_an_activity(tree.name(*head), tree.span(*head)));
                        continue;
                    };
                    let spelling = self.text[tree.span(*rate).range()].split_whitespace().collect();
                    offers.push((Offer::Prefix(self.states.action_ids[&action.text], spelling, target), *head));
                    continue;
                }
                Term::Cooperation(..) | Term::Hiding(..) | Term::Copies(..) | Term::Binary(Op::Or, ..) => {
                    composition_inside(span)
                }
                Term::Activity(..) => error("this activity leads nowhere")
                    .at(span, "the next state should follow")
                    .help("a prefix is `(action, rate).Next`; use `Stop` to end"),
                Term::Number(0.0) => {
                    error("PEPA has no process `0`").at(span, "write `Stop` for a process that does nothing")
                }
                Term::Call(name, _) => {
                    error(format!("`{name}` is followed by parentheses, but processes take no arguments"))
                        .at(span, "not a process")
                        .help("the branches of a choice are joined by `+`")
                }
                _ => error("this is arithmetic, but a process belongs here")
                    .at(span, "not a process")
                    .help("a prefix is `(action, rate).Next`, copies are `P[n]`, and components are joined by `||`"),
            };
            self.report(mistake);
        }
        offers
    }

    /// Reports each state that borrows its own branches, and tells whether there is none.
    fn check_guards(&mut self) -> bool {
        let borrowed = self.offers.iter().enumerate().flat_map(|(from, offers)| {
            offers.iter().filter_map(move |(offer, term)| match offer {
                Offer::Borrowed(to) => Some((from as u32, to.0 as u32, *term)),
                Offer::Prefix(..) => None,
            })
        });
        let graph = petgraph::graph::DiGraph::<(), TermId>::from_edges(borrowed);
        let mut sound = true;
        for cycle in petgraph::algo::kosaraju_scc(&graph) {
            let members: FxHashSet<_> = cycle.iter().copied().collect();
            let edges = cycle.iter().flat_map(|&state| graph.edges(state));
            let inside = edges.filter(|edge| members.contains(&petgraph::visit::EdgeRef::target(edge)));
            let mut spans: Vec<_> = inside.map(|edge| self.scope.file.tree.span(*edge.weight())).collect();
            spans.sort_unstable();
            if let (Some(first), false) =
                (cycle.iter().map(|state| &self.states.all[state.index()]).min_by_key(|s| s.order), spans.is_empty())
            {
                let found = error(format!(
                    "`{}` leads back to itself with no action between: the recursion is unguarded",
                    first.name
                ));
                let found =
                    spans.into_iter().take(6).fold(found, |found, span| found.at(span, "no prefix guards this"));
                self.report(found.help("put an activity in the way, as in `(action, rate).P`"));
                sound = false;
            }
        }
        sound
    }

    /// The prefixes of a state, its own and borrowed, each with the number of ways in which it is offered.
    fn prefixes(&self, state: StateId, aliases: &mut FxHashMap<StateId, StateId>) -> Vec<(&Offer, TermId, f64)> {
        let mut chain = vec![state];
        while let Some(&last) = chain.last()
            && let [(Offer::Borrowed(next), _)] = self.offers[last.0][..]
        {
            chain.push(aliases.get(&last).copied().unwrap_or(next));
        }
        let state = chain.pop().unwrap_or(state);
        aliases.extend(chain.into_iter().map(|alias| (alias, state)));
        let mut order = Vec::new();
        self.lenders(state, &mut FxHashSet::default(), &mut order);
        let mut ways = FxHashMap::from_iter([(state, 1.0)]);
        let mut found = Vec::new();
        for lender in order.into_iter().rev() {
            let times = ways[&lender];
            for (offer, term) in &self.offers[lender.0] {
                match offer {
                    Offer::Borrowed(next) => *ways.entry(*next).or_default() += times,
                    Offer::Prefix(..) => found.push((offer, *term, times)),
                }
            }
        }
        found
    }

    fn lenders(&self, state: StateId, seen: &mut FxHashSet<StateId>, order: &mut Vec<StateId>) {
        for (offer, _) in self.offers[state.0].iter().rev() {
            if let Offer::Borrowed(next) = offer
                && seen.insert(*next)
            {
                deep(|| self.lenders(*next, seen, order));
            }
        }
        order.push(state);
    }

    fn lower_rates(&mut self, mut reached: Vec<StateId>) -> Vec<Requirement> {
        let tree = &self.scope.file.tree;
        reached.sort_unstable();
        reached.dedup();
        let mut seen: FxHashSet<_> = reached.iter().copied().collect();
        let (mut steps, mut aliases, mut next) = (Vec::new(), FxHashMap::default(), 0);
        while let Some(&state) = reached.get(next) {
            for (offer, term, ways) in self.prefixes(state, &mut aliases) {
                if let (&Offer::Prefix(action, _, target), Term::Activity(_, rate)) = (offer, &tree[term]) {
                    steps.push((state, action, *rate, ways, target, tree.span(term)));
                    reached.extend(seen.insert(target).then_some(target));
                }
            }
            next += 1;
        }
        let mut counted: Vec<_> =
            self.named.iter().filter(|(_, state)| seen.contains(state)).map(|(name, state)| (*state, *name)).collect();
        counted.sort_unstable();
        for (state, name) in counted {
            let count = self.scope.graph.variable(state.0);
            self.scope.counts.insert(name, count);
        }
        let (mut passivity, mut signs, mut requirements) = (Passivity::default(), Memo::default(), Vec::new());
        for (state, action, term, ways, target, span) in steps {
            let passive = passivity.of_rate(self.scope, term);
            let value = self.scope.value(term);
            let graph = &mut self.scope.graph;
            let users = if graph.varies(value) { graph.variable(state.0) } else { Expr::ONE };
            if graph.literal(value).is_none_or(|value| !(0.0..f64::INFINITY).contains(&value)) {
                requirements.push(Requirement { quantity: Quantity::Rate, value, users, span: tree.span(term) });
            }
            let guarded = if graph.varies(value) || !graph.is_non_negative(value, &mut signs) {
                graph.unary(Op::Floor, value)
            } else {
                value
            };
            let rate = graph.add_scaled(Expr::ZERO, ways, guarded);
            self.states.all[state.0].branches.push(Branch { action, rate, passive, internal: false, target, span });
        }
        requirements
    }
}

fn composition_inside(span: Span) -> Diagnostic {
    error("a sequential component cannot hold a cooperation, an array or hiding")
        .at(span, "this stands under a prefix or in a choice")
        .help("PEPA has a fixed set of components: put them all in the system equation, and let spare ones wait in an idle state")
}

fn not_an_activity(name: Option<&str>, span: Span) -> Diagnostic {
    match name {
        Some(name) => error(format!("`{name}` has no rate, and immediate actions are not supported"))
            .at(span, "an action that takes no time has no place in an ODE")
            .help(format!("give it a rate, a high one if it is quick: `({name}, 1000)`")),
        None => error("only an activity can come before `.`").at(span, "expected `(action, rate)`"),
    }
}
