//! Finds the local states, from the leaves of the system equation, and what each offers.
//!
//! A prefix leads to one state, or else to its `offspring`: nobody, or several individuals, who join their parent's group.

mod offspring;

use super::branches::{self, Offer, Offered, Offers};
use super::states::{Member, State, StateId, States, Targets};
use crate::base::stack::deep;
use crate::base::{BindingId, Diagnostic, Span, error};
use crate::languages::syntax::{DefinitionId, Name, Order, Scope, Term, TermId, unsettled_condition};
use crate::math::expr::Op;
use crate::model::Requirement;
use rustc_hash::FxHashMap;

enum Visit<Found> {
    Begun,
    Finished(Found),
}

struct Explorer<'s, 'a> {
    scope: &'s mut Scope<'a>,
    text: &'a str,
    states: States,
    offers: Offers,
    named: FxHashMap<&'a str, StateId>,
    /// Each by its offers, with the text of their rates.
    unnamed: FxHashMap<Vec<(Offer, String)>, StateId>,
    /// The named states whose definitions are yet to be read.
    pending: Vec<(StateId, DefinitionId)>,
    /// The named compositions, as parts of the system and as targets of prefixes.
    composites: FxHashMap<DefinitionId, Visit<()>>,
    products: FxHashMap<DefinitionId, Visit<Targets>>,
}

