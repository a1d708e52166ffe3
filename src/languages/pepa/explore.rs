//! Finds the local states, from the leaves of the system equation, and what each offers.

use super::branches::{self, Offer, Offers};
use super::states::{ActionId, State, StateId, States};
use crate::base::stack::deep;
use crate::base::{Diagnostic, Span, error};
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::expr::Op;
use crate::model::{Requirement, fresh_name};
use rustc_hash::FxHashMap;

struct Explorer<'s, 'a> {
    scope: &'s mut Scope<'a>,
    text: &'a str,
    states: States,
    offers: Vec<Offers>,
    named: FxHashMap<&'a str, StateId>,
    unnamed: FxHashMap<Vec<Offer>, StateId>,
    pending: Vec<(StateId, usize)>,
    /// For each composite definition entered, whether it is finished.
    entered: FxHashMap<usize, bool>,
}

/// Finds every state, and lowers the rates of those that `top` can reach. Mistakes go to the scope's notes.
pub(super) fn explore<'a>(scope: &mut Scope<'a>, text: &'a str, top: Option<TermId>) -> (States, Vec<Requirement>) {
    let file = scope.file;
    let mut states = States::default();
    states.taken.extend(
        file.definitions
            .iter()
            .map(|definition| (definition.name.text.clone(), 0)),
    );
    for body in file.definitions.iter().map(|definition| definition.body).chain(top) {
        for id in file.tree.descendants(body) {
            if let Term::Activity(action, _) = &file.tree[id]
                && !states.action_ids.contains_key(&action.text)
            {
                states
                    .action_ids
                    .insert(action.text.clone(), ActionId(states.actions.len()));
                states.actions.push(action.text.clone());
            }
        }
    }
    let (named, unnamed, entered) = Default::default();
    let mut explorer = Explorer {
        scope,
        text,
        states,
        offers: vec![],
        pending: vec![],
        named,
        unnamed,
        entered,
    };
    top.into_iter().for_each(|top| explorer.component(top));
    explorer.drain();
    let (used, roots): (_, Vec<_>) = (
        explorer.scope.used.clone(),
        explorer.states.leaves.values().copied().collect(),
    );
    // Definitions that nothing uses are checked all the same.
    for at in (0..used.len()).filter(|&at| !used[at]) {
        if explorer.scope.is_behaviour(at) {
            explorer.component(file.definitions[at].body);
        }
    }
    explorer.drain();
    explorer.scope.used = used;
    let Explorer {
        scope,
        mut states,
        offers,
        named,
        ..
    } = explorer;
    let requirements = branches::add(scope, &mut states, &offers, &named, roots);
    (states, requirements)
}

impl<'a> Explorer<'_, 'a> {
    fn report(&mut self, found: Diagnostic) {
        self.scope.notes.push(found);
    }

    fn is_composite(&self, id: TermId) -> bool {
        matches!(
            self.scope.meaning(id),
            Term::Cooperation(..) | Term::Hiding(..) | Term::Copies(..) | Term::Binary(Op::Or, ..)
        )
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
                let Some(at) = file.tree.name(id).and_then(|name| self.scope.find(name)) else {
                    return;
                };
                let definition = &file.definitions[at];
                self.scope.used[at] = true;
                match self.entered.get(&at) {
                    Some(true) => {}
                    Some(false) => self.report(
                        error::meaning(format!(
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

    fn new_state(&mut self, name: String, order: u32, offers: Offers) -> StateId {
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
        let sum_of_names = |id| {
            matches!(
                tree[id],
                Term::Name(_) | Term::Binary(Op::Add | Op::Or, ..) | Term::Broken
            )
        };
        !self.scope.is_behaviour(at) && !tree.descendants(self.scope.file.definitions[at].body).all(sum_of_names)
    }

    fn check_is_state(&mut self, id: TermId, at: usize) {
        let (name, span) = (&self.scope.file.definitions[at].name, self.scope.file.tree.span(id));
        self.scope.used[at] = true;
        if self.is_number(at) {
            let found = error::meaning(format!("`{}` is a number, but a process belongs here", name.text));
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

    fn offers_of(&mut self, id: TermId, owner: &str) -> Offers {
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
                    offers.push((
                        Offer::Prefix(self.states.action_ids[&action.text], spelling, target),
                        *head,
                    ));
                    continue;
                }
                Term::Cooperation(..) | Term::Hiding(..) | Term::Copies(..) | Term::Binary(Op::Or, ..) => {
                    composition_inside(span)
                }
                Term::Activity(..) => error::meaning("this activity leads nowhere")
                    .at(span, "the next state should follow")
                    .help("a prefix is `(action, rate).Next`; use `Stop` to end"),
                Term::Number(0.0) => {
                    error::meaning("PEPA has no process `0`").at(span, "write `Stop` for a process that does nothing")
                }
                Term::Call(name, _) => error::meaning(format!(
                    "`{name}` is followed by parentheses, but processes take no arguments"
                ))
                .at(span, "not a process")
                .help("the branches of a choice are joined by `+`"),
                _ => error::meaning("this is arithmetic, but a process belongs here")
                    .at(span, "not a process")
                    .help("a prefix is `(action, rate).Next`, copies are `P[n]`, and components are joined by `||`"),
            };
            self.report(mistake);
        }
        offers
    }
}

fn composition_inside(span: Span) -> Diagnostic {
    error::meaning("a sequential component cannot hold a cooperation, an array or hiding")
        .at(span, "this stands under a prefix or in a choice")
        .help("PEPA has a fixed set of components: put them all in the system equation, and let spare ones wait in an idle state")
}

fn not_an_activity(name: Option<&str>, span: Span) -> Diagnostic {
    match name {
        Some(name) => error::meaning(format!("`{name}` has no rate, and immediate actions are not supported"))
            .at(span, "an action that takes no time has no place in an ODE")
            .help(format!("give it a rate, a high one if it is quick: `({name}, 1000)`")),
        None => error::meaning("only an activity can come before `.`").at(span, "expected `(action, rate)`"),
    }
}
