//! From what each state offers, its own and borrowed, to branches with rates.
//!
//! The counters are not known yet, so a count in a rate is for now the variable that has its state's number.

use super::rates::Passivity;
use super::states::{Branch, StateId, States, Targets};
use crate::base::stack::deep;
use crate::base::{Span, error, sort};
use crate::languages::syntax::{Scope, Term, TermId};
use crate::math::expr::{Expr, Memo, Op};
use crate::model::{ActionId, Quantity, Requirement};
use oxc_index::IndexVec;
use petgraph::graph::DiGraph;
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

/// An unguarded recursion is shown by this many of its steps.
const MOST_IN_CYCLE: usize = 6;

/// What a state does, before its rates are known.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Offer {
    Prefix {
        action: ActionId,
        targets: Targets,
    },
    /// The branches of another named state.
    Borrowed(StateId),
}

pub(super) struct Offered {
    pub offer: Offer,
    /// The activity, or the name.
    pub term: TermId,
}

pub(super) type Offers = IndexVec<StateId, Vec<Offered>>;

/// A prefix that a state has, as its own or by borrowing.
struct Prefix {
    state: StateId,
    action: ActionId,
    targets: Targets,
    activity: TermId,
    /// In how many ways it is offered, as it is twice by `P + P`.
    ways: f64,
}

/// Gives branches to the states that can be reached from `roots`, and tells what their rates must satisfy.
pub(super) fn add<'a>(
    scope: &mut Scope<'a>,
    states: &mut States,
    offers: &Offers,
    named: &FxHashMap<&'a str, StateId>,
    roots: Vec<StateId>,
) -> Vec<Requirement> {
    if !check_guards(scope, states, offers) {
        return Vec::new();
    }

    let (prefixes, reached) = reachable_prefixes(states, offers, roots);
    let mut counted: Vec<_> = named.iter().map(|(&name, &state)| (state, name)).collect();
    counted.retain(|(state, _)| reached.contains(state));
    sort::ascending(&mut counted);
    for (state, name) in counted {
        scope.counts.insert(name, scope.graph.variable(state.index()));
    }

    let mut rates = Rates::default();
    for prefix in prefixes {
        states.all[prefix.state].branches.extend(rates.branch(scope, &prefix));
    }
    rates.requirements
}

#[derive(Default)]
struct Rates {
    passivity: Passivity,
    signs: Memo<bool>,
    requirements: Vec<Requirement>,
}

impl Rates {
    fn branch(&mut self, scope: &mut Scope, prefix: &Prefix) -> Option<Branch> {
        let tree = &scope.file.tree;
        let Term::Activity { rate: term, .. } = tree[prefix.activity] else {
            return None;
        };
        let is_passive = self.passivity.of_rate(scope, term);
        let value = scope.value(term);

        let graph = &mut scope.graph;
        let is_constant = graph.is_constant(value);
        let users = if is_constant {
            Expr::ONE
        } else {
            graph.variable(prefix.state.index())
        };
        let is_plainly_sound = graph
            .literal(value)
            .is_some_and(|value| value >= 0.0 && value.is_finite());
        if !is_plainly_sound {
            self.requirements.push(Requirement {
                quantity: Quantity::Rate,
                value,
                users,
                span: tree.span(term),
            });
        }

        let needs_guard = !is_constant || !graph.is_non_negative(value, &mut self.signs);
        let guarded = if needs_guard {
            graph.unary(Op::Clamp, value)
        } else {
            value
        };
        Some(Branch {
            action: prefix.action,
            rate: graph.scaled(prefix.ways, guarded),
            is_passive,
            is_internal: false,
            targets: prefix.targets.clone(),
            span: tree.span(prefix.activity),
        })
    }
}