/// Finds every state, and lowers the rates of those that `top` can reach. Mistakes go to the scope's notes.
///
/// Events move individuals from the first state of each of `transfers` to the second.
pub(super) fn explore<'a>(
    scope: &mut Scope<'a>,
    text: &'a str,
    top: Option<TermId>,
    transfers: &[[&'a str; 2]],
) -> (States, Vec<Requirement>) {
    let file = scope.file;
    let mut states = States::default();
    states.namer = file
        .definitions
        .iter()
        .map(|definition| &definition.name.text)
        .collect();
    // Actions are numbered in the order of the text, which is that of the matrix's columns.
    for body in file.definitions.iter().map(|definition| definition.body).chain(top) {
        for id in file.tree.descendants(body) {
            if let Term::Activity { action, .. } = &file.tree[id] {
                states.add_action(&action.text);
            }
        }
    }

    let mut explorer = Explorer {
        scope,
        text,
        states,
        offers: Offers::new(),
        named: FxHashMap::default(),
        unnamed: FxHashMap::default(),
        pending: Vec::new(),
        composites: FxHashMap::default(),
        products: FxHashMap::default(),
    };
    if let Some(top) = top {
        explorer.component(top);
    }
    explorer.add_transfers(transfers);
    let roots = explorer.states.leaves.values().copied().collect();
    explorer.check_unused();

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

fn is_composition(term: &Term) -> bool {
    matches!(
        term,
        Term::Cooperation { .. } | Term::Hiding(..) | Term::Copies { .. } | Term::Binary(Op::Or, ..) | Term::Nobody
    )
}

impl<'a> Explorer<'_, 'a> {
    fn report(&mut self, found: Diagnostic) {
        self.scope.notes.push(found);
    }

    fn is_composite(&self, id: TermId) -> bool {
        is_composition(self.scope.meaning(id))
    }

    /// A name that is no state is passed over here, and reported with the other mistakes of its event.
    fn add_transfers(&mut self, transfers: &[[&'a str; 2]]) {
        let destinations: Vec<_> = transfers.iter().map(|&[_, to]| self.destination(to)).collect();
        self.read_pending();
        for (&[from, _], to) in transfers.iter().zip(destinations) {
            if let Some(&from) = self.named.get(from) {
                self.states.all[from].sent_to.extend(to);
            }
        }
    }

    fn destination(&mut self, name: &'a str) -> Option<StateId> {
        let definition = self.scope.find(name);
        let is_state = definition.map_or(name == "Stop", |own| {
            let body = self.scope.file.definitions[own].body;
            let is_alias = self.scope.definition_of(body).is_some();
            let names_number = is_alias && self.scope.meaning(body).is_arithmetic() && !self.is_choice(body);
            !self.is_number(own) && !self.is_composite(body) && !names_number
        });
        is_state.then(|| self.intern(name, definition, true))
    }

    fn is_choice(&self, id: TermId) -> bool {
        matches!(self.scope.meaning(id), Term::Binary(Op::Add, ..) | Term::Name(_))
    }

    /// Definitions that nothing uses are checked all the same, and stay unused.
    fn check_unused(&mut self) {
        let used = self.scope.used.clone();
        for id in self.scope.unused() {
            if self.scope.is_behaviour(id) {
                self.component(self.scope.file.definitions[id].body);
            }
        }
        self.read_pending();
        self.scope.used = used;
    }

    /// Walks a part of the system equation, to find the states at its leaves.
    fn component(&mut self, id: TermId) {
        if !self.is_composite(id) {
            let state = self.state(id, "Start");
            self.states.leaves.insert(id, state);
            return;
        }

        deep(|| match self.scope.file.tree[id] {
            Term::Cooperation { left, right, .. } | Term::Binary(_, left, right) => {
                self.component(left);
                self.component(right);
            }
            Term::Hiding(inner, _) | Term::Copies { inner, .. } => self.component(inner),
            _ => self.named_composite(id),
        });
    }

    fn named_composite(&mut self, id: TermId) {
        let Some(own) = self.scope.definition_of(id) else {
            return;
        };
        let file = self.scope.file;
        let definition = &file.definitions[own];
        self.scope.used[own] = true;

        match self.composites.get(&own) {
            Some(Visit::Finished(())) => {}
            Some(Visit::Begun) => self.report(contains_itself(&definition.name, file.tree.span(id))),
            None => {
                self.composites.insert(own, Visit::Begun);
                self.component(definition.body);
                self.composites.insert(own, Visit::Finished(()));
            }
        }
    }

    fn new_state(&mut self, name: String, order: Order, offers: Vec<Offered>) -> StateId {
        let members = vec![Member {
            state: self.states.all.next_idx(),
            count: 1.0,
        }];
        self.offers.push(offers);
        self.states.all.push(State {
            name,
            order,
            branches: Vec::new(),
            sent_to: Vec::new(),
            members,
            alphabet: Vec::new(),
        })
    }

    /// The state that a sequential term stands for. `owner` is the definition that it stands in.
    fn state(&mut self, id: TermId, owner: &str) -> StateId {
        match &self.scope.file.tree[id] {
            Term::Name(name) => self.named_state(id, name),
            _ => self.unnamed_state(id, owner),
        }
    }

    fn named_state(&mut self, id: TermId, name: &'a str) -> StateId {
        let file = self.scope.file;
        let definition = self.scope.find(name);
        let is_sound = match definition {
            Some(own) => self.check_is_state(id, own),
            None if name == "Stop" => true,
            None => {
                self.scope.undefined(name, file.tree.span(id), true);
                false
            }
        };
        self.intern(name, definition, is_sound)
    }

    /// The state of that name, whose definition will be read if it is sound and new.
    fn intern(&mut self, name: &'a str, definition: Option<DefinitionId>, is_sound: bool) -> StateId {
        let file = self.scope.file;
        if let Some(&state) = self.named.get(name) {
            return state;
        }

        let order = definition
            .map(|own| &file.definitions[own])
            .map_or(Order::LAST, |own| file.tree.order(own.body, own.name.span));
        let state = self.new_state(name.to_owned(), order, Vec::new());
        self.named.insert(name, state);
        if let Some(own) = definition.filter(|_| is_sound) {
            self.pending.push((state, own));
        }
        state
    }

    /// Unnamed terms that read the same are one state.
    fn unnamed_state(&mut self, id: TermId, owner: &str) -> StateId {
        let offers = self.offers_of(id, owner);
        let key: Vec<_> = offers
            .iter()
            .map(|own| (own.offer.clone(), self.rate_text(own.term)))
            .collect();
        if let Some(&state) = self.unnamed.get(&key) {
            return state;
        }

        let next = match key.first() {
            Some((Offer::Prefix { action, .. }, _)) => &self.states.actions[*action],
            _ => "choice",
        };
        let name = self.states.namer.fresh(&format!("{owner}_{next}"));
        let tree = &self.scope.file.tree;
        let state = self.new_state(name, tree.order(id, tree.span(id)), offers);
        self.unnamed.insert(key, state);
        state
    }

    /// The rate of an activity, without spaces. In a family one text can be many rates, so there it is the term's form.
    fn rate_text(&self, activity: TermId) -> String {
        let tree = &self.scope.file.tree;
        let Term::Activity { rate, .. } = tree[activity] else {
            return String::new();
        };
        if self.scope.file.families.is_empty() && tree.span(rate).binding == BindingId::NONE {
            return self.text[tree.span(rate).range()].split_whitespace().collect();
        }
        tree.fingerprint(rate)
    }

    /// A sum of names may yet be a choice between states.
    fn is_number(&self, definition: DefinitionId) -> bool {
        let file = self.scope.file;
        let may_be_choice = |id| {
            matches!(
                file.tree[id],
                Term::Name(_) | Term::Binary(Op::Add | Op::Or, ..) | Term::EmptySum | Term::Broken
            )
        };
        !self.scope.is_behaviour(definition)
            && !file
                .tree
                .descendants(file.definitions[definition].body)
                .all(may_be_choice)
    }

    /// Tells whether the name at `id` stands for a sequential component, and reports it if not.
    fn check_is_state(&mut self, id: TermId, definition: DefinitionId) -> bool {
        let name = &self.scope.file.definitions[definition].name;
        let span = self.scope.file.tree.span(id);
        self.scope.used[definition] = true;

        let found = if self.is_number(definition) {
            error::meaning(format!("`{}` is a number, but a process belongs here", name.text))
                .at(span, "used as a process")
                .at(name.span, "defined as a number")
        } else if self.is_composite(id) {
            composition_inside(span).at(name.span, "this is a composition")
        } else {
            return true;
        };
        self.report(found);
        false
    }

    fn read_pending(&mut self) {
        while let Some((state, id)) = self.pending.pop() {
            let definition = &self.scope.file.definitions[id];
            self.offers[state] = self.offers_of(definition.body, &definition.name.text);
        }
    }

    fn offers_of(&mut self, id: TermId, owner: &str) -> Vec<Offered> {
        let tree = &self.scope.file.tree;
        let mut offers = Vec::new();
        for part in tree.chain(Op::Add, id) {
            match tree[part] {
                Term::EmptySum | Term::Broken => {}
                Term::Name(_) => offers.push(Offered {
                    offer: Offer::Borrowed(self.state(part, owner)),
                    term: part,
                }),
                Term::Dot(head, next) => offers.extend(self.prefix(head, next, owner)),
                ref other => self.report(not_a_process(other, tree.span(part))),
            }
        }
        offers
    }

    fn prefix(&mut self, head: TermId, next: TermId, owner: &str) -> Option<Offered> {
        let tree = &self.scope.file.tree;
        let targets = deep(|| self.targets(next, owner));
        let Term::Activity { action, .. } = &tree[head] else {
            self.report(not_an_activity(tree.name(head), tree.span(head)));
            return None;
        };

        let action = self.states.add_action(&action.text);
        Some(Offered {
            offer: Offer::Prefix { action, targets },
            term: head,
        })
    }
}

fn contains_itself(name: &Name, mention: Span) -> Diagnostic {
    let message = format!("`{}` contains itself, so it would have no end of components", name.text);
    error::meaning(message)
        .at(mention, "this recursion is not guarded")
        .at(name.span, "defined here")
        .help("a birth needs parentheses, as in `(a, r).(P || P)`; a fixed number of copies is `P[10]`")
}

fn not_a_process(term: &Term, span: Span) -> Diagnostic {
    match term {
        _ if is_composition(term) => composition_inside(span),
        Term::Activity { .. } => error::meaning("this activity leads nowhere")
            .at(span, "the next state should follow")
            .help("a prefix is `(action, rate).Next`; use `Stop` to end"),
        Term::Number(0.0) => error::meaning("`0` can only follow a prefix, as in `(die, mu).0`")
            .at(span, "write `Stop` for a process that does nothing"),
        Term::If(..) => unsettled_condition(span),
        Term::Call(name, _) => error::meaning(format!("`{name}` is followed by parentheses, but it is not a family"))
            .at(span, "not a process")
            .help(format!(
                "define a family as `{name}(i in 1..3) = …;`, or join the branches of a choice by `+`"
            )),
        _ => error::meaning("this is arithmetic, but a process belongs here")
            .at(span, "not a process")
            .help("a prefix is `(action, rate).Next`, copies are `P[n]`, and components are joined by `||`"),
    }
}

fn composition_inside(span: Span) -> Diagnostic {
    error::meaning("a sequential component cannot hold a cooperation, an array or hiding")
        .at(span, "this stands in a choice")
        .help("put it in the system equation, or after a prefix, as in `(breed, r).(P || P)`")
}

fn not_an_activity(name: Option<&str>, span: Span) -> Diagnostic {
    match name {
        Some(name) => error::unsupported(format!("`{name}` has no rate, and immediate actions are not supported"))
            .at(span, "an action that takes no time has no place in an ODE")
            .help(format!("give it a rate, a high one if it is quick: `({name}, 1000)`")),
        None => error::meaning("only an activity can come before `.`").at(span, "expected `(action, rate)`"),
    }
}