/// Reports each state that borrows its own branches, and tells whether there is none.
fn check_guards(scope: &mut Scope, states: &States, offers: &Offers) -> bool {
    let mut edges = Vec::new();
    for (borrower, own) in offers.iter_enumerated() {
        for Offered { offer, term } in own {
            if let Offer::Borrowed(lender) = offer {
                edges.push((borrower.raw(), lender.raw(), scope.file.tree.span(*term)));
            }
        }
    }
    let borrowing = DiGraph::<(), Span>::from_edges(edges);

    let mut is_guarded = true;
    for cycle in petgraph::algo::kosaraju_scc(&borrowing) {
        let members: FxHashSet<_> = cycle.iter().copied().collect();
        let steps = cycle
            .iter()
            .flat_map(|&state| borrowing.edges(state))
            .filter(|edge| members.contains(&edge.target()));
        let mut spans: Vec<_> = steps.map(|edge| *edge.weight()).collect();
        let first = cycle
            .iter()
            .map(|state| &states.all.raw[state.index()])
            .min_by_key(|state| state.order);
        let Some(first) = first.filter(|_| !spans.is_empty()) else {
            continue;
        };

        let message = format!(
            "`{}` leads back to itself with no action between: the recursion is unguarded",
            first.name
        );
        let mut found = error::meaning(message).help("put an activity in the way, as in `(action, rate).P`");
        sort::ascending(&mut spans);
        for span in spans.into_iter().take(MOST_IN_CYCLE) {
            found = found.at(span, "no prefix guards this");
        }
        scope.notes.push(found);
        is_guarded = false;
    }
    is_guarded
}

/// The prefixes of the states that can be reached from `roots`, breadth first, and those states.
fn reachable_prefixes(states: &States, offers: &Offers, mut queue: Vec<StateId>) -> (Vec<Prefix>, FxHashSet<StateId>) {
    sort::ascending(&mut queue);
    queue.dedup();
    let mut reached: FxHashSet<_> = queue.iter().copied().collect();
    let mut aliases = FxHashMap::default();
    let mut all = Vec::new();

    let mut next = 0;
    while let Some(&state) = queue.get(next) {
        for prefix in prefixes(offers, state, past_aliases(offers, state, &mut aliases)) {
            let targets = prefix.targets.iter().map(|offspring| offspring.state);
            queue.extend(targets.filter(|&target| reached.insert(target)));
            all.push(prefix);
        }
        queue.extend(states[state].sent_to.iter().filter(|&&target| reached.insert(target)));
        next += 1;
    }
    (all, reached)
}

/// The end of a chain such as `P = Q; Q = R;`. It is remembered for each link, which keeps a long chain linear.
fn past_aliases(offers: &Offers, mut state: StateId, ends: &mut FxHashMap<StateId, StateId>) -> StateId {
    let mut links = Vec::new();
    while let [
        Offered {
            offer: Offer::Borrowed(next),
            ..
        },
    ] = offers[state][..]
    {
        links.push(state);
        state = ends.get(&state).copied().unwrap_or(next);
    }
    ends.extend(links.into_iter().map(|alias| (alias, state)));
    state
}

/// The prefixes that `state` has from `source`, and from all that that borrows from.
fn prefixes(offers: &Offers, state: StateId, source: StateId) -> Vec<Prefix> {
    let mut order = Vec::new();
    list_lenders(offers, source, &mut FxHashSet::default(), &mut order);

    let mut ways_to = FxHashMap::from_iter([(source, 1.0)]);
    let mut found = Vec::new();
    for lender in order.into_iter().rev() {
        let ways = ways_to[&lender];
        for Offered { offer, term } in &offers[lender] {
            match *offer {
                Offer::Borrowed(next) => *ways_to.entry(next).or_default() += ways,
                Offer::Prefix { action, ref targets } => found.push(Prefix {
                    state,
                    action,
                    targets: targets.clone(),
                    activity: *term,
                    ways,
                }),
            }
        }
    }
    found
}

/// Lists `state` after all that it borrows from.
fn list_lenders(offers: &Offers, state: StateId, seen: &mut FxHashSet<StateId>, order: &mut Vec<StateId>) {
    for offered in offers[state].iter().rev() {
        if let Offer::Borrowed(next) = offered.offer
            && seen.insert(next)
        {
            deep(|| list_lenders(offers, next, seen, order));
        }
    }
    order.push(state);
}
